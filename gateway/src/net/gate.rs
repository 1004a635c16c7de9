//! Holds output back until its records are safe: on disk, or acknowledged by the cluster.

use std::{collections::VecDeque, mem, time::Instant};

use tokio::sync::oneshot;

use crate::{engine::SessionId, journal::Position};

/// With this much held, reading stops until some is let go.
const MAX_HELD_BYTES: usize = 4 << 20;
const MAX_HOLDS: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Gate {
    /// The journal is safe up to here.
    safe: Position,
    /// In a cluster, nothing may be sent from this moment on.
    lease: Option<Instant>,
    /// By [`SessionId`].
    shares: Vec<Share>,
    /// In the journal's order.
    holds: VecDeque<Hold>,
    held_bytes: usize,
    /// Operators who wait to hear that their action is safe.
    waiters: VecDeque<(Position, oneshot::Sender<()>)>,
    /// Sessions with newly released output.
    ready: Vec<SessionId>,
}

/// A session's output, from its start: released, then held.
#[derive(Clone, Copy, Default)]
struct Share {
    released: usize,
    held: usize,
    /// A hold of no bytes still delays the closing of the connection.
    holds: u32,
    is_ready: bool,
}

struct Hold {
    until: Position,
    session: SessionId,
    bytes: usize,
}

impl Gate {
    /// Of the session's `output_bytes`, those that are new wait until the journal is safe to `end`.
    pub(super) fn hold(&mut self, session: SessionId, output_bytes: usize, end: Position) {
        let share = self.share(session);
        let bytes = output_bytes.saturating_sub(share.released + share.held);
        (share.held, share.holds) = (share.held + bytes, share.holds + 1);
        self.held_bytes += bytes;
        self.holds.push_back(Hold { until: end, session, bytes });
    }

    /// It is told when the journal is safe to `end`, and dropped if that never comes.
    pub(super) fn add_waiter(&mut self, end: Position) -> oneshot::Receiver<()> {
        let (waiter, told) = oneshot::channel();
        self.waiters.push_back((end, waiter));
        told
    }

    pub(super) fn advance(&mut self, safe: Position) {
        self.safe = self.safe.max(safe);
    }

    pub(super) fn renew_lease(&mut self, until: Instant, now: Instant) {
        if self.lease.replace(until).is_some_and(|old| old <= now) {
            // Any of them may have been refused what had already been released.
            (0..self.shares.len() as u32).for_each(|number| self.mark_ready(SessionId(number)));
        }
    }

    /// The next session that has more to write.
    pub(super) fn poll_released(&mut self) -> Option<SessionId> {
        while let Some(&Hold { session, bytes, .. }) =
            self.holds.front().filter(|hold| hold.until <= self.safe)
        {
            self.holds.pop_front();
            self.held_bytes -= bytes;
            let share = self.share(session);
            (share.released, share.held) = (share.released + bytes, share.held - bytes);
            share.holds -= 1;
            self.mark_ready(session);
        }
        while self.waiters.front().is_some_and(|(until, _)| *until <= self.safe) {
            self.waiters.pop_front().map(|(_, waiter)| waiter.send(()));
        }
        let session = self.ready.pop()?;
        self.share(session).is_ready = false;
        Some(session)
    }

    /// How much of the session's output may be written.
    pub(super) fn released(&self, id: SessionId, now: impl FnOnce() -> Instant) -> usize {
        let share =
            self.shares.get(id.index()).filter(|_| self.lease.is_none_or(|end| now() < end));
        share.map_or(0, |share| share.released)
    }

    pub(super) fn note_written(&mut self, id: SessionId, count: usize) {
        self.share(id).released -= count;
    }

    /// The connection is gone, and its output with it.
    pub(super) fn forget(&mut self, id: SessionId) {
        let share = self.share(id);
        let old = mem::replace(share, Share { is_ready: share.is_ready, ..Share::default() });
        self.held_bytes -= old.held;
        self.holds.retain(|hold| hold.session != id);
    }

    pub(super) fn holds(&self, id: SessionId) -> bool {
        self.shares.get(id.index()).is_some_and(|share| share.holds > 0)
    }

    pub(super) fn is_awaited(&self) -> bool {
        !self.holds.is_empty() || !self.waiters.is_empty()
    }

    pub(super) fn is_full(&self) -> bool {
        self.held_bytes >= MAX_HELD_BYTES || self.holds.len() >= MAX_HOLDS
    }

    pub(super) fn safe(&self) -> Position {
        self.safe
    }

    fn mark_ready(&mut self, id: SessionId) {
        if !mem::replace(&mut self.share(id).is_ready, true) {
            self.ready.push(id);
        }
    }

    fn share(&mut self, id: SessionId) -> &mut Share {
        if self.shares.len() <= id.index() {
            self.shares.resize(id.index() + 1, Share::default());
        }
        &mut self.shares[id.index()]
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

    fn ready(gate: &mut Gate) -> Vec<SessionId> {
        std::iter::from_fn(|| gate.poll_released()).collect()
    }

    #[test]
    fn output_is_released_only_as_far_as_the_journal_is_safe() {
        let mut gate = Gate::default();
        gate.hold(VENUE, 100, at(500));
        gate.hold(VENUE, 130, at(700));
        gate.hold(MEMBER, 0, at(700));
        let mut told = gate.add_waiter(at(700));
        gate.advance(at(699));
        assert_eq!((ready(&mut gate), gate.released(VENUE, Instant::now)), (vec![VENUE], 100));
        assert!(gate.holds(MEMBER) && told.try_recv().is_err());

        gate.note_written(VENUE, 60);
        gate.advance(at(700));
        assert_eq!((ready(&mut gate).len(), gate.released(VENUE, Instant::now)), (2, 70));
        assert!(!gate.is_awaited() && told.try_recv().is_ok());
    }

    #[test]
    fn a_new_connection_inherits_nothing_from_the_last() {
        let mut gate = Gate::default();
        gate.hold(MEMBER, MAX_HELD_BYTES, at(500));
        assert!(gate.is_full());
        gate.forget(MEMBER);
        gate.hold(MEMBER, 40, at(900));
        gate.advance(at(500));
        assert_eq!((ready(&mut gate), gate.is_full()), (vec![], false));
    }

    #[test]
    fn once_the_lease_has_lapsed_not_even_safe_output_leaves_until_it_is_renewed() {
        let (mut gate, start) = (Gate::default(), Instant::now());
        let second = |count| start + Duration::from_secs(count);
        gate.renew_lease(second(2), start);
        gate.hold(VENUE, 100, at(500));
        gate.advance(at(500));
        assert_eq!(ready(&mut gate), [VENUE]);
        assert_eq!([1, 2].map(|now| gate.released(VENUE, || second(now))), [100, 0]);

        gate.renew_lease(second(9), second(7));
        assert_eq!((ready(&mut gate), gate.released(VENUE, || second(7))), (vec![VENUE], 100));
    }
}
