//! QuoteResponse: a member accepts a quote that answered its RFQ, or passes on it.

use varco_fix::{Message, RejectReason, Version, tag};
use varco_validator::InstrumentId;

use super::rfq::{self, RfqTerms};
use crate::engine::{
    checks::{Checks, check_data_fields, check_side},
    ledger::{Invitation, InvitedTo, RequestKind, SessionId, Sides},
    member::{
        forwarder::{CheckedQuote, Forwarder},
        translation::{lacks_symbol, write_origin, write_quote_body},
    },
    refusal::{Refusal, refuse},
    request::{InstrumentRef, QuoteLevel, fields::identifier},
};

/// Values of QuoteRespType(694).
const HIT_OR_LIFT: u64 = 1;
const PASS: u64 = 6;

pub(crate) struct QuoteResponse<'a> {
    member: SessionId,
    message: &'a Message<'a>,
    response_id: &'a [u8],
    /// The venue's QuoteID.
    quote_id: &'a [u8],
    instrument: InstrumentId,
    upstream: SessionId,
    /// Set if it accepts the quote.
    at_risk: Option<CheckedQuote>,
}

impl<'a> QuoteResponse<'a> {
    pub(crate) fn check(
        checks: &Checks,
        member: SessionId,
        message: &'a Message<'a>,
    ) -> Result<Self, Refusal> {
        let catalog = checks.instruments.catalog();
        let response_id = identifier(message, tag::QUOTE_RESP_ID)?;
        let quote_id = message.required(tag::QUOTE_ID)?;
        let terms = RfqTerms::read(message, checks.version(member))?;
        let has_symbol = !lacks_symbol(message);
        let named = if has_symbol || message.get(tag::SECURITY_ID).is_some() {
            Some(InstrumentRef::read(message)?.resolve(catalog)?)
        } else {
            None
        };
        let invitation = rfq::find_invitation(checks, member, InvitedTo::Accept, quote_id, named)?;
        let upstream = invitation.upstream;
        let Some(instrument) =
            catalog.by_symbol(checks.ledger().listings.symbol(invitation.listing))
        else {
            refuse!(UnknownInstrument, "the quote's instrument is no longer listed");
        };
        let at_risk = match message.number(tag::QUOTE_RESP_TYPE)? {
            HIT_OR_LIFT => {
                checks.check_permission(member, [instrument])?;
                let levels = accepted_level(invitation, terms)?;
                Some(rfq::check_levels(checks, member, message, instrument, invitation, levels)?)
            }
            PASS => {
                check_data_fields(message)?;
                checks.check_room_for_quote(upstream)?;
                None
            }
            other => refuse!(Unsupported, "QuoteRespType {other} is not 1 or 6"),
        };
        if checks.version(upstream) == Version::Fix42 {
            refuse!(Unsupported, "the venue speaks FIX 4.2, which has no QuoteResponse");
        }
        Ok(Self { member, message, response_id, quote_id, instrument, upstream, at_risk })
    }

    pub(crate) fn forward(&self, forwarder: &mut Forwarder) {
        let Self { member, message, response_id, quote_id, instrument, upstream, at_risk } = *self;
        let id = forwarder.store.record_request(
            member,
            message,
            RequestKind::QuoteResponse,
            None,
            response_id,
        );
        if let Some(at_risk) = at_risk {
            forwarder.place_quote(member, id, &at_risk);
        }
        forwarder.send(upstream, id, |ledger, instruments, w| {
            write_origin(w, ledger, member, message);
            w.field(tag::QUOTE_RESP_ID, ledger.runs.wire_id(id)).field(tag::QUOTE_ID, quote_id);
            write_quote_body(w, message, instruments.symbol(instrument));
        });
    }
}

/// The trade is at the quote's price, whatever the response says, so that is what is checked.
fn accepted_level(
    quote: Invitation,
    terms: RfqTerms,
) -> Result<Sides<Option<QuoteLevel>>, Refusal> {
    let side = terms.side.ok_or(RejectReason::RequiredTagMissing.at(tag::SIDE))?;
    let quantity = terms.quantity.ok_or(RejectReason::RequiredTagMissing.at(tag::ORDER_QTY))?;
    check_side(side)?;
    let buys = side == b'1';
    let quoted = if buys { quote.prices.offer } else { quote.prices.bid };
    match quoted {
        Some(price) if terms.price.is_none_or(|given| given == price) => {
            Ok(Sides::one(buys, Some(QuoteLevel { price, quantity })))
        }
        _ => refuse!(InvalidPrice, "the quote does not have that price on the other side"),
    }
}
