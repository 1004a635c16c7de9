//! Why a gateway cannot go on with the stream just now.

use std::fmt::Display;

use crate::journal::JournalError;

#[derive(Debug, thiserror::Error)]
pub(super) enum ClusterError {
    /// NATS failed or refused. Trying again may succeed.
    #[error("{0}")]
    Nats(String),
    /// The local journal disagrees with the stream, and must be copied afresh.
    #[error("{0}")]
    Diverged(&'static str),
    #[error("the stream has a message that this release cannot read: upgrade this gateway")]
    Unreadable,
    #[error(transparent)]
    Journal(#[from] JournalError),
}

/// For `map_err`: names the action that NATS failed at.
pub(super) fn failed<E: Display>(action: &'static str) -> impl Fn(E) -> ClusterError {
    move |cause| ClusterError::Nats(format!("cannot {action}: {cause}"))
}
