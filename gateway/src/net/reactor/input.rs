//! From the sockets to the engine: a connection's start, its bytes, and its end.

use std::{
    io,
    task::{Context, Poll, Waker, ready},
    time::Duration,
};

use varco_fix::Disconnect;

use super::{Connection, READ_BYTES, Reactor, commit_barrier::CommitBarrier};
use crate::{engine::SessionId, net::transport::Transport};

/// With `busy_poll`, up to this many connections are read in turn. That is quicker than asking
/// epoll which of them has something, and then reading it.
const MAX_READ_IN_TURN: usize = 4;
const FULL_BARRIER_PAUSE: Duration = Duration::from_millis(1);

/// Why a connection's task stops reading for now.
pub(super) enum Pause {
    /// To let the other tasks run. There may be more to read.
    Yield,
    /// Back-pressure: read no more for this long.
    Sleep(Duration),
}

#[derive(Debug, thiserror::Error)]
pub(super) enum CloseReason {
    #[error(transparent)]
    Session(Disconnect),
    #[error("the peer closed the connection")]
    ClosedByPeer,
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// A connection that the engine has finished with, and that is still to be closed.
pub(super) struct Closing {
    pub(super) transport: Transport,
    /// To be sent first. It usually ends with a Logout.
    pub(super) final_output: Vec<u8>,
    pub(super) had_logged_on: bool,
}

impl Reactor {
    pub(super) fn add_connection(
        &mut self,
        id: SessionId,
        transport: Transport,
        unread: &mut Vec<u8>,
    ) {
        if self.connections.len() <= id.index() {
            self.connections.resize_with(id.index() + 1, || None);
        }
        self.connections[id.index()] = Some(Connection {
            transport,
            waker: Waker::noop().clone(),
            is_write_blocked: false,
            write_error: None,
        });
        self.connection_count += 1;
        self.node.engine.renew_session(id);
        self.node.engine.handle_connect(id, self.clock.now());
        self.handle_input(id, unread);
    }

    pub(super) fn remove_connection(
        &mut self,
        id: SessionId,
        reason: &CloseReason,
    ) -> Option<Closing> {
        let Connection { transport, .. } = self.connections.get_mut(id.index())?.take()?;
        self.connection_count -= 1;
        let now = self.clock.now();
        let had_logged_on = self.node.engine.ledger().session(id).logged_on;
        let final_output = match reason {
            CloseReason::Session(why) if *why != Disconnect::SlowReader => {
                self.writable_output(id).to_vec()
            }
            _ => Vec::new(),
        };
        let peer_read_everything =
            matches!(reason, CloseReason::ClosedByPeer) && transport.is_all_acknowledged();
        if let Some(barrier) = &mut self.barrier {
            barrier.remove_session(id);
        }
        self.node.engine.handle_disconnect(id, reason, peer_read_everything, now);
        if self.node.engine.is_halted(id) {
            self.publish_halted_upstreams();
        }
        self.commit_and_send(now);
        Some(Closing { transport, final_output, had_logged_on })
    }

    /// Reads the connection and handles what it sent, until there is a reason to pause or close.
    /// `unread` keeps what the engine has not yet taken, such as the start of a message.
    pub(super) fn poll_connection(
        &mut self,
        id: SessionId,
        unread: &mut Vec<u8>,
        cx: &mut Context,
    ) -> Poll<Result<Pause, CloseReason>> {
        loop {
            if self.failure.is_some() {
                return Poll::Pending;
            }
            let Some(Some(connection)) = self.connections.get_mut(id.index()) else {
                return Poll::Pending;
            };
            connection.waker.clone_from(cx.waker());
            if let Some(reason) = self.node.engine.ending(id) {
                // Its last output must pass the barrier first. Writing that wakes this task.
                if self.barrier.as_ref().is_some_and(|barrier| barrier.is_holding(id)) {
                    return Poll::Pending;
                }
                return Poll::Ready(Err(CloseReason::Session(reason.clone())));
            }
            if let Some(error) = connection.write_error.take() {
                return Poll::Ready(Err(CloseReason::Io(error)));
            }
            if connection.is_write_blocked && connection.transport.poll_writable(cx)?.is_ready() {
                let now = self.clock.now();
                self.write_output(id, now);
                self.commit_and_send(now);
                continue;
            }
            if self.barrier.as_ref().is_some_and(CommitBarrier::is_full) {
                return Poll::Ready(Ok(Pause::Sleep(FULL_BARRIER_PAUSE)));
            }

            let reads_in_turn =
                self.connection_count <= MAX_READ_IN_TURN && self.node.engine.settings().busy_poll;
            let count = if reads_in_turn {
                // Straight to the back of the run queue, whatever comes of this read.
                cx.waker().wake_by_ref();
                ready!(connection.transport.try_receive(&mut self.read_buffer, unread))?
            } else {
                ready!(connection.transport.poll_receive(cx, &mut self.read_buffer, unread))?
            };
            if count == 0 {
                return Poll::Ready(Err(CloseReason::ClosedByPeer));
            }
            self.handle_input(id, unread);

            let may_have_more = count == READ_BYTES;
            if may_have_more && let Some(pause) = self.node.engine.read_pause(id) {
                return Poll::Ready(Ok(Pause::Sleep(pause)));
            }
            if reads_in_turn {
                return Poll::Pending;
            }
            if may_have_more {
                return Poll::Ready(Ok(Pause::Yield));
            }
        }
    }

    fn handle_input(&mut self, id: SessionId, unread: &mut Vec<u8>) {
        let now = self.clock.now();
        let used = self.node.engine.handle_input(id, unread, now);
        self.commit_and_send_after_read(now, Some(id));
        unread.drain(..used);
    }
}
