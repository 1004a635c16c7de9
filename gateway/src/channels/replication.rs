//! Between the engine's thread and the cluster's, while this gateway is the active one.

use std::time::Instant;

use tokio::sync::watch;

use crate::journal::Position;

/// The engine's ends of the two channels. Either thread ends the term by dropping its own.
pub(crate) struct Replication {
    /// Tells the cluster how far there is journal to replicate.
    pub(crate) journal_end: watch::Sender<Position>,
    pub(crate) acknowledgements: watch::Receiver<Acknowledgement>,
}

/// What the cluster's stream has stored.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Acknowledgement {
    /// The journal is replicated up to here.
    pub(crate) durable_until: Position,
    /// Before this moment no other gateway can be active.
    pub(crate) lease_until: Instant,
}
