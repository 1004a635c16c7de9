//! Only what was checked may be forwarded, so a request must have no field that the checks miss.

use varco_fix::{Message, Tag, msg_type, tag};

use crate::engine::{
    refusal::{FieldName, Refusal, refuse},
    request::{Ticket, ord_type},
};

const SOH: u8 = 1;
/// The last tag of FIX 4.2. An older venue does not know that a later one holds raw data.
const LAST_COMMON_TAG: Tag = 446;
#[rustfmt::skip]
const UNCHECKED: [Tag; 15] = [
    // CashOrderQty, OrderPercent; a swap's second leg; spreads and yields.
    152, 516, 192, 640, 218, 236,
    // Pegs and discretion; triggers that bring new terms; display ranges.
    211, 389, 1094, 1102, 1110, 1112, 1082, 1085, 1086,
];
/// Checked only in a cross or a multileg order: sides, legs, and a leg's price, instrument and size.
const STRUCTURE: [Tag; 8] = [tag::NO_SIDES, tag::NO_LEGS, 566, 600, 602, 623, 685, 687];

/// Refuses an order that sizes or prices itself in a way that the checks do not read.
#[inline(always)]
pub(crate) fn check_no_unchecked_fields(order: &Message, ticket: &Ticket) -> Result<(), Refusal> {
    use ord_type::{LIMIT, MARKET, MARKET_TO_LIMIT, STOP, STOP_LIMIT};
    if !matches!(ticket.ord_type, MARKET | LIMIT | STOP | STOP_LIMIT | MARKET_TO_LIMIT) {
        refuse!(Unsupported, "OrdType {} cannot be checked", char::from(ticket.ord_type));
    }
    if order.has_any(&UNCHECKED) || order.has_any(&STRUCTURE) {
        check_each_field(order)?;
    }
    check_data_fields(order)
}

#[cold]
fn check_each_field(order: &Message) -> Result<(), Refusal> {
    let is_multileg = order.msg_type() == msg_type::NEW_ORDER_MULTILEG;
    let is_cross = order.msg_type() == msg_type::NEW_ORDER_CROSS;
    for field in order.fields() {
        let is_unchecked = match field.tag {
            tag::NO_LEGS => !is_multileg && field.value != b"0",
            tag::NO_SIDES => !is_cross,
            other => UNCHECKED.contains(&other) || !is_multileg && STRUCTURE.contains(&other),
        };
        if is_unchecked {
            refuse!(Unsupported, "{} cannot be checked", FieldName(field.tag));
        }
    }
    Ok(())
}

/// A venue must split the message into the very fields that were checked.
#[inline(always)]
pub(crate) fn check_data_fields(request: &Message) -> Result<(), Refusal> {
    if request.has_data_length() { check_each_data_field(request) } else { Ok(()) }
}

#[cold]
fn check_each_data_field(request: &Message) -> Result<(), Refusal> {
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
