//! What members ask of the market, and why it may refuse.

use std::{fmt, mem};

use varco_fix::{Printable, Timestamp};
use varco_validator::{OrderKind, Phase, Price, Quantity, RejectCode, Side};

use super::{
    BookId, Execution, Market, OrdType, Order, OrderId, Reporter, SessionId, State, Terms,
};

/// Books are never dropped, so this bounds how many there can be beyond the instruments'.
const MAX_COMBINATIONS: usize = 100_000;

#[derive(Debug)]
pub(crate) struct Refusal {
    pub(crate) code: RejectCode,
    pub(crate) text: String,
}

impl Refusal {
    #[cold]
    pub(crate) fn new(code: RejectCode, why: impl fmt::Display) -> Self {
        Self { code, text: format!("{code}: {why}") }
    }
}

impl From<varco_validator::Refusal> for Refusal {
    fn from(why: varco_validator::Refusal) -> Self {
        Self { code: why.code(), text: why.to_string() }
    }
}

pub(crate) struct NewOrder<'a> {
    pub(crate) session: SessionId,
    pub(crate) cl_ord_id: &'a [u8],
    pub(crate) side: Side,
    pub(crate) terms: Terms,
    pub(crate) echo: Box<[u8]>,
}

impl Market {
    /// The book of a listed instrument, or of a combination of them. It opens at first use.
    pub(crate) fn open_book(&mut self, name: &[u8]) -> Result<BookId, Refusal> {
        let full = self.books.len() >= self.catalog.len() + MAX_COMBINATIONS;
        if full && !self.book_ids.contains_key(name) && self.catalog.by_symbol(name).is_none() {
            let why = format_args!("{MAX_COMBINATIONS} combinations have a book already");
            return Err(Refusal::new(RejectCode::Unsupported, why));
        }
        Ok(self.find_or_create_book(name))
    }

    pub(crate) fn submit(
        &mut self,
        book: BookId,
        new: NewOrder,
        out: &mut impl Reporter,
    ) -> Result<(), Refusal> {
        self.check_unused(new.session, new.cl_ord_id)?;
        self.check_terms(book, &new.terms, OrderKind::Single, out.now())?;
        if new.terms.may_stay_open() {
            self.check_open_order_limit()?;
        }
        let order = self.accept(book, new, out);
        self.enter(order, out);
        Ok(())
    }

    /// Trades two orders with each other, away from the queues.
    pub(crate) fn cross(
        &mut self,
        book: BookId,
        [first, second]: [NewOrder; 2],
        out: &mut impl Reporter,
    ) -> Result<(), Refusal> {
        let terms = first.terms;
        let matched = first.side != second.side && terms.quantity == second.terms.quantity;
        let price = terms.price.filter(|_| matched && terms.ord_type == OrdType::Limit);
        let price = price.ok_or_else(|| {
            let why = "a cross needs a limit price, and a buy and a sell of the same quantity";
            Refusal::new(RejectCode::Unsupported, why)
        })?;
        if first.cl_ord_id == second.cl_ord_id {
            return Err(Refusal::new(RejectCode::DuplicateId, "both sides have the same ClOrdID"));
        }
        self.check_unused(first.session, first.cl_ord_id)?;
        self.check_unused(second.session, second.cl_ord_id)?;
        self.check_terms(book, &terms, OrderKind::Cross, out.now())?;
        self.check_cross_price(book, price)?;
        let [mut first, mut second] = [first, second].map(|new| self.accept(book, new, out));
        self.trade([&mut first, &mut second], terms.quantity, price, out);
        self.put(first);
        self.put(second);
        self.release_stops(out);
        Ok(())
    }

    pub(crate) fn cancel(
        &mut self,
        id: OrderId,
        cl_ord_id: &[u8],
        out: &mut impl Reporter,
    ) -> Result<(), Refusal> {
        let order = self.take(id).ok_or_else(too_late)?;
        self.end(order, State::Canceled, Execution::Canceled { cl_ord_id }, out);
        Ok(())
    }

    pub(crate) fn replace(
        &mut self,
        id: OrderId,
        cl_ord_id: &[u8],
        mut terms: Terms,
        out: &mut impl Reporter,
    ) -> Result<(), Refusal> {
        let old = self.orders.get(id).filter(|order| order.is_open()).ok_or_else(too_late)?;
        if terms.ord_type == OrdType::MarketToLimit && old.terms.ord_type == terms.ord_type {
            terms.price = old.terms.price;
        }
        self.check_unused(old.session, cl_ord_id)?;
        self.check_terms(old.book, &terms, OrderKind::Single, out.now())?;
        if terms.quantity <= old.cum_qty {
            let why = format_args!("quantity must be above the {} already filled", old.cum_qty);
            return Err(Refusal::new(RejectCode::LotSize, why));
        }
        let mut order = self.take(id).ok_or_else(too_late)?;
        self.orders.remove_cl_ord_id(&order);
        let orig_cl_ord_id = &mem::replace(&mut order.cl_ord_id, cl_ord_id.into());
        self.orders.index_cl_ord_id(&order);
        let old = mem::replace(&mut order.terms, terms);
        self.report(&order, Execution::Replaced { orig_cl_ord_id }, out);
        if terms.stop_price != old.stop_price {
            order.state = initial_state(&terms);
        }
        if terms.keeps_priority_of(&old) {
            order.shown = order.shown.min(order.full_peak());
            self.put(order);
        } else {
            self.enter(order, out);
        }
        Ok(())
    }

    pub(crate) fn report_status(&mut self, id: OrderId, out: &mut impl Reporter) {
        let exec_id = self.next_id(out.now());
        if let Some(order) = self.orders.get(id) {
            out.report(order, exec_id, Execution::Status);
        }
    }

    fn accept(&mut self, book: BookId, new: NewOrder, out: &mut impl Reporter) -> Box<Order> {
        let id = self.next_id(out.now());
        let order = Box::new(Order {
            id: OrderId(id),
            session: new.session,
            book,
            side: new.side,
            cl_ord_id: new.cl_ord_id.into(),
            quoter: None,
            echo: new.echo,
            terms: new.terms,
            state: initial_state(&new.terms),
            arrival: id,
            shown: Quantity::ZERO,
            cum_qty: Quantity::ZERO,
            turnover: 0,
        });
        self.orders.index_cl_ord_id(&order);
        self.report(&order, Execution::New, out);
        order
    }

    fn check_unused(&self, session: SessionId, cl_ord_id: &[u8]) -> Result<(), Refusal> {
        if self.orders.by_cl_ord_id(session, cl_ord_id).is_some_and(Order::is_open) {
            let why = format_args!("an open order has ClOrdID {}", Printable(cl_ord_id));
            return Err(Refusal::new(RejectCode::DuplicateId, why));
        }
        Ok(())
    }

    pub(super) fn check_open_order_limit(&self) -> Result<(), Refusal> {
        if self.orders.open_count() >= self.max_open_orders {
            let why = format_args!("the simulator holds {} open orders", self.max_open_orders);
            return Err(Refusal::new(RejectCode::MaxQuantity, why));
        }
        Ok(())
    }

    pub(super) fn check_trading(&self, book: BookId) -> Result<(), Refusal> {
        if self.books[book.0].is_halted() {
            return Err(Refusal::new(RejectCode::MarketClosed, "the instrument is halted"));
        }
        Ok(())
    }

    pub(super) fn check_terms(
        &self,
        book: BookId,
        terms: &Terms,
        kind: OrderKind,
        now: Timestamp,
    ) -> Result<(), Refusal> {
        let limits = self.books[book.0].limits.as_ref();
        if let Some(limits) = limits.filter(|_| self.check_limits) {
            let mut order = varco_validator::Order::market(terms.quantity);
            order.kind = kind;
            order.display_quantity = terms.display;
            order.price = terms.price;
            order.stop_price = terms.stop_price;
            limits.check(&order, Phase::Continuous)?;
        }
        // A combination has no limits, and its net price may have any sign.
        let mut prices = [terms.price, terms.stop_price].into_iter().flatten();
        let (code, why) = if limits.is_some() && prices.any(|price| price <= Price::ZERO) {
            (RejectCode::InvalidPrice, "a price must be above zero")
        } else if terms.quantity <= Quantity::ZERO {
            (RejectCode::LotSize, "quantity must be above zero")
        } else if terms.display.is_some_and(|peak| peak < Quantity::ZERO) {
            (RejectCode::Iceberg, "the quantity to display is below zero")
        } else if terms.expire_time.is_some_and(|at| at <= now) {
            (RejectCode::Stale, "ExpireTime(126) has passed")
        } else {
            return Ok(());
        };
        Err(Refusal::new(code, why))
    }

    /// A cross cannot wait in the book for an auction, so one that would cause a halt is refused.
    fn check_cross_price(&self, book: BookId, price: Price) -> Result<(), Refusal> {
        let tradable_range = self.tradable_range(book);
        self.check_trading(book)?;
        if self.books[book.0].is_interest_book {
            Err(Refusal::new(RejectCode::Unsupported, "EuroTLX Quote trades only by RFQ"))
        } else if let Some(ceiling) = self.virtual_offer(book).filter(|&ceiling| price > ceiling) {
            let why = format_args!("{price} is above the virtual offer price of {ceiling}");
            Err(Refusal::new(RejectCode::PriceCollar, why))
        } else if tradable_range.contains(&price) {
            Ok(())
        } else {
            let (low, high) = tradable_range.into_inner();
            let why = format_args!("Y and Z allow a cross from {low} to {high}, not at {price}");
            Err(Refusal::new(RejectCode::PriceCollar, why))
        }
    }
}

fn initial_state(terms: &Terms) -> State {
    if terms.stop_price.is_some() { State::Unelected } else { State::Working }
}

fn too_late() -> Refusal {
    Refusal::new(RejectCode::UnknownOrder, "too late, the order has ended")
}
