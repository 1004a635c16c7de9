//! A connection's life: it opens, brings messages one step at a time, and is lost.

use std::{fmt::Display, time::Duration};

use varco_config::{Dialect, Endpoint, Upstream};
use varco_fix::{Event, Message, Now, Printable, tag};

use super::{
    Engine,
    ledger::{Entry, SessionId},
    member::{Place, queue},
    orders::gateway_cancels,
    refusal::Refusal,
    sessions::OpenOrders,
    upstream::dialect,
    venue::{self, market_data, reconcile, withheld},
};
use crate::journal::Space;

/// A ResendRequest counts as this many messages against the session-message limit.
const RESEND_REQUEST_COST: u32 = 25;

impl Engine {
    /// Why the session may not connect just now, if it may not.
    pub(crate) fn refusal_to_connect(&self, id: SessionId) -> Option<&'static str> {
        self.day.refusal_to_connect(self.sessions.peer(id), self.is_halted(id))
    }

    /// Whether the upstream is to be left alone until an operator sets its numbers.
    pub(crate) fn is_halted(&self, id: SessionId) -> bool {
        self.ledger().session(id).halted
    }

    pub(crate) fn awaits_simulator(&self) -> bool {
        let is_simulator = |config: &Upstream| config.endpoint == Endpoint::Simulator;
        let is_awaited = |(id, config)| is_simulator(config) && !self.session(id).is_active();
        // The settings are checked first, because they are far shorter than the list of sessions.
        self.settings.upstreams.iter().any(is_simulator)
            && self.sessions.upstreams().any(is_awaited)
    }

    /// See [`super::Throttle::read_pause`].
    pub(crate) fn read_pause(&self, member: SessionId) -> Option<Duration> {
        self.throttle.read_pause(member, self.store.now().steady)
    }

    /// A connection is open, and for a member its password has been checked.
    pub(crate) fn handle_connect(&mut self, id: SessionId, now: Now) {
        self.store.set_now(now);
        self.sessions.handle_connect(&mut self.store, id);
        self.finish_step(id);
    }

    /// Handles every whole message in `bytes`, and returns how many bytes that took.
    ///
    /// Never inlined, so that a rehearsal runs the very code that a real order does.
    #[inline(never)]
    pub(crate) fn handle_input(&mut self, id: SessionId, bytes: &[u8], now: Now) -> usize {
        self.store.set_now(now);
        if self.day.has_period_ended(now.utc) {
            self.check_schedule();
        }
        if self.store.space() == Space::Gone {
            // Unread, and so not counted: the peer sends it all again after its next logon.
            return bytes.len();
        }
        self.with_parser(|engine, parser| {
            let mut input = bytes;
            loop {
                let session = engine.sessions.get_mut(id);
                let mut store = engine.store.for_session(id);
                let Some(event) = session.handle_input(&mut input, parser, &mut store, now) else {
                    return bytes.len() - input.len();
                };
                let is_last = input.is_empty() && !session.has_early_messages();
                match event {
                    Event::Application(message) => {
                        let place = if is_last { Place::Last } else { Place::MoreToCome };
                        engine.handle_application(id, &message, place);
                    }
                    event => engine.handle_session_event(id, event),
                }
                engine.finish_step(id);
                if is_last {
                    return bytes.len();
                }
            }
        })
    }

    /// The connection is gone. `all_read` says that the peer read all that was written to it.
    pub(crate) fn handle_disconnect(
        &mut self,
        id: SessionId,
        cause: impl Display,
        all_read: bool,
        now: Now,
    ) {
        self.store.set_now(now);
        let open_orders = self.sessions.orders_on_leaving(id);
        let stored = self.store.ledger().session(id);
        let was_logged_on = stored.logged_on;
        let status = self.session(id).peer_status().filter(|_| stored.firm.is_none());
        let status = dialect::describe_session_status(stored.dialect(), status);
        if !was_logged_on {
            self.sessions.handle_failed_logon(&mut self.store, id);
        }
        self.sessions.get_mut(id).handle_disconnect(all_read);
        if was_logged_on {
            tracing::info!("{} disconnected: {cause}{status}", self.ledger().name_of(id));
            self.handle_logged_off(id, open_orders);
        } else {
            self.warn(id, format_args!("logon failed: {cause}{status}"));
        }
        self.finish_step(id);
    }

    /// After a restart, a session that was logged on has lost its connection like any other.
    pub(super) fn recover_session(&mut self, id: SessionId) {
        self.sessions.recover(&mut self.store, id);
        if self.ledger().session(id).logged_on {
            self.handle_logged_off(id, self.sessions.orders_on_leaving(id));
        }
    }

    /// Ends the step's one journal record.
    pub(super) fn finish_step(&mut self, id: SessionId) {
        self.handle_resend_gaps(id);
        self.sessions.finish_step(&mut self.store, id);
    }

    /// In the same record as the resend, or a crash could leave a member never told that its
    /// request was withheld.
    pub(super) fn handle_resend_gaps(&mut self, upstream: SessionId) {
        if let Some(gaps) = self.store.take_resend_gaps() {
            withheld::handle_gaps(&mut self.orders(), upstream, gaps);
        }
    }

    pub(super) fn redeliver(&mut self, member: SessionId) {
        self.with_parser(|engine, parser| {
            engine.sessions.redeliver(&mut engine.store, member, parser)
        });
    }

    pub(super) fn count_session_messages(&mut self, member: SessionId, cost: u32) {
        self.throttle.count_session_messages(&mut self.store, &mut self.sessions, member, cost);
    }

    fn handle_application(&mut self, id: SessionId, message: &Message, place: Place) {
        self.stats.count_received(id);
        if self.ledger().is_upstream(id) {
            self.handle_venue_message(id, message);
        } else {
            self.handle_member_message(id, message, place);
        }
    }

    #[inline(always)]
    fn handle_venue_message(&mut self, upstream: SessionId, message: &Message) {
        if self.ledger().session(upstream).dialect() == Dialect::Standard {
            venue::handle_message(&mut self.orders(), upstream, message);
        } else {
            self.handle_message_in_dialect(upstream, message);
        }
    }

    #[inline(never)]
    fn handle_message_in_dialect(&mut self, upstream: SessionId, message: &Message) {
        self.with_parser(|engine, parser| {
            venue::translated::handle_message(&mut engine.orders(), parser, upstream, message);
        });
    }

    #[inline(never)]
    fn handle_session_event(&mut self, id: SessionId, event: Event) {
        let is_upstream = self.ledger().is_upstream(id);
        match event {
            Event::LoggedOn => self.handle_logged_on(id),
            Event::Skipped => reconcile::start(&mut self.orders(), id),
            Event::Reject(reject) if is_upstream => self.handle_faulty_venue_message(id, &reject),
            Event::Tolerated(message, fault) => {
                self.stats.count_received(id);
                self.warn(id, format_args!("a message was taken in spite of a fault: {fault}"));
                self.handle_faulty_venue_message(id, &message);
            }
            Event::OutOfSequence if !is_upstream => {}
            Event::ResendRequested => self.handle_session_message(id, RESEND_REQUEST_COST),
            Event::Reject(reject) => {
                let [seq, text] = [tag::REF_SEQ_NUM, tag::TEXT]
                    .map(|tag| Printable(reject.get(tag).unwrap_or_default()));
                self.warn(id, format_args!("rejected our message {seq}: {text}"));
                self.handle_session_message(id, 1);
            }
            Event::Refused(message, fault) => {
                if is_upstream {
                    self.store.keep_for_audit(id, &message);
                } else {
                    self.replies().record_refusal(id, &message, &fault.into());
                }
                self.warn(id, format_args!("message rejected: {fault}"));
                self.handle_session_message(id, 1);
            }
            Event::Garbled(why) => {
                self.warn(id, format_args!("garbled message ignored: {why}"));
                self.handle_session_message(id, 1);
            }
            _ => self.handle_session_message(id, 1),
        }
    }

    /// For a message that the session layer has dealt with by itself.
    fn handle_session_message(&mut self, id: SessionId, cost: u32) {
        if !self.ledger().is_upstream(id) {
            self.count_session_messages(id, cost);
        } else if let Some(received) = self.session(id).number_too_low() {
            self.sessions.halt(&mut self.store, id, received);
        }
    }

    /// For a message that may have fields which a member's engine would reject.
    #[cold]
    fn handle_faulty_venue_message(&mut self, upstream: SessionId, message: &Message) {
        let bytes = dialect::clean(message, self.session(upstream).version());
        self.with_parser(|engine, parser| {
            engine.handle_venue_message(upstream, &parser.parse(&bytes));
        });
    }

    fn handle_logged_on(&mut self, id: SessionId) {
        if !self.sessions.is_silent {
            tracing::info!("{} logged on", self.ledger().name_of(id));
        }
        self.store.record(Entry::Connected { session: id, logged_on: true });
        self.redeliver(id);
        if self.sessions.upstream(id).is_some() {
            self.sessions.handle_upstream_logon(&mut self.store, id);
            self.upstreams[id].cancels.restart();
            reconcile::resume(&mut self.orders(), id);
            market_data::subscribe(&mut self.store, &mut self.sessions, &self.instruments, id);
        }
    }

    fn handle_logged_off(&mut self, id: SessionId, open_orders: OpenOrders) {
        self.store.record(Entry::Connected { session: id, logged_on: false });
        // They were waiting for quota, so they get the quota's reject.
        self.with_parser(|engine, parser| {
            queue::refuse_new_risk(&mut engine.replies(), parser, id, &Refusal::over_quota());
        });
        self.mass_status.abandon(id);
        venue::quotes::handle_disconnect(&mut self.orders(), id);
        if open_orders == OpenOrders::Cancel {
            gateway_cancels::cancel_all(&mut self.orders(), id);
        }
    }
}
