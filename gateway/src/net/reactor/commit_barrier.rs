//! Holds output back until its records are durable: on disk, or acknowledged by the cluster.
//!
//! The bytes stay in the engine's buffers. The barrier only counts how many may be written.

use std::{collections::VecDeque, mem, time::Instant};

use tokio::sync::oneshot;

use crate::{engine::SessionId, journal::Position};

/// With this much held, reading stops until some is released.
const MAX_HELD_BYTES: usize = 4 << 20;
const MAX_HOLDS: usize = 1 << 16;

#[derive(Default)]
pub(super) struct CommitBarrier {
    /// The journal is durable up to here.
    durable_until: Position,
    /// In a cluster, nothing may be sent from this moment on.
    lease_until: Option<Instant>,
    /// By [`SessionId`].
    outputs: Vec<SessionOutput>,
    /// In the journal's order.
    holds: VecDeque<Hold>,
    held_bytes: usize,
    /// Operators who wait to hear that their action is durable.
    waiters: VecDeque<(Position, oneshot::Sender<()>)>,
    /// Sessions with newly released output.
    ready: Vec<SessionId>,
}

/// A session's unwritten output: first the released bytes, then the held ones.
#[derive(Clone, Copy, Default)]
struct SessionOutput {
    released_bytes: usize,
    held_bytes: usize,
    /// A hold of no bytes still delays the closing of the connection.
    holds: u32,
    /// It is in the `ready` list.
    is_ready: bool,
}

/// Some output that waits for the journal to be durable up to `until`.
struct Hold {
    until: Position,
    session: SessionId,
    bytes: usize,
}

impl CommitBarrier {
    /// The session now has `output_bytes` to write. The new ones wait until `end` is durable.
    pub(super) fn hold(&mut self, session: SessionId, output_bytes: usize, end: Position) {
        let output = self.output(session);
        let bytes = output_bytes.saturating_sub(output.released_bytes + output.held_bytes);
        output.held_bytes += bytes;
        output.holds += 1;
        self.held_bytes += bytes;
        self.holds.push_back(Hold { until: end, session, bytes });
    }

    /// The receiver is notified when `end` is durable, and closed if that never happens.
    pub(super) fn add_waiter(&mut self, end: Position) -> oneshot::Receiver<()> {
        let (waiter, notified) = oneshot::channel();
        self.waiters.push_back((end, waiter));
        notified
    }

    pub(super) fn advance_to(&mut self, durable_until: Position) {
        self.durable_until = self.durable_until.max(durable_until);
    }

    pub(super) fn renew_lease(&mut self, until: Instant, now: Instant) {
        let had_expired = self.lease_until.is_some_and(|old| old <= now);
        self.lease_until = Some(until);
        if had_expired {
            // Any session may have released output that it could not write without a lease.
            for number in 0..self.outputs.len() as u32 {
                self.mark_ready(SessionId(number));
            }
        }
    }

    /// Releases what has become durable, and returns the next session that has more to write.
    pub(super) fn poll_released(&mut self) -> Option<SessionId> {
        while let Some(&Hold { session, bytes, .. }) =
            self.holds.front().filter(|hold| hold.until <= self.durable_until)
        {
            self.holds.pop_front();
            self.held_bytes -= bytes;
            let output = self.output(session);
            output.released_bytes += bytes;
            output.held_bytes -= bytes;
            output.holds -= 1;
            self.mark_ready(session);
        }
        while self.waiters.front().is_some_and(|(until, _)| *until <= self.durable_until) {
            if let Some((_, waiter)) = self.waiters.pop_front() {
                // The operator may have hung up.
                let _ = waiter.send(());
            }
        }
        let session = self.ready.pop()?;
        self.output(session).is_ready = false;
        Some(session)
    }

    /// How much of the session's output may be written.
    pub(super) fn writable_bytes(&self, id: SessionId, now: impl FnOnce() -> Instant) -> usize {
        let Some(output) = self.outputs.get(id.index()) else { return 0 };
        let has_expired = self.lease_until.is_some_and(|until| until <= now());
        if has_expired { 0 } else { output.released_bytes }
    }

    pub(super) fn note_written(&mut self, id: SessionId, count: usize) {
        self.output(id).released_bytes -= count;
    }

    /// The connection is gone, and its output with it.
    pub(super) fn remove_session(&mut self, id: SessionId) {
        let output = self.output(id);
        let old = mem::replace(
            output,
            SessionOutput { is_ready: output.is_ready, ..SessionOutput::default() },
        );
        self.held_bytes -= old.held_bytes;
        self.holds.retain(|hold| hold.session != id);
    }

    pub(super) fn is_holding(&self, id: SessionId) -> bool {
        self.outputs.get(id.index()).is_some_and(|output| output.holds > 0)
    }

    /// Whether anything waits for more of the journal to be durable.
    pub(super) fn is_waiting(&self) -> bool {
        !self.holds.is_empty() || !self.waiters.is_empty()
    }

    pub(super) fn is_full(&self) -> bool {
        self.held_bytes >= MAX_HELD_BYTES || self.holds.len() >= MAX_HOLDS
    }

    pub(super) fn durable_until(&self) -> Position {
        self.durable_until
    }

    fn mark_ready(&mut self, id: SessionId) {
        let output = self.output(id);
        if !output.is_ready {
            output.is_ready = true;
            self.ready.push(id);
        }
    }

    fn output(&mut self, id: SessionId) -> &mut SessionOutput {
        if self.outputs.len() <= id.index() {
            self.outputs.resize(id.index() + 1, SessionOutput::default());
        }
        &mut self.outputs[id.index()]
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const VENUE: SessionId = SessionId(0);
    const MEMBER: SessionId = SessionId(1);

    fn at(offset: u32) -> Position {
        Position { segment: 1, offset }
    }

    fn ready(barrier: &mut CommitBarrier) -> Vec<SessionId> {
        std::iter::from_fn(|| barrier.poll_released()).collect()
    }

    #[test]
    fn output_is_released_only_as_far_as_the_journal_is_durable() {
        let mut barrier = CommitBarrier::default();
        barrier.hold(VENUE, 100, at(500));
        barrier.hold(VENUE, 130, at(700));
        barrier.hold(MEMBER, 0, at(700));
        let mut notified = barrier.add_waiter(at(700));
        barrier.advance_to(at(699));
        assert_eq!(
            (ready(&mut barrier), barrier.writable_bytes(VENUE, Instant::now)),
            (vec![VENUE], 100)
        );
        assert!(barrier.is_holding(MEMBER) && notified.try_recv().is_err());

        barrier.note_written(VENUE, 60);
        barrier.advance_to(at(700));
        assert_eq!(
            (ready(&mut barrier).len(), barrier.writable_bytes(VENUE, Instant::now)),
            (2, 70)
        );
        assert!(!barrier.is_waiting() && notified.try_recv().is_ok());
    }

    #[test]
    fn a_new_connection_inherits_nothing_from_the_last() {
        let mut barrier = CommitBarrier::default();
        barrier.hold(MEMBER, MAX_HELD_BYTES, at(500));
        assert!(barrier.is_full());
        barrier.remove_session(MEMBER);
        barrier.hold(MEMBER, 40, at(900));
        barrier.advance_to(at(500));
        assert_eq!((ready(&mut barrier), barrier.is_full()), (vec![], false));
    }

    #[test]
    fn once_the_lease_has_expired_not_even_durable_output_leaves_until_it_is_renewed() {
        let (mut barrier, start) = (CommitBarrier::default(), Instant::now());
        let second = |count| start + Duration::from_secs(count);
        barrier.renew_lease(second(2), start);
        barrier.hold(VENUE, 100, at(500));
        barrier.advance_to(at(500));
        assert_eq!(ready(&mut barrier), [VENUE]);
        assert_eq!([1, 2].map(|now| barrier.writable_bytes(VENUE, || second(now))), [100, 0]);

        barrier.renew_lease(second(9), second(7));
        assert_eq!(
            (ready(&mut barrier), barrier.writable_bytes(VENUE, || second(7))),
            (vec![VENUE], 100)
        );
    }
}
