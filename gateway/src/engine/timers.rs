//! Wakes each session when it has work: a heartbeat, a queue, or the next slice of a long job.

use std::cmp::Reverse;

use varco_fix::{Moment, Now};

use super::{Engine, ledger::SessionId};
use crate::journal::Space;

impl Engine {
    /// When to call [`Engine::handle_timeout`]. A time already past means that work is waiting.
    pub(crate) fn poll_timeout(&mut self) -> Moment {
        while let Some(id) = self.unscheduled.pop() {
            let deadline = self.deadline_of(id);
            let link = &mut self.links[id.index()];
            link.unscheduled = false;
            // A deadline that moves later keeps its early entry: most messages move one, and a
            // needless wake-up costs less than an update each time.
            if let Some(at) = deadline.filter(|&at| link.wake_at.is_none_or(|wake_at| at < wake_at))
            {
                link.wake_at = Some(at);
                self.deadlines.push(Reverse((at, id)));
            }
        }
        self.deadlines.peek().map_or(self.next_review, |Reverse((at, _))| self.next_review.min(*at))
    }

    /// Gives each session that is due one slice of work.
    pub(crate) fn handle_timeout(&mut self, now: Now) {
        self.books.now = now;
        if self.next_review <= now.steady {
            self.review();
        }
        while let Some(&Reverse((at, id))) =
            self.deadlines.peek().filter(|top| top.0.0 <= now.steady)
        {
            self.deadlines.pop();
            if self.links[id.index()].wake_at.take_if(|wake_at| *wake_at == at).is_some() {
                self.serve(id);
                self.finish_step(id);
            }
        }
    }

    #[inline]
    pub(super) fn touch(&mut self, id: SessionId) {
        if !std::mem::replace(&mut self.links[id.index()].touched, true) {
            self.touched.push_back(id);
        }
        self.reschedule(id);
    }

    #[inline]
    pub(super) fn reschedule(&mut self, id: SessionId) {
        if !std::mem::replace(&mut self.links[id.index()].unscheduled, true) {
            self.unscheduled.push(id);
        }
    }

    fn serve(&mut self, id: SessionId) {
        let (session, now) = (&mut self.links[id.index()].session, self.books.now);
        session.handle_timeout(&mut self.books.store(id), now);
        if self.space == Space::Gone {
            return;
        }
        if session.wants_to_replay() {
            session.handle_replay(&mut self.books.store(id), now);
        }
        self.repay(id);
        self.release_queued(id);
        self.release_parked(id);
        self.expire_deals();
    }

    fn deadline_of(&self, id: SessionId) -> Option<Moment> {
        let session = self.session(id);
        let has_slice = session.wants_to_replay() || self.can_repay(id);
        let work = [
            has_slice.then_some(self.now().steady),
            self.queue_deadline(id),
            self.parked_deadline(id),
            self.deal_deadline(id),
        ];
        let work = work.into_iter().flatten().filter(|_| self.space != Space::Gone);
        work.chain(session.poll_timeout()).min()
    }
}
