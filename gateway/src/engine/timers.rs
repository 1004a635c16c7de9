//! Wakes each session when it has work: a heartbeat, a queue, or the next slice of a long job.

use varco_fix::{Moment, Now};

use super::{Engine, ledger::SessionId};
use crate::journal::Space;

impl Engine {
    /// When to call [`Engine::handle_timeout`]. A time already past means that work is waiting.
    pub(crate) fn poll_timeout(&mut self) -> Moment {
        while let Some(id) = self.sessions.schedule.poll_unscheduled() {
            if let Some(at) = self.deadline_of(id) {
                self.sessions.schedule.wake_at(id, at);
            }
        }
        self.sessions
            .schedule
            .first_deadline()
            .map_or(self.next_review, |at| self.next_review.min(at))
    }

    /// Gives each session that is due one slice of work.
    pub(crate) fn handle_timeout(&mut self, now: Now) {
        self.books.now = now;
        if self.next_review <= now.steady {
            self.review();
        }
        while let Some(id) = self.sessions.schedule.poll_due(now.steady) {
            self.serve(id);
            self.finish_step(id);
        }
    }

    fn serve(&mut self, id: SessionId) {
        let (session, now) = (self.sessions.get_mut(id), self.books.now);
        session.handle_timeout(&mut self.books.store(id), now);
        if self.space == Space::Gone {
            return;
        }
        if session.wants_to_replay() {
            session.handle_replay(&mut self.books.store(id), now);
            // In the same record, or a crash could leave a request withheld and its member untold.
            if let Some(left_out) = self.books.left_out.take() {
                self.handle_left_out(id, left_out);
            }
        }
        if self.ledger().session(id).firm.is_some() {
            self.redeliver(id);
            self.release_queued(id);
            self.continue_mass_status(id);
        } else {
            self.serve_upstream(id);
        }
    }

    pub(super) fn redeliver(&mut self, member: SessionId) {
        self.with_parser(|engine, parser| {
            engine.sessions.redeliver(&mut engine.books, member, parser)
        });
    }

    fn deadline_of(&self, id: SessionId) -> Option<Moment> {
        let (session, now) = (self.session(id), self.now().steady);
        let work = if self.space == Space::Gone {
            None
        } else if session.wants_to_replay() {
            Some(now)
        } else if self.ledger().session(id).firm.is_none() {
            self.upstream_deadline(id)
        } else if self.sessions.can_redeliver(self.ledger(), id)
            || self.can_continue_mass_status(id)
        {
            Some(now)
        } else {
            self.queue_deadline(id)
        };
        work.into_iter().chain(session.poll_timeout()).min()
    }
}
