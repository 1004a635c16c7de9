//! The parts of a report in standard FIX that Millennium's and Optiq's are both given.

use std::fmt::{self, Display};

use varco_fix::{Message, Printable, Tag, Version, Writer, encode, msg_type, tag};

use super::{Venue, read::number};
use crate::engine::{
    ledger::{Order, VenueInstrument},
    request::ISIN,
};

/// The instrument that a report is on.
#[derive(Clone, Copy)]
pub(super) struct Listed<'a> {
    pub(super) symbol: &'a [u8],
    pub(super) at_venue: VenueInstrument<'a>,
}

impl<'a> Venue<'a> {
    /// A `venue_id` that is another instrument's wins over the order, for routing to find the
    /// conflict. One that is no instrument's contradicts nothing.
    pub(super) fn listed(
        self,
        venue_id: Option<&[u8]>,
        order: Option<&Order>,
    ) -> Option<Listed<'a>> {
        let of_order = order.map(|order| Listed {
            symbol: self.ledger.listings.symbol(order.listing),
            at_venue: self.terms_of(order).instrument,
        });
        let in_catalog = || {
            let id = self.instruments.by_venue_id(self.id, venue_id?)?;
            Some(Listed { symbol: self.instruments.symbol(id), at_venue: self.instrument(id) })
        };
        let confirmed = of_order.filter(|listed| Some(listed.at_venue.id) == venue_id);
        confirmed.or_else(in_catalog).or(of_order)
    }

    /// The symbol and the ISIN, which are what members know. An instrument that is not listed goes
    /// by the venue's identifier.
    pub(super) fn write_instrument(self, w: &mut Writer, listed: Option<Listed>, report: &Message) {
        let catalog = self.instruments.catalog();
        let symbol = listed.map(|listed| listed.symbol);
        w.optional(tag::SYMBOL, symbol.or(report.get(tag::SECURITY_ID)));
        let instrument = symbol.and_then(|symbol| catalog.by_symbol(symbol));
        if let Some(isin) = instrument.and_then(|id| catalog.instrument(id).isin.as_deref()) {
            w.field(tag::SECURITY_ID, isin).field(tag::SECURITY_ID_SOURCE, ISIN);
        }
    }
}

/// `fields` writes the body. What marks `original` as a copy is kept.
pub(super) fn encode_standard(
    into: &mut Vec<u8>,
    msg_type: &[u8],
    original: &Message,
    fields: impl FnOnce(&mut Writer),
) {
    encode(into, Version::Fix50Sp2, msg_type, |w| {
        fields(w.copy(original, |tag| matches!(tag, tag::POSS_DUP_FLAG | tag::POSS_RESEND)));
    });
}

/// Copies the first of each of these fields.
pub(super) fn copy_fields(w: &mut Writer, from: &Message, tags: &[Tag]) {
    for &tag in tags {
        w.optional(tag, from.get(tag));
    }
}

/// In milliseconds, which every member's engine reads.
pub(super) fn write_transact_time(w: &mut Writer, report: &Message, tags: &[Tag]) {
    w.optional(tag::TRANSACT_TIME, tags.iter().find_map(|&tag| report.timestamp(tag).ok()));
}

/// A Reject, with its reason in words. `own_reasons` are the venue's additions to FIX's.
pub(super) fn translate_reject(
    into: &mut Vec<u8>,
    reject: &Message,
    own_reasons: &[(u32, &'static str)],
    standard_reason: impl Fn(u32) -> u32,
) {
    const REASONS: [(u32, &str); 11] = [
        (0, "the tag is invalid"),
        (1, "a required tag is missing"),
        (2, "the tag is not one of this message's"),
        (3, "the tag is unknown"),
        (5, "the value is wrong"),
        (6, "the value's format is wrong"),
        (11, "the message type is unknown"),
        (13, "the tag appears twice"),
        (14, "the tag is out of order"),
        (15, "a group's fields are out of order"),
        (16, "a group's count is wrong"),
    ];
    let code = number(reject, tag::SESSION_REJECT_REASON);
    let meaning = own_reasons.iter().chain(&REASONS).find(|(known, _)| Some(*known) == code);
    encode_standard(into, msg_type::REJECT, reject, |w| {
        copy_fields(w, reject, &[tag::REF_SEQ_NUM, tag::REF_TAG_ID]);
        let refused = reject.get(tag::REF_MSG_TYPE).map(|refused| match refused {
            msg_type::ORDER_MASS_STATUS_REQUEST => msg_type::ORDER_STATUS_REQUEST,
            other => other,
        });
        w.optional(tag::REF_MSG_TYPE, refused);
        w.optional(tag::SESSION_REJECT_REASON, code.map(standard_reason));
        let words = reject.get(tag::TEXT).or(meaning.map(|(_, words)| words.as_bytes()));
        w.text(tag::TEXT, Reason { code: reject.get(tag::SESSION_REJECT_REASON), words });
    });
}

/// Why the venue refused. Its code is in the text, since a member's engine may reject it in a tag.
pub(super) struct Reason<'a> {
    pub(super) code: Option<&'a [u8]>,
    pub(super) words: Option<&'a [u8]>,
}

impl Display for Reason<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printable(self.words.unwrap_or(b"The venue refused it")).fmt(f)?;
        match self.code {
            Some(code) => write!(f, " (venue code {})", Printable(code)),
            None => Ok(()),
        }
    }
}
