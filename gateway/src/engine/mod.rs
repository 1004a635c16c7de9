//! The engine: sessions, throttle, checks, order state and routing, with no I/O.
//!
//! Its driver calls a `handle_*` method when something happens, and then must
//! 1. write [`Engine::records`] to the journal and call [`Engine::handle_committed`];
//! 2. only then write the output of each session that [`Engine::poll_touched`] names;
//! 3. wake it at [`Engine::poll_timeout`].

mod books;
mod calendar;
mod configure;
mod connection;
mod controls;
mod day;
pub(crate) mod inspect;
pub(crate) mod ledger;
mod member;
mod operator;
mod orders;
mod own_report;
mod quotes;
mod reasons;
mod refusal;
mod replies;
mod risk;
mod sessions;
pub(crate) mod stats;
mod throttle;
mod timers;
mod trades;
mod upstream;
mod venue;
mod versions;

use std::fmt::Display;

use varco_config::{Member, Settings};
use varco_fix::{Disconnect, Moment, Now, Parser, Session};
use varco_validator::Catalog;

use self::{
    books::Books,
    calendar::{Calendar, Period},
    configure::Reference,
    day::Pause,
    ledger::{FirmId, Ledger},
    member::MassStatus,
    operator::Overlay,
    risk::Risk,
    sessions::Sessions,
    stats::Stats,
    throttle::Throttle,
    upstream::Upstreams,
};
pub(crate) use self::{
    ledger::SessionId,
    operator::{Action, Declined, Prepared, Warrant},
};
use crate::journal::{Position, Space};

pub(crate) struct Engine {
    books: Books,
    settings: Settings,
    catalog: Catalog,
    reference: Reference,
    overlay: Overlay,
    sessions: Sessions,
    throttle: Throttle,
    risk: Risk,
    upstreams: Upstreams,
    /// Answers to OrderMassStatusRequests that are part-way through.
    mass_status: Vec<MassStatus>,
    calendar: Calendar,
    period: Period,
    /// Why every session is being logged out, and since when.
    pause: Option<(Pause, Moment)>,
    space: Space,
    pub(crate) stats: Stats,
    /// When to look at the calendar and at a pause under way.
    next_review: Moment,

    /// Numbers the ExecIDs of the gateway's own reports.
    own_reports: u64,
    parsers: Vec<Parser>,
    /// The fields of the message being composed.
    scratch: Vec<u8>,
}

impl Engine {
    /// The records that must be journalled before any output is written.
    pub(crate) fn records(&self) -> &[u8] {
        self.books.batch.bytes()
    }

    /// The records are in the journal, and the next will go to `end`.
    pub(crate) fn handle_committed(&mut self, end: Position) {
        self.books.batch.restart(end);
    }

    /// The next session whose output or ending needs attention.
    pub(crate) fn poll_touched(&mut self) -> Option<SessionId> {
        self.sessions.schedule.poll_touched()
    }

    pub(crate) fn output(&self, id: SessionId) -> &[u8] {
        self.session(id).output()
    }

    /// Why the session's connection must be closed, once its output is written.
    pub(crate) fn ending(&self, id: SessionId) -> Option<&Disconnect> {
        self.session(id).ending()
    }

    /// The first `count` bytes of the session's output were written.
    pub(crate) fn handle_written(&mut self, id: SessionId, count: usize, now: Now) {
        self.sessions.get_mut(id).handle_written(count, now);
        self.reschedule(id);
    }

    pub(crate) fn touch_ahead(&mut self) {
        self.books.ledger.touch_ahead();
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn ledger(&self) -> &Ledger {
        &self.books.ledger
    }

    pub(crate) fn session(&self, id: SessionId) -> &Session {
        self.sessions.get(id)
    }

    /// Logs what a peer did, as long as it does not do so often enough to flood the log.
    #[cold]
    pub(crate) fn warn(&mut self, id: SessionId, what: impl Display) {
        if self.sessions.may_log(id, self.books.now.steady) {
            tracing::warn!("{}: {what}", self.comp_id(id));
        }
    }

    /// The same, for what needs an operator. The API lists all that the log leaves out.
    #[cold]
    fn alarm(&mut self, id: SessionId, what: impl Display) {
        if self.sessions.may_log(id, self.books.now.steady) {
            tracing::error!("ALARM: {}: {what}", self.comp_id(id));
        }
    }

    fn member(&self, id: SessionId) -> Option<&Member> {
        self.sessions.member(id)
    }

    fn upstream(&self, id: SessionId) -> Option<&varco_config::Upstream> {
        self.sessions.upstream(id)
    }

    fn comp_id(&self, id: SessionId) -> &str {
        &self.ledger().session(id).theirs
    }

    fn firm_of(&self, member: SessionId) -> FirmId {
        self.ledger().firm_of(member)
    }

    fn reschedule(&mut self, id: SessionId) {
        self.sessions.schedule.reschedule(id);
    }

    fn now(&self) -> Now {
        self.books.now
    }

    /// Lends a parser. A pool, because one message may have to be read while another is handled.
    fn with_parser<T>(&mut self, work: impl FnOnce(&mut Self, &mut Parser) -> T) -> T {
        let mut parser = self.parsers.pop().unwrap_or_default();
        let outcome = work(self, &mut parser);
        self.parsers.push(parser);
        outcome
    }
}
