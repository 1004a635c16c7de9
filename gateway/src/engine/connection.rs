//! A connection's life: it opens, brings messages one step at a time, and is lost.

use std::fmt::Display;

use varco_config::{Endpoint, Upstream};
use varco_fix::{Event, Message, Now, Printable, SeqNum, tag};

use super::{
    Engine,
    ledger::{Entry, SessionId},
    refusal::Refusal,
    sessions::Peer,
};
use crate::journal::Space;

/// Against a member's budget for messages that no quota counts.
const RESEND_REQUEST_COST: u32 = 25;
const HALT_ADVICE: &str =
    "agree the numbers with the venue, and set them with `varco ctl sequence`";

impl Engine {
    /// Why the session may not connect just now, if it may not.
    pub(crate) fn refusal_to_connect(&self, id: SessionId) -> Option<&'static str> {
        match (self.sessions.peer(id), self.pause) {
            (Peer::Retired, _) => Some("the session is no longer configured"),
            (_, Some((pause, _))) => Some(pause.reason()),
            _ if self.is_halted(id) => Some("its sequence number was too low"),
            (Peer::Member(_), _) if !self.period.logons_open => Some("it is outside logon hours"),
            _ => None,
        }
    }

    /// Whether the upstream is to be left alone until an operator sets its numbers.
    pub(crate) fn is_halted(&self, id: SessionId) -> bool {
        self.ledger().session(id).halted
    }

    pub(crate) fn awaits_simulator(&self) -> bool {
        let is_simulator = |upstream: &Upstream| upstream.endpoint == Endpoint::Simulator;
        self.settings.upstreams.iter().any(is_simulator)
            && self.upstreams().any(|(id, it)| is_simulator(it) && !self.session(id).is_active())
    }

    /// A connection is open, and for a member its password has been checked.
    pub(crate) fn handle_connect(&mut self, id: SessionId, now: Now) {
        self.books.now = now;
        self.sessions.set_dismissed(id, false);
        self.sessions.get_mut(id).handle_connect(&mut self.books.store(id), now);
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
                let (session, mut store) = (engine.sessions.get_mut(id), engine.books.store(id));
                match session.handle_input(&mut input, parser, &mut store, now) {
                    Some(Event::Application(message)) => engine.handle_application(id, &message),
                    Some(event) => engine.handle_session_event(id, event),
                    None => return bytes.len() - input.len(),
                }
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
        let wants_cancels = self.sessions.wants_cancels_on_leaving(id);
        self.sessions.get_mut(id).handle_disconnect(all_read);
        if self.ledger().session(id).logged_on {
            tracing::info!("{} disconnected: {cause}", self.comp_id(id));
            self.leave(id, wants_cancels);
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
            self.sessions.get_mut(id).reset(&mut self.books.store(id));
        }
        if was_logged_on {
            self.leave(id, self.sessions.wants_cancels_on_leaving(id));
        }
        if self.is_halted(id) {
            tracing::error!("ALARM: {} is still stopped: {HALT_ADVICE}", self.comp_id(id));
        }
        self.reschedule(id);
    }

    pub(super) fn log_out(&mut self, id: SessionId, text: &str, status: Option<u32>) {
        self.sessions.log_out(&mut self.books, id, text, status);
    }

    fn handle_application(&mut self, id: SessionId, message: &Message) {
        self.stats.count(id).received += 1;
        match self.ledger().session(id).firm {
            Some(_) => self.handle_member_message(id, message),
            None => self.handle_venue_message(id, message),
        }
    }

    #[inline(never)]
    fn handle_session_event(&mut self, id: SessionId, event: Event) {
        let is_member = self.ledger().session(id).firm.is_some();
        let cost = match event {
            Event::Reject(reject) if !is_member => {
                return self.handle_faulty_venue_message(id, &reject);
            }
            Event::Tolerated(message, fault) => {
                self.stats.count(id).received += 1;
                self.warn(id, format_args!("a message was taken in spite of a fault: {fault}"));
                return self.handle_faulty_venue_message(id, &message);
            }
            Event::Skipped => return self.doubt_upstream(id),
            Event::LoggedOn => return self.arrive(id),
            Event::OutOfSequence if is_member => return,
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
        } else if let Some(received) = self.session(id).number_too_low() {
            self.halt(id, received);
        }
    }

    /// The venue has lost its numbers, and perhaps its orders. If it were dialled until they had
    /// counted up to ours, it would ask for the whole day again.
    #[cold]
    fn halt(&mut self, upstream: SessionId, received: SeqNum) {
        self.books.record(Entry::Halted { upstream });
        let (name, expected) = (self.comp_id(upstream), self.session(upstream).next_in());
        tracing::error!(
            "ALARM: {name} is stopped: its MsgSeqNum is too low, {received} in place of {expected}; {HALT_ADVICE}"
        );
    }

    pub(super) fn charge_chatter(&mut self, member: SessionId, cost: u32) {
        if !self.throttle.admit_uncounted(member, cost, self.books.now.steady) {
            self.log_out(member, "Too many session messages", None);
        }
    }

    fn arrive(&mut self, id: SessionId) {
        tracing::info!("{} logged on", self.comp_id(id));
        self.books.record(Entry::Connected { session: id, logged_on: true });
        self.redeliver(id);
        if self.upstream(id).is_some() {
            self.upstreams[id].cancels.restart();
            self.resume_reconciliation(id);
            self.subscribe(id);
        }
    }

    fn leave(&mut self, id: SessionId, wants_cancels: bool) {
        self.books.record(Entry::Connected { session: id, logged_on: false });
        self.refuse_queued(id, &Refusal::over_quota());
        self.abandon_mass_status(id);
        if wants_cancels {
            self.cancel_all(id);
        }
    }

    /// Ends the step's one record, with the inbound number that it used.
    pub(super) fn finish_step(&mut self, id: SessionId) {
        if let Some(left_out) = self.books.left_out.take() {
            self.handle_left_out(id, left_out);
        }
        let (next_in, until) = (self.session(id).next_in(), self.session(id).delivered());
        let state = self.books.ledger.session(id);
        let (received, delivered) = (next_in != state.next_in, until != state.delivered);
        if state.logged_on {
            self.sessions.note_own_logout(id);
        }
        if received {
            self.books.record(Entry::Received { session: id, next_in });
        }
        if delivered {
            self.books.record(Entry::Delivered { session: id, until });
        }
        self.books.batch.seal();
        self.sessions.schedule.touch(id);
    }
}
