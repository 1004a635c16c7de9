//! The operators' API, `varco ctl`, reloads and logs, against the binary.
#![allow(clippy::unwrap_used, clippy::panic)]

mod access;
mod actions;
mod admin_gateway;
#[allow(dead_code, reason = "the other socket tests use the rest")]
#[path = "../sockets/gateway.rs"]
mod gateway;
mod monitoring;
mod reload;
