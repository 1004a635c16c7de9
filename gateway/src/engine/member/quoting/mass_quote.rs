//! MassQuote: each entry is a standing quote, accepted or refused by itself.

use std::ops::Range;

use smallvec::SmallVec;
use varco_fix::{Fault, Field, Message, Tag, Version, Writer, msg_type, tag};
use varco_validator::RejectCode;

use super::{
    quote::check_standing_quote,
    quote_sets::{Entries, QuoteEntry, Verdict, check_nothing_outside, read_entries, write_sets},
};
use crate::engine::{
    checks::{Checks, check_data_fields},
    instruments::Instruments,
    ledger::{RequestId, RequestKind, SessionId, Sides},
    member::{
        forwarder::{CheckedQuote, Forwarder},
        translation::{quote_passes, write_origin},
    },
    refusal::{Refusal, Text, refuse},
    replies::{Replies, quote_reject_reason},
    request::{QuoteTicket, fields::identifier},
    versions::quote_status,
};

const DEF_BID_SIZE: Tag = 293;
const DEF_OFFER_SIZE: Tag = 294;
const QUOTE_RESPONSE_LEVEL: Tag = 301;
const TOT_NO_QUOTE_ENTRIES: Tag = 304;
const QUOTE_TYPE: Tag = 537;
const ACCOUNT_TYPE: Tag = 581;
const ACCT_ID_SOURCE: Tag = 660;
/// Fields of the whole message, which an engine that sorts by tag puts after the last entry.
const MESSAGE_LEVEL: [Tag; 7] = [
    tag::ACCOUNT,
    DEF_BID_SIZE,
    DEF_OFFER_SIZE,
    QUOTE_RESPONSE_LEVEL,
    QUOTE_TYPE,
    ACCOUNT_TYPE,
    ACCT_ID_SOURCE,
];

pub(crate) struct MassQuote<'a> {
    member: SessionId,
    message: &'a Message<'a>,
    quote_id: &'a [u8],
    default_sizes: Sides<Option<&'a [u8]>>,
    /// The fields that go to the venue, but for [`MESSAGE_LEVEL`].
    fields: SmallVec<[Field<'a>; 256]>,
    /// How many of them come before the first set.
    head: usize,
    entries: Entries,
    /// The request's number and its upstream, from the first entry that passes.
    accepted: Option<(RequestId, SessionId)>,
    first_refusal: Option<(RejectCode, Text)>,
}

impl<'a> MassQuote<'a> {
    /// A fault in any entry refuses the whole message.
    pub(crate) fn read(member: SessionId, message: &'a Message<'a>) -> Result<Self, Refusal> {
        let quote_id = identifier(message, tag::QUOTE_ID)?;
        let default_sizes = Sides {
            bid: message.optional(DEF_BID_SIZE)?,
            offer: message.optional(DEF_OFFER_SIZE)?,
        };
        let is_kept =
            |field: &Field| quote_passes(field.tag) && !MESSAGE_LEVEL.contains(&field.tag);
        let fields: SmallVec<_> = message.fields().filter(is_kept).collect();
        let (head, entries) = read_entries(message, &fields)?;
        let quote = Self {
            member,
            message,
            quote_id,
            default_sizes,
            fields,
            head,
            entries,
            accepted: None,
            first_refusal: None,
        };
        for entry in quote.entries() {
            quote.ticket(entry)?;
        }
        check_data_fields(message)?;
        check_nothing_outside(&quote.fields, head, &quote.entries)?;
        Ok(quote)
    }

    /// The number of each entry.
    pub(crate) fn entries(&self) -> Range<usize> {
        0..self.entries.len()
    }

    pub(crate) fn check_entry(
        &self,
        checks: &Checks,
        entry: usize,
    ) -> Result<CheckedQuote, Refusal> {
        let quote = check_standing_quote(checks, self.member, self.message, &self.ticket(entry)?)?;
        match self.accepted {
            None => checks.check_room_for_quote(quote.upstream)?,
            Some((_, upstream)) if upstream != quote.upstream => {
                refuse!(Unsupported, "the entries of one MassQuote must trade at one venue");
            }
            Some(_) => {}
        }
        Ok(quote)
    }

    pub(crate) fn accept_entry(
        &mut self,
        forwarder: &mut Forwarder,
        entry: usize,
        quote: &CheckedQuote,
    ) {
        let Self { member, message, quote_id, .. } = *self;
        let id = match self.accepted {
            Some((id, _)) => id,
            None => forwarder.store.record_request(
                member,
                message,
                RequestKind::MassQuote,
                None,
                quote_id,
            ),
        };
        self.accepted = Some((id, quote.upstream));
        forwarder.place_quote(member, id, quote);
        self.entries[entry].verdict = Verdict::Accepted(quote.instrument);
    }

    /// A rule refuses just the entry. Anything else refuses the whole message, and can come only
    /// from the first entry to pass the rules, when nothing has been accepted yet.
    pub(crate) fn refuse_entry(&mut self, entry: usize, refusal: Refusal) -> Result<(), Refusal> {
        let Refusal::Rule(code, text) = refusal else { return Err(refusal) };
        self.entries[entry].verdict = Verdict::Refused(code);
        self.first_refusal.get_or_insert((code, text));
        Ok(())
    }

    pub(crate) fn forward_accepted(&self, forwarder: &mut Forwarder) {
        let Some((id, upstream)) = self.accepted else { return };
        forwarder.send(upstream, id, |ledger, instruments, w| {
            write_origin(w, ledger, self.member, self.message);
            w.field(tag::QUOTE_ID, ledger.runs.wire_id(id));
            w.copy(self.message, |tag| MESSAGE_LEVEL.contains(&tag));
            for field in &self.fields[..self.head] {
                w.field(field.tag, field.value);
            }
            write_sets(
                w,
                &self.entries,
                |entry| matches!(entry.verdict, Verdict::Accepted(_)),
                |w, set, count| self.write_accepted_set(w, set, count),
                |w, entry| self.write_accepted_entry(w, instruments, entry),
            );
        });
    }

    /// The venue acknowledges the other entries, if there are any.
    pub(crate) fn report_refused(&self, replies: &mut Replies) {
        let Some((code, text)) = self.first_refusal else { return };
        replies.record_refusal(self.member, self.message, &Refusal::Rule(code, text));
        let version = replies.version(self.member);
        replies.answer(self.member, self.message, msg_type::MASS_QUOTE_ACKNOWLEDGEMENT, |w| {
            w.field(tag::QUOTE_ID, self.quote_id);
            if self.accepted.is_some() {
                w.field(tag::QUOTE_STATUS, quote_status::ACCEPTED);
            } else {
                w.field(tag::QUOTE_STATUS, quote_status::REJECTED);
                w.optional(tag::QUOTE_REJECT_REASON, quote_reject_reason(code, version));
            }
            w.text(tag::TEXT, text);
            write_sets(
                w,
                &self.entries,
                |entry| matches!(entry.verdict, Verdict::Refused(_)),
                |w, set, count| {
                    w.field(tag::QUOTE_SET_ID, self.fields[set.start].value)
                        .field(tag::NO_QUOTE_ENTRIES, count);
                },
                |w, entry| {
                    w.field(tag::QUOTE_ENTRY_ID, self.fields[entry.fields.start].value);
                    if let Verdict::Refused(code) = entry.verdict {
                        let reason = quote_reject_reason(code, Version::Fix42);
                        w.optional(tag::QUOTE_ENTRY_REJECT_REASON, reason);
                    }
                },
            );
        });
    }

    fn ticket(&self, entry: usize) -> Result<QuoteTicket<'a>, Fault> {
        let fields = &self.fields[self.entries[entry].fields.clone()];
        QuoteTicket::read(fields.iter().copied(), self.default_sizes)
    }

    fn write_accepted_set(&self, w: &mut Writer, set: Range<usize>, count: u64) {
        for field in &self.fields[set] {
            match field.tag {
                TOT_NO_QUOTE_ENTRIES | tag::NO_QUOTE_ENTRIES => w.field(field.tag, count),
                _ => w.field(field.tag, field.value),
            };
        }
    }

    /// The Symbol that was checked goes straight after the QuoteEntryID.
    fn write_accepted_entry(&self, w: &mut Writer, instruments: &Instruments, entry: &QuoteEntry) {
        for field in &self.fields[entry.fields.clone()] {
            if field.tag != tag::SYMBOL {
                w.field(field.tag, field.value);
            }
            if field.tag == tag::QUOTE_ENTRY_ID
                && let Verdict::Accepted(instrument) = entry.verdict
            {
                w.field(tag::SYMBOL, instruments.symbol(instrument));
            }
        }
    }
}
