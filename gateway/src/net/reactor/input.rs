//! From the sockets to the engine.

use std::io;

use varco_fix::Now;

use super::{
    MAX_READ_BYTES, READ_BYTES, Reactor, commit_barrier::CommitBarrier, connections::CloseReason,
};
use crate::{
    engine::SessionId,
    net::{
        new_connection::Origin,
        transport::{Received, Transport},
    },
};

/// Connections that are ready together share one commit and one write to the venue, up to this
/// much journal. It bounds the wait of the first order read, and fits a segment's headroom.
const MAX_BATCH_BYTES: usize = 16 << 10;
/// Sockets are tried this often between two looks at the clock and the channels.
const TRIES_IN_TURN: usize = 8;

impl Reactor {
    /// Not while too much waits at the commit barrier.
    pub(super) fn may_read(&self) -> bool {
        !self.barrier.as_ref().is_some_and(CommitBarrier::is_full)
    }

    /// Reads the connections that are ready, and sends what comes of it. Returns whether any had
    /// bytes.
    pub(super) fn read_connections(&mut self) -> bool {
        if !self.may_read() {
            return false;
        }
        if self.connections.is_read_in_turn() {
            return self.read_first_in_turn();
        }
        let mut last_read = None;
        while self.node.engine.records().len() < MAX_BATCH_BYTES
            && let Some(id) = self.connections.next_readable()
        {
            if let Some(count) = self.receive(id, Transport::receive) {
                last_read = Some(self.handle_received(id, count));
            }
        }
        if let Some(now) = last_read {
            self.commit_and_send(now);
        }
        last_read.is_some()
    }

    /// Stops at the first that has bytes. The others most likely have none, and asking them would
    /// only delay it.
    fn read_first_in_turn(&mut self) -> bool {
        for _ in 0..TRIES_IN_TURN {
            let Some(id) = self.connections.next_in_turn() else { break };
            let Some(count) = self.receive(id, Transport::peek) else { continue };
            let now = self.handle_received(id, count);
            self.commit_and_send(now);
            if let Some(connection) = self.connections.get_mut(id)
                && let Err(error) = connection.transport.discard(&mut self.read_buffer[..count])
            {
                self.connections.fail(id, error.into());
            }
            return true;
        }
        false
    }

    /// Returns how many bytes are in the buffer, if any came.
    #[inline(always)]
    fn receive(
        &mut self,
        id: SessionId,
        receive: impl FnOnce(&Transport, &mut [u8]) -> io::Result<Received>,
    ) -> Option<usize> {
        let connection = self.connections.get_mut(id)?;
        if !connection.is_to_be_read() || self.node.engine.ending(id).is_some() {
            return None;
        }
        let failure =
            match receive(&connection.transport, &mut self.read_buffer[..connection.read_bytes]) {
                Ok(Received::Bytes(count)) => return Some(count),
                Ok(Received::Nothing) => return None,
                Ok(Received::EndOfStream) => CloseReason::ClosedByPeer,
                Err(error) => error.into(),
            };
        self.connections.fail(id, failure);
        None
    }

    #[inline(always)]
    fn handle_received(&mut self, id: SessionId, count: usize) -> Now {
        let now = self.clock.now();
        self.handle_input(id, count, now);
        let connection = self.connections.get_mut(id);
        if connection.is_some_and(|read| count >= READ_BYTES || read.has_peer_closed) {
            self.plan_next_read(id, now);
        }
        now
    }

    /// Gives the engine the connection's unread bytes, then the first `received` of the buffer.
    pub(super) fn handle_input(&mut self, id: SessionId, received: usize, now: Now) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        let engine = &mut self.node.engine;
        let first_request = engine.next_request();
        let bytes = &self.read_buffer[..received];
        let is_member = matches!(connection.origin, Origin::Acceptor);
        let unread = &mut connection.unread;
        if unread.is_empty() && !connection.transport.is_encrypted() {
            let used = engine.handle_input(id, bytes, now);
            if used < bytes.len() {
                unread.extend_from_slice(&bytes[used..]);
            }
        } else if let Err(error) = connection.transport.append_plaintext(bytes, unread) {
            self.connections.fail(id, error.into());
        } else {
            let used = engine.handle_input(id, unread, now);
            unread.drain(..used);
        }
        // Only what a member sent just now is timed: not gateway cancels, nor queued requests.
        if let Some(timer) = &mut self.request_timer {
            let requests = engine.next_request().0 - first_request.0;
            if requests > 0 && is_member {
                let end = self.node.journal.end().plus(engine.records().len());
                timer.note_read(now.steady, requests, end);
            }
        }
    }

    /// For a socket that may hold more. Epoll will not report it again.
    #[inline(never)]
    fn plan_next_read(&mut self, id: SessionId, now: Now) {
        let pause = self.node.engine.read_pause(id);
        if let Some(connection) = self.connections.get_mut(id) {
            connection.read_bytes = if pause.is_some() { READ_BYTES } else { MAX_READ_BYTES };
        }
        match pause {
            Some(pause) => self.connections.pause(id, now.steady + pause),
            None => self.connections.note_ready(id),
        }
    }
}
