//! From the engine to the sockets: the journal first, then the commit barrier, then the write.

use std::time::Instant;

use varco_fix::Now;

use super::{Reactor, commit_barrier::CommitBarrier, request_timer::Read};
use crate::engine::SessionId;

impl Reactor {
    /// Journals what the engine has done, and only then sends it.
    pub(super) fn commit_and_send(&mut self, now: Now) {
        self.commit_and_send_after_read(now, None);
    }

    /// As [`Self::commit_and_send`]. If `read_from` was read at `now`, its requests are timed.
    pub(super) fn commit_and_send_after_read(&mut self, now: Now, read_from: Option<SessionId>) {
        if self.failure.is_none() {
            self.failure = self.node.commit(now).err();
        }
        if self.failure.is_some() {
            self.wake_main_task.notify_one();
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
        // What follows adds no latency: the bytes have left, unless they wait at the barrier.
        self.time_requests(now, read_from);
        if self.barrier.is_some() {
            self.send_released(now);
            self.request_durability();
        }
        self.maintenance.note_segment(self.node.journal.end().segment);
        self.node.prefault();
        let deadline = self.node.engine.poll_timeout();
        if deadline < self.timer_deadline {
            self.timer_deadline = deadline;
            self.wake_main_task.notify_one();
        }
    }

    /// Sends the output whose records have become durable.
    fn send_released(&mut self, now: Now) {
        while let Some(id) = self.barrier.as_mut().and_then(CommitBarrier::poll_released) {
            self.write_output(id, now);
        }
        if let (Some(timer), Some(barrier)) = (&mut self.request_timer, &self.barrier) {
            timer.release(barrier.durable_until(), self.clock.steady());
        }
    }

    /// Asks the cluster, or else the disk, to make the rest of the journal durable.
    fn request_durability(&mut self) {
        let Some(barrier) = &self.barrier else { return };
        let end = self.node.journal.end();
        if let Some(replicate_until) = &self.replicate_until {
            replicate_until.send_if_modified(|published| {
                let has_grown = *published != end;
                *published = end;
                has_grown
            });
        } else if barrier.is_waiting() && self.syncing_until.is_none() {
            self.syncing_until = Some(end);
            self.maintenance.request_sync();
        }
    }

    /// Times only what a member sent just now: not gateway cancels, nor requests that were queued.
    fn time_requests(&mut self, now: Now, read_from: Option<SessionId>) {
        let Some(timer) = &mut self.request_timer else { return };
        let ledger = self.node.engine.ledger();
        let requests = timer.count_new(ledger.requests.next_id());
        let is_member = |id| !ledger.is_upstream(id);
        if requests > 0 && read_from.is_some_and(is_member) {
            let read = Read { at: now.steady, requests };
            match self.barrier {
                Some(_) => timer.hold(read, self.node.journal.end()),
                None => timer.record(read, self.clock.steady()),
            }
        }
    }

    /// The part of the session's output that the barrier, if there is one, has released.
    pub(super) fn writable_output(&self, id: SessionId) -> &[u8] {
        let output = self.node.engine.output(id);
        match &self.barrier {
            Some(barrier) => &output[..barrier.writable_bytes(id, Instant::now)],
            None => output,
        }
    }

    /// Writes as much of the session's writable output as its socket takes.
    pub(super) fn write_output(&mut self, id: SessionId, now: Now) {
        let length = self.writable_output(id).len();
        let Some(Some(connection)) = self.connections.get_mut(id.index()) else { return };
        let engine = &mut self.node.engine;
        let written = match connection.transport.try_send(&engine.output(id)[..length]) {
            Ok(written) => written,
            Err(error) => {
                connection.write_error = Some(error);
                0
            }
        };
        if length > 0 {
            engine.handle_written(id, written, now);
            if let Some(barrier) = &mut self.barrier {
                barrier.note_written(id, written);
            }
        }
        let is_blocked = written < length || connection.transport.has_backlog();
        let is_newly_blocked = is_blocked && !connection.is_write_blocked;
        connection.is_write_blocked = is_blocked;
        // It is the connection's own task that waits for the socket, or closes it.
        if is_newly_blocked || connection.write_error.is_some() || engine.ending(id).is_some() {
            connection.waker.wake_by_ref();
        }
    }
}
