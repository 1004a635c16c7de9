//! QuoteRequest: a member's RFQ.

use std::time::Duration;

use varco_fix::{Message, RejectReason, Tag, tag};
use varco_validator::{InstrumentId, RfqRules};

use super::rfq::{self, REPORT_GRACE, RfqTerms};
use crate::engine::{
    checks::{Checks, check_side},
    ledger::{RequestKind, Reserved, SessionId, Sides},
    member::{
        forwarder::{CheckedQuote, Forwarder},
        translation::{quote_passes, write_origin},
    },
    refusal::{Refusal, refuse},
    request::{InstrumentRef, fields::identifier},
    risk::valuation,
};

const AUTO_EXECUTION: Tag = 20001;
const AUTO_MIN_QUOTES: Tag = 20002;
const AUTO_DELAY_SECONDS: Tag = 20003;
/// PartyRole(452): liquidity provider, and market maker.
const RECIPIENT_ROLES: [&[u8]; 2] = [b"35", b"66"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Execution {
    /// The member must still accept a quote, so the request itself puts nothing at risk.
    OnAcceptance,
    Automatic,
}

pub(crate) struct QuoteRequest<'a> {
    member: SessionId,
    message: &'a Message<'a>,
    rfq_id: &'a [u8],
    instrument: InstrumentId,
    upstream: SessionId,
    /// Set if it executes automatically.
    at_risk: Option<CheckedQuote>,
}

impl<'a> QuoteRequest<'a> {
    pub(crate) fn check(
        checks: &Checks,
        member: SessionId,
        message: &'a Message<'a>,
    ) -> Result<Self, Refusal> {
        let instruments = checks.instruments;
        let rfq_id = identifier(message, tag::QUOTE_REQ_ID)?;
        let RfqTerms { side, quantity, price } = RfqTerms::read(message, checks.version(member))?;
        let quantity = quantity.ok_or(RejectReason::RequiredTagMissing.at(tag::ORDER_QTY))?;
        let instrument = InstrumentRef::read(message)?.resolve(instruments.catalog());
        checks.check_permission(member, instrument.as_ref().ok().copied())?;
        let instrument = instrument?;
        checks.check_dialect(member, instrument, message)?;
        let rules = rfq::check_message(checks, instrument, message)?;
        if let Some(side) = side {
            check_side(side)?;
        }
        check_recipients(message, rules)?;
        let execution = check_execution(message, rules, side)?;
        rfq::check_phase(checks, instrument)?;
        let market = instruments.market_view(checks.ledger(), checks.sessions, instrument);
        rules.check_request(quantity, price, &market)?;

        let buys = side == Some(b'1');
        let highest_price =
            valuation::highest_trade_price(instruments.limits(instrument), buys, price);
        let value =
            rfq::value_within_member_limits(checks, member, instrument, quantity, highest_price)?;
        let sides = match execution {
            Execution::Automatic => Sides::one(buys, Reserved { quantity, value }),
            Execution::OnAcceptance => Sides::default(),
        };
        checks.check_firm_limits_for_quote(member, instrument, sides, Sides::default())?;
        let upstream = instruments.route(instrument)?;
        checks.check_room_for_quote(upstream)?;
        let expires =
            Some(checks.store.now().utc + instruments.rfq_life(instrument) + REPORT_GRACE);
        let at_risk = (execution == Execution::Automatic).then_some(CheckedQuote {
            instrument,
            upstream,
            sides,
            expires,
        });
        Ok(Self { member, message, rfq_id, instrument, upstream, at_risk })
    }

    pub(crate) fn forward(&self, forwarder: &mut Forwarder) {
        let Self { member, message, rfq_id, instrument, upstream, at_risk } = *self;
        let id = forwarder.store.record_request(
            member,
            message,
            RequestKind::QuoteRequest,
            None,
            rfq_id,
        );
        if let Some(at_risk) = at_risk {
            forwarder.place_quote(member, id, &at_risk);
        }
        forwarder.send(upstream, id, |ledger, instruments, w| {
            write_origin(w, ledger, member, message);
            w.field(tag::QUOTE_REQ_ID, ledger.runs.wire_id(id));
            for field in message.fields() {
                if quote_passes(field.tag) && field.tag != tag::SYMBOL {
                    w.field(field.tag, field.value);
                }
                // Symbol must start the group's entry.
                if field.tag == tag::NO_RELATED_SYM {
                    w.field(tag::SYMBOL, instruments.symbol(instrument));
                }
            }
        });
    }
}

fn check_recipients(request: &Message, rules: RfqRules) -> Result<(), Refusal> {
    if request.number(tag::NO_RELATED_SYM)? != 1 {
        refuse!(Unsupported, "a request is for one instrument");
    }
    let roles = request.fields().filter(|field| field.tag == tag::PARTY_ROLE);
    let named = roles.filter(|role| RECIPIENT_ROLES.contains(&role.value)).count();
    match rules.max_recipients() {
        Some(max) if named > max as usize => {
            refuse!(Unsupported, "{named} recipients are named, and the most is {max}")
        }
        _ => Ok(()),
    }
}

fn check_execution(
    request: &Message,
    rules: RfqRules,
    side: Option<u8>,
) -> Result<Execution, Refusal> {
    if request.optional(AUTO_EXECUTION)?.is_none_or(|flag| flag == b"N") {
        return Ok(Execution::OnAcceptance);
    }
    let optional_number = |tag| request.get(tag).map(|_| request.number(tag)).transpose();
    let min_quotes = optional_number(AUTO_MIN_QUOTES)?;
    let delay = optional_number(AUTO_DELAY_SECONDS)?.map(Duration::from_secs);
    if rules.auto_execution().is_none() {
        refuse!(Unsupported, "the instrument's RFQs have no automatic execution");
    }
    if side.is_none() {
        refuse!(Unsupported, "automatic execution needs a Side(54)");
    }
    let outlasts_rfq = delay.zip(rules.expiry()).is_some_and(|(delay, life)| delay >= life);
    if min_quotes == Some(0) || outlasts_rfq {
        refuse!(
            Unsupported,
            "automatic execution needs at least one quote, and a delay shorter than the RFQ's life"
        );
    }
    Ok(Execution::Automatic)
}
