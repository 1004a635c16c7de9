//! The real binary, killed, stopped and starved of disk, between a member and a venue.
#![allow(clippy::unwrap_used, clippy::panic)]

mod blotter;
mod cluster;
mod full_disk;
mod kills;
mod peer;
mod site;
mod stopping;
mod upgrade;
