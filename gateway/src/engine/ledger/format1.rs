//! Reads format 1, which kept no price for an order, and nothing of a finished one.
//!
//! Its entries must do just what they did then. Otherwise a gateway that replays them and one that
//! loads a snapshot of them would hold different orders, and could not follow the same journal.

use jiff::civil::Date;
use smallvec::SmallVec;
use varco_validator::{Price, Quantity, Value};

use super::{
    Amount, Day, DayNumber, ExecKey, FirmId, InvalidEntry, Ledger, ListingId, OrdStatus, Order,
    OrderState, Pending, QuoteKey, RequestId, RequestKind, RequestState, Reserved, SessionId,
    Terms, Trade, TradeKind, Turnover,
    codec::{Codec, stored_struct},
    exposure::Sign,
    trades::Trades,
};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms1 {
    quantity: Quantity,
    value: Value,
    good_till: Option<Date>,
}

stored_struct!(Terms1 { quantity, value, good_till });

impl From<Terms1> for Terms {
    fn from(Terms1 { quantity, value, good_till }: Terms1) -> Self {
        Self { quantity, price: Price::ZERO, value, good_till }
    }
}

pub(super) struct Day1 {
    date: Option<Date>,
    first: RequestId,
    remembered_from: RequestId,
    unique_from: RequestId,
}

stored_struct!(Day1 { date, first, remembered_from, unique_from });

impl From<Day1> for Day {
    fn from(Day1 { date, first, remembered_from, unique_from }: Day1) -> Self {
        Self { date, first, remembered_from, unique_from, ..Self::default() }
    }
}

pub(super) struct Order1 {
    id: RequestId,
    current: RequestId,
    owner: SessionId,
    upstream: SessionId,
    listing: ListingId,
    side: u8,
    acknowledged: bool,
    /// Zero unless the gateway was cancelling it.
    cancel: u8,
    terms: Terms1,
    /// All that was not left, whether it had traded or the venue had cut it.
    filled: Quantity,
    average_price: Price,
    order_id: SmallVec<[u8; 40]>,
}

stored_struct!(Order1 {
    id,
    current,
    owner,
    upstream,
    listing,
    side,
    acknowledged,
    cancel,
    terms,
    filled,
    average_price,
    order_id
});

impl From<Order1> for Order {
    fn from(old: Order1) -> Self {
        let Order1 { id, current, owner, upstream, listing, side, order_id, .. } = old;
        let status = if old.acknowledged { OrdStatus::New } else { OrdStatus::PendingNew };
        let mut state = OrderState { status, ..OrderState::new(current, old.terms.into()) };
        set_filled(&mut state, old.filled, old.average_price);
        let cancel_pending = old.cancel != 0;
        Self {
            id,
            owner,
            upstream,
            listing,
            side,
            cancel_pending,
            finished_on: None,
            state,
            order_id,
        }
    }
}

/// The order stays open, however much is filled, until a `Closed` entry says otherwise.
fn set_filled(state: &mut OrderState, filled: Quantity, average_price: Price) {
    state.cum_qty = filled;
    state.leaves_qty = state.terms.leaves(filled);
    state.turnover = Turnover::of(filled, average_price);
    state.is_cum_qty_unsure = filled > Quantity::ZERO;
    if state.status != OrdStatus::PendingNew || filled > Quantity::ZERO {
        state.status = OrdStatus::working(filled);
    }
}

pub(super) struct Replace1 {
    request: RequestId,
    terms: Terms1,
}

stored_struct!(Replace1 { request, terms });

impl From<Replace1> for Pending {
    fn from(Replace1 { request, terms }: Replace1) -> Self {
        Self { request, terms: Some(terms.into()) }
    }
}

pub(super) struct Fill1 {
    key: ExecKey,
    order: RequestId,
    firm: FirmId,
    quantity: Quantity,
    value: Value,
}

stored_struct!(Fill1 { key, order, firm, quantity, value });

impl From<Fill1> for Trade {
    fn from(Fill1 { key, order, firm, quantity, value }: Fill1) -> Self {
        Self {
            key,
            fingerprint: Self::ANY_REPORT,
            kind: TradeKind::OnOrder,
            request: order,
            firm,
            listing: ListingId::NONE,
            buys: false,
            day: DayNumber::default(),
            amount: Amount { quantity, price: Price::ZERO, value },
        }
    }
}

impl Ledger {
    pub(super) fn begin_day_1(&mut self, date: Date, rolled: bool) {
        let remembered_from = self.day.first;
        self.begin_day(date, rolled);
        let Day { date, first, unique_from, .. } = self.day;
        self.day = Day1 { date, first, remembered_from, unique_from }.into();
        self.trades = Trades::default();
    }

    pub(super) fn answer_1(
        &mut self,
        id: RequestId,
        state: RequestState,
    ) -> Result<(), InvalidEntry> {
        let kind = self.kind_of(id).ok_or(InvalidEntry::Request)?;
        let pending = self.order(id).map_or(&[][..], |order| self.orders.pending(order.id));
        let replace = pending.iter().find(|pending| pending.request == id);
        let new_terms = replace.and_then(|replace| replace.terms);
        self.answer(id, state)?;
        let Some(order) = self.order_mut(id) else { return Ok(()) };
        if kind == RequestKind::GatewayCancel && state == RequestState::Refused {
            order.cancel_pending = false;
        }
        if state == RequestState::Accepted {
            let mut accepted = OrderState { status: OrdStatus::New, ..order.state };
            if let Some(terms) = new_terms {
                accepted.current = id;
                accepted.terms = terms;
            }
            set_filled(&mut accepted, order.state.cum_qty, order.state.avg_px());
            self.update(id, accepted)?;
        }
        Ok(())
    }

    pub(super) fn fill_1(
        &mut self,
        request: RequestId,
        key: ExecKey,
        amount: Amount,
    ) -> Result<(), InvalidEntry> {
        let Amount { quantity, price, value } = amount;
        let member = self.requests.get(request).ok_or(InvalidEntry::Request)?.session;
        let firm = self.checked_firm_of(member)?;
        let order = self.order(request).map_or(request, |order| order.id);
        if let Some(mut state) = self.order(request).map(|order| order.state) {
            let filled = state.cum_qty + quantity;
            let average_price = (state.turnover + Turnover::of(quantity, price)).average(filled);
            set_filled(&mut state, filled, average_price);
            self.update(request, state)?;
        }
        self.add_trade(Fill1 { key, order, firm, quantity, value }.into());
        Ok(())
    }

    /// Format 1 counted as filled all that was not left, whether or not it had traded.
    pub(super) fn restate_1(
        &mut self,
        order: RequestId,
        leaves: Quantity,
    ) -> Result<(), InvalidEntry> {
        let mut state = self.order(order).ok_or(InvalidEntry::Order)?.state;
        let quantity = state.terms.quantity;
        let not_left = (quantity - leaves).clamp(Quantity::ZERO, quantity.max(Quantity::ZERO));
        let average_price = state.avg_px();
        set_filled(&mut state, not_left, average_price);
        self.update(order, state)
    }

    pub(super) fn close_1(&mut self, order: RequestId) -> Result<(), InvalidEntry> {
        let slot = self.slot(order).ok_or(InvalidEntry::Order)?;
        let id = self.reserve(Sign::Minus, slot)?;
        let current = self.orders.at(slot).ok_or(InvalidEntry::Order)?.state.current;
        for old in [id, current].into_iter().filter(|&id| id < self.day.remembered_from) {
            if let Some((&request, name)) = self.requests.get(old).zip(self.requests.cl_ord_id(old))
            {
                self.requests.retain(old, request, name.to_vec());
            }
        }
        self.forget_order(slot);
        Ok(())
    }

    /// `request` is the one that the trade was reported under.
    pub(super) fn trade_quote_1(
        &mut self,
        key: QuoteKey,
        request: RequestId,
        buys: bool,
        quantity: Quantity,
    ) -> Result<(), InvalidEntry> {
        let firm = self.checked_firm_of(key.member)?;
        if self.quote_mut(key)?.terms.tracked {
            let holding = self.exposure.holdings.entry((firm, key.listing)).or_default();
            holding.trade(Sign::Plus, true, buys, quantity.raw());
        }
        let reduce = |side: &mut Reserved| {
            *side = side.resized((side.quantity - quantity).max(Quantity::ZERO));
        };
        self.edit_quote(key, |quote| {
            reduce(quote.earlier.get_mut(buys));
            if quote.terms.request == request {
                reduce(quote.terms.sides.get_mut(buys));
            }
        })
    }
}
