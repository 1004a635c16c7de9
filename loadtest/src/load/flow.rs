//! What one member sends next, given the orders that it has on the book.

use varco_validator::{Price, Quantity, Side};

use super::{Plan, mix::Kind};
use crate::{
    reply::ReplyStatus,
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
}

impl<'a> Flow<'a> {
    /// `symbols` is not empty.
    pub(super) fn new(plan: &'a Plan, symbols: &'a [String], session: usize) -> Self {
        let seed = fastrand::Rng::with_seed(plan.seed).u64(..) ^ session as u64;
        Self { plan, symbols, random: fastrand::Rng::with_seed(seed), open: Vec::new() }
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

    /// Puts the order back in `open` if it is still on the book. `from_reply` gives its new IDs.
    pub(super) fn handle_reply(
        &mut self,
        action: Action<'a>,
        status: ReplyStatus,
        from_reply: impl FnOnce() -> OrderRef,
    ) {
        let order = match (action.kind, status) {
            (Kind::Order | Kind::Amend | Kind::Reject, ReplyStatus::Accepted) => from_reply(),
            (Kind::Amend, _) | (Kind::Cancel, ReplyStatus::Throttled | ReplyStatus::Malformed) => {
                action.order
            }
            _ => return,
        };
        self.open.push((order, action.terms));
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
