//! Halts and reservations, and the auction that ends one.

use std::{cmp::Reverse, collections::BTreeMap, time::Duration};

use varco_fix::{Printable, Timestamp};
use varco_validator::{Price, Quantity, Side};

use super::{BookId, Market, OrderId, Reporter};

impl Market {
    pub(super) fn start_halt(&mut self, book: BookId, price: Price, now: Timestamp) {
        let halting = &self.books[book.0];
        let reservation = halting.reservation.filter(|_| self.is_above_virtual_offer(book, price));
        let listed = halting.listing.and_then(|id| self.catalog.quoting(id).halt_length());
        let length = reservation.or(listed).unwrap_or(self.halt);
        let symbol = Printable(&halting.name);
        let seconds = length.as_secs_f64();
        let limit = if reservation.is_some() { "the virtual offer price" } else { "Y or Z" };
        tracing::info!(
            "simulator: {symbol} halts for {seconds} s: a trade at {price} breaches {limit}"
        );
        // A reservation of no length would be renewed for ever at one instant.
        let until = Some(now + length.max(Duration::from_millis(1)));
        self.update_status(book, |status| {
            status.halted_until = until;
            status.is_reserved = reservation.is_some();
        });
    }

    fn is_above_virtual_offer(&self, book: BookId, price: Price) -> bool {
        self.virtual_offer(book).is_some_and(|ceiling| price > ceiling)
    }

    pub(super) fn reopen(&mut self, book: BookId, out: &mut impl Reporter) {
        let price = self.uncrossing_price(book);
        if let Some(price) = price.filter(|&price| self.is_above_virtual_offer(book, price)) {
            self.start_halt(book, price, out.now());
            return;
        }
        self.update_status(book, |status| {
            status.halted_until = None;
            status.is_reserved = false;
        });
        tracing::info!("simulator: {} trades again", Printable(&self.books[book.0].name));
        if let Some(price) = price {
            self.uncross(book, price, out);
        }
        self.execute_all_due(book, out);
    }

    fn uncross(&mut self, book: BookId, price: Price, out: &mut impl Reporter) {
        self.books[book.0].status.auction_price = Some(price);
        let mut exhausted_icebergs = Vec::new();
        while let Some([Some(mut bid), Some(mut offer)]) =
            self.best_pair(book, price).map(|ids| ids.map(|id| self.take(id)))
        {
            let quantity = bid.tradable_qty().min(offer.tradable_qty());
            self.trade([&mut bid, &mut offer], quantity, price, out);
            for order in [bid, offer] {
                if order.shown == Quantity::ZERO && order.full_peak() > Quantity::ZERO {
                    exhausted_icebergs.push(order.id);
                }
                self.put(order);
            }
        }
        self.refresh_peaks(exhausted_icebergs, out);
        self.release_stops(out);
    }

    /// The best bid and the best offer, if both would trade at `price`.
    fn best_pair(&self, book: BookId, price: Price) -> Option<[OrderId; 2]> {
        let best = |side| self.books[book.0].opposite_to(side).next();
        let ((bid_price, bid), (offer_price, offer)) = best(Side::Sell).zip(best(Side::Buy))?;
        (offer_price..=bid_price).contains(&price).then_some([bid, offer])
    }

    /// The limit price with the largest volume; then the smallest surplus; then the nearest to the
    /// last trade.
    fn uncrossing_price(&self, book: BookId) -> Option<Price> {
        let book = &self.books[book.0];
        // What is bid and offered at each price. Sums of quantities can outgrow a `Quantity`.
        let mut levels = BTreeMap::<Price, [i128; 2]>::new();
        for (column, taker) in [Side::Sell, Side::Buy].into_iter().enumerate() {
            for (price, id) in book.opposite_to(taker) {
                let leaves = self.orders.get(id)?.leaves_qty();
                levels.entry(price).or_default()[column] += i128::from(leaves.raw());
            }
        }
        let reference = book.dynamic_price().unwrap_or_default();
        let mut demand = levels.values().map(|[bid, _]| bid).sum::<i128>();
        let mut supply = 0;
        let candidates = levels.into_iter().map(|(price, [bid, offered])| {
            supply += offered;
            let (volume, surplus) = (demand.min(supply), demand.abs_diff(supply));
            demand -= bid;
            (volume, Reverse(surplus), Reverse(price.raw().abs_diff(reference.raw())), price)
        });
        candidates.max().filter(|&(volume, ..)| volume > 0).map(|(.., price)| price)
    }
}
