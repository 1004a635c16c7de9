//! MassQuote: each entry is a standing quote, forwarded or refused by itself.

use std::ops::Range;

use smallvec::SmallVec;
use varco_fix::{Fault, Field, Message, RejectReason, Tag, Version, Writer, msg_type, tag};
use varco_validator::{InstrumentId, RejectCode};

use super::{quote::quote_passes, replies::quote_reject_reason, ticket::QuoteTicket};
use crate::engine::{
    Engine,
    ledger::{RequestId, RequestKind, SessionId, Sides},
    member::{checks::check_data_fields, ticket::identifier},
    refusal::{Refusal, Text, refuse},
    versions::quote_status,
};

const DEF_BID_SIZE: Tag = 293;
const DEF_OFFER_SIZE: Tag = 294;
const TOT_NO_QUOTE_ENTRIES: Tag = 304;
/// Fields of the whole message, which an engine that sorts by tag puts after the last entry.
const MESSAGE_LEVEL: [Tag; 7] = [1, DEF_BID_SIZE, DEF_OFFER_SIZE, 301, 537, 581, 660];

/// One entry, by the places of its fields in the message.
struct QuoteEntry {
    /// Its set's own fields.
    set: Range<usize>,
    fields: Range<usize>,
    verdict: Result<InstrumentId, RejectCode>,
}

type Fields<'a> = SmallVec<[Field<'a>; 256]>;
type Entries = SmallVec<[QuoteEntry; 32]>;

impl Engine {
    pub(in crate::engine::member) fn mass_quote(
        &mut self,
        member: SessionId,
        message: &Message,
    ) -> Result<(), Refusal> {
        let name = identifier(message, tag::QUOTE_ID)?;
        let defaults = Sides {
            bid: message.optional(DEF_BID_SIZE)?,
            offer: message.optional(DEF_OFFER_SIZE)?,
        };
        let fields: Fields = message
            .fields()
            .filter(|f| quote_passes(f.tag) && !MESSAGE_LEVEL.contains(&f.tag))
            .collect();
        let (head, mut entries) = read_entries(message, &fields)?;
        let ticket = |entry: &QuoteEntry| {
            QuoteTicket::read(fields[entry.fields.clone()].iter().copied(), defaults)
        };
        entries.iter().try_for_each(|entry| ticket(entry).map(drop))?;
        check_data_fields(message)?;
        check_nothing_outside(&fields, head, &entries)?;

        let (mut sent, mut first_refusal) = (None, None);
        for entry in &mut entries {
            match self.place_entry(member, message, name, &ticket(entry)?, &mut sent) {
                Ok(instrument) => entry.verdict = Ok(instrument),
                Err(Refusal::Rule(code, text)) => {
                    entry.verdict = Err(code);
                    first_refusal.get_or_insert((code, text));
                }
                // Only the first entry to pass asks for room, so nothing has been placed.
                Err(other) => return Err(other),
            }
        }
        if let Some((id, upstream)) = sent {
            self.forward(upstream, id, |engine, w| {
                engine.write_origin(w, member, message);
                w.field(tag::QUOTE_ID, engine.ledger().runs.wire_id(id));
                w.copy(message, |tag| MESSAGE_LEVEL.contains(&tag));
                fields[..head].iter().for_each(|field| _ = w.field(field.tag, field.value));
                engine.write_accepted_entries(w, &fields, &entries);
            });
        }
        if let Some(refusal) = first_refusal {
            self.reject_entries(member, message, &fields, &entries, refusal);
        }
        Ok(())
    }

    /// `sent` is the request and its upstream, from the first entry that passes.
    fn place_entry(
        &mut self,
        member: SessionId,
        message: &Message,
        name: &[u8],
        ticket: &QuoteTicket,
        sent: &mut Option<(RequestId, SessionId)>,
    ) -> Result<InstrumentId, Refusal> {
        let placement = self.check_standing_quote(member, ticket)?;
        if sent.is_none() {
            self.check_room_for_quote(placement.upstream)?;
        }
        let accept = || {
            (self.accept(member, message, RequestKind::MassQuote, None, name), placement.upstream)
        };
        let (id, upstream) = *sent.get_or_insert_with(accept);
        if upstream != placement.upstream {
            refuse!(Unsupported, "the entries of one MassQuote must trade at one venue");
        }
        self.place(member, id, &placement, None);
        Ok(placement.instrument)
    }

    fn write_accepted_entries(&self, w: &mut Writer, fields: &[Field], entries: &[QuoteEntry]) {
        write_sets(
            w,
            entries,
            |entry| entry.verdict.is_ok(),
            |w, set, count| {
                for field in &fields[set] {
                    match field.tag {
                        TOT_NO_QUOTE_ENTRIES | tag::NO_QUOTE_ENTRIES => w.field(field.tag, count),
                        _ => w.field(field.tag, field.value),
                    };
                }
            },
            |w, entry| {
                let symbol =
                    entry.verdict.ok().map(|id| self.catalog.instrument(id).symbol.as_str());
                for field in
                    fields[entry.fields.clone()].iter().filter(|field| field.tag != tag::SYMBOL)
                {
                    w.field(field.tag, field.value);
                    w.optional(tag::SYMBOL, symbol.filter(|_| field.tag == tag::QUOTE_ENTRY_ID));
                }
            },
        );
    }

    /// The venue acknowledges the rest, if there is any.
    fn reject_entries(
        &mut self,
        member: SessionId,
        message: &Message,
        fields: &[Field],
        entries: &[QuoteEntry],
        (code, text): (RejectCode, Text),
    ) {
        self.note(member, message);
        self.count_refusal(member, message, &Refusal::Rule(code, text));
        let (version, partly) =
            (self.session(member).version(), entries.iter().any(|entry| entry.verdict.is_ok()));
        self.reply(member, msg_type::MASS_QUOTE_ACKNOWLEDGEMENT, |_, w| {
            w.optional(tag::QUOTE_ID, message.get(tag::QUOTE_ID));
            w.field(
                tag::QUOTE_STATUS,
                if partly { quote_status::ACCEPTED } else { quote_status::REJECTED },
            );
            w.optional(
                tag::QUOTE_REJECT_REASON,
                quote_reject_reason(code, version).filter(|_| !partly),
            );
            w.text(tag::TEXT, text);
            write_sets(
                w,
                entries,
                |entry| entry.verdict.is_err(),
                |w, set, count| {
                    w.field(tag::QUOTE_SET_ID, fields[set.start].value)
                        .field(tag::NO_QUOTE_ENTRIES, count);
                },
                |w, entry| {
                    let reason = entry
                        .verdict
                        .err()
                        .and_then(|code| quote_reject_reason(code, Version::Fix42));
                    w.field(tag::QUOTE_ENTRY_ID, fields[entry.fields.start].value);
                    w.optional(tag::QUOTE_ENTRY_REJECT_REASON, reason);
                },
            );
        });
    }
}

/// Writes the NoQuoteSets group with just the wanted entries, and the sets that have any.
fn write_sets(
    w: &mut Writer,
    entries: &[QuoteEntry],
    is_wanted: impl Fn(&&QuoteEntry) -> bool,
    write_set: impl Fn(&mut Writer, Range<usize>, u64),
    write_entry: impl Fn(&mut Writer, &QuoteEntry),
) {
    let sets = entries
        .chunk_by(|a, b| a.set == b.set)
        .filter(|set| set.iter().any(|entry| is_wanted(&entry)));
    w.field(tag::NO_QUOTE_SETS, sets.clone().count() as u64);
    for set in sets {
        write_set(w, set[0].set.clone(), set.iter().filter(&is_wanted).count() as u64);
        set.iter().filter(&is_wanted).for_each(|entry| write_entry(w, entry));
    }
}

/// Returns how many fields come before the sets, and the entries of all sets.
fn read_entries(message: &Message, fields: &[Field]) -> Result<(usize, Entries), Fault> {
    let miscounted = |tag| RejectReason::IncorrectNumInGroupCount.at(tag);
    let next =
        |from: usize, tags: &[Tag]| (from..fields.len()).find(|&at| tags.contains(&fields[at].tag));
    let (sets, mut entries) = (message.number(tag::NO_QUOTE_SETS)?, Entries::new());
    let head = next(0, &[tag::NO_QUOTE_SETS]).unwrap_or_default();
    let mut at = head + 1;
    for _ in 0..sets {
        fields
            .get(at)
            .filter(|field| field.tag == tag::QUOTE_SET_ID)
            .ok_or(miscounted(tag::NO_QUOTE_SETS))?;
        let counter = next(at, &[tag::NO_QUOTE_ENTRIES])
            .ok_or(RejectReason::RequiredTagMissing.at(tag::NO_QUOTE_ENTRIES))?;
        let (set, before) = (at..counter + 1, entries.len());
        at = counter + 1;
        while fields.get(at).is_some_and(|field| field.tag == tag::QUOTE_ENTRY_ID) {
            let end =
                next(at + 1, &[tag::QUOTE_ENTRY_ID, tag::QUOTE_SET_ID]).unwrap_or(fields.len());
            entries.push(QuoteEntry {
                set: set.clone(),
                fields: at..end,
                verdict: Err(RejectCode::Unsupported),
            });
            at = end;
        }
        let stated = str::from_utf8(fields[counter].value).ok().and_then(|text| text.parse().ok());
        if stated != Some(entries.len() - before) || entries.len() == before {
            return Err(miscounted(tag::NO_QUOTE_ENTRIES));
        }
    }
    if at < fields.len() || entries.is_empty() {
        Err(miscounted(tag::NO_QUOTE_SETS))
    } else {
        Ok((head, entries))
    }
}

/// A price or a group in the wrong place would go upstream unchecked.
fn check_nothing_outside(
    fields: &[Field],
    head: usize,
    entries: &[QuoteEntry],
) -> Result<(), Refusal> {
    let sets =
        entries.chunk_by(|a, b| a.set == b.set).map(|set| set[0].set.start + 1..set[0].set.end - 1);
    let outside = sets.chain(std::iter::once(0..head)).flat_map(|range| &fields[range]);
    let mut stray = outside.filter(|field| {
        matches!(
            field.tag,
            tag::BID_PX..=tag::OFFER_SIZE | tag::SYMBOL | tag::QUOTE_SET_ID | tag::QUOTE_ENTRY_ID
        )
    });
    stray.next().map_or(Ok(()), |field| {
        refuse!(Unsupported, "tag {} is outside any quote entry", field.tag)
    })
}
