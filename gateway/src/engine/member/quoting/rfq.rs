//! The checks that an RFQ's three messages share: the request, a quote in response, and its
//! acceptance.

use std::time::Duration;

use varco_fix::{Fault, Message, Printable, Version, tag};
use varco_validator::{InstrumentId, Order, Phase, Price, Quantity, RfqRules, Side, Value};

use super::quote::value_sides;
use crate::engine::{
    checks::{Checks, check_data_fields},
    ledger::{Invitation, InvitedTo, SessionId, Sides},
    member::forwarder::CheckedQuote,
    refusal::{Refusal, refuse},
    request::{QuoteLevel, fields, is_unchecked},
};

/// How long after an RFQ's end its last trade may still be reported.
pub(super) const REPORT_GRACE: Duration = Duration::from_secs(5);

/// What a QuoteRequest or a QuoteResponse gives of these.
pub(super) struct RfqTerms {
    pub(super) side: Option<u8>,
    pub(super) quantity: Option<Quantity>,
    pub(super) price: Option<Price>,
}

impl RfqTerms {
    pub(super) fn read(message: &Message, version: Version) -> Result<Self, Fault> {
        // A repeated tag is reported before a bad value.
        let side = message.optional(tag::SIDE)?;
        let quantity = message.optional(tag::ORDER_QTY)?;
        let price = message.optional(tag::PRICE)?;
        Ok(Self {
            side: side.map(|text| fields::side(text, tag::SIDE, version)).transpose()?,
            quantity: quantity
                .map(|text| fields::parse_quantity(text, tag::ORDER_QTY))
                .transpose()?,
            price: price.map(|text| fields::parse_price(text, tag::PRICE)).transpose()?,
        })
    }
}

/// What the venue showed this member under `id`. What it showed another is unknown.
pub(super) fn find_invitation(
    checks: &Checks,
    member: SessionId,
    to: InvitedTo,
    id: &[u8],
    instrument: Option<InstrumentId>,
) -> Result<Invitation, Refusal> {
    let ledger = checks.ledger();
    let Some(invitation) = ledger.quotes.invitation(to.key(member, id), checks.store.now().utc)
    else {
        refuse!(UnknownOrder, "{} was not sent to this member, or has expired", Printable(id));
    };
    let symbol = ledger.listings.symbol(invitation.listing);
    if instrument.is_some_and(|id| checks.instruments.symbol(id) != symbol) {
        refuse!(UnknownInstrument, "{} is for {}", Printable(id), Printable(symbol));
    }
    Ok(invitation)
}

/// For the prices and sizes that a response or an acceptance commits the member to.
pub(super) fn check_levels(
    checks: &Checks,
    member: SessionId,
    message: &Message,
    instrument: InstrumentId,
    invitation: Invitation,
    levels: Sides<Option<QuoteLevel>>,
) -> Result<CheckedQuote, Refusal> {
    let rules = check_message(checks, instrument, message)?;
    check_phase(checks, instrument)?;
    let market = checks.instruments.market_view(checks.ledger(), checks.sessions, instrument);
    let sides = value_sides(levels, |buys, QuoteLevel { price, quantity }| {
        let side = if buys { Side::Buy } else { Side::Sell };
        rules.check_price(quantity, price, side, &market)?;
        value_within_member_limits(checks, member, instrument, quantity, price)
    })?;
    checks.check_firm_limits_for_quote(member, instrument, sides, Sides::default())?;
    checks.check_room_for_quote(invitation.upstream)?;
    let expires = Some(invitation.expires + REPORT_GRACE);
    Ok(CheckedQuote { instrument, upstream: invitation.upstream, sides, expires })
}

/// The instrument must take RFQs, and the message must have no field that the checks miss.
pub(super) fn check_message<'a>(
    checks: &Checks<'a>,
    instrument: InstrumentId,
    message: &Message,
) -> Result<RfqRules<'a>, Refusal> {
    let Some(rules) = checks.instruments.catalog().rfq(instrument) else {
        refuse!(Unsupported, "{} takes no RFQs", checks.instruments.get(instrument).symbol);
    };
    if let Some(field) = message.fields().find(|&field| is_unchecked(field)) {
        refuse!(Unsupported, "tag {} cannot be checked in an RFQ", field.tag);
    }
    check_data_fields(message)?;
    checks.check_units(
        instrument,
        message.optional(tag::CURRENCY)?,
        message.optional(tag::PRICE_TYPE)?,
    )?;
    Ok(rules)
}

pub(super) fn check_phase(checks: &Checks, instrument: InstrumentId) -> Result<(), Refusal> {
    match checks.instruments.phase(instrument) {
        Phase::Continuous => Ok(()),
        _ => refuse!(MarketClosed, "RFQs need continuous trading"),
    }
}

pub(super) fn value_within_member_limits(
    checks: &Checks,
    member: SessionId,
    instrument: InstrumentId,
    quantity: Quantity,
    price: Price,
) -> Result<Value, Refusal> {
    let value = checks.instruments.limits(instrument).value(quantity, Some(price));
    checks.check_member_limits(member, &Order::market(quantity), value)?;
    Ok(value)
}
