//! Reads the fields of an order that the checks need.

use jiff::{civil::Date, tz::Offset};
use varco_fix::{Fault, Message, RejectReason, Version, tag};
use varco_validator::{Order, OrderKind, Price, Quantity, Value};

use super::fields::{identifier, price, quantity, side};
use crate::engine::ledger::{Terms, is_buy};

/// Values of OrdType(40).
pub(crate) mod ord_type {
    pub(crate) const MARKET: u8 = b'1';
    pub(crate) const LIMIT: u8 = b'2';
    pub(crate) const STOP: u8 = b'3';
    pub(crate) const STOP_LIMIT: u8 = b'4';
    pub(crate) const MARKET_TO_LIMIT: u8 = b'K';
}

/// An order's identifier, side and size: a whole order's, or one side's of a cross.
#[derive(Clone, Copy)]
pub(crate) struct OrderSide<'a> {
    pub(crate) cl_ord_id: &'a [u8],
    pub(crate) side: u8,
    pub(crate) quantity: Quantity,
}

impl<'a> OrderSide<'a> {
    #[inline(always)]
    pub(crate) fn read(order: &Message<'a>, version: Version) -> Result<Self, Fault> {
        let cl_ord_id = identifier(order, tag::CL_ORD_ID)?;
        let side = side(order.required(tag::SIDE)?, tag::SIDE, version)?;
        let sized_otherwise = || order.get(tag::CASH_ORDER_QTY).or(order.get(tag::ORDER_PERCENT));
        let quantity = match quantity(order, tag::ORDER_QTY)? {
            Some(quantity) => quantity,
            // Lawful FIX, so it is for the rules to refuse.
            None if sized_otherwise().is_some() => Quantity::ZERO,
            None => return Err(RejectReason::RequiredTagMissing.at(tag::ORDER_QTY)),
        };
        Ok(Self { cl_ord_id, side, quantity })
    }

    pub(crate) fn buys(&self) -> bool {
        is_buy(self.side)
    }
}

/// How an order is priced, shown and timed.
#[derive(Clone, Copy)]
pub(crate) struct Ticket {
    pub(crate) ord_type: u8,
    pub(crate) price: Option<Price>,
    pub(crate) stop_price: Option<Price>,
    pub(crate) display_quantity: Option<Quantity>,
    pub(crate) good_till: Option<Date>,
}

impl Ticket {
    #[inline(always)]
    pub(crate) fn read(order: &Message) -> Result<Self, Fault> {
        let ord_type = match *order.required(tag::ORD_TYPE)? {
            [value @ (b'1'..=b'9' | b'A'..=b'M' | b'P'..=b'S')] => value,
            _ => return Err(RejectReason::ValueIsIncorrect.at(tag::ORD_TYPE)),
        };
        order.timestamp(tag::TRANSACT_TIME)?;
        let [price, stop_price] = [price(order, tag::PRICE)?, price(order, tag::STOP_PX)?];
        if price.is_none() && matches!(ord_type, ord_type::LIMIT | ord_type::STOP_LIMIT) {
            return Err(RejectReason::RequiredTagMissing.at(tag::PRICE));
        }
        if stop_price.is_none() && matches!(ord_type, ord_type::STOP | ord_type::STOP_LIMIT) {
            return Err(RejectReason::RequiredTagMissing.at(tag::STOP_PX));
        }
        let display_quantity =
            match (quantity(order, tag::DISPLAY_QTY)?, quantity(order, tag::MAX_FLOOR)?) {
                (Some(shown), Some(floor)) if shown != floor => {
                    let fault = RejectReason::ValueIsIncorrect.at(tag::MAX_FLOOR);
                    return Err(fault.because("it differs from DisplayQty(1138)"));
                }
                (shown, floor) => shown.or(floor),
            };
        Ok(Self { ord_type, price, stop_price, display_quantity, good_till: good_till(order)? })
    }

    pub(crate) fn for_validator(&self, kind: OrderKind, quantity: Quantity) -> Order {
        let mut order = Order::market(quantity);
        order.kind = kind;
        order.price = self.price;
        order.stop_price = self.stop_price;
        order.display_quantity = self.display_quantity;
        order
    }

    /// The order as the ledger keeps it.
    pub(crate) fn terms(&self, quantity: Quantity, value: Value) -> Terms {
        Terms { quantity, price: self.price.unwrap_or_default(), value, good_till: self.good_till }
    }

    /// Whether the venue is bound by the order's price.
    pub(crate) fn is_limited(&self) -> bool {
        matches!(self.ord_type, ord_type::LIMIT | ord_type::STOP_LIMIT)
    }
}

#[inline(always)]
fn good_till(order: &Message) -> Result<Option<Date>, Fault> {
    const GOOD_TILL_CANCEL: &[u8] = b"1";
    const GOOD_TILL_DATE: &[u8] = b"6";
    Ok(match order.optional(tag::TIME_IN_FORCE)? {
        None | Some([b'0' | b'2'..=b'5' | b'7'..=b'9']) => None,
        Some(GOOD_TILL_DATE) if order.get(tag::EXPIRE_DATE).is_some() => {
            Some(order.date(tag::EXPIRE_DATE)?)
        }
        Some(GOOD_TILL_DATE) if order.get(tag::EXPIRE_TIME).is_some() => {
            // The day after in UTC is no earlier than the last day in any zone.
            let expiry = Offset::UTC.to_datetime(order.timestamp(tag::EXPIRE_TIME)?.into());
            Some(expiry.date().tomorrow().unwrap_or(Date::MAX))
        }
        Some(GOOD_TILL_CANCEL | GOOD_TILL_DATE | [b'A'..=b'C']) => Some(Date::MAX),
        Some(_) => return Err(RejectReason::ValueIsIncorrect.at(tag::TIME_IN_FORCE)),
    })
}
