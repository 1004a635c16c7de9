//! The `varco` binary over real sockets: who gets in, and what happens to those who do not.
#![allow(clippy::unwrap_used, clippy::panic, reason = "test helpers fail the test")]

mod access;
mod commands;
mod limits;
mod quoting;
mod reports;
mod site;
mod spinning;
mod tls;
mod upstream;
