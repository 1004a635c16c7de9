//! The real binary, killed, stopped and starved of disk, between a member and a venue.
#![allow(clippy::unwrap_used, clippy::panic)]

mod cluster;
mod full_disk;
mod harness;
mod kills;
mod order_flow;
mod peer;
mod stopping;
mod upgrade;
