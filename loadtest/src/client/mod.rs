//! The FIX client under `varco load`, `conform`, `send`, `bench` and `demo`.
//!
//! [`Endpoint`] is the only code of these tools that drives a FIX session: it logs on, frames and
//! numbers messages, answers session messages and logs out. `load` and `bench` poll many from one
//! thread. [`Client`] wraps one and waits for each answer, for the others.
//!
//! What a member's Logon says is decided in [`Gateway::session`](crate::Gateway::session).

mod blocking;
mod clock;
mod endpoint;
mod logon;
mod network;
mod numbering;
mod received;
mod socket;

use std::{io, time::Duration};

use varco_fix::Disconnect;

#[cfg(test)]
pub(crate) use self::network::{BlockingTransport, Transport};
pub use self::{blocking::Client, logon::LogonError, received::Received};
pub(crate) use self::{
    clock::Clock,
    endpoint::{Endpoint, ReadBuffer},
    logon::{log_on_all, raise_file_limit},
    network::{Network, Tcp},
    socket::{Socket, zero_if_not_ready},
};

/// A gateway may take a moment to notice that the last connection is gone.
const RECONNECT_PAUSE: Duration = Duration::from_millis(200);

/// Why a [`Client`] cannot go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    /// The socket failed, or the peer closed it.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The session ended.
    #[error(transparent)]
    Ended(#[from] Disconnect),
}
