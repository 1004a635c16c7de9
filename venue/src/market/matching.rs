//! Continuous trading.

use std::{mem, ops::RangeInclusive};

use varco_validator::{Price, Quantity, Side};

use super::{
    BookId, Execution, Level, Market, OrdType, Order, OrderId, Reporter, State, TimeInForce,
    book::ANY_PRICE, quotes::INTEREST_WOULD_MATCH,
};

impl Market {
    /// Enters an order with the lowest time priority, and then the stop orders that it elects.
    pub(super) fn enter(&mut self, order: Box<Order>, out: &mut impl Reporter) {
        if order.state == State::Unelected {
            let book = order.book;
            self.requeue(order, out);
            self.elect_stops(book);
        } else {
            self.start_working(order, out);
        }
        self.release_stops(out);
    }

    /// A loop, not recursion, since each stop may elect more.
    pub(super) fn release_stops(&mut self, out: &mut impl Reporter) {
        while !self.elected.is_empty() {
            for id in mem::take(&mut self.elected) {
                if let Some(order) = self.take(id) {
                    self.start_working(order, out);
                }
            }
        }
    }

    fn start_working(&mut self, mut order: Box<Order>, out: &mut impl Reporter) {
        if self.request_execution(&order, out) {
            order.state = State::Held;
            self.requeue(order, out);
        } else {
            order.state = State::Working;
            self.trade_and_rest(order, out);
        }
    }

    pub(super) fn trade_and_rest(&mut self, mut order: Box<Order>, out: &mut impl Reporter) {
        let cancel_reason = self.sweep(&mut order, out);
        self.rest(order, cancel_reason, out);
    }

    /// Trades as much of `order` as the book allows. If the rest must be cancelled, returns why.
    fn sweep(&mut self, order: &mut Order, out: &mut impl Reporter) -> Option<&'static str> {
        let (book, side) = (order.book, order.side);
        if order.terms.ord_type == OrdType::MarketToLimit && !self.books[book.0].is_halted() {
            let best = self.books[book.0].opposite_to(side).next();
            order.terms.price = order.terms.price.or(best.map(|(price, _)| price));
        }
        if self.books[book.0].is_interest_book
            && self.books[book.0]
                .opposite_to(side)
                .next()
                .is_some_and(|(best, _)| order.accepts(best))
        {
            return Some(INTEREST_WOULD_MATCH);
        }
        if !self.can_fill_minimum(order) {
            return Some("too little can trade at once");
        }
        // Z is measured from the last trade before this order, or a sweep could never breach it.
        let mut tradable_range = None;
        let mut exhausted_icebergs = Vec::new();
        while order.is_open() && !self.books[book.0].is_halted() {
            let best = self.books[book.0].opposite_to(side).next();
            let Some((price, id)) = best.filter(|&(price, _)| order.accepts(price)) else { break };
            if !tradable_range
                .get_or_insert_with(|| self.tradable_range_for(order))
                .contains(&price)
            {
                self.start_halt(book, price, out.now());
                break;
            }
            let Some(mut resting) = self.take(id) else { break };
            let quantity = order.leaves_qty().min(resting.tradable_qty());
            self.trade([&mut resting, order], quantity, price, out);
            if resting.shown == Quantity::ZERO && resting.full_peak() > Quantity::ZERO {
                exhausted_icebergs.push(id);
            }
            self.put(resting);
        }
        self.refresh_peaks(exhausted_icebergs, out);
        (order.terms.is_immediate() || order.terms.price.is_none()).then_some("no more can trade")
    }

    fn rest(
        &mut self,
        order: Box<Order>,
        cancel_reason: Option<&'static str>,
        out: &mut impl Reporter,
    ) {
        let halted = self.books[order.book.0].is_halted();
        match cancel_reason {
            _ if !order.is_open() => self.put(order),
            None => self.requeue(order, out),
            Some(why) => {
                let why = if halted { "the instrument is halted" } else { why };
                self.end(order, State::Canceled, Execution::Eliminated(why), out);
            }
        }
    }

    /// Puts an order at the back of its price level, with a full peak.
    fn requeue(&mut self, mut order: Box<Order>, out: &impl Reporter) {
        order.arrival = self.next_id(out.now());
        order.shown = order.full_peak();
        self.put(order);
    }

    pub(super) fn refresh_peaks(&mut self, icebergs: Vec<OrderId>, out: &impl Reporter) {
        for id in icebergs {
            if let Some(order) = self.take(id) {
                self.requeue(order, out);
            }
        }
    }

    /// Whether a fill-or-kill order, or one with a MinQty, would get enough without a halt.
    fn can_fill_minimum(&self, order: &Order) -> bool {
        let mut wanted = match (order.terms.time_in_force, order.terms.min_quantity) {
            (TimeInForce::FillOrKill, _) => order.leaves_qty(),
            (_, Some(minimum)) if minimum > order.cum_qty => minimum - order.cum_qty,
            _ => return true,
        };
        let (book, tradable_range) = (&self.books[order.book.0], self.tradable_range(order.book));
        let allowed =
            |price| !book.is_halted() && order.accepts(price) && tradable_range.contains(&price);
        let reachable = book.opposite_to(order.side).take_while(|&(price, _)| allowed(price));
        for resting in reachable.filter_map(|(_, id)| self.orders.get(id)) {
            wanted = wanted - resting.leaves_qty();
            if wanted <= Quantity::ZERO {
                return true;
            }
        }
        false
    }

    /// The prices at which a trade causes neither a halt nor a reservation.
    pub(super) fn tradable_range(&self, book: BookId) -> RangeInclusive<Price> {
        let (low, high) = self.within_y_and_z(book).into_inner();
        low..=self.virtual_offer(book).map_or(high, |ceiling| ceiling.min(high))
    }

    /// A quote's offer is not in the book yet, but already lifts the virtual offer price.
    fn tradable_range_for(&self, order: &Order) -> RangeInclusive<Price> {
        match (&order.quoter, order.side) {
            (Some(_), Side::Sell) => self.within_y_and_z(order.book),
            _ => self.tradable_range(order.book),
        }
    }

    fn within_y_and_z(&self, book: BookId) -> RangeInclusive<Price> {
        if self.halt.is_zero() { ANY_PRICE } else { self.books[book.0].tradable_range() }
    }

    pub(super) fn trade(
        &mut self,
        orders: [&mut Order; 2],
        quantity: Quantity,
        price: Price,
        out: &mut impl Reporter,
    ) {
        let book = orders[0].book;
        for order in orders {
            order.fill(quantity, price);
            self.report(order, Execution::Trade { quantity, price }, out);
        }
        self.books[book.0].last_size = Some(quantity);
        if self.books[book.0].has_subscribers {
            self.market_data_changes.trades.push((book, Level { price, size: quantity }));
        }
        if self.books[book.0].status.last_price != Some(price) {
            self.books[book.0].set_last_price(price);
            self.changes.books.push(book);
            self.elect_stops(book);
        }
    }

    fn elect_stops(&mut self, book: BookId) {
        while let Some(id) = self.books[book.0].pop_elected() {
            self.elected.push(id);
        }
    }
}
