//! Standing quotes. Each side rests in the book as an order that has a quoter.

use std::sync::Arc;

use varco_fix::Timestamp;
use varco_validator::{OrderKind, Price, Quantity, RejectCode, Side};

use super::{BookId, Market, Notice, Order, OrderId, Refusal, Reporter, SessionId, State, Terms};

/// A book never forgets who has quoted it, so their number is bounded.
const MAX_QUOTERS: usize = 1024;
pub(super) const INTEREST_WOULD_MATCH: &str = "the interest would match another";

/// A member, behind a gateway or with a session of its own.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Party {
    pub(crate) session: SessionId,
    /// OnBehalfOfCompID(115), or empty for the session's own member.
    pub(crate) comp_id: Arc<[u8]>,
}

/// A quantity at a price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Level {
    pub(crate) price: Price,
    pub(crate) size: Quantity,
}

#[derive(Clone)]
pub(crate) struct Quote {
    pub(crate) party: Party,
    pub(crate) quote_id: Arc<[u8]>,
    /// The encoded fields that a report of a trade on it repeats, except Side(54).
    pub(crate) echo: Box<[u8]>,
    pub(crate) bid: Option<Level>,
    pub(crate) offer: Option<Level>,
    pub(crate) valid_until: Option<Timestamp>,
}

impl Quote {
    pub(super) fn sides(&self) -> impl Iterator<Item = (Side, Level)> + use<> {
        let sides = [(Side::Buy, self.bid), (Side::Sell, self.offer)];
        sides.into_iter().filter_map(|(side, level)| Some((side, level?)))
    }

    /// The side that a taker on `side` would trade with.
    pub(super) fn opposite_to(&self, side: Side) -> Option<Level> {
        match side {
            Side::Buy => self.offer,
            Side::Sell => self.bid,
        }
    }

    pub(super) fn check_spread(&self) -> Result<(), Refusal> {
        if self.bid.zip(self.offer).is_some_and(|(bid, offer)| bid.price >= offer.price) {
            return Err(Refusal::new(RejectCode::InvalidPrice, "the bid must be below the offer"));
        }
        Ok(())
    }

    pub(super) fn order(&self, id: u64, book: BookId, side: Side, level: Level) -> Order {
        Order {
            id: OrderId(id),
            session: self.party.session,
            book,
            side,
            cl_ord_id: Arc::clone(&self.quote_id),
            quoter: Some(Arc::clone(&self.party.comp_id)),
            echo: self.echo.clone(),
            terms: Terms::limit(level, self.valid_until),
            state: State::Working,
            arrival: id,
            shown: level.size,
            cum_qty: Quantity::ZERO,
            turnover: 0,
        }
    }
}

/// What a book knows of one party's latest quote.
#[derive(Default)]
pub(super) struct LatestQuote {
    pub(super) quote_id: Arc<[u8]>,
    /// The open bid and offer.
    pub(super) sides: [Option<OrderId>; 2],
}

impl Market {
    /// Separate from [`Market::place_quote`], since the acknowledgement is sent before any fills.
    pub(crate) fn check_quote(
        &self,
        book: BookId,
        quote: &Quote,
        now: Timestamp,
    ) -> Result<(), Refusal> {
        for (_, level) in quote.sides() {
            self.check_terms(book, &Terms::limit(level, None), OrderKind::Single, now)?;
        }
        quote.check_spread()?;
        if quote.valid_until.is_some_and(|at| at <= now) {
            return Err(Refusal::new(RejectCode::Stale, "ValidUntilTime(62) has passed"));
        }
        let quotes = &self.books[book.0].quotes;
        let latest = quotes.get(&quote.party);
        if latest.is_none() && quotes.len() >= MAX_QUOTERS {
            let why = format_args!("{MAX_QUOTERS} members have quoted this instrument");
            return Err(Refusal::new(RejectCode::MaxQuantity, why));
        }
        let replaced = latest.map_or(0, |latest| latest.sides.iter().flatten().count());
        if quote.sides().count() > replaced { self.check_open_order_limit() } else { Ok(()) }
    }

    /// Whether `quote` has the QuoteID of its party's latest.
    pub(crate) fn has_placed(&self, book: BookId, quote: &Quote) -> bool {
        let latest = self.books[book.0].quotes.get(&quote.party);
        latest.is_some_and(|latest| latest.quote_id == quote.quote_id)
    }

    /// Puts a checked quote in the place of its party's last one.
    pub(crate) fn place_quote(&mut self, book: BookId, quote: &Quote, out: &mut impl Reporter) {
        let old_sides = self.cancel_sides(book, &quote.party);
        let queues = &self.books[book.0];
        if queues.is_interest_book && quote.sides().any(|(side, at)| queues.meets(side, at.price)) {
            let (quote_id, symbol) = (&*quote.quote_id, &*queues.name);
            let why = INTEREST_WOULD_MATCH;
            out.notify(&quote.party, symbol, Notice::QuoteRemoved { quote_id, why });
            return;
        }
        for (side, level) in quote.sides() {
            let mut order = Box::new(quote.order(self.next_id(out.now()), book, side, level));
            match old_sides[side as usize] {
                Some((old, arrival)) if old.price == level.price && old.size >= level.size => {
                    order.arrival = arrival;
                    self.put(order);
                }
                _ => self.trade_and_rest(order, out),
            }
        }
        self.schedule_valuation(book, out.now());
        self.note_refresh(book, &quote.party, out);
        self.release_stops(out);
    }

    /// Returns whether there was a quote to cancel.
    pub(crate) fn cancel_quote(&mut self, book: BookId, party: &Party) -> bool {
        self.cancel_sides(book, party).iter().any(Option::is_some)
    }

    /// Both sides of a quote are cancelled when the first of them expires.
    pub(super) fn expire_quote(&mut self, side: &Order, party: &Party, out: &mut impl Reporter) {
        self.cancel_quote(side.book, party);
        let notice = Notice::QuoteExpired { quote_id: &side.cl_ord_id };
        out.notify(party, &self.books[side.book.0].name, notice);
    }

    /// Ends a party's bid and offer. Returns what was left of each, and its place in the queue.
    fn cancel_sides(&mut self, book: BookId, party: &Party) -> [Option<(Level, u64)>; 2] {
        let latest = self.books[book.0].quotes.get(party);
        latest.map_or([None; 2], |latest| latest.sides).map(|id| {
            let mut order = self.take(id?)?;
            let left = order.terms.price.map(|price| Level { price, size: order.leaves_qty() });
            let arrival = order.arrival;
            order.state = State::Canceled;
            self.put(order);
            Some((left?, arrival))
        })
    }
}
