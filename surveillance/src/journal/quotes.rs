//! One member's live quotes. A quote is live from when it is sent, since not every venue
//! acknowledges one. If it is rejected, the previous quote is live again.

use hashbrown::HashMap;
use varco_fix::{Message, Tag, msg_type, tag};
use varco_validator::{Catalog, InstrumentId, Quantity};

use super::{Forwarded, Sink, Symbols, entries, hash_ids, is_buy, parse_level, quantity};
use crate::event::{Event, Level, Request, RestingKey, RestingKind};

const FIELDS: [Tag; 6] =
    [tag::SYMBOL, tag::QUOTE_ENTRY_ID, tag::BID_SIZE, tag::BID_PX, tag::OFFER_SIZE, tag::OFFER_PX];

pub(super) struct Quotes {
    member: u32,
    /// The quote in each instrument, and the one that it replaced.
    live: HashMap<InstrumentId, [Quote; 2]>,
}

#[derive(Clone, Copy, Default)]
struct Quote {
    /// Hashes of the member's QuoteID, if the journal gives it, and of the QuoteEntryID.
    id_hash: Option<u64>,
    entry: u64,
    /// The offer, then the bid.
    sides: [Option<Level>; 2],
}

impl Quotes {
    pub(super) fn new(member: u32) -> Self {
        Self { member, live: HashMap::new() }
    }

    pub(super) fn handle_request(
        &mut self,
        firm: &str,
        forwarded: &Forwarded,
        symbols: &mut Symbols,
        sink: Sink,
    ) {
        let message = &forwarded.message;
        let id_hash = (!forwarded.id.is_empty()).then(|| hash_ids(forwarded.id));
        let quotes = match message.msg_type() {
            msg_type::MASS_QUOTE => entries(message, tag::QUOTE_ENTRY_ID, FIELDS),
            msg_type::QUOTE_CANCEL => entries(message, tag::SYMBOL, FIELDS),
            _ => vec![FIELDS.map(|tag| message.get(tag))],
        };
        // A response to an RFQ counts as a quote in the ratios, but never rests on the book.
        let is_live = message.get(tag::QUOTE_REQ_ID).is_none();
        for [symbol, entry, bid_size, bid, offer_size, offer] in quotes {
            let Some(instrument) = symbol.and_then(|symbol| symbols.find(symbol)) else { continue };
            let sides = [parse_level(offer_size, offer), parse_level(bid_size, bid)];
            let quote = Quote { id_hash, entry: hash_ids(entry), sides };
            let previous = self
                .live
                .get(&instrument)
                .filter(|_| is_live)
                .map(|[current, _]| *current)
                .unwrap_or_default();
            let request = match (previous.volume(), quote.volume()) {
                (old, Quantity::ZERO) => Request::CancelQuote(old),
                (Quantity::ZERO, new) => Request::Quote(new),
                (old, new) => Request::Requote { old, new },
            };
            if forwarded.counts_in_ratios {
                sink(Event::Request { firm, instrument, request });
            }
            if is_live {
                self.set_live(firm, instrument, [quote, previous], sink);
            }
        }
    }

    /// Applies a QuoteStatusReport or a MassQuoteAcknowledgement.
    pub(super) fn handle_report(
        &mut self,
        firm: &str,
        answer: &Message,
        catalog: &Catalog,
        sink: Sink,
    ) {
        let refused = entries(
            answer,
            tag::QUOTE_ENTRY_ID,
            [tag::QUOTE_ENTRY_ID, tag::QUOTE_ENTRY_REJECT_REASON],
        );
        let refused: Vec<_> = refused
            .iter()
            .filter(|[_, why]| why.is_some())
            .map(|[entry, _]| hash_ids(entry))
            .collect();
        let status = answer.get(tag::QUOTE_STATUS);
        let is_rejected = status == Some(b"5");
        let is_removed = matches!(status, Some(b"6" | b"7"));
        if answer.get(tag::QUOTE_REQ_ID).is_some()
            || (!is_rejected && !is_removed && refused.is_empty())
        {
            return;
        }
        let symbol = answer.get(tag::SYMBOL).filter(|_| refused.is_empty());
        let named = symbol.and_then(|symbol| catalog.by_symbol(symbol));
        let candidates = named.map_or_else(|| self.live.keys().copied().collect(), |id| vec![id]);
        for instrument in candidates {
            let Some(&[current, previous]) = self.live.get(&instrument) else { continue };
            let is_about_whole_quote = refused.is_empty() || is_rejected;
            let can_be_matched = current.id_hash.is_some() || named.is_some();
            let is_affected =
                refused.contains(&current.entry) || (is_about_whole_quote && can_be_matched);
            if is_affected && current.may_have_id(answer.get(tag::QUOTE_ID)) {
                let left = if is_removed { Quote::default() } else { previous };
                self.set_live(firm, instrument, [left, Quote::default()], sink);
            }
        }
    }

    /// Applies a fill that belongs to no order. A fill of a quote since replaced changes nothing.
    pub(super) fn handle_fill(
        &mut self,
        firm: &str,
        instrument: InstrumentId,
        report: &Message,
        sink: Sink,
    ) {
        let live = self
            .live
            .get(&instrument)
            .filter(|[current, _]| current.may_have_id(report.get(tag::CL_ORD_ID)));
        let Some((&[mut current, previous], leaves)) = live.zip(quantity(report, tag::LEAVES_QTY))
        else {
            return;
        };
        let side = &mut current.sides[usize::from(is_buy(report))];
        *side = side
            .filter(|_| leaves > Quantity::ZERO)
            .map(|level| Level { quantity: leaves, ..level });
        self.set_live(firm, instrument, [current, previous], sink);
    }

    pub(super) fn end_day(&mut self, firm: &str, sink: Sink) {
        for instrument in self.live.keys().copied().collect::<Vec<_>>() {
            self.set_live(firm, instrument, Default::default(), sink);
        }
        self.live.clear();
    }

    fn set_live(&mut self, firm: &str, instrument: InstrumentId, quotes: [Quote; 2], sink: Sink) {
        self.live.insert(instrument, quotes);
        for (shown, is_bid) in quotes[0].sides.into_iter().zip([false, true]) {
            let resting_key = RestingKey { kind: RestingKind::Quote(self.member), is_bid };
            sink(Event::Resting { firm, instrument, resting_key, shown });
        }
    }
}

impl Quote {
    fn volume(&self) -> Quantity {
        self.sides.iter().flatten().fold(Quantity::ZERO, |sum, side| sum + side.quantity)
    }

    fn may_have_id(&self, id: Option<&[u8]>) -> bool {
        self.id_hash.zip(id).is_none_or(|(hash, id)| hash == hash_ids(id))
    }
}
