//! What the gateway's threads send each other.
//!
//! `net`, `admin` and `cluster` each hold one end of these channels, so none imports another.

mod cluster_status;
mod engine_handle;
mod inbox;
mod latencies;
mod replication;

pub(crate) use self::{
    cluster_status::{ClusterStatus, Role},
    engine_handle::{Commit, EngineHandle, Job, Unavailable},
    inbox::{Control, Inbox},
    latencies::Latencies,
    replication::{Acknowledgement, Replication},
};
