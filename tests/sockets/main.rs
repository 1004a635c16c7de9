//! The `varco` binary over real sockets: logons, limits, TLS and upstream connections.
#![allow(clippy::unwrap_used, clippy::panic, reason = "test helpers fail the test")]

mod access;
mod commands;
mod gateway;
mod limits;
mod quoting;
mod reports;
mod spinning;
mod tls;
mod upstream;
