//! A connection's life: it opens, brings messages one step at a time, and is lost.

use std::fmt::Display;

use varco_config::{Endpoint, Upstream};
use varco_fix::{Disconnect, Event, Now, Printable, tag};

use super::{
    Engine,
    ledger::{Entry, SessionId},
    link::Peer,
};
use crate::journal::Space;

/// Against a member's budget for messages that no quota counts.
const RESEND_REQUEST_COST: u32 = 25;

impl Engine {
    /// Why the session may not connect just now, if it may not.
    pub(crate) fn refusal_to_connect(&self, id: SessionId) -> Option<&'static str> {
        match (&self.links[id.index()].peer, self.pause) {
            (Peer::Retired, _) => Some("the session is no longer configured"),
            (_, Some((pause, _))) => Some(pause.reason()),
            (Peer::Member(_), _) if !self.period.logons_open => Some("it is outside logon hours"),
            _ => None,
        }
    }

    pub(crate) fn awaits_simulator(&self) -> bool {
        let is_simulator = |upstream: &Upstream| upstream.endpoint == Endpoint::Simulator;
        self.settings.upstreams.iter().any(is_simulator)
            && self.upstreams().any(|(id, it)| is_simulator(it) && !self.session(id).is_active())
    }

    /// A connection is open, and for a member its password has been checked.
    pub(crate) fn handle_connect(&mut self, id: SessionId, now: Now) {
        self.books.now = now;
        let link = &mut self.links[id.index()];
        link.dismissed = false;
        link.session.handle_connect(&mut self.books.store(id), now);
        self.finish_step(id);
    }

    /// Handles every whole message in `bytes`, and returns how many bytes that took.
    pub(crate) fn handle_input(&mut self, id: SessionId, bytes: &[u8], now: Now) -> usize {
        self.books.now = now;
        if now.utc >= self.period.until {
            self.review();
        }
        if self.space == Space::Gone {
            // Unread, and so not counted: the peer sends it all again after its next logon.
            return bytes.len();
        }
        self.with_parser(|engine, parser| {
            let mut input = bytes;
            loop {
                let (session, mut store) =
                    (&mut engine.links[id.index()].session, engine.books.store(id));
                let Some(event) = session.handle_input(&mut input, parser, &mut store, now) else {
                    return bytes.len() - input.len();
                };
                engine.handle_event(id, event);
                engine.finish_step(id);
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
        self.books.now = now;
        let link = &mut self.links[id.index()];
        let logged_out = matches!(link.session.ending(), Some(Disconnect::LoggedOut(_)));
        let by_choice = logged_out && !link.dismissed;
        link.session.handle_disconnect(all_read);
        if self.ledger().session(id).logged_on {
            tracing::info!("{} disconnected: {cause}", self.comp_id(id));
            self.leave(id, by_choice);
        } else {
            self.warn(id, format_args!("logon failed: {cause}"));
        }
        self.finish_step(id);
    }

    /// After a restart, a session that was logged on has lost its connection like any other.
    pub(super) fn recover_session(&mut self, id: SessionId) {
        let state = self.ledger().session(id);
        let (was_logged_on, must_announce) = (state.logged_on, state.freshly_reset);
        if must_announce && self.upstream(id).is_some() {
            self.links[id.index()].session.reset(&mut self.books.store(id));
        }
        if was_logged_on {
            self.leave(id, false);
        }
        self.reschedule(id);
    }

    pub(super) fn log_out(&mut self, id: SessionId, text: &str, status: Option<u32>) {
        let (link, now) = (&mut self.links[id.index()], self.books.now);
        link.session.log_out_with_status(text, status, &mut self.books.store(id), now);
        link.dismissed = true;
        self.touch(id);
    }

    #[inline]
    fn handle_event(&mut self, id: SessionId, event: Event) {
        let is_member = self.ledger().session(id).firm.is_some();
        self.stats.count(id).received += u64::from(matches!(event, Event::Application(_)));
        let cost = match event {
            Event::Application(message) if is_member => return self.throttle(id, &message),
            Event::Application(message) => return self.handle_venue_message(id, &message),
            Event::Reject(reject) if !is_member => return self.handle_venue_message(id, &reject),
            Event::LoggedOn => return self.arrive(id),
            Event::OutOfSequence => return,
            Event::ResendRequested => RESEND_REQUEST_COST,
            Event::Reject(reject) => {
                let [seq, text] = [tag::REF_SEQ_NUM, tag::TEXT]
                    .map(|tag| Printable(reject.get(tag).unwrap_or_default()));
                self.warn(id, format_args!("rejected our message {seq}: {text}"));
                1
            }
            Event::Refused(message, fault) => {
                self.note(id, &message);
                if is_member {
                    self.count_refusal(id, &message, &fault.into());
                }
                self.warn(id, format_args!("message rejected: {fault}"));
                1
            }
            Event::Garbled(why) => {
                self.warn(id, format_args!("garbled message ignored: {why}"));
                1
            }
            _ => 1,
        };
        if is_member {
            self.charge_chatter(id, cost);
        }
    }

    pub(super) fn charge_chatter(&mut self, member: SessionId, cost: u32) {
        if !self.links[member.index()].chatter.spend(cost, self.books.now.steady) {
            self.log_out(member, "Too many session messages", None);
        }
    }

    fn arrive(&mut self, id: SessionId) {
        tracing::info!("{} logged on", self.comp_id(id));
        self.books.record(Entry::Connected { session: id, logged_on: true });
        self.repay(id);
        if self.upstream(id).is_some() {
            self.repeat_quote_cancels(id);
            self.subscribe(id);
        }
    }

    fn leave(&mut self, id: SessionId, by_logout: bool) {
        self.books.record(Entry::Connected { session: id, logged_on: false });
        self.drop_queued_orders(id);
        // A member that did not choose to go is protected by either setting.
        let wants_cancels = self.member(id).is_some_and(|member| {
            member.cancel_on_logout && (by_logout || self.links[id.index()].dismissed)
                || member.cancel_on_disconnect && !by_logout
        });
        if wants_cancels {
            self.pull_all(id);
        }
    }

    /// Ends the step's one record, with the inbound number that it used.
    #[inline]
    pub(super) fn finish_step(&mut self, id: SessionId) {
        while let Some(request) = self.books.gone_stale.pop() {
            self.refuse_as_stale(request);
        }
        let link = &mut self.links[id.index()];
        let (next_in, until) = (link.session.next_in(), link.session.delivered());
        let state = self.books.ledger.session(id);
        let (received, delivered) = (next_in != state.next_in, until != state.delivered);
        link.dismissed |=
            state.logged_on && !link.session.is_active() && link.session.ending().is_none();
        if received {
            self.books.record(Entry::Received { session: id, next_in });
        }
        if delivered {
            self.books.record(Entry::Delivered { session: id, until });
        }
        self.books.batch.seal();
        self.touch(id);
    }
}
