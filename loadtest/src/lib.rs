//! Black-box FIX clients: the load generator, the benchmark and the throttling conformance suite.

pub mod bench;
mod chart;
mod client;
pub mod conform;
mod gateway;
mod latency;
pub mod load;
mod local;
#[cfg(test)]
mod mock;
mod reply;
mod request;
pub mod tour;

pub use client::{Client, ClientError, LogonError, Received};
pub use gateway::{Gateway, Login, Tls, TlsError};
pub use latency::Percentiles;
pub use local::StartError;
