//! Which sessions have output to write, and when each next has work.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
};

use varco_fix::Moment;

use crate::engine::ledger::SessionId;

#[derive(Clone, Copy, Default)]
struct Marks {
    is_touched: bool,
    is_unscheduled: bool,
    /// The earliest of its entries among the deadlines.
    wake_at: Option<Moment>,
}

#[derive(Default)]
pub(in crate::engine) struct Schedule {
    /// By [`SessionId`].
    marks: Vec<Marks>,
    /// Sessions with output to write, or a connection to close.
    touched: VecDeque<SessionId>,
    /// Sessions whose next deadline may have come nearer.
    unscheduled: Vec<SessionId>,
    deadlines: BinaryHeap<Reverse<(Moment, SessionId)>>,
}

impl Schedule {
    pub(super) fn add_session(&mut self) {
        self.marks.push(Marks::default());
    }

    pub(in crate::engine) fn touch(&mut self, id: SessionId) {
        if !std::mem::replace(&mut self.marks[id.index()].is_touched, true) {
            self.touched.push_back(id);
        }
        self.reschedule(id);
    }

    pub(in crate::engine) fn poll_touched(&mut self) -> Option<SessionId> {
        let id = self.touched.pop_front()?;
        self.marks[id.index()].is_touched = false;
        Some(id)
    }

    pub(in crate::engine) fn reschedule(&mut self, id: SessionId) {
        if !std::mem::replace(&mut self.marks[id.index()].is_unscheduled, true) {
            self.unscheduled.push(id);
        }
    }

    /// The next session whose deadline must be worked out, and given to [`Schedule::wake_at`].
    pub(in crate::engine) fn poll_unscheduled(&mut self) -> Option<SessionId> {
        let id = self.unscheduled.pop()?;
        self.marks[id.index()].is_unscheduled = false;
        Some(id)
    }

    /// A deadline that moves later keeps its early entry: most messages move one, and a needless
    /// wake-up costs less than an update each time.
    pub(in crate::engine) fn wake_at(&mut self, id: SessionId, at: Moment) {
        let marks = &mut self.marks[id.index()];
        if marks.wake_at.is_none_or(|wake_at| at < wake_at) {
            marks.wake_at = Some(at);
            self.deadlines.push(Reverse((at, id)));
        }
    }

    pub(in crate::engine) fn first_deadline(&self) -> Option<Moment> {
        self.deadlines.peek().map(|Reverse((at, _))| *at)
    }

    pub(in crate::engine) fn poll_due(&mut self, now: Moment) -> Option<SessionId> {
        while self.first_deadline()? <= now {
            let Reverse((at, id)) = self.deadlines.pop()?;
            if self.marks[id.index()].wake_at.take_if(|wake_at| *wake_at == at).is_some() {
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
