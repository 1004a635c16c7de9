//! Writes to a peer, and redelivers the reports that a member may have missed in a reset.

use varco_fix::{Fault, Message, Parser, Version, Writer, encode, msg_type, tag};

use super::Sessions;
use crate::engine::{
    ledger::{Entry, Ledger, SessionId},
    store::{Delivery, Store},
};

/// A long job pauses at this much unwritten output, or this many messages.
pub(crate) const SLICE_BYTES: usize = 32 << 10;
pub(crate) const SLICE_MESSAGES: usize = 128;

/// The session for which an ExecutionReport is being written.
#[derive(Clone, Copy)]
pub(crate) struct Recipient {
    pub(crate) session: SessionId,
    pub(crate) version: Version,
    /// The report is to show the request that caused it. Otherwise it is unsolicited.
    pub(crate) solicited: bool,
}

impl Sessions {
    /// Sends an application message whose fields `write` composes.
    pub(crate) fn send(
        &mut self,
        store: &mut Store,
        to: SessionId,
        msg_type: &[u8],
        write: impl FnOnce(&Ledger, &mut Writer),
    ) {
        store.compose(write, |store, fields| self.send_fields(store, to, msg_type, fields));
    }

    /// A new report must not overtake older ones that wait to be redelivered.
    pub(crate) fn send_fields(
        &mut self,
        store: &mut Store,
        to: SessionId,
        msg_type: &[u8],
        fields: &[u8],
    ) {
        if store.ledger().session(to).undelivered.is_empty() {
            self.transmit(store, to, msg_type, |w| _ = w.raw(fields));
        } else {
            self.add_to_undelivered(store, to, msg_type, fields);
        }
    }

    /// Sends a session-level Reject.
    pub(crate) fn reject(
        &mut self,
        store: &mut Store,
        to: SessionId,
        message: &Message,
        fault: Fault,
    ) {
        let now = store.now();
        self.get_mut(to).reject(message, fault, &mut store.for_session(to), now);
        self.schedule.mark_output(to);
    }

    /// Whether the next slice of a long job would be read soon.
    pub(crate) fn has_room(&self, id: SessionId) -> bool {
        self.get(id).is_active() && self.get(id).unsent_bytes() < SLICE_BYTES
    }

    pub(crate) fn can_redeliver(&self, ledger: &Ledger, member: SessionId) -> bool {
        !ledger.session(member).undelivered.is_empty() && self.has_room(member)
    }

    /// Sends, under new numbers, a slice of the reports whose delivery is unconfirmed.
    pub(crate) fn redeliver(&mut self, store: &mut Store, member: SessionId, parser: &mut Parser) {
        let mut stored = Vec::new();
        for _ in 0..SLICE_MESSAGES {
            let Some(&position) = store.ledger().session(member).undelivered.front() else {
                return;
            };
            if !self.has_room(member) {
                return;
            }
            store.record(Entry::Redelivered { session: member });
            if store.load(member, Delivery::Unconfirmed, position, &mut stored).is_ok() {
                self.send_again(store, member, &parser.parse(&stored));
            }
        }
    }

    fn transmit(
        &mut self,
        store: &mut Store,
        to: SessionId,
        msg_type: &[u8],
        fields: impl FnOnce(&mut Writer),
    ) {
        let now = store.now();
        let peer = &mut self.all[to.index()];
        peer.session.send(msg_type, &mut store.for_session(to), now, fields);
        peer.sent += 1;
        self.schedule.mark_output(to);
    }

    #[cold]
    fn add_to_undelivered(&self, store: &mut Store, to: SessionId, msg_type: &[u8], fields: &[u8]) {
        let mut message = Vec::new();
        encode(&mut message, self.get(to).version(), msg_type, |w| _ = w.raw(fields));
        store.record(Entry::Undelivered { session: to, message: &message });
    }

    fn send_again(&mut self, store: &mut Store, member: SessionId, report: &Message) {
        // A Reject refers to a sequence number that no longer exists.
        if report.msg_type() == msg_type::REJECT {
            return;
        }
        let is_kept = |tag| {
            tag::is_body(tag) || matches!(tag, tag::ON_BEHALF_OF_COMP_ID | tag::TARGET_SUB_ID)
        };
        self.transmit(store, member, report.msg_type(), |w| {
            w.field(tag::POSS_RESEND, true).copy(report, is_kept);
        });
    }
}
