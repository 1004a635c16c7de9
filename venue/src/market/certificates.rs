//! What liquidity providers' quotes govern on SeDeX and Cert-X: the virtual offer price, requests
//! for execution and the valuation price.

use varco_fix::Timestamp;
use varco_validator::{Price, Quantity};

use super::{BookId, Market, Notice, Order, Party, Reporter, State};

impl Market {
    /// The highest price of a trade, while quotes bid and none offers.
    pub(super) fn virtual_offer(&self, book: BookId) -> Option<Price> {
        let book_rules = &self.books[book.0];
        let listing = book_rules.reservation.and(book_rules.listing)?;
        let (Some(bid), None) = self.best_quoted(book) else { return None };
        self.catalog.quoting(listing).virtual_offer(bid)
    }

    /// The best bid and offer among quotes alone.
    fn best_quoted(&self, book: BookId) -> (Option<Price>, Option<Price>) {
        let prices = |side: usize| {
            let quotes = self.books[book.0].quotes.values();
            quotes.filter_map(move |quote| self.orders.get(quote.sides[side]?)?.terms.price)
        };
        (prices(0).max(), prices(1).min())
    }

    /// Whether `order` must wait for providers to refresh their quotes. If so, they are asked to.
    pub(super) fn request_execution(&mut self, order: &Order, out: &mut impl Reporter) -> bool {
        let book = &self.books[order.book.0];
        let Some(period) = book.refresh.filter(|_| !book.is_halted()) else { return false };
        let mut wanted = order.leaves_qty();
        let reachable = book.opposite_to(order.side).take_while(|&(price, _)| order.accepts(price));
        let mut counterparties =
            reachable.filter_map(|(_, id)| self.orders.get(id)).take_while(|resting| {
                let is_needed = wanted > Quantity::ZERO;
                wanted = wanted - resting.tradable_qty();
                is_needed
            });
        if book.status.refresh_until.is_some() {
            // Nothing may trade ahead of the orders that wait already.
            return counterparties.next().is_some();
        }
        let mut asked = Vec::new();
        for (party, side) in counterparties.filter_map(|resting| Some((resting.party()?, resting)))
        {
            out.notify(&party, &book.name, Notice::RefreshQuote { quote_id: &side.cl_ord_id });
            asked.push(party);
        }
        if asked.is_empty() {
            return false;
        }
        self.books[order.book.0].awaited_providers = asked;
        self.update_status(order.book, |status| status.refresh_until = Some(out.now() + period));
        true
    }

    /// The refresh period ends early once every provider that was asked has quoted again.
    pub(super) fn note_refresh(&mut self, book: BookId, party: &Party, out: &mut impl Reporter) {
        let asked = &mut self.books[book.0].awaited_providers;
        let was_waiting = !asked.is_empty();
        asked.retain(|other| other != party);
        if was_waiting && asked.is_empty() {
            self.end_refresh(book, out);
        }
    }

    pub(super) fn end_refresh(&mut self, book: BookId, out: &mut impl Reporter) {
        self.books[book.0].awaited_providers.clear();
        self.update_status(book, |status| status.refresh_until = None);
        while let Some(mut order) = self.books[book.0].first_held().and_then(|id| self.take(id)) {
            order.state = State::Working;
            self.trade_and_rest(order, out);
        }
        self.release_stops(out);
    }

    pub(super) fn schedule_valuation(&mut self, book: BookId, now: Timestamp) {
        let rules = &self.books[book.0];
        if let (Some(period), None) = (rules.valuation_period, rules.status.next_valuation) {
            self.update_status(book, |status| status.next_valuation = Some(now + period));
        }
    }

    /// The guide gives no formula. This is the middle of the best quotes, or the only side.
    pub(super) fn set_valuation_price(&mut self, book: BookId, now: Timestamp) {
        self.update_status(book, |status| status.next_valuation = None);
        let price = match self.best_quoted(book) {
            (Some(bid), Some(offer)) => Price::from_raw(bid.raw().midpoint(offer.raw())),
            (Some(price), None) | (None, Some(price)) => price,
            (None, None) => return,
        };
        if !self.books[book.0].is_halted() {
            self.update_status(book, |status| status.valuation = Some((price, now)));
            self.books[book.0].apply_catalog(&self.catalog);
        }
        self.schedule_valuation(book, now);
    }
}
