//! Sends to members: a report to its owner and the firm's supervisors, and what a reset left owed.

use varco_fix::{Message, Version, Writer, encode, msg_type, tag};

use super::{
    Engine,
    ledger::{Entry, SessionId},
};
use crate::journal::Space;

/// A long job pauses at this much unwritten output, or this many messages.
pub(super) const SLICE_BYTES: usize = 32 << 10;
pub(super) const SLICE_MESSAGES: usize = 128;

/// For whom an ExecutionReport is being written.
#[derive(Clone, Copy)]
pub(super) struct Audience {
    pub(super) version: Version,
    /// It is to show the request that caused it. Otherwise it is unsolicited.
    pub(super) solicited: bool,
}

impl Engine {
    /// Lets `fields` read the engine as it writes, then hands what it wrote to `then`.
    #[inline]
    pub(super) fn compose(
        &mut self,
        fields: impl FnOnce(&Self, &mut Writer),
        then: impl FnOnce(&mut Self, &[u8]),
    ) {
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.clear();
        fields(self, &mut Writer::new(&mut scratch));
        then(self, &scratch);
        self.scratch = scratch;
    }

    #[inline]
    pub(super) fn reply(
        &mut self,
        to: SessionId,
        msg_type: &[u8],
        fields: impl FnOnce(&Self, &mut Writer),
    ) {
        self.compose(fields, |engine, fields| {
            if engine.ledger().session(to).owed.is_empty() {
                engine.transmit(to, msg_type, fields);
            } else {
                engine.owe(to, msg_type, fields);
            }
        });
    }

    /// Sends an ExecutionReport to the order's owner, and a copy to each of the firm's
    /// supervisors. `asker` is whoever sent the request that it answers.
    #[inline]
    pub(super) fn publish(
        &mut self,
        owner: SessionId,
        asker: Option<SessionId>,
        report: impl Fn(&Self, &mut Writer, Audience),
    ) {
        let solicited = asker == Some(owner);
        self.reply(owner, msg_type::EXECUTION_REPORT, |engine, w| {
            report(engine, w, Audience { version: engine.session(owner).version(), solicited });
        });
        let firm = self.firm_of(owner).index();
        for place in 0..self.firms[firm].supervisors.len() {
            let supervisor = self.firms[firm].supervisors[place];
            if supervisor == owner {
                continue;
            }
            let (version, asked) = (self.session(supervisor).version(), asker == Some(supervisor));
            self.reply(supervisor, msg_type::EXECUTION_REPORT, |engine, w| {
                w.field(tag::ON_BEHALF_OF_COMP_ID, engine.comp_id(owner));
                report(engine, w, Audience { version, solicited: solicited || asked });
                w.optional(
                    tag::COPY_MSG_INDICATOR,
                    (!asked && version > Version::Fix42).then_some(true),
                );
            });
        }
    }

    #[inline]
    pub(super) fn transmit(&mut self, to: SessionId, msg_type: &[u8], fields: &[u8]) {
        let (session, now) = (&mut self.links[to.index()].session, self.books.now);
        session.send(msg_type, &mut self.books.store(to), now, |w| _ = w.raw(fields));
        self.stats.count(to).sent += 1;
        self.touch(to);
    }

    /// Keeps a message that goes no further, so that it can be looked into afterwards.
    pub(super) fn note(&mut self, session: SessionId, message: &Message) {
        if self.space != Space::Ample {
            return;
        }
        self.compose(
            |_, w| _ = w.copy(message, |tag| !tag::is_secret(tag) && tag != tag::RAW_DATA),
            |engine, fields| engine.books.record(Entry::Noted { session, fields }),
        );
    }

    /// A new report must not overtake older ones on the same order.
    #[cold]
    fn owe(&mut self, to: SessionId, msg_type: &[u8], fields: &[u8]) {
        let mut message = Vec::new();
        encode(&mut message, self.session(to).version(), msg_type, |w| _ = w.raw(fields));
        self.books.record(Entry::Owed { session: to, message: &message });
    }

    pub(super) fn can_repay(&self, member: SessionId) -> bool {
        let session = self.session(member);
        !self.ledger().session(member).owed.is_empty()
            && session.is_active()
            && session.unsent_bytes() < SLICE_BYTES
    }

    /// Sends, under new numbers, a slice of the reports that the member may never have got.
    pub(super) fn repay(&mut self, member: SessionId) {
        let mut stored = Vec::new();
        for _ in 0..SLICE_MESSAGES {
            let next = self.ledger().session(member).owed.front().copied();
            let Some(position) = next.filter(|_| self.can_repay(member)) else { return };
            self.books.record(Entry::Repaid { session: member });
            if self.books.load(position, &mut stored) {
                self.with_parser(|engine, parser| {
                    engine.send_again(member, &parser.parse(&stored))
                });
            }
        }
    }

    fn send_again(&mut self, member: SessionId, report: &Message) {
        // A Reject speaks only of a number that no longer exists.
        if report.msg_type() == msg_type::REJECT {
            return;
        }
        let is_kept = |tag| tag::is_body(tag) || tag == tag::ON_BEHALF_OF_COMP_ID;
        self.compose(
            |_, w| _ = w.field(tag::POSS_RESEND, true).copy(report, is_kept),
            |engine, fields| engine.transmit(member, report.msg_type(), fields),
        );
    }
}
