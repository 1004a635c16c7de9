//! Reads members' requests. Nothing here has state, and a field that is read must not appear twice.

mod cross;
pub(crate) mod fields;
mod instrument;
mod legs;
mod order;
mod quote;

use varco_fix::{Message, msg_type, tag};

pub(crate) use self::{
    cross::{PerSide, read_sides},
    instrument::{EXCHANGE_SYMBOL, ISIN, InstrumentRef, check_alternates, market_named},
    legs::{LegTicket, PerLeg, read_legs},
    order::{OrderSide, Ticket, ord_type},
    quote::{QuoteLevel, QuoteTicket, is_unchecked},
};

/// The identifier that the sender gave its request.
pub(crate) fn own_id<'a>(request: &Message<'a>) -> Option<&'a [u8]> {
    request.get(match request.msg_type() {
        msg_type::QUOTE | msg_type::MASS_QUOTE | msg_type::QUOTE_CANCEL => tag::QUOTE_ID,
        msg_type::QUOTE_REQUEST => tag::QUOTE_REQ_ID,
        msg_type::QUOTE_RESPONSE => tag::QUOTE_RESP_ID,
        msg_type::ORDER_MASS_STATUS_REQUEST => tag::MASS_STATUS_REQ_ID,
        _ => tag::CL_ORD_ID,
    })
}

pub(crate) fn is_cancel(request: &Message) -> bool {
    use msg_type::{ORDER_CANCEL_REQUEST, ORDER_MASS_CANCEL_REQUEST, QUOTE_CANCEL};
    matches!(request.msg_type(), ORDER_CANCEL_REQUEST | ORDER_MASS_CANCEL_REQUEST | QUOTE_CANCEL)
}

pub(crate) fn is_quote(request: &Message) -> bool {
    matches!(request.msg_type(), msg_type::QUOTE | msg_type::MASS_QUOTE)
}

/// Whether it is a new order that a report can be written for.
pub(crate) fn opens_order(request: &Message) -> bool {
    use msg_type::{NEW_ORDER_CROSS, NEW_ORDER_MULTILEG, NEW_ORDER_SINGLE};
    matches!(request.msg_type(), NEW_ORDER_SINGLE | NEW_ORDER_MULTILEG | NEW_ORDER_CROSS)
        && request.get(tag::CL_ORD_ID).is_some()
}

pub(crate) fn adds_risk(request: &Message) -> bool {
    use msg_type::{ORDER_CANCEL_REPLACE_REQUEST, QUOTE_REQUEST, QUOTE_RESPONSE};
    let is_replace_or_rfq =
        matches!(request.msg_type(), ORDER_CANCEL_REPLACE_REQUEST | QUOTE_REQUEST | QUOTE_RESPONSE);
    opens_order(request) || is_quote(request) || is_replace_or_rfq
}
