//! The operators' API, `varco ctl`, reloads and logs, against the binary.
#![allow(clippy::unwrap_used, clippy::panic)]

mod access;
mod actions;
mod desk;
mod reload;
#[allow(dead_code, reason = "the other socket tests use the rest")]
#[path = "../sockets/site.rs"]
mod site;
mod watching;
