//! What the acceptor and the initiators pass to the reactor.

use std::net::SocketAddr;

use tokio::sync::oneshot;

use super::transport::Transport;
use crate::engine::SessionId;

/// A connection that is ready for the engine: a member's is authenticated, a venue's established.
pub(crate) struct NewConnection {
    pub(super) session: SessionId,
    pub(super) transport: Transport,
    /// What has been received so far: a member's Logon, and perhaps more.
    pub(super) unread: Vec<u8>,
    pub(super) peer: SocketAddr,
    pub(super) origin: Origin,
}

pub(super) enum Origin {
    Acceptor,
    /// It waits to hear how the connection ended.
    Initiator(oneshot::Sender<Outcome>),
}

/// How far a connection got before it ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    LoggedOn,
    /// The peer answered our Logon, and no session came of it.
    Refused,
    /// The peer hung up on our Logon, or let it time out. Some venues refuse in this way.
    Unanswered,
    /// No Logon was sent.
    NotConnected,
}
