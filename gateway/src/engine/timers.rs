//! Wakes each part when it has work: a heartbeat, a queue, the next slice of a long job, or a
//! change in the calendar or in the journal's space.

use varco_fix::{Moment, Now};

use super::{
    Engine,
    day::{self, Next, Pause, Progress},
    ledger::SessionId,
    venue,
};
use crate::journal::Space;

impl Engine {
    /// When to call [`Engine::handle_timeout`]. A time already past means that work is waiting.
    pub(crate) fn poll_timeout(&mut self) -> Moment {
        self.store.catch_up();
        while let Some(id) = self.sessions.schedule.poll_unscheduled() {
            if let Some(at) = self.deadline_of(id) {
                self.sessions.schedule.wake_at(id, at);
            }
        }
        let next_check = self.day.next_check();
        self.sessions.schedule.first_deadline().map_or(next_check, |at| next_check.min(at))
    }

    /// Gives each session that is due one slice of work.
    pub(crate) fn handle_timeout(&mut self, now: Now) {
        self.store.set_now(now);
        if self.day.next_check() <= now.steady {
            self.check_schedule();
        }
        while let Some(id) = self.sessions.schedule.poll_due(now.steady) {
            self.serve(id);
            self.finish_step(id);
        }
    }

    /// Starts to log everyone out, for good.
    pub(crate) fn handle_shutdown(&mut self, now: Now) {
        self.store.set_now(now);
        self.day.begin_pause(Pause::Shutdown, now.steady);
        self.check_schedule();
    }

    pub(crate) fn has_shut_down(&self) -> bool {
        self.day.is_stopping() && self.sessions.connected().next().is_none()
    }

    /// Tells the engine how much more the journal can take.
    pub(crate) fn handle_space(&mut self, space: Space, now: Now) {
        if space != self.store.space() {
            self.change_space(space, now);
        }
    }

    #[cold]
    fn change_space(&mut self, space: Space, now: Now) {
        self.store.set_now(now);
        self.store.set_space(space);
        self.day.handle_space(space, now.steady);
        for id in self.sessions.ids() {
            self.sessions.schedule.reschedule(id);
        }
        self.check_schedule();
    }

    /// Follows the calendar, and takes a pause one step further.
    #[cold]
    pub(super) fn check_schedule(&mut self) {
        let now = self.store.now();
        self.follow_calendar();
        self.day.enforce_logon_hours(&mut self.store, &mut self.sessions);
        if self.day.check_date(&self.store) == Next::BeginDay {
            self.begin_day();
        }
        if self.day.advance_pause(&mut self.store, &mut self.sessions, &self.upstreams)
            == Next::BeginDay
        {
            self.begin_day();
        }
        self.day.plan_next_check(now);
        self.store.end_record();
    }

    pub(super) fn follow_calendar(&mut self) {
        let next_expiry = self.overrides().lift_expired();
        self.day.update(self.store.now().utc, next_expiry);
        self.instruments.follow_schedule(self.day.scheduled_phase());
    }

    /// Brings the ledger and the limits up to the calendar's day.
    pub(super) fn begin_day(&mut self) {
        if self.day.needs_roll(self.store.ledger()) {
            let (date, has_schedule) = (self.day.date(), self.day.calendar().has_schedule());
            if day::roll(&mut self.orders(), date, has_schedule) == Progress::MoreToDo {
                self.day.begin_pause(Pause::Roll, self.store.now().steady);
                return;
            }
        }
        self.fit_instruments_to_day();
    }

    pub(super) fn fit_instruments_to_day(&mut self) {
        let date = day::date_for_limits(&self.settings, self.day.date());
        self.instruments.fit_to_day(self.store.ledger(), &self.sessions, date);
    }

    fn serve(&mut self, id: SessionId) {
        let now = self.store.now();
        let session = self.sessions.get_mut(id);
        session.handle_timeout(&mut self.store.for_session(id), now);
        if self.store.space() == Space::Gone {
            return;
        }
        if session.wants_to_replay() {
            session.handle_replay(&mut self.store.for_session(id), now);
            self.handle_resend_gaps(id);
        }
        if self.ledger().is_upstream(id) {
            venue::timers::serve(&mut self.orders(), id);
        } else {
            self.redeliver(id);
            self.release_queued(id);
            self.status_requests().continue_mass(id);
        }
    }

    /// When [`Engine::serve`] next has work for the session.
    fn deadline_of(&self, id: SessionId) -> Option<Moment> {
        let Self { store, sessions, .. } = self;
        let session = sessions.get(id);
        let at_once = Some(store.now().steady);
        let can_continue_mass_status =
            || self.mass_status.count_for(id) > 0 && sessions.has_room(id);
        let work = if store.space() == Space::Gone {
            None
        } else if session.wants_to_replay() {
            at_once
        } else if store.ledger().is_upstream(id) {
            venue::timers::deadline(store, sessions, &self.upstreams, id)
        } else if sessions.can_redeliver(store.ledger(), id) || can_continue_mass_status() {
            at_once
        } else {
            self.throttle.queue_deadline(store.ledger(), sessions, id)
        };
        work.into_iter().chain(session.poll_timeout()).min()
    }
}
