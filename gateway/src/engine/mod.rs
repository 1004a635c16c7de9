//! The engine: sessions, throttle, checks, order state and routing, with no I/O.
//!
//! Its driver calls a `handle_*` method when something happens, and then must
//! 1. write [`Engine::records`] to the journal and call [`Engine::handle_committed`];
//! 2. only then write the output of each session that [`Engine::poll_output`] names;
//! 3. call [`Engine::poll_timeout`] before it reads the ledger, and wake the engine at that time.
//!
//! [`Engine`] owns the parts, which hold the state and the rules, and calls them in order. It lends
//! them to short-lived types that each do one job, such as [`Checks`], which can only read them.

mod calendar;
mod checks;
mod configure;
mod connection;
mod day;
pub(crate) mod inspect;
mod instruments;
pub(crate) mod ledger;
mod member;
mod operator;
mod orders;
mod quotes;
mod reasons;
mod refusal;
mod replies;
mod request;
mod risk;
mod sessions;
pub(crate) mod stats;
mod store;
mod throttle;
mod timers;
mod trades;
mod upstream;
mod venue;
mod versions;

use std::fmt::Display;

use jiff::civil::Date;
use varco_config::{Member, Settings, Upstream};
use varco_fix::{Disconnect, Now, Parser, Session};
use varco_validator::Instrument;

use self::{
    checks::Checks,
    day::TradingDay,
    inspect::Inspector,
    instruments::Instruments,
    ledger::{Ledger, RequestId},
    member::{Forwarder, MassStatusAnswers, StatusRequests},
    operator::OverrideHandler,
    orders::OrderManager,
    replies::Replies,
    risk::Risk,
    sessions::Sessions,
    stats::Stats,
    store::Store,
    throttle::Throttle,
    upstream::Upstreams,
};
pub(crate) use self::{
    configure::PreparedConfig,
    ledger::SessionId,
    operator::{Action, ActionError, Attribution},
    upstream::dialect::{RetryPace, retry_pace},
};
use crate::journal::Position;

pub(crate) struct Engine {
    settings: Settings,
    store: Store,
    sessions: Sessions,
    throttle: Throttle,
    instruments: Instruments,
    risk: Risk,
    upstreams: Upstreams,
    day: TradingDay,
    mass_status: MassStatusAnswers,
    stats: Stats,
    /// A pool, because one message may have to be read while another is being handled.
    #[expect(clippy::vec_box, reason = "a parser is moved out and back for every read")]
    parsers: Vec<Box<Parser>>,
}

/// For the driver.
impl Engine {
    /// The records that must be journalled before any output is written.
    pub(crate) fn records(&self) -> &[u8] {
        self.store.uncommitted()
    }

    /// The records are in the journal, and the next will go to `end`.
    pub(crate) fn handle_committed(&mut self, end: Position) {
        self.store.handle_committed(end);
    }

    /// The next session that may have output to write, or a connection to close.
    pub(crate) fn poll_output(&mut self) -> Option<SessionId> {
        self.sessions.schedule.poll_output()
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
        self.sessions.schedule.reschedule(id);
    }

    pub(crate) fn prefault(&mut self) {
        self.store.prefault();
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn ledger(&self) -> &Ledger {
        debug_assert!(self.store.is_caught_up(), "`poll_timeout` must follow `handle_input`");
        self.store.ledger()
    }

    /// The number that the next request to be accepted will take.
    pub(crate) fn next_request(&self) -> RequestId {
        self.store.next_request()
    }

    pub(crate) fn session(&self, id: SessionId) -> &Session {
        self.sessions.get(id)
    }

    pub(crate) fn members(&self) -> impl Iterator<Item = (SessionId, &Member)> {
        self.sessions.members()
    }

    pub(crate) fn upstreams(&self) -> impl Iterator<Item = (SessionId, &Upstream)> {
        self.sessions.upstreams()
    }

    /// The trading day that the calendar is in.
    pub(crate) fn calendar_date(&self) -> Date {
        self.day.date()
    }

    /// See [`Instruments::amended_since`].
    pub(crate) fn amended_since(&self, seen: Option<u64>) -> Option<(u64, Vec<Instrument>)> {
        self.instruments.amended_since(seen)
    }

    /// For an engine whose peers are made up.
    pub(crate) fn stop_logging(&mut self) {
        self.sessions.is_silent = true;
    }

    /// Logs what a peer did, unless it does so often enough to flood the log.
    pub(crate) fn warn(&mut self, id: SessionId, what: impl Display) {
        self.sessions.warn(&self.store, id, what);
    }
}

/// Who borrows which parts.
impl Engine {
    fn checks(&self) -> Checks<'_> {
        let Self { store, sessions, instruments, risk, upstreams, day, .. } = self;
        Checks { store, sessions, instruments, risk, upstreams, calendar: day.calendar() }
    }

    fn forwarder(&mut self) -> Forwarder<'_> {
        let Self { store, sessions, instruments, upstreams, .. } = self;
        Forwarder { store, sessions, instruments, upstreams }
    }

    fn replies(&mut self) -> Replies<'_> {
        let Self { store, sessions, stats, .. } = self;
        Replies { store, sessions, stats }
    }

    fn orders(&mut self) -> OrderManager<'_> {
        let Self { store, sessions, stats, instruments, upstreams, .. } = self;
        OrderManager { store, sessions, stats, instruments, upstreams }
    }

    fn status_requests(&mut self) -> StatusRequests<'_> {
        let Self { store, sessions, stats, instruments, mass_status, .. } = self;
        let replies = Replies { store, sessions, stats };
        StatusRequests { replies, catalog: instruments.catalog(), unfinished: mass_status }
    }

    fn overrides(&mut self) -> OverrideHandler<'_> {
        let Self { settings, store, sessions, throttle, instruments, risk, .. } = self;
        OverrideHandler { settings, store, sessions, throttle, instruments, risk }
    }

    pub(crate) fn inspect(&self) -> Inspector<'_> {
        debug_assert!(self.store.is_caught_up());
        let Self {
            settings,
            store,
            sessions,
            throttle,
            instruments,
            risk,
            upstreams,
            day,
            stats,
            ..
        } = self;
        Inspector { settings, store, sessions, throttle, instruments, risk, upstreams, day, stats }
    }

    fn with_parser<T>(&mut self, work: impl FnOnce(&mut Self, &mut Parser) -> T) -> T {
        let mut parser = self.parsers.pop().unwrap_or_default();
        let outcome = work(self, &mut parser);
        self.parsers.push(parser);
        outcome
    }
}
