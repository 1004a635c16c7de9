//! Takes the peer's messages one at a time, in sequence.

use std::cmp::Ordering;

use super::{Disconnect, Event, Session, State, Store};
use crate::{
    Fault, Frame, Message, Now, Parser, Printable, RejectReason, SeqNum, frame, msg_type, tag,
};

pub(super) fn too_low_text(expected: SeqNum, received: SeqNum) -> String {
    format!("MsgSeqNum too low, expecting {expected} but received {received}")
}

impl Session {
    /// Takes one message off the front of `input`, or one that came early and whose turn it is.
    ///
    /// Call it until it returns `None`, and keep what is left of `input` for the next read.
    pub fn handle_input<'a, 'input: 'a>(
        &mut self,
        input: &mut &'input [u8],
        parser: &'a mut Parser,
        store: &mut impl Store,
        now: Now,
    ) -> Option<Event<'a>> {
        if matches!(self.state, State::Disconnected | State::Ended(_)) {
            return None;
        }
        if let Some((seq, early)) = self.gap.take(self.next_in, self.config.lenient) {
            if early.is_empty() {
                self.consume_if_next(seq, now);
                return Some(Event::Handled);
            }
            parser.scratch = early;
            let message = parser.index.parse(&parser.scratch);
            return Some(match seq == self.next_in {
                true => self.handle_in_sequence(message, store, now),
                false => self.handle_gap_filled(message),
            });
        }
        match frame(input) {
            Frame::Partial => None,
            Frame::Whole(length) => {
                let message = parser.parse(input.split_off(..length)?);
                self.heartbeats.note_received(now.steady);
                if self.is_plainly_next(&message, now) {
                    debug_assert_eq!(self.check_origin(&message, now), Ok(()));
                    debug_assert_eq!(self.check_fields(&message), Ok(()));
                    self.advance_to(self.next_in.next(), now);
                    return Some(Event::Application(message));
                }
                Some(self.handle_message(message, store, now))
            }
            Frame::Garbled(length, why) => {
                *input = &input[length..];
                if matches!(self.state, State::AwaitingLogon { .. }) {
                    self.end(Disconnect::GarbledLogon(why));
                }
                Some(Event::Garbled(why))
            }
            Frame::Unreadable => {
                if self.is_active() {
                    self.send_logout(Some(&Disconnect::Unreadable.to_string()), None, store, now);
                }
                self.end(Disconnect::Unreadable);
                Some(Event::Handled)
            }
        }
    }

    #[inline(never)]
    fn handle_message<'a>(
        &mut self,
        message: Message<'a>,
        store: &mut impl Store,
        now: Now,
    ) -> Event<'a> {
        if matches!(self.state, State::AwaitingLogon { .. }) {
            return self.handle_first_message(message, store, now);
        }
        let Some(seq) = message.seq_num() else {
            self.log_out_without_waiting(
                "MsgSeqNum(34) is missing or not a number".to_owned(),
                store,
                now,
            );
            return Event::Handled;
        };
        if !self.has_our_version(&message) {
            self.consume_if_next(seq, now);
            self.log_out("Incorrect BeginString", store, now);
            return Event::Handled;
        }
        if message.msg_type() == msg_type::LOGON && !message.flag(tag::POSS_DUP_FLAG) {
            return self.handle_later_logon(message, store, now);
        }
        if let Err(fault) = self.check_origin(&message, now) {
            self.consume_if_next(seq, now);
            return self.refuse_and_log_out(message, fault, store, now);
        }
        if message.msg_type() == msg_type::SEQUENCE_RESET && !message.flag(tag::GAP_FILL_FLAG) {
            // Reset mode is for when numbers have gone wrong, so its own number is not looked at.
            let done =
                self.check_fields(&message).and_then(|()| self.apply_sequence_reset(&message, now));
            return done.unwrap_or_else(|fault| self.refuse(message, fault, store, now));
        }
        match seq.cmp(&self.next_in) {
            Ordering::Equal => self.handle_in_sequence(message, store, now),
            order => self.handle_out_of_sequence(message, seq, order, store, now),
        }
    }

    #[inline(never)]
    fn handle_in_sequence<'a>(
        &mut self,
        message: Message<'a>,
        store: &mut impl Store,
        now: Now,
    ) -> Event<'a> {
        self.advance_to(self.next_in.next(), now);
        if message.msg_type() == msg_type::REJECT {
            // Never answered, however malformed, or two engines could trade Rejects for ever.
            return Event::Reject(message);
        }
        let outcome = match msg_type::is_session(message.msg_type()) {
            true => self
                .check_fields(&message)
                .and_then(|()| self.handle_session_message(message, store, now)),
            false => self.check_application(message),
        };
        outcome.unwrap_or_else(|fault| self.refuse(message, fault, store, now))
    }

    fn check_application<'a>(&self, message: Message<'a>) -> Result<Event<'a>, Fault> {
        match self.check_fields(&message) {
            Ok(()) => Ok(Event::Application(message)),
            Err(fault) if self.config.lenient => Ok(Event::Tolerated(message, fault)),
            Err(fault) => Err(fault),
        }
    }

    /// A message that came early, and that the peer then gap-filled instead of sending it again.
    #[cold]
    fn handle_gap_filled<'a>(&self, message: Message<'a>) -> Event<'a> {
        match message.msg_type() {
            msg_type::REJECT => Event::Reject(message),
            other if msg_type::is_session(other) => Event::Handled,
            _ => self.check_application(message).unwrap_or(Event::Handled),
        }
    }

    fn handle_session_message<'a>(
        &mut self,
        message: Message<'a>,
        store: &mut impl Store,
        now: Now,
    ) -> Result<Event<'a>, Fault> {
        match message.msg_type() {
            msg_type::HEARTBEAT => self.handle_heartbeat(message.get(tag::TEST_REQ_ID)),
            msg_type::TEST_REQUEST => {
                let id = message.required(tag::TEST_REQ_ID)?;
                self.send_admin(msg_type::HEARTBEAT, store, now, |w| {
                    w.field(tag::TEST_REQ_ID, id);
                });
            }
            msg_type::RESEND_REQUEST => return self.handle_resend_request(&message, store, now),
            msg_type::SEQUENCE_RESET => return self.apply_sequence_reset(&message, now),
            msg_type::LOGOUT => self.handle_logout(&message, store, now),
            _ => {}
        }
        Ok(Event::Handled)
    }

    #[cold]
    fn handle_out_of_sequence<'a>(
        &mut self,
        message: Message<'a>,
        seq: SeqNum,
        order: Ordering,
        store: &mut impl Store,
        now: Now,
    ) -> Event<'a> {
        let resent = message.flag(tag::POSS_DUP_FLAG);
        let mut to_queue = message.bytes();
        let mut event = match msg_type::is_session(message.msg_type()) {
            true => Event::Handled,
            false => Event::OutOfSequence,
        };
        match (message.msg_type(), order) {
            (msg_type::SEQUENCE_RESET | msg_type::REJECT, Ordering::Less) if resent => {
                return event;
            }
            (_, Ordering::Less) if resent => {
                return match message.timestamp(tag::ORIG_SENDING_TIME) {
                    Err(fault) if !self.config.lenient => self.refuse(message, fault, store, now),
                    _ => event,
                };
            }
            // What is missing can be recovered after the next logon.
            (msg_type::LOGOUT, _) => {
                self.handle_logout(&message, store, now);
                return event;
            }
            // Served at once, or two sides with a gap each would wait on each other.
            (msg_type::RESEND_REQUEST, _) => {
                if let Ok(served) = self.handle_resend_request(&message, store, now) {
                    event = served;
                    to_queue = &[];
                }
            }
            (_, Ordering::Less) => {
                self.number_too_low = Some(seq);
                self.log_out_without_waiting(too_low_text(self.next_in, seq), store, now);
            }
            (msg_type::REJECT, _) => self.notice_refused_resend_request(&message, now),
            _ => {}
        }
        if order == Ordering::Greater {
            if !resent {
                self.notice_second_gap();
            }
            self.queue_early(seq, to_queue, store, now);
        }
        event
    }

    fn handle_resend_request<'a>(
        &mut self,
        message: &Message,
        store: &mut impl Store,
        now: Now,
    ) -> Result<Event<'a>, Fault> {
        let (begin, end) = (message.number(tag::BEGIN_SEQ_NO)?, message.number(tag::END_SEQ_NO)?);
        if end != 0 && end < begin {
            return Err(RejectReason::ValueIsIncorrect.at(tag::END_SEQ_NO));
        }
        let until = if end == 0 { self.next_out } else { SeqNum::new(end).next() };
        self.start_replay(SeqNum::new(begin.max(1))..until, store, now);
        Ok(Event::ResendRequested)
    }

    fn apply_sequence_reset<'a>(
        &mut self,
        sequence_reset: &Message,
        now: Now,
    ) -> Result<Event<'a>, Fault> {
        let new = SeqNum::new(sequence_reset.number(tag::NEW_SEQ_NO)?);
        if new < self.next_in || new.get() > i64::MAX as u64 {
            let fault = Fault::from(RejectReason::ValueIsIncorrect);
            return Err(fault.because("NewSeqNo(36) cannot lower the number, or pass 2^63"));
        }
        // A gap fill stands for its own number too, which has been counted already.
        let gap_fill_seq =
            sequence_reset.seq_num().filter(|_| sequence_reset.flag(tag::GAP_FILL_FLAG));
        let has_skipped =
            self.config.lenient && !self.gap.holds_all(gap_fill_seq.unwrap_or(self.next_in)..new);
        // A SequenceReset that does not raise the number must not extend a gap's deadline.
        if new > self.next_in {
            self.advance_to(new, now);
        }
        Ok(if has_skipped { Event::Skipped } else { Event::Handled })
    }

    fn handle_logout(&mut self, logout: &Message, store: &mut impl Store, now: Now) {
        self.note_peer_status(logout);
        let text = match &self.state {
            State::LoggingOut { reason, .. } => reason.to_string(),
            _ => {
                self.send_logout(None, None, store, now);
                Printable(logout.get(tag::TEXT).unwrap_or_default()).to_string()
            }
        };
        self.end(Disconnect::LoggedOut(text));
    }

    fn consume_if_next(&mut self, seq: SeqNum, now: Now) {
        if seq == self.next_in {
            self.advance_to(seq.next(), now);
        }
    }

    #[cold]
    fn refuse<'a>(
        &mut self,
        message: Message<'a>,
        fault: Fault,
        store: &mut impl Store,
        now: Now,
    ) -> Event<'a> {
        self.reject(&message, fault, store, now);
        Event::Refused(message, fault)
    }

    #[cold]
    fn refuse_and_log_out<'a>(
        &mut self,
        message: Message<'a>,
        fault: Fault,
        store: &mut impl Store,
        now: Now,
    ) -> Event<'a> {
        let event = self.refuse(message, fault, store, now);
        self.log_out(fault.to_string(), store, now);
        event
    }
}
