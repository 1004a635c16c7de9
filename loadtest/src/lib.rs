//! Black-box FIX clients: the load generator, the benchmark and the throttling conformance suite.

pub mod bench;
mod chart;
mod client;
mod clock;
pub mod conform;
mod gateway;
mod latency;
mod link;
pub mod load;
mod local;
mod logon;
#[cfg(test)]
mod mock;
mod network;
mod reply;
mod request;
mod socket;
pub mod tour;

pub use client::{Client, ClientError, Received};
pub use gateway::{Gateway, Login, Tls, TlsError};
pub use latency::Percentiles;
pub use local::StartError;
pub use logon::LogonError;
