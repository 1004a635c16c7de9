//! Black-box FIX clients: the load generator, the benchmark and the throttling conformance suite.

mod client;

pub use client::{Client, ClientError, Received};
