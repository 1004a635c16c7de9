//! Only what was checked may be forwarded, so a request must have no field that the checks miss.

use varco_fix::{Message, Tag, msg_type, tag};

use crate::engine::{
    refusal::{Refusal, refuse},
    request::{Ticket, ord_type},
};

const SOH: u8 = 1;
/// The last tag of FIX 4.2. An older venue does not know that a later one holds raw data.
const LAST_COMMON_TAG: Tag = 446;

/// Refuses an order that sizes or prices itself in a way that the checks do not read.
pub(crate) fn check_no_unchecked_fields(order: &Message, ticket: &Ticket) -> Result<(), Refusal> {
    use ord_type::{LIMIT, MARKET, MARKET_TO_LIMIT, STOP, STOP_LIMIT};
    if !matches!(ticket.ord_type, MARKET | LIMIT | STOP | STOP_LIMIT | MARKET_TO_LIMIT) {
        refuse!(Unsupported, "OrdType {} cannot be checked", char::from(ticket.ord_type));
    }
    let is_multileg = order.msg_type() == msg_type::NEW_ORDER_MULTILEG;
    let is_cross = order.msg_type() == msg_type::NEW_ORDER_CROSS;
    // No lower tag is in the list, so most fields skip it.
    for field in order.fields().filter(|field| field.tag > tag::LEAVES_QTY) {
        let is_unchecked = match field.tag {
            // CashOrderQty, OrderPercent; a swap's second leg; spreads and yields.
            152 | 516 | 192 | 640 | 218 | 236 => true,
            // Pegs and discretion; triggers that bring new terms; display ranges.
            211 | 389 | 1094 | 1102 | 1110 | 1112 | 1082 | 1085 | 1086 => true,
            tag::NO_LEGS => !is_multileg && field.value != b"0",
            // The price, instrument and size of a leg.
            566 | 600 | 602 | 623 | 685 | 687 => !is_multileg,
            tag::NO_SIDES => !is_cross,
            _ => false,
        };
        if is_unchecked {
            match tag::name(field.tag) {
                Some(name) => refuse!(Unsupported, "{name}({}) cannot be checked", field.tag),
                None => refuse!(Unsupported, "tag {} cannot be checked", field.tag),
            }
        }
    }
    check_data_fields(order)
}

/// A venue must split the message into the very fields that were checked.
pub(crate) fn check_data_fields(request: &Message) -> Result<(), Refusal> {
    if !request.has_data_length() {
        return Ok(());
    }
    let mut announced = None;
    for field in request.fields().filter(|field| tag::is_body(field.tag)) {
        if let Some(data) = announced.filter(|&data| data != field.tag) {
            refuse!(Unsupported, "tag {data} must come straight after its length");
        }
        if field.tag > LAST_COMMON_TAG && field.value.contains(&SOH) {
            refuse!(Unsupported, "tag {} holds the field delimiter", field.tag);
        }
        announced = tag::data_after(field.tag);
    }
    match announced {
        Some(data) => refuse!(Unsupported, "tag {data} must come straight after its length"),
        None => Ok(()),
    }
}

/// Buy, sell, sell short and sell short exempt.
pub(crate) fn check_side(side: u8) -> Result<(), Refusal> {
    if !matches!(side, b'1' | b'2' | b'5' | b'6') {
        refuse!(Unsupported, "Side {} is not one of 1, 2, 5 and 6", char::from(side));
    }
    Ok(())
}
