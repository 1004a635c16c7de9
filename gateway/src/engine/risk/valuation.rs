//! What an order could trade for, which is what members' and firms' own limits go by.
//!
//! The rulebook's maximum value is another matter: the guides define it by the order's own price.

use varco_validator::{Limits, Order, Price, Value};

use crate::engine::ledger::Turnover;

/// The highest price that an order can be expected to trade at. Only a buy's limit caps it: a sell
/// priced through the market trades at the market, and a market order anywhere.
pub(in crate::engine) fn dearest_price(limits: &Limits, buys: bool, limit: Option<Price>) -> Price {
    let market = || limits.last_trade().or(limits.static_price());
    limit.filter(|_| buys).or_else(|| limit.max(market())).unwrap_or_default()
}

/// In euro. A stop price caps nothing, but the order may well trade there.
pub(in crate::engine) fn of_order(limits: &Limits, buys: bool, order: &Order) -> Value {
    let price = dearest_price(limits, buys, order.price);
    let stop_price = order.stop_price.filter(|_| !buys || order.price.is_none());
    limits.value(order.quantity, Some(price.max(stop_price.unwrap_or_default())))
}

/// In euro, with the turnover's sign.
pub(in crate::engine) fn of_turnover(limits: &Limits, turnover: Turnover) -> Value {
    let (quantity, price) = turnover.factors();
    let value = limits.value(quantity, Some(price));
    if price < Price::ZERO { Value::ZERO - value } else { value }
}
