//! What one member sends next, given the orders that it has on the book.

use std::collections::VecDeque;

use varco_fix::{Message, msg_type, tag};
use varco_validator::{Price, Quantity, Side};

use super::{Plan, mix::Kind};
use crate::{
    reply::Reply,
    request::{OrderRef, Request, Terms},
};

/// A member with this many orders cancels one rather than enter another.
const MAX_OPEN: usize = 100;
const PRICE_LEVELS: i64 = 10;
const MAX_LOTS: i64 = 5;
const UNKNOWN_SYMBOL: &str = "NO-SUCH-SYMBOL";

pub(super) fn check(plan: &Plan) -> Result<(), &'static str> {
    if plan.tick <= Price::ZERO || plan.quantity <= Quantity::ZERO {
        Err("the tick and the quantity must be above zero")
    } else if plan.price.raw() <= plan.tick.raw().saturating_mul(PRICE_LEVELS) {
        Err("the price must be more than ten ticks, since bids lie that far below it")
    } else {
        Ok(())
    }
}

/// A request that has no reply yet. Meanwhile its order is not in `Flow::open`, so no other
/// request names it.
pub(super) struct Action<'a> {
    pub(super) kind: Kind,
    pub(super) terms: Terms<'a>,
    order: OrderRef,
}

impl Action<'_> {
    pub(super) fn request(&self) -> Request<'_> {
        match self.kind {
            Kind::Order | Kind::Reject => Request::DayOrder,
            Kind::Amend => Request::Amend(&self.order),
            Kind::Cancel => Request::Cancel(&self.order),
        }
    }
}

pub(super) struct Flow<'a> {
    plan: &'a Plan,
    symbols: &'a [String],
    random: fastrand::Rng,
    open: Vec<(OrderRef, Terms<'a>)>,
    /// The latest orders that finished while a request for them was on its way.
    overtaken: VecDeque<String>,
}

impl<'a> Flow<'a> {
    /// `symbols` is not empty.
    pub(super) fn new(plan: &'a Plan, symbols: &'a [String], session: usize) -> Self {
        let seed = fastrand::Rng::with_seed(plan.seed).u64(..) ^ session as u64;
        let random = fastrand::Rng::with_seed(seed);
        Self { plan, symbols, random, open: Vec::new(), overtaken: VecDeque::new() }
    }

    pub(super) fn open_orders(&self) -> usize {
        self.open.len()
    }

    pub(super) fn next(&mut self) -> Action<'a> {
        match self.plan.mix.draw(&mut self.random) {
            Kind::Reject => self.enter(Kind::Reject),
            Kind::Order if self.open.len() < MAX_OPEN => self.enter(Kind::Order),
            Kind::Amend => self.amend().unwrap_or_else(|| self.enter(Kind::Order)),
            Kind::Order | Kind::Cancel => self.cancel().unwrap_or_else(|| self.enter(Kind::Order)),
        }
    }

    pub(super) fn cancel(&mut self) -> Option<Action<'a>> {
        if self.open.is_empty() {
            return None;
        }
        let index = self.random.usize(..self.open.len());
        let (order, terms) = self.open.swap_remove(index);
        Some(Action { kind: Kind::Cancel, terms, order })
    }

    /// Whether it names an unknown symbol, or an order that finished while it was on its way.
    pub(super) fn should_be_refused(&self, action: &Action<'_>) -> bool {
        match action.kind {
            Kind::Reject => true,
            Kind::Amend | Kind::Cancel => self.overtaken.contains(&action.order.cl_ord_id),
            Kind::Order => false,
        }
    }

    /// Puts the order back in `open` if it is still on the book.
    pub(super) fn handle_reply(&mut self, action: Action<'a>, reply: &Message<'_>) {
        let is_too_late_or_unknown = matches!(reply.get(tag::CXL_REJ_REASON), Some(b"0" | b"1"));
        let is_gone = || is_too_late_or_unknown || self.should_be_refused(&action);
        let text = |tag| reply.get(tag).map(|value| String::from_utf8_lossy(value).into_owned());
        let order = match (action.kind, reply.is_refusal()) {
            (Kind::Amend | Kind::Cancel, true) if !is_gone() => action.order,
            (Kind::Order | Kind::Amend | Kind::Reject, false) if !finishes_order(reply) => {
                OrderRef {
                    cl_ord_id: text(tag::CL_ORD_ID).unwrap_or_default(),
                    order_id: text(tag::ORDER_ID),
                    owner: None,
                }
            }
            _ => return,
        };
        self.open.push((order, action.terms));
    }

    /// Forgets an order that the gateway says, unasked, has traded, expired or been cancelled.
    pub(super) fn handle_unsolicited(&mut self, report: &Message<'_>) {
        let Some(id) = report.get(tag::CL_ORD_ID).filter(|_| finishes_order(report)) else {
            return;
        };
        if let Some(index) =
            self.open.iter().position(|(order, _)| order.cl_ord_id.as_bytes() == id)
        {
            self.open.swap_remove(index);
        } else {
            self.overtaken.truncate(MAX_OPEN);
            self.overtaken.push_front(String::from_utf8_lossy(id).into_owned());
        }
    }

    fn amend(&mut self) -> Option<Action<'a>> {
        let Action { order, terms, .. } = self.cancel()?;
        Some(Action { kind: Kind::Amend, terms: self.terms(terms.symbol, terms.side), order })
    }

    fn enter(&mut self, kind: Kind) -> Action<'a> {
        let symbol = match kind {
            Kind::Reject => UNKNOWN_SYMBOL,
            _ => &self.symbols[self.random.usize(..self.symbols.len())],
        };
        let side = if self.random.bool() { Side::Buy } else { Side::Sell };
        Action { kind, terms: self.terms(symbol, side), order: OrderRef::default() }
    }

    /// Bids and offers never meet, so the run's own orders do not trade.
    fn terms(&mut self, symbol: &'a str, side: Side) -> Terms<'a> {
        let Plan { price, tick, quantity, .. } = *self.plan;
        let distance =
            Price::from_raw(tick.raw().saturating_mul(self.random.i64(1..=PRICE_LEVELS)));
        let quantity = quantity.raw().saturating_mul(self.random.i64(1..=MAX_LOTS));
        let price = if side == Side::Buy { price - distance } else { price + distance };
        Terms { symbol, side, price, quantity: Quantity::from_raw(quantity) }
    }
}

/// Filled, done for the day, cancelled, rejected or expired.
fn finishes_order(report: &Message<'_>) -> bool {
    report.is(msg_type::EXECUTION_REPORT)
        && matches!(report.get(tag::ORD_STATUS), Some(b"2" | b"3" | b"4" | b"8" | b"C"))
}
