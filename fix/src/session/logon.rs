//! The Logon exchange, from either side.

use std::time::Duration;

use super::{Disconnect, Event, Role, Session, SessionConfig, State, Store, inbound::too_low_text};
use crate::{Fault, Message, Now, Printable, RejectReason, SeqNum, Version, msg_type, tag};

const MAX_HEARTBEAT_SECONDS: u64 = 86_400;
/// FIX 5.0 SP2, as an ApplVerID.
pub(super) const APPL_VER_ID: &[u8] = b"9";

/// The password in a Logon: Password(554), or else RawData(96), since FIX 4.2 has nothing better.
pub fn logon_password<'a>(logon: &Message<'a>) -> Option<&'a [u8]> {
    logon.get(tag::PASSWORD).or_else(|| logon.get(tag::RAW_DATA))
}

/// What a Logout or a Reject says against our Logon.
fn refusal_text(refusal: &Message) -> String {
    let given = |tag| refusal.get(tag).map(Printable);
    match (given(tag::TEXT), given(tag::SESSION_REJECT_REASON), given(tag::REF_TAG_ID)) {
        (Some(text), ..) => text.to_string(),
        (None, Some(reason), Some(tag)) => format!("SessionRejectReason {reason}, at tag {tag}"),
        (None, Some(reason), None) => format!("SessionRejectReason {reason}"),
        (None, None, _) => "it gave no text".to_owned(),
    }
}

struct Logon {
    seq: SeqNum,
    heartbeat: Duration,
    reset: bool,
    next_expected: Option<SeqNum>,
    has_new_password: bool,
}

impl Session {
    pub(super) fn initiate_logon(&mut self, store: &mut impl Store, now: Now) {
        if self.config.reset_on_logon {
            self.reset(store);
        }
        // ResetSeqNumFlag(141) is valid only on MsgSeqNum 1, so each attempt resets again.
        if self.announce_reset && self.next_out > SeqNum::FIRST {
            self.reset(store);
        }
        self.send_logon(self.announce_reset, self.config.sends_next_expected, store, now);
    }

    /// Anything but a valid Logon gets no reply, and changes no sequence number.
    pub(super) fn handle_first_message<'a>(
        &mut self,
        message: Message<'a>,
        store: &mut impl Store,
        now: Now,
    ) -> Event<'a> {
        self.note_peer_status(&message);
        match (message.msg_type(), self.config.role) {
            (msg_type::LOGON, _) => match self.read_logon(&message, now) {
                Ok(logon) => {
                    self.connection_password.extend(logon_password(&message).unwrap_or_default());
                    return self.handle_logon(&logon, self.config.role, store, now);
                }
                Err(fault) => self.end(Disconnect::InvalidLogon(fault)),
            },
            (msg_type::LOGOUT | msg_type::REJECT, Role::Initiator) => {
                self.end(Disconnect::LogonRefused(refusal_text(&message)));
            }
            _ => self.end(Disconnect::NotLogon),
        }
        Event::Handled
    }

    /// A session that runs round the clock resets its numbers by a Logon on the live connection.
    pub(super) fn handle_later_logon<'a>(
        &mut self,
        message: Message<'a>,
        store: &mut impl Store,
        now: Now,
    ) -> Event<'a> {
        let password = logon_password(&message).unwrap_or_default();
        let refusal = match self.read_logon(&message, now) {
            Ok(logon)
                if logon.reset && self.is_active() && password == self.connection_password =>
            {
                return self.handle_logon(&logon, Role::Acceptor, store, now);
            }
            Ok(logon) if logon.reset => "Logon refused: the password has changed".to_owned(),
            Ok(_) => "Logon refused: the session is already logged on".to_owned(),
            Err(fault) => format!("Logon refused: {fault}"),
        };
        self.log_out_without_waiting(refusal, store, now);
        Event::Handled
    }

    fn read_logon(&self, message: &Message, now: Now) -> Result<Logon, Fault> {
        if !self.has_our_version(message) {
            let fault = RejectReason::ValueIsIncorrect.at(tag::BEGIN_STRING);
            return Err(fault.because("the session has another FIX version"));
        }
        self.check_origin(message, now)?;
        self.check_fields(message)?;
        if message.number(tag::ENCRYPT_METHOD)? != 0 {
            return Err(RejectReason::ValueIsIncorrect.at(tag::ENCRYPT_METHOD));
        }
        let seconds = message.number(tag::HEART_BT_INT)?;
        if seconds > MAX_HEARTBEAT_SECONDS {
            return Err(RejectReason::ValueIsIncorrect.at(tag::HEART_BT_INT));
        }
        if self.version() == Version::Fix50Sp2
            && !matches!(message.required(tag::DEFAULT_APPL_VER_ID)?, APPL_VER_ID | b"FIX.5.0SP2")
        {
            let fault = RejectReason::UnsupportedApplicationVersion.at(tag::DEFAULT_APPL_VER_ID);
            return Err(fault.because("it must be 9, FIX 5.0 SP2"));
        }
        let next_expected = message.get(tag::NEXT_EXPECTED_MSG_SEQ_NUM);
        let next_expected = next_expected.map(|_| message.number(tag::NEXT_EXPECTED_MSG_SEQ_NUM));
        Ok(Logon {
            seq: SeqNum::new(message.number(tag::MSG_SEQ_NUM)?),
            heartbeat: Duration::from_secs(seconds),
            reset: message.flag(tag::RESET_SEQ_NUM_FLAG),
            next_expected: next_expected.transpose()?.map(|seq| SeqNum::new(seq.max(1))),
            has_new_password: message.has_any(&[tag::NEW_PASSWORD, tag::ENCRYPTED_NEW_PASSWORD]),
        })
    }

    /// `role` is ours in this exchange: whoever reads the first Logon answers it.
    fn handle_logon<'a>(
        &mut self,
        logon: &Logon,
        role: Role,
        store: &mut impl Store,
        now: Now,
    ) -> Event<'a> {
        let resets = match role {
            Role::Acceptor => logon.reset || self.config.reset_on_logon,
            Role::Initiator => logon.reset && !self.announce_reset,
        };
        let new_password_refusal =
            self.config.new_password_refusal.filter(|_| logon.has_new_password).map(str::to_owned);
        if let Some(refusal) =
            new_password_refusal.or_else(|| self.sequence_number_refusal(logon, resets))
        {
            self.log_out_without_waiting(refusal, store, now);
            return Event::Handled;
        }
        if resets {
            self.reset(store);
        }
        self.state = State::Active;
        self.announce_reset = false;
        let in_sequence = logon.seq == self.next_in;
        if in_sequence {
            self.gap_since = None;
            self.advance_to(logon.seq.next(), now);
        }
        let sent_before = self.next_out;
        if role == Role::Acceptor {
            self.heartbeats.interval = logon.heartbeat;
            self.send_logon(logon.reset, logon.next_expected.is_some(), store, now);
        } else if resets {
            // The peer reset unasked, and so has counted our Logon as number 1.
            store.skip(SeqNum::FIRST);
            self.next_out = SeqNum::FIRST.next();
        }
        if let Some(next_expected) = logon.next_expected.filter(|_| !resets) {
            self.delivery.confirm(next_expected);
            if next_expected < sent_before {
                self.start_replay(next_expected..self.next_out, store, now);
            }
        }
        if !in_sequence {
            if role == Role::Initiator && self.config.sends_next_expected {
                self.await_unasked_resend(logon.seq, now);
            }
            self.queue_early(logon.seq, &[], store, now);
        }
        if self.delivery.has_stored_but_unsent() {
            // Messages were stored while our Logon was in flight. This shows the peer the gap.
            self.send_admin(msg_type::HEARTBEAT, store, now, |_| {});
        }
        Event::LoggedOn
    }

    fn sequence_number_refusal(&mut self, logon: &Logon, resets: bool) -> Option<String> {
        let Logon { seq, next_expected, .. } = *logon;
        let (next_in, next_out) = if resets {
            (SeqNum::FIRST, SeqNum::FIRST.next())
        } else {
            (self.next_in, self.next_out)
        };
        if logon.reset && seq != SeqNum::FIRST {
            Some(format!("ResetSeqNumFlag(141) needs MsgSeqNum 1, but received {seq}"))
        } else if seq < next_in {
            self.number_too_low = Some(seq);
            Some(too_low_text(next_in, seq))
        } else {
            let expected = next_expected.filter(|&expected| expected > next_out)?;
            Some(format!(
                "NextExpectedMsgSeqNum(789) too high, the next is {next_out} but received {expected}"
            ))
        }
    }

    fn send_logon(
        &mut self,
        reset: bool,
        with_next_expected: bool,
        store: &mut impl Store,
        now: Now,
    ) {
        let version = self.version();
        let seconds = self.heartbeats.interval.as_secs();
        let next_in = self.next_in;
        let SessionConfig { username, password, password_tag, logon_fields, .. } =
            self.config.clone();
        let new_password = self.new_password.clone().filter(|_| !self.is_active());
        self.send_admin(msg_type::LOGON, store, now, |w| {
            w.field(tag::ENCRYPT_METHOD, 0_u32).field(tag::HEART_BT_INT, seconds);
            w.optional(tag::RESET_SEQ_NUM_FLAG, reset.then_some(true));
            let with_next_expected = with_next_expected && version > Version::Fix42;
            w.optional(tag::NEXT_EXPECTED_MSG_SEQ_NUM, with_next_expected.then_some(next_in));
            w.optional(tag::USERNAME, username.as_deref());
            if password_tag.map_or(version == Version::Fix42, |tag| tag == tag::RAW_DATA) {
                w.optional(tag::RAW_DATA_LENGTH, password.as_ref().map(|text| text.len() as u64));
                w.optional(tag::RAW_DATA, password.as_deref());
            } else {
                w.optional(tag::PASSWORD, password.as_deref());
            }
            w.optional(tag::NEW_PASSWORD, new_password.as_deref());
            if version == Version::Fix50Sp2 {
                w.field(tag::DEFAULT_APPL_VER_ID, APPL_VER_ID);
            }
            for (tag, value) in &logon_fields {
                w.text(*tag, value);
            }
        });
    }
}
