//! Writes to a peer, and sends again the reports that a member may have missed in a reset.

use varco_fix::{Message, Parser, Version, Writer, encode, msg_type, tag};

use super::Sessions;
use crate::engine::{
    books::Books,
    ledger::{Entry, Ledger, SessionId},
};

/// A long job pauses at this much unwritten output, or this many messages.
pub(in crate::engine) const SLICE_BYTES: usize = 32 << 10;
pub(in crate::engine) const SLICE_MESSAGES: usize = 128;

/// For whom an ExecutionReport is being written.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Audience {
    pub(in crate::engine) version: Version,
    /// It is to show the request that caused it. Otherwise it is unsolicited.
    pub(in crate::engine) solicited: bool,
}

impl Sessions {
    /// A new report must not overtake older ones that wait to be sent again.
    pub(in crate::engine) fn send(
        &mut self,
        books: &mut Books,
        to: SessionId,
        msg_type: &[u8],
        fields: &[u8],
    ) {
        if books.ledger.session(to).owed.is_empty() {
            self.transmit(books, to, msg_type, |w| _ = w.raw(fields));
        } else {
            self.hold_back(books, to, msg_type, fields);
        }
    }

    pub(in crate::engine) fn log_out(
        &mut self,
        books: &mut Books,
        id: SessionId,
        text: &str,
        status: Option<u32>,
    ) {
        let now = books.now;
        self.get_mut(id).log_out_with_status(text, status, &mut books.store(id), now);
        self.set_dismissed(id, true);
        self.schedule.touch(id);
    }

    /// Whether the next slice of a long job would be read soon.
    pub(in crate::engine) fn has_room(&self, id: SessionId) -> bool {
        self.get(id).is_active() && self.get(id).unsent_bytes() < SLICE_BYTES
    }

    pub(in crate::engine) fn can_redeliver(&self, ledger: &Ledger, member: SessionId) -> bool {
        !ledger.session(member).owed.is_empty() && self.has_room(member)
    }

    /// Sends, under new numbers, a slice of the reports whose delivery is unconfirmed.
    pub(in crate::engine) fn redeliver(
        &mut self,
        books: &mut Books,
        member: SessionId,
        parser: &mut Parser,
    ) {
        let mut stored = Vec::new();
        for _ in 0..SLICE_MESSAGES {
            let next = books.ledger.session(member).owed.front().copied();
            let Some(position) = next.filter(|_| self.has_room(member)) else { return };
            books.record(Entry::Repaid { session: member });
            if books.load(position, &mut stored) {
                self.send_again(books, member, &parser.parse(&stored));
            }
        }
    }

    fn transmit(
        &mut self,
        books: &mut Books,
        to: SessionId,
        msg_type: &[u8],
        fields: impl FnOnce(&mut Writer),
    ) {
        let (link, now) = (&mut self.links[to.index()], books.now);
        link.session.send(msg_type, &mut books.store(to), now, fields);
        link.sent += 1;
        self.schedule.touch(to);
    }

    #[cold]
    fn hold_back(&mut self, books: &mut Books, to: SessionId, msg_type: &[u8], fields: &[u8]) {
        let mut message = Vec::new();
        encode(&mut message, self.get(to).version(), msg_type, |w| _ = w.raw(fields));
        books.record(Entry::Owed { session: to, message: &message });
    }

    fn send_again(&mut self, books: &mut Books, member: SessionId, report: &Message) {
        // A Reject speaks only of a number that no longer exists.
        if report.msg_type() == msg_type::REJECT {
            return;
        }
        let is_kept = |tag| tag::is_body(tag) || tag == tag::ON_BEHALF_OF_COMP_ID;
        self.transmit(books, member, report.msg_type(), |w| {
            w.field(tag::POSS_RESEND, true).copy(report, is_kept);
        });
    }
}
