//! The checks that every kind of order shares, in the order in which they answer.

use varco_config::Role;
use varco_fix::{Message, Printable, Tag, msg_type, tag};
use varco_validator::{InstrumentId, Order, RejectCode, Value};

use super::ticket::{Ticket, ord_type};
use crate::engine::{
    Engine,
    ledger::SessionId,
    refusal::{Refusal, refuse},
    risk::{Demand, valuation},
};

/// The last tag of FIX 4.2. An older venue does not know that a later one holds raw data.
const LAST_COMMON_TAG: Tag = 446;

impl Engine {
    /// Whether the member may enter or amend orders in these instruments.
    pub(in crate::engine) fn check_permission(
        &self,
        member: SessionId,
        instruments: impl IntoIterator<Item = InstrumentId>,
    ) -> Result<(), Refusal> {
        let Some(terms) = self.member(member).filter(|terms| terms.role != Role::Supervisor) else {
            refuse!(NotPermitted, "a supervisor may cancel orders, but not enter or amend them");
        };
        for instrument in instruments.into_iter().filter(|_| !terms.markets.is_empty()) {
            let market = &self.catalog.instrument(instrument).market;
            if !terms.markets.contains(market) {
                refuse!(NotPermitted, "{} may not trade on {market}", terms.comp_id);
            }
        }
        match self.ledger().killed_scope(member) {
            Some(scope) => refuse!(KillSwitch, "order entry is stopped for {scope}"),
            None => Ok(()),
        }
    }

    pub(super) fn check_unique(&self, member: SessionId, cl_ord_id: &[u8]) -> Result<(), Refusal> {
        if self.ledger().is_duplicate(member, cl_ord_id) {
            refuse!(DuplicateId, "ClOrdID {} has been used before", Printable(cl_ord_id));
        }
        Ok(())
    }

    /// Whether the order's Currency and PriceType are those that the instrument's limits are in.
    pub(super) fn check_units(
        &self,
        id: InstrumentId,
        currency: Option<&[u8]>,
        price_type: Option<&[u8]>,
    ) -> Result<(), Refusal> {
        if let Some(given) = currency {
            let ours = self.catalog.instrument(id).currency.as_deref().unwrap_or("EUR");
            if given != ours.as_bytes() {
                refuse!(
                    Unsupported,
                    "Currency {} is not the instrument's {ours}",
                    Printable(given)
                );
            }
        }
        if let Some(given) = price_type {
            let ours = if self.catalog.limits(id).percent_of_nominal() { "1" } else { "2" };
            if given != ours.as_bytes() {
                refuse!(
                    Unsupported,
                    "PriceType {} is not the instrument's {ours}",
                    Printable(given)
                );
            }
        }
        Ok(())
    }

    /// Holds an order to the rulebook's limits and the member's own. Returns what it could trade for.
    pub(super) fn check_limits(
        &self,
        member: SessionId,
        id: InstrumentId,
        buys: bool,
        order: &Order,
        ticket: &Ticket,
    ) -> Result<Value, Refusal> {
        if order.price.is_none() || ticket.is_limited() {
            return self.check_figures(member, id, buys, order);
        }
        // The venue may ignore a price on a market order, so it must pass without it too.
        let mut unpriced = *order;
        unpriced.price = None;
        let value = self.check_figures(member, id, buys, order)?;
        Ok(value.max(self.check_figures(member, id, buys, &unpriced)?))
    }

    pub(super) fn check_risk(
        &self,
        member: SessionId,
        added: Value,
        demands: &[Demand],
    ) -> Result<(), Refusal> {
        self.risk.check((self.ledger(), &self.catalog), self.firm_of(member), added, demands)
    }

    pub(super) fn check_figures(
        &self,
        member: SessionId,
        id: InstrumentId,
        buys: bool,
        order: &Order,
    ) -> Result<Value, Refusal> {
        let limits = self.catalog.limits(id);
        let value = valuation::of_order(limits, buys, order);
        match (
            limits.check(order, self.instrument_phase(id)),
            self.exceeded_member_limit(member, order, value),
        ) {
            (Ok(()), None) => Ok(value),
            (Ok(()), Some(own)) => Err(own),
            (Err(rulebook), None) => Err(rulebook.into()),
            (Err(rulebook), Some(own)) => Err(own.first_of(rulebook.into())),
        }
    }

    pub(super) fn exceeded_member_limit(
        &self,
        member: SessionId,
        order: &Order,
        value: Value,
    ) -> Option<Refusal> {
        let (terms, quantity) = (self.member(member)?, order.quantity);
        if let Some(max) = terms.max_qty.filter(|&max| quantity > max) {
            let figures = format_args!("quantity {quantity} is above {max} (the member's limit)");
            return Some(Refusal::rule(RejectCode::MaxQuantity, figures));
        }
        let max = terms.max_value.filter(|&max| value > max)?;
        let figures = format_args!("value {value} EUR is above {max} EUR (the member's limit)");
        Some(Refusal::rule(RejectCode::MaxValue, figures))
    }
}

/// Refuses an order that sizes or prices itself in a way that the checks do not read.
pub(super) fn check_readable(order: &Message, ticket: &Ticket) -> Result<(), Refusal> {
    use ord_type::{LIMIT, MARKET, MARKET_TO_LIMIT, STOP, STOP_LIMIT};
    if !matches!(ticket.ord_type, MARKET | LIMIT | STOP | STOP_LIMIT | MARKET_TO_LIMIT) {
        refuse!(Unsupported, "OrdType {} cannot be checked", char::from(ticket.ord_type));
    }
    let is_multileg = order.msg_type() == msg_type::NEW_ORDER_MULTILEG;
    let is_cross = order.msg_type() == msg_type::NEW_ORDER_CROSS;
    for field in order.fields().filter(|field| field.tag > tag::LEAVES_QTY) {
        let is_unread = match field.tag {
            // CashOrderQty, OrderPercent; a swap's second leg; spreads and yields.
            152 | 516 | 192 | 640 | 218 | 236 => true,
            // Pegs and discretion; triggers that bring new terms; display ranges.
            211 | 389 | 1094 | 1102 | 1110 | 1112 | 1082 | 1085 | 1086 => true,
            tag::NO_LEGS => !is_multileg && field.value != b"0",
            566 | 600 | 602 | 623 | 685 | 687 => !is_multileg,
            tag::NO_SIDES => !is_cross,
            _ => false,
        };
        if is_unread {
            match tag::name(field.tag) {
                Some(name) => refuse!(Unsupported, "{name}({}) cannot be checked", field.tag),
                None => refuse!(Unsupported, "tag {} cannot be checked", field.tag),
            }
        }
    }
    check_data_fields(order)
}

/// A venue must split the message into the very fields that were checked.
pub(super) fn check_data_fields(request: &Message) -> Result<(), Refusal> {
    if !request.has_data_length() {
        return Ok(());
    }
    let mut announced = None;
    for field in request.fields().filter(|field| tag::is_body(field.tag)) {
        if let Some(data) = announced.filter(|&data| data != field.tag) {
            refuse!(Unsupported, "tag {data} must come straight after its length");
        }
        if field.tag > LAST_COMMON_TAG && field.value.contains(&1) {
            refuse!(Unsupported, "tag {} holds the field delimiter", field.tag);
        }
        announced = tag::data_after(field.tag);
    }
    announced.map_or(Ok(()), |data| {
        refuse!(Unsupported, "tag {data} must come straight after its length")
    })
}

/// Buy, sell, sell short and sell short exempt.
pub(super) fn check_side(side: u8) -> Result<(), Refusal> {
    if !matches!(side, b'1' | b'2' | b'5' | b'6') {
        refuse!(Unsupported, "Side {} is not one of 1, 2, 5 and 6", char::from(side));
    }
    Ok(())
}
