//! What Millennium can express of a member's request.

use varco_fix::{Message, Tag, tag};
use varco_validator::{InstrumentId, Quantity};

use super::{EXECUTABLE, HIDDEN};
use crate::engine::{
    ledger::{Parties, QuoteKey, SessionId, VenueTerms},
    refusal::{FieldName, Refusal, refuse},
    request::ord_type::{LIMIT, MARKET, STOP, STOP_LIMIT},
    upstream::dialect::{
        Venue,
        terms::{
            GOOD_TILL_DATE, check_unchanged, peak_below_quantity, require,
            require_regulatory_fields, unsupported_value,
        },
    },
};

/// Listed for NewOrderSingle, and taken as they come. The first [`AMENDABLE`] are for replaces too.
#[rustfmt::skip]
pub(in super::super) const PASSED: &[Tag] = &[
    // Account, DisplayMethod, PassiveOnlyOrder and GroupID.
    1, 1084, 27010, 27017,
    // OwnerType, PreTradeAnonymity, OrderOrigination, one of the venue's own, and two references.
    522, 1091, 1724, 27021, 526, 583,
];
pub(super) const AMENDABLE: usize = 4;
pub(in super::super) const PASSED_ON_A_QUOTE: &[Tag] = &[1724, 27021];

const REFERENCES: [Tag; 2] = [tag::SECONDARY_CL_ORD_ID, tag::CL_ORD_LINK_ID];
const MAX_REFERENCE_BYTES: usize = 20;
/// DisplayMethod(1084).
const RANDOM_PEAK: &[u8] = b"3";

/// `replaced` is what the order has now, if the request is a replace.
pub(in super::super) fn check_order<'a>(
    request: &Message,
    mut terms: VenueTerms<'a>,
    replaced: Option<&VenueTerms>,
) -> Result<VenueTerms<'a>, Refusal> {
    if !matches!(terms.ord_type, Some(MARKET | LIMIT | STOP | STOP_LIMIT)) {
        return Err(unsupported_value(request, tag::ORD_TYPE));
    }
    check_validity(request, &terms)?;
    terms.peak = peak_below_quantity(request, &terms);
    match terms.passed(tag::DISPLAY_METHOD) {
        None => {}
        Some(HIDDEN) if terms.peak.is_none_or(|peak| peak == Quantity::ZERO) => {
            terms.peak = Some(Quantity::ZERO);
        }
        Some(RANDOM_PEAK) if terms.peak > Some(Quantity::ZERO) => {}
        Some(_) => {
            refuse!(Unsupported, "DisplayMethod(1084) must be 3 with a peak, or 4 with none")
        }
    }
    match replaced {
        Some(replaced) => check_amendment(&terms, replaced)?,
        None => {
            check_parties(&terms)?;
            let is_too_long =
                |&tag: &Tag| terms.passed(tag).is_some_and(|id| id.len() > MAX_REFERENCE_BYTES);
            if let Some(tag) = REFERENCES.into_iter().find(is_too_long) {
                let (name, most) = (FieldName(tag), MAX_REFERENCE_BYTES);
                refuse!(Unsupported, "{name} is longer than the venue's {most} characters");
            }
        }
    }
    Ok(terms)
}

pub(in super::super) fn check_quote<'a>(
    venue: Venue,
    member: SessionId,
    instrument: InstrumentId,
    request: &Message,
    terms: VenueTerms<'a>,
) -> Result<VenueTerms<'a>, Refusal> {
    if request.optional(tag::QUOTE_TYPE)?.is_some_and(|given| given != EXECUTABLE) {
        return Err(unsupported_value(request, tag::QUOTE_TYPE));
    }
    check_parties(&terms)?;
    // The venue keeps one quote for each trader group in an instrument, whichever member sent it.
    let ledger = venue.ledger;
    let Some(listing) = ledger.listings.find(venue.instruments.symbol(instrument)) else {
        return Ok(terms);
    };
    let group_of = |member| {
        let quote = ledger.quotes.get(QuoteKey { member, listing, rfq: None })?;
        ledger.venue_terms(quote.terms.request)?.parties.trader_group
    };
    let group = terms.parties.trader_group;
    match group_of(member) {
        None if ledger.session_ids().any(|other| group_of(other) == group) => {
            refuse!(
                NotPermitted,
                "it would replace another member's quote in the same trader group"
            )
        }
        standing @ Some(_) if standing != group => {
            refuse!(
                Unsupported,
                "the trader group, in PartyID(448), differs from the standing quote's"
            )
        }
        _ => Ok(terms),
    }
}

/// Millennium's letters stand for other things than FIX's do.
fn check_validity(request: &Message, terms: &VenueTerms) -> Result<(), Refusal> {
    let validity = terms.validity;
    if !matches!(validity.time_in_force, Some(b'0' | b'2'..=b'4' | b'6'..=b'9')) {
        return Err(unsupported_value(request, tag::TIME_IN_FORCE));
    }
    let expires = validity.expire_date.is_some() || validity.expire_time.is_some();
    if expires && validity.time_in_force != Some(GOOD_TILL_DATE) {
        refuse!(Unsupported, "ExpireDate(432) and ExpireTime(126) need TimeInForce(59) 6");
    }
    Ok(())
}

fn check_parties(terms: &VenueTerms) -> Result<(), Refusal> {
    let Parties { trader_group, client, investment_decision, .. } = terms.parties;
    if terms.parties.clearing_firm.is_some() || terms.parties.non_executing_broker.is_some() {
        refuse!(Unsupported, "the venue has no PartyRole(452) 4 or 26");
    }
    require(trader_group, "a party with PartyRole(452) 76", "trader_group")?;
    require(client, "a party with PartyRole(452) 3", "client")?;
    require(investment_decision, "a party with PartyRole(452) 122", "investment_decision")?;
    require_regulatory_fields(terms)
}

fn check_amendment(new: &VenueTerms, old: &VenueTerms) -> Result<(), Refusal> {
    let is_hidden = |terms: &VenueTerms| terms.peak == Some(Quantity::ZERO);
    // With no OrdType, the old terms are only a guess, and the venue is left to judge.
    if old.ord_type.is_none() {
        return Ok(());
    }
    let fixed = [
        (tag::ORD_TYPE, new.ord_type != old.ord_type),
        (tag::TIME_IN_FORCE, new.validity.time_in_force != old.validity.time_in_force),
        (tag::DISPLAY_METHOD, is_hidden(new) != is_hidden(old)),
        (tag::PARTY_ID, Parties { trader: old.parties.trader, ..new.parties } != old.parties),
        (tag::ORDER_ATTRIBUTE_TYPE, new.attributes != old.attributes),
    ];
    let others = PASSED[AMENDABLE..].iter().filter(|tag| !REFERENCES.contains(tag));
    let others = others.map(|&tag| (tag, new.passed(tag) != old.passed(tag)));
    check_unchanged(new, old, fixed.into_iter().chain(others))
}
