//! What Optiq can express of a member's order.

use varco_config::ShortCode;
use varco_fix::{Message, Tag, tag};
use varco_validator::Quantity;

use super::{
    GOOD_TILL_TIME, ord_type_at_venue,
    scale::{scaled_price, scaled_quantity},
};
use crate::engine::{
    ledger::{Order, Validity, VenueChange, VenueTerms},
    refusal::{FieldName, Refusal, refuse},
    request::{fields, ord_type::LIMIT},
    upstream::dialect::{
        Venue,
        terms::{
            GOOD_TILL_DATE, check_unchanged, peak_below_quantity, require_regulatory_fields,
            unsupported_value,
        },
    },
};

/// The venue lists these. On a NewOrderSingle the first [`IN_THE_SIDE`] are in its side's group.
#[rustfmt::skip]
pub(in super::super) const PASSED: &[Tag] = &[
    // Account and ClearingInstruction.
    1, 577,
    // OrderOrigination, two for self-trade prevention, and MinQty, which is scaled.
    1724, 2362, 21015, 110,
];
pub(super) const IN_THE_SIDE: usize = 2;

const MAX_ACCOUNT_BYTES: usize = 12;

/// `replaced` is the order and the terms that it has now, if the request is a replace.
pub(in super::super) fn check<'a>(
    venue: Venue,
    request: &Message,
    mut terms: VenueTerms<'a>,
    replaced: Option<(&Order, &VenueTerms)>,
) -> Result<VenueTerms<'a>, Refusal> {
    // An iceberg keeps its OrdType, even if it comes to show all that it has.
    if replaced.is_none_or(|(_, old)| old.peak.is_none()) {
        terms.peak = peak_below_quantity(request, &terms);
    }
    if terms.peak == Some(Quantity::ZERO) || terms.peak.is_some() && terms.ord_type != Some(LIMIT) {
        refuse!(Unsupported, "DisplayQty(1138) or MaxFloor(111) must be above 0, on a limit order");
    }
    check_validity(request, terms.validity)?;
    check_scales(request, &terms)?;
    if terms.passed(tag::ACCOUNT).is_some_and(|account| account.len() > MAX_ACCOUNT_BYTES) {
        refuse!(
            Unsupported,
            "Account(1) is longer than the venue's {MAX_ACCOUNT_BYTES} characters"
        );
    }
    require_regulatory_fields(&terms)?;
    let client_decides =
        terms.parties.execution_decision.is_some_and(|party| party.code == ShortCode::THE_CLIENT);
    if client_decides && terms.parties.client.is_none_or(ShortCode::is_reserved) {
        refuse!(Unsupported, "if the client decides on execution, PartyRole(452) 3 must name it");
    }
    if let Some((order, old)) = replaced.filter(|(_, old)| old.ord_type.is_some()) {
        let is_converted = venue.ledger.has_venue_change(order, VenueChange::Converted);
        check_amendment(request, &terms, old, is_converted)?;
        terms.ord_type = old.ord_type;
    }
    Ok(terms)
}

fn check_validity(request: &Message, validity: Validity) -> Result<(), Refusal> {
    let Validity { time_in_force, expire_date, expire_time } = validity;
    match time_in_force {
        Some(GOOD_TILL_DATE) => Ok(()),
        Some(GOOD_TILL_TIME) if expire_time.is_some() => Ok(()),
        Some(GOOD_TILL_TIME) => refuse!(Unsupported, "TimeInForce(59) A needs ExpireTime(126)"),
        Some(b'0' | b'1' | b'3' | b'4' | b'7' | b'B') => {
            if expire_date.is_some() || expire_time.is_some() {
                refuse!(Unsupported, "ExpireDate(432) and ExpireTime(126) need TimeInForce(59) 6");
            }
            Ok(())
        }
        _ => Err(unsupported_value(request, tag::TIME_IN_FORCE)),
    }
}

/// Nothing is ever rounded to fit.
fn check_scales(request: &Message, terms: &VenueTerms) -> Result<(), Refusal> {
    let instrument = terms.instrument;
    for tag in [tag::PRICE, tag::STOP_PX] {
        if fields::price(request, tag)?
            .is_some_and(|price| scaled_price(price, instrument).is_none())
        {
            let (name, decimals) = (FieldName(tag), instrument.price_decimals);
            refuse!(Unsupported, "{name} does not fit the venue's {decimals} decimals");
        }
    }
    for tag in [tag::ORDER_QTY, tag::DISPLAY_QTY, tag::MAX_FLOOR, tag::MIN_QTY] {
        let given = fields::quantity(request, tag)?;
        if given.is_some_and(|quantity| scaled_quantity(quantity, instrument).is_none()) {
            let (name, decimals) = (FieldName(tag), instrument.quantity_decimals);
            refuse!(Unsupported, "{name} does not fit the venue's {decimals} decimals");
        }
    }
    Ok(())
}

/// Once the venue has converted an order, a replace may give its old type or its new one.
fn check_amendment(
    request: &Message,
    new: &VenueTerms,
    old: &VenueTerms,
    is_converted: bool,
) -> Result<(), Refusal> {
    let at_venue = ord_type_at_venue(old, is_converted);
    if at_venue == LIMIT && request.get(tag::PRICE).is_none() {
        refuse!(Unsupported, "the venue has it as a limit order, so a replace needs Price(44)");
    }
    let fixed = [
        (tag::ORD_TYPE, new.ord_type != old.ord_type && new.ord_type != Some(at_venue)),
        (tag::DISPLAY_QTY, new.peak.is_some() != old.peak.is_some()),
        (tag::MIN_QTY, new.passed(tag::MIN_QTY) != old.passed(tag::MIN_QTY)),
    ];
    check_unchanged(new, old, fixed)
}
