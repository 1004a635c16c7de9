//! Black-box FIX clients: the load generator, the benchmark and the throttling conformance suite.

mod client;
pub mod tour;

pub use client::{Client, ClientError, Received};
