//! The limits on price, size and value: the rulebook's, the member's own, and its firm's.

use varco_validator::{InstrumentId, Order, RejectCode, Value};

use super::Checks;
use crate::engine::{
    ledger::{Reserved, SessionId, Sides},
    refusal::Refusal,
    request::Ticket,
    risk::{OpenQuantity, valuation},
};

impl Checks<'_> {
    /// Like [`Checks::check_limits`], for an order whose type may not bind the venue to its price.
    #[inline(always)]
    pub(crate) fn check_order_limits(
        &self,
        member: SessionId,
        id: InstrumentId,
        buys: bool,
        order: &Order,
        ticket: &Ticket,
    ) -> Result<Value, Refusal> {
        let value = self.check_limits(member, id, buys, order)?;
        if order.price.is_none() || ticket.is_limited() {
            return Ok(value);
        }
        Ok(value.max(self.check_without_price(member, id, buys, *order)?))
    }

    /// The venue may ignore a price on a market order, so it must pass without it too.
    #[cold]
    fn check_without_price(
        &self,
        member: SessionId,
        id: InstrumentId,
        buys: bool,
        mut order: Order,
    ) -> Result<Value, Refusal> {
        order.price = None;
        self.check_limits(member, id, buys, &order)
    }

    /// The rulebook's limits and the member's own. Returns what the order could trade for.
    #[inline(always)]
    pub(crate) fn check_limits(
        &self,
        member: SessionId,
        id: InstrumentId,
        buys: bool,
        order: &Order,
    ) -> Result<Value, Refusal> {
        let limits = self.instruments.limits(id);
        let value = valuation::of_order(limits, buys, order);
        let by_rulebook = limits.check(order, self.instruments.phase(id));
        match (by_rulebook, self.check_member_limits(member, order, value)) {
            (Ok(()), Ok(())) => Ok(value),
            (Ok(()), Err(own)) => Err(own),
            (Err(rulebook), Ok(())) => Err(rulebook.into()),
            (Err(rulebook), Err(own)) => Err(own.first_of(rulebook.into())),
        }
    }

    #[inline(always)]
    pub(crate) fn check_member_limits(
        &self,
        member: SessionId,
        order: &Order,
        value: Value,
    ) -> Result<(), Refusal> {
        let Some(config) = self.sessions.member(member) else { return Ok(()) };
        let quantity = order.quantity;
        if let Some(max) = config.max_qty.filter(|&max| quantity > max) {
            let figures = format_args!("quantity {quantity} is above {max} (the member's limit)");
            return Err(Refusal::rule(RejectCode::MaxQuantity, figures));
        }
        if let Some(max) = config.max_value.filter(|&max| value > max) {
            let figures = format_args!("value {value} EUR is above {max} EUR (the member's limit)");
            return Err(Refusal::rule(RejectCode::MaxValue, figures));
        }
        Ok(())
    }

    /// The firm's credit and position limits, with this much more open.
    #[inline(always)]
    pub(crate) fn check_firm_limits(
        &self,
        member: SessionId,
        added_value: Value,
        added: &[OpenQuantity],
    ) -> Result<(), Refusal> {
        let firm = self.ledger().firm_of(member);
        self.risk.check(self.ledger(), self.instruments.catalog(), firm, added_value, added)
    }

    /// The same for a quote. Only what goes beyond the quote that it `replaces` counts.
    pub(crate) fn check_firm_limits_for_quote(
        &self,
        member: SessionId,
        instrument: InstrumentId,
        quote: Sides<Reserved>,
        replaces: Sides<Reserved>,
    ) -> Result<(), Refusal> {
        let added_value =
            |buys| (quote.get(buys).value - replaces.get(buys).value).max(Value::ZERO);
        let added = [true, false].map(|buys| {
            let quantity = quote.get(buys).quantity - replaces.get(buys).quantity;
            OpenQuantity { instrument, buys, quantity }
        });
        self.check_firm_limits(member, added_value(true) + added_value(false), &added)
    }
}
