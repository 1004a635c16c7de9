//! Black-box FIX clients: the load generator, the benchmark, the throttling conformance suite, and
//! one message sent by hand.

pub mod bench;
mod chart;
mod client;
pub mod conform;
mod connection;
mod extra_fields;
mod html;
mod latency;
pub mod load;
mod local;
#[cfg(test)]
mod mock;
mod reply;
mod request;
pub mod send;
mod table;
pub mod tour;

pub use client::{Client, ClientError, LogonError, Received};
pub use connection::{
    FieldError, Gateway, Login, SequenceNumbers, StoreError, TagValue, Tls, TlsError,
};
pub use extra_fields::ExtraFields;
pub use latency::Percentiles;
pub use local::StartError;
pub use table::Table;
