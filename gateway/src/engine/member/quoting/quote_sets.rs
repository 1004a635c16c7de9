//! The nested groups of a MassQuote: NoQuoteSets, and in each set NoQuoteEntries.

use std::ops::Range;

use smallvec::SmallVec;
use varco_fix::{Fault, Field, Message, RejectReason, Tag, Writer, tag};
use varco_validator::{InstrumentId, RejectCode};

use crate::engine::refusal::{Refusal, refuse};

/// One entry, by the places of its fields in the message.
pub(super) struct QuoteEntry {
    /// Its set's own fields.
    pub(super) set: Range<usize>,
    pub(super) fields: Range<usize>,
    pub(super) verdict: Verdict,
}

#[derive(Clone, Copy)]
pub(super) enum Verdict {
    Unchecked,
    Accepted(InstrumentId),
    Refused(RejectCode),
}

pub(super) type Entries = SmallVec<[QuoteEntry; 32]>;

/// Returns how many of `fields` come before the sets, and the entries of all sets.
pub(super) fn read_entries(message: &Message, fields: &[Field]) -> Result<(usize, Entries), Fault> {
    let miscounted = |tag| RejectReason::IncorrectNumInGroupCount.at(tag);
    let is_at = |place: usize, tag| fields.get(place).is_some_and(|field| field.tag == tag);
    let find =
        |from: usize, tags: &[Tag]| (from..fields.len()).find(|&at| tags.contains(&fields[at].tag));
    let set_count = message.number(tag::NO_QUOTE_SETS)?;
    let head = find(0, &[tag::NO_QUOTE_SETS]).unwrap_or_default();
    let mut entries = Entries::new();
    let mut at = head + 1;
    for _ in 0..set_count {
        if !is_at(at, tag::QUOTE_SET_ID) {
            return Err(miscounted(tag::NO_QUOTE_SETS));
        }
        let counter = find(at, &[tag::NO_QUOTE_ENTRIES])
            .ok_or(RejectReason::RequiredTagMissing.at(tag::NO_QUOTE_ENTRIES))?;
        let set = at..counter + 1;
        let mut entry_count = 0;
        at = set.end;
        while is_at(at, tag::QUOTE_ENTRY_ID) {
            let end =
                find(at + 1, &[tag::QUOTE_ENTRY_ID, tag::QUOTE_SET_ID]).unwrap_or(fields.len());
            entries.push(QuoteEntry {
                set: set.clone(),
                fields: at..end,
                verdict: Verdict::Unchecked,
            });
            entry_count += 1;
            at = end;
        }
        let stated: Option<usize> =
            str::from_utf8(fields[counter].value).ok().and_then(|text| text.parse().ok());
        if stated != Some(entry_count) || entry_count == 0 {
            return Err(miscounted(tag::NO_QUOTE_ENTRIES));
        }
    }
    if at < fields.len() || entries.is_empty() {
        return Err(miscounted(tag::NO_QUOTE_SETS));
    }
    Ok((head, entries))
}

/// A price or a group in the wrong place would go upstream unchecked.
pub(super) fn check_nothing_outside(
    fields: &[Field],
    head: usize,
    entries: &[QuoteEntry],
) -> Result<(), Refusal> {
    let sets = entries.chunk_by(|a, b| a.set == b.set).map(|entries| &entries[0].set);
    // A set's first field is its QuoteSetID, and its last is NoQuoteEntries.
    let within_sets = sets.map(|set| set.start + 1..set.end - 1);
    for field in within_sets.chain(std::iter::once(0..head)).flat_map(|range| &fields[range]) {
        if let tag::BID_PX..=tag::OFFER_SIZE
        | tag::SYMBOL
        | tag::QUOTE_SET_ID
        | tag::QUOTE_ENTRY_ID = field.tag
        {
            refuse!(Unsupported, "tag {} is outside any quote entry", field.tag);
        }
    }
    Ok(())
}

/// Writes the NoQuoteSets group with just the wanted entries, and the sets that have any.
/// `write_set` is given the set's fields and how many of its entries follow.
pub(super) fn write_sets(
    w: &mut Writer,
    entries: &[QuoteEntry],
    is_wanted: impl Fn(&QuoteEntry) -> bool,
    write_set: impl Fn(&mut Writer, Range<usize>, u64),
    write_entry: impl Fn(&mut Writer, &QuoteEntry),
) {
    let sets = entries.chunk_by(|a, b| a.set == b.set).filter(|set| set.iter().any(&is_wanted));
    w.field(tag::NO_QUOTE_SETS, sets.clone().count() as u64);
    for set in sets {
        let wanted = set.iter().filter(|entry| is_wanted(entry));
        write_set(w, set[0].set.clone(), wanted.clone().count() as u64);
        for entry in wanted {
            write_entry(w, entry);
        }
    }
}
