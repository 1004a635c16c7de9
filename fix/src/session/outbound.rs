//! Numbers, stores and buffers what the session sends.

use std::mem;

use super::{Disconnect, Session, State, Store};
use crate::{Fault, Message, Moment, Now, Precision, SeqNum, Writer, encode, msg_type, tag};

/// A buffer that grew past this is given back when the connection ends.
const KEPT_CAPACITY_BYTES: usize = 256 << 10;

/// A reply goes back along the route that its request came by.
const ROUTING_TAGS: [(tag::Tag, tag::Tag); 3] = [
    (tag::ON_BEHALF_OF_COMP_ID, tag::DELIVER_TO_COMP_ID),
    (tag::ON_BEHALF_OF_SUB_ID, tag::DELIVER_TO_SUB_ID),
    (tag::ON_BEHALF_OF_LOCATION_ID, tag::DELIVER_TO_LOCATION_ID),
];

#[derive(Default)]
pub(super) struct Output {
    pub(super) ready: Vec<u8>,
    /// How much of `ready` has been written.
    written: usize,
    /// New messages wait here during a replay, so that the peer gets all in order.
    held: Vec<u8>,
    /// Since when the socket has accepted none of the waiting bytes.
    pub(super) stalled_since: Option<Moment>,
}

impl Output {
    pub(super) fn clear(&mut self) {
        for buffer in [&mut self.ready, &mut self.held] {
            buffer.clear();
            buffer.shrink_to(KEPT_CAPACITY_BYTES);
        }
        self.written = 0;
        self.stalled_since = None;
    }

    pub(super) fn release_held(&mut self) {
        self.ready.append(&mut mem::take(&mut self.held));
    }
}

impl Session {
    /// The bytes to write to the peer.
    pub fn output(&self) -> &[u8] {
        &self.output.ready[self.output.written..]
    }

    /// All the bytes that wait for the peer, also those held back by a replay.
    pub fn unsent_bytes(&self) -> usize {
        self.output().len() + self.output.held.len()
    }

    /// The first `count` bytes of [`Session::output`] were written. Report zero too: a peer that
    /// reads nothing for 30 seconds is disconnected.
    pub fn handle_written(&mut self, count: usize, now: Now) {
        let output = &mut self.output;
        output.written = output.ready.len().min(output.written + count);
        if output.written == output.ready.len() {
            output.ready.clear();
            output.written = 0;
            output.stalled_since = None;
            return;
        }
        if count > 0 || output.stalled_since.is_none() {
            output.stalled_since = Some(now.steady);
        }
        if output.written > output.ready.len() / 2 {
            output.ready.drain(..mem::take(&mut output.written));
        }
    }

    /// Sends an application message. `fields` writes any further header fields, then the body.
    ///
    /// While the session is not logged on, the message is numbered and stored but not written:
    /// the peer sees a gap at its next logon, and asks for it.
    pub fn send(
        &mut self,
        msg_type: &[u8],
        store: &mut impl Store,
        now: Now,
        fields: impl FnOnce(&mut Writer<'_>),
    ) -> SeqNum {
        self.emit(msg_type, self.is_active(), store, now, fields)
    }

    /// Answers `message` with a session-level Reject.
    pub fn reject(&mut self, message: &Message, fault: Fault, store: &mut impl Store, now: Now) {
        let reason = fault.reason.code(self.version());
        let given = |tag| message.get(tag).filter(|value| !value.is_empty());
        let sub_id = given(tag::SENDER_SUB_ID).filter(|_| self.config.target_sub_id.is_none());
        let sends_text = self.config.sends_text;
        self.send(msg_type::REJECT, store, now, |w| {
            w.optional(tag::TARGET_SUB_ID, sub_id);
            for (on_behalf_of, deliver_to) in ROUTING_TAGS {
                w.optional(deliver_to, given(on_behalf_of))
                    .optional(on_behalf_of, given(deliver_to));
            }
            w.optional(tag::REF_SEQ_NUM, message.seq_num())
                .optional(tag::REF_TAG_ID, fault.tag)
                .optional(tag::REF_MSG_TYPE, given(tag::MSG_TYPE))
                .optional(tag::SESSION_REJECT_REASON, reason);
            if sends_text {
                w.text(tag::TEXT, fault);
            }
        });
    }

    pub(super) fn send_logout(
        &mut self,
        text: Option<&str>,
        status: Option<u32>,
        store: &mut impl Store,
        now: Now,
    ) {
        self.abandon_replay();
        let status = status.or(self.config.logout_status);
        let text = text.filter(|_| self.config.sends_text);
        self.send_admin(msg_type::LOGOUT, store, now, |w| {
            w.optional(tag::SESSION_STATUS, status);
            if let Some(text) = text {
                w.text(tag::TEXT, text);
            }
        });
    }

    pub(super) fn send_admin(
        &mut self,
        msg_type: &[u8],
        store: &mut impl Store,
        now: Now,
        fields: impl FnOnce(&mut Writer<'_>),
    ) -> SeqNum {
        self.emit(msg_type, !matches!(self.state, State::Ended(_)), store, now, fields)
    }

    fn emit(
        &mut self,
        msg_type: &[u8],
        on_wire: bool,
        store: &mut impl Store,
        now: Now,
        fields: impl FnOnce(&mut Writer<'_>),
    ) -> SeqNum {
        let seq = self.next_out;
        self.next_out = seq.next();
        let output = &mut self.output;
        let buffer = if self.replay.is_some() { &mut output.held } else { &mut output.ready };
        let start = buffer.len();
        encode(buffer, self.config.version, msg_type, |w| {
            w.field(tag::MSG_SEQ_NUM, seq).raw(&self.comp_ids);
            match self.config.precision {
                Precision::Millis => {
                    w.field(tag::SENDING_TIME, self.sending_time_cache.format(now.utc))
                }
                other => w.field(tag::SENDING_TIME, now.utc.with_precision(other)),
            };
            fields(w);
        });
        let is_stored = !msg_type::is_session(msg_type) || msg_type == msg_type::REJECT;
        if is_stored {
            store.keep(seq, &buffer[start..])
        } else {
            store.skip(seq)
        }
        self.delivery.note_sent(seq, is_stored, on_wire);
        if on_wire {
            self.heartbeats.last_sent = now.steady;
        } else {
            buffer.truncate(start);
        }
        if self.unsent_bytes() > self.config.max_unsent_bytes {
            self.end(Disconnect::SlowReader);
        }
        seq
    }
}
