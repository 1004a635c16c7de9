//! One member's standing quotes. A quote stands from when it is sent, since not every venue
//! acknowledges one; if it is rejected, the one before it stands again.

use hashbrown::HashMap;
use varco_fix::{Message, Tag, msg_type, tag};
use varco_validator::{Catalog, InstrumentId, Quantity};

use super::{Sent, Sink, Symbols, digest, entries, is_buy, parse_level, quantity};
use crate::event::{Event, Holder, Level, Request, Slot};

const FIELDS: [Tag; 6] =
    [tag::SYMBOL, tag::QUOTE_ENTRY_ID, tag::BID_SIZE, tag::BID_PX, tag::OFFER_SIZE, tag::OFFER_PX];

pub(super) struct Quotes {
    member: u32,
    /// The quote in each instrument, and the one that it replaced.
    standing: HashMap<InstrumentId, [Quote; 2]>,
}

#[derive(Clone, Copy, Default)]
struct Quote {
    /// Digests of the member's QuoteID, if the journal gives it, and of the QuoteEntryID.
    name: Option<u64>,
    entry: u64,
    /// The offer, then the bid.
    sides: [Option<Level>; 2],
}

impl Quotes {
    pub(super) fn new(member: u32) -> Self {
        Self { member, standing: HashMap::new() }
    }

    pub(super) fn sent(&mut self, firm: &str, sent: &Sent, symbols: &mut Symbols, sink: Sink) {
        let (message, name) = (&sent.message, (!sent.name.is_empty()).then(|| digest(sent.name)));
        let quotes = match message.msg_type() {
            msg_type::MASS_QUOTE => entries(message, tag::QUOTE_ENTRY_ID, FIELDS),
            msg_type::QUOTE_CANCEL => entries(message, tag::SYMBOL, FIELDS),
            _ => vec![FIELDS.map(|tag| message.get(tag))],
        };
        // A response to an RFQ is a message about a quote, but never stands on the book.
        let stands = message.get(tag::QUOTE_REQ_ID).is_none();
        for [symbol, entry, bid_size, bid, offer_size, offer] in quotes {
            let Some(instrument) = symbol.and_then(|symbol| symbols.find(symbol)) else { continue };
            let sides = [parse_level(offer_size, offer), parse_level(bid_size, bid)];
            let quote = Quote { name, entry: digest(entry), sides };
            let before = self
                .standing
                .get(&instrument)
                .filter(|_| stands)
                .map(|[now, _]| *now)
                .unwrap_or_default();
            let request = match (before.volume(), quote.volume()) {
                (old, Quantity::ZERO) => Request::CancelQuote(old),
                (Quantity::ZERO, new) => Request::Quote(new),
                (old, new) => Request::Requote { old, new },
            };
            if sent.counts {
                sink(Event::Request { firm, instrument, request });
            }
            if stands {
                self.stand(firm, instrument, [quote, before], sink);
            }
        }
    }

    /// Follows a QuoteStatusReport or a MassQuoteAcknowledgement.
    pub(super) fn answered(&mut self, firm: &str, answer: &Message, catalog: &Catalog, sink: Sink) {
        let refused = entries(
            answer,
            tag::QUOTE_ENTRY_ID,
            [tag::QUOTE_ENTRY_ID, tag::QUOTE_ENTRY_REJECT_REASON],
        );
        let refused: Vec<_> = refused
            .iter()
            .filter(|[_, why]| why.is_some())
            .map(|[entry, _]| digest(entry))
            .collect();
        let status = answer.get(tag::QUOTE_STATUS);
        let (is_rejected, is_removed) = (status == Some(b"5"), matches!(status, Some(b"6" | b"7")));
        if answer.get(tag::QUOTE_REQ_ID).is_some()
            || (!is_rejected && !is_removed && refused.is_empty())
        {
            return;
        }
        let symbol = answer.get(tag::SYMBOL).filter(|_| refused.is_empty());
        let named = symbol.and_then(|symbol| catalog.by_symbol(symbol));
        let candidates =
            named.map_or_else(|| self.standing.keys().copied().collect(), |id| vec![id]);
        for instrument in candidates {
            let Some(&[now, before]) = self.standing.get(&instrument) else { continue };
            let is_meant = now.may_be_named(answer.get(tag::QUOTE_ID))
                && (refused.contains(&now.entry)
                    || (refused.is_empty() || is_rejected)
                        && (now.name.is_some() || named.is_some()));
            if is_meant {
                let left = if is_removed { Quote::default() } else { before };
                self.stand(firm, instrument, [left, Quote::default()], sink);
            }
        }
    }

    /// Follows a fill that is for no order. One for a quote since replaced changes nothing.
    pub(super) fn traded(
        &mut self,
        firm: &str,
        instrument: InstrumentId,
        report: &Message,
        sink: Sink,
    ) {
        let standing = self
            .standing
            .get(&instrument)
            .filter(|[now, _]| now.may_be_named(report.get(tag::CL_ORD_ID)));
        let Some((&[mut now, before], leaves)) = standing.zip(quantity(report, tag::LEAVES_QTY))
        else {
            return;
        };
        let side = &mut now.sides[usize::from(is_buy(report))];
        *side = side
            .filter(|_| leaves > Quantity::ZERO)
            .map(|level| Level { quantity: leaves, ..level });
        self.stand(firm, instrument, [now, before], sink);
    }

    pub(super) fn end_day(&mut self, firm: &str, sink: Sink) {
        for instrument in self.standing.keys().copied().collect::<Vec<_>>() {
            self.stand(firm, instrument, Default::default(), sink);
        }
        self.standing.clear();
    }

    fn stand(&mut self, firm: &str, instrument: InstrumentId, quotes: [Quote; 2], sink: Sink) {
        self.standing.insert(instrument, quotes);
        for (shown, is_bid) in quotes[0].sides.into_iter().zip([false, true]) {
            let slot = Slot { holder: Holder::Quote(self.member), is_bid };
            sink(Event::Resting { firm, instrument, slot, shown });
        }
    }
}

impl Quote {
    fn volume(&self) -> Quantity {
        self.sides.iter().flatten().fold(Quantity::ZERO, |sum, side| sum + side.quantity)
    }

    fn may_be_named(&self, name: Option<&[u8]>) -> bool {
        self.name.zip(name).is_none_or(|(own, name)| own == digest(name))
    }
}
