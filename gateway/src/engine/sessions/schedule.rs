//! Which sessions have output to write, and when each next has work.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
};

use varco_fix::Moment;

use crate::engine::ledger::SessionId;

#[derive(Clone, Copy, Default)]
struct Flags {
    has_output: bool,
    is_unscheduled: bool,
    /// The earliest of its entries among the deadlines.
    wake_at: Option<Moment>,
}

#[derive(Default)]
pub(crate) struct Schedule {
    /// By [`SessionId`].
    flags: Vec<Flags>,
    /// Sessions with output to write, or a connection to close.
    with_output: VecDeque<SessionId>,
    /// Sessions whose next deadline may have come nearer.
    unscheduled: Vec<SessionId>,
    deadlines: BinaryHeap<Reverse<(Moment, SessionId)>>,
}

impl Schedule {
    pub(super) fn add_session(&mut self) {
        self.flags.push(Flags::default());
    }

    #[inline]
    pub(crate) fn mark_output(&mut self, id: SessionId) {
        let flags = &mut self.flags[id.index()];
        if !flags.has_output {
            flags.has_output = true;
            self.with_output.push_back(id);
        }
        self.reschedule(id);
    }

    pub(crate) fn poll_output(&mut self) -> Option<SessionId> {
        let id = self.with_output.pop_front()?;
        self.flags[id.index()].has_output = false;
        Some(id)
    }

    pub(crate) fn reschedule(&mut self, id: SessionId) {
        let flags = &mut self.flags[id.index()];
        if !flags.is_unscheduled {
            flags.is_unscheduled = true;
            self.unscheduled.push(id);
        }
    }

    /// The next session whose deadline must be worked out, and given to [`Schedule::wake_at`].
    pub(crate) fn poll_unscheduled(&mut self) -> Option<SessionId> {
        let id = self.unscheduled.pop()?;
        self.flags[id.index()].is_unscheduled = false;
        Some(id)
    }

    /// A deadline that moves later keeps its early entry: most messages move one, and a needless
    /// wake-up costs less than an update each time.
    pub(crate) fn wake_at(&mut self, id: SessionId, at: Moment) {
        let flags = &mut self.flags[id.index()];
        if flags.wake_at.is_none_or(|wake_at| at < wake_at) {
            flags.wake_at = Some(at);
            self.deadlines.push(Reverse((at, id)));
        }
    }

    pub(crate) fn first_deadline(&self) -> Option<Moment> {
        self.deadlines.peek().map(|Reverse((at, _))| *at)
    }

    pub(crate) fn poll_due(&mut self, now: Moment) -> Option<SessionId> {
        while self.first_deadline()? <= now {
            let Reverse((at, id)) = self.deadlines.pop()?;
            let flags = &mut self.flags[id.index()];
            if flags.wake_at == Some(at) {
                flags.wake_at = None;
                return Some(id);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_session_is_due_once_at_the_earliest_of_its_deadlines() {
        let (mut schedule, id) = (Schedule::default(), SessionId(0));
        schedule.add_session();
        [30, 10, 20].into_iter().for_each(|at| schedule.wake_at(id, Moment::from_nanos(at)));
        let due = [9, 10, 40].map(|now| schedule.poll_due(Moment::from_nanos(now)));
        assert_eq!(due, [None, Some(id), None]);
    }
}
