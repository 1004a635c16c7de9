//! What can stop a gateway.

use std::{io, net::SocketAddr};

use crate::journal::JournalError;

/// Why the gateway cannot start, or had to stop.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GatewayError {
    /// The journal cannot be opened or written.
    #[error(transparent)]
    Journal(#[from] JournalError),
    /// The members' address, or the operators', cannot be bound.
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    /// An upstream has `simulator = true`, and [`set_upstream_address`] was not called.
    ///
    /// [`set_upstream_address`]: super::Gateway::set_upstream_address
    #[error("the upstream {0} has no address")]
    NoAddress(String),
    /// A thread or an event loop cannot be created.
    #[error("cannot start: {0}")]
    System(#[from] io::Error),
}
