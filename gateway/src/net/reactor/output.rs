//! From the engine to the sockets: the journal first, then the commit barrier, then the write.

use std::time::Instant;

use varco_fix::{Disconnect, Now};

use super::{Reactor, commit_barrier::CommitBarrier, connections::CloseReason};
use crate::{
    engine::SessionId,
    net::new_connection::{Origin, Outcome},
};

/// With `durability = "disk"`, the reactor itself syncs up to this much, since waking another
/// thread and being woken takes about as long again. More means a load that is worth overlapping.
const MAX_INLINE_SYNC_BYTES: usize = 4 << 10;

impl Reactor {
    /// Journals what the engine has done, and only then sends it.
    pub(super) fn commit_and_send(&mut self, now: Now) {
        if self.failure.is_some() {
            return;
        }
        if let Err(error) = self.node.commit(now) {
            self.failure = Some(error);
            return;
        }
        while let Some(id) = self.node.engine.poll_output() {
            match &mut self.barrier {
                Some(barrier) => {
                    barrier.hold(id, self.node.engine.output(id).len(), self.node.journal.end());
                }
                None => self.write_output(id, now),
            }
        }
        self.finish_commit(now);
    }

    /// This adds no latency: the bytes have left, unless they wait at the barrier.
    #[inline(never)]
    fn finish_commit(&mut self, now: Now) {
        let end = self.node.journal.end();
        if self.barrier.is_some() {
            self.send_released(now);
            self.request_durability(now);
        }
        if let Some(timer) = &mut self.request_timer {
            let written_until = self.barrier.as_ref().map_or(end, CommitBarrier::durable_until);
            timer.note_written(written_until, self.clock.steady());
        }
        self.maintenance.note_segment(end.segment);
        self.node.prefault();
        self.engine_deadline = self.node.engine.poll_timeout();
    }

    /// Sends the output whose records have become durable.
    fn send_released(&mut self, now: Now) {
        while let Some(id) = self.barrier.as_mut().and_then(CommitBarrier::poll_released) {
            self.write_output(id, now);
        }
    }

    /// Asks the cluster, or else the disk, to make the rest of the journal durable.
    fn request_durability(&mut self, now: Now) {
        let Some(barrier) = &mut self.barrier else { return };
        let end = self.node.journal.end();
        if let Some(replicate_until) = &self.replicate_until {
            replicate_until.send_if_modified(|published| {
                let has_grown = *published != end;
                *published = end;
                has_grown
            });
        } else if barrier.is_waiting() && self.syncing_until.is_none() {
            if end > barrier.durable_until().plus(MAX_INLINE_SYNC_BYTES) {
                self.syncing_until = Some(end);
                self.maintenance.request_sync();
            } else if let Err(error) = self.node.journal.segment_manager().sync() {
                self.failure = Some(error);
            } else {
                barrier.advance_to(end);
                self.send_released(now);
            }
        }
    }

    /// The part of the session's output that the barrier, if there is one, has released.
    #[inline(always)]
    fn writable_output(&self, id: SessionId) -> &[u8] {
        let output = self.node.engine.output(id);
        match &self.barrier {
            Some(barrier) => &output[..barrier.writable_bytes(id, Instant::now)],
            None => output,
        }
    }

    /// Writes as much of the session's writable output as its socket takes.
    fn write_output(&mut self, id: SessionId, now: Now) {
        let length = self.writable_output(id).len();
        let Some(connection) = self.connections.get_mut(id) else { return };
        let engine = &mut self.node.engine;
        let outcome = connection.transport.send(&engine.output(id)[..length]);
        let written = *outcome.as_ref().unwrap_or(&0);
        connection.is_write_blocked = written < length || connection.transport.has_backlog();
        if length > 0 {
            engine.handle_written(id, written, now);
            if let Some(barrier) = &mut self.barrier {
                barrier.note_written(id, written);
            }
        }
        if let Err(error) = outcome {
            self.connections.fail(id, error.into());
        } else if engine.ending(id).is_some() && !self.is_holding(id) {
            self.connections.check_soon(id);
        }
    }

    fn is_holding(&self, id: SessionId) -> bool {
        self.barrier.as_ref().is_some_and(|barrier| barrier.is_holding(id))
    }

    /// Closes the connection if it has ended, or else writes what its socket had refused.
    /// All that the engine has done must be in the journal.
    #[cold]
    pub(super) fn check_connection(&mut self, id: SessionId) {
        let is_holding = self.is_holding(id);
        let Some(connection) = self.connections.get_mut(id) else { return };
        if let Some(why) = self.node.engine.ending(id) {
            // Its last output must pass the barrier first. Writing that brings it here again.
            if !is_holding {
                self.close(id, &CloseReason::Session(why.clone()));
            }
        } else if let Some(failure) = connection.failure.take() {
            self.close(id, &failure);
        } else if connection.is_write_blocked {
            let now = self.clock.now();
            self.write_output(id, now);
            self.commit_and_send(now);
        }
    }

    fn close(&mut self, id: SessionId, reason: &CloseReason) {
        let Some(connection) = self.connections.remove(id) else { return };
        let now = self.clock.now();
        let had_logged_on = self.node.engine.ledger().session(id).logged_on;
        let final_output = match reason {
            CloseReason::Session(why) if *why != Disconnect::SlowReader => {
                self.writable_output(id).to_vec()
            }
            _ => Vec::new(),
        };
        let peer_read_everything = matches!(reason, CloseReason::ClosedByPeer)
            && connection.transport.is_all_acknowledged();
        if let Some(barrier) = &mut self.barrier {
            barrier.remove_session(id);
        }
        self.node.engine.handle_disconnect(id, reason, peer_read_everything, now);
        if self.node.engine.is_halted(id) {
            self.publish_halted_upstreams();
        }
        self.commit_and_send(now);
        if let Origin::Initiator(on_end) = connection.origin {
            let outcome = match reason {
                _ if had_logged_on => Outcome::LoggedOn,
                CloseReason::Session(why) if *why != Disconnect::LogonTimeout => Outcome::Refused,
                _ => Outcome::Unanswered,
            };
            // The initiator is gone only if the gateway is stopping.
            let _ = on_end.send(outcome);
        }
        self.closer.close(connection.transport, final_output);
    }
}
