//! What an order could trade for, which is what members' and firms' own limits go by.
//!
//! The rulebook's maximum value is another matter: the guides define it by the order's own price.

use varco_validator::{Limits, Order, Price, Value};

use crate::engine::ledger::Turnover;

/// The highest price that an order can be expected to trade at. Only a buy's limit caps it: a sell
/// priced through the market trades at the market, and a market order anywhere.
pub(crate) fn highest_trade_price(limits: &Limits, buys: bool, limit: Option<Price>) -> Price {
    if buys && let Some(limit) = limit {
        return limit;
    }
    let market = limits.last_trade().or(limits.static_price());
    limit.max(market).unwrap_or_default()
}

/// In euro. A stop price caps nothing, but the order may well trade there.
pub(crate) fn of_order(limits: &Limits, buys: bool, order: &Order) -> Value {
    let price = highest_trade_price(limits, buys, order.price);
    let is_capped = buys && order.price.is_some();
    let stop_price = if is_capped { None } else { order.stop_price };
    limits.value(order.quantity, Some(price.max(stop_price.unwrap_or_default())))
}

/// In euro, with the turnover's sign.
pub(crate) fn of_turnover(limits: &Limits, turnover: Turnover) -> Value {
    let (quantity, price) = turnover.factors();
    let value = limits.value(quantity, Some(price));
    if price < Price::ZERO { Value::ZERO - value } else { value }
}
