//! Quote: a member's one standing quote in an instrument, or its response to an RFQ.

use varco_fix::{Message, tag};
use varco_validator::{InstrumentId, Order, Value};

use super::rfq;
use crate::engine::{
    checks::{Checks, check_data_fields, may_respond_to_rfq},
    ledger::{Entry, InvitedTo, QuoteKey, RequestKind, Reserved, SessionId, Sides},
    member::{
        forwarder::{CheckedQuote, Forwarder},
        translation::{write_origin, write_quote_body},
    },
    refusal::{Refusal, refuse},
    request::{QuoteLevel, QuoteTicket, fields::identifier},
};

pub(crate) struct Quote<'a> {
    member: SessionId,
    message: &'a Message<'a>,
    quote_id: &'a [u8],
    /// The venue's QuoteReqID, if the quote responds to an RFQ.
    rfq_id: Option<&'a [u8]>,
    quote: CheckedQuote,
}

impl<'a> Quote<'a> {
    pub(crate) fn check(
        checks: &Checks,
        member: SessionId,
        message: &'a Message<'a>,
    ) -> Result<Self, Refusal> {
        let quote_id = identifier(message, tag::QUOTE_ID)?;
        let ticket = QuoteTicket::read(message.fields(), Sides::default())?;
        let rfq_id = message.optional(tag::QUOTE_REQ_ID)?;
        let quote = match rfq_id {
            Some(rfq_id) => check_response(checks, member, message, &ticket, rfq_id)?,
            None => {
                let quote = check_standing_quote(checks, member, message, &ticket)?;
                check_data_fields(message)?;
                checks.check_room_for_quote(quote.upstream)?;
                quote
            }
        };
        Ok(Self { member, message, quote_id, rfq_id, quote })
    }

    pub(crate) fn forward(&self, forwarder: &mut Forwarder) {
        let Self { member, message, quote_id, rfq_id, ref quote } = *self;
        let id =
            forwarder.store.record_request(member, message, RequestKind::Quote, None, quote_id);
        if let Some(alias) = rfq_id {
            forwarder.store.record(Entry::Aliased { request: id, alias });
        }
        forwarder.keep_venue_terms(quote.upstream, id, quote.instrument, message);
        forwarder.place_quote(member, id, quote);
        forwarder.send(quote.upstream, id, |ledger, instruments, w| {
            write_origin(w, ledger, member, message);
            w.optional(tag::QUOTE_REQ_ID, rfq_id).field(tag::QUOTE_ID, ledger.runs.wire_id(id));
            write_quote_body(w, message, instruments.symbol(quote.instrument));
        });
    }
}

/// Each side gets the checks of a limit order, and one bad side refuses the quote.
pub(super) fn check_standing_quote(
    checks: &Checks,
    member: SessionId,
    message: &Message,
    ticket: &QuoteTicket,
) -> Result<CheckedQuote, Refusal> {
    let ledger = checks.ledger();
    let catalog = checks.instruments.catalog();
    let instrument = ticket.instrument.resolve(catalog);
    let known = instrument.as_ref().ok().copied();
    let is_open_to_all = known.is_some_and(|id| catalog.quoting(id).is_open_to_all());
    if !is_open_to_all && !checks.sessions.is_liquidity_provider(member) {
        refuse!(NotPermitted, "only a liquidity provider may quote");
    }
    checks.check_permission(member, known)?;
    let instrument = instrument?;
    checks.check_dialect(member, instrument, message)?;
    ticket.check_no_unchecked_fields()?;
    checks.check_units(instrument, ticket.currency, ticket.price_type)?;
    check_two_sided(checks, instrument, ticket.levels)?;
    let sides = value_sides(ticket.levels, |buys, level| {
        checks.check_limits(member, instrument, buys, &Order::limit(level.quantity, level.price))
    })?;
    let listing = ledger.listings.find(checks.instruments.symbol(instrument));
    let standing =
        listing.and_then(|listing| ledger.quotes.get(QuoteKey { member, listing, rfq: None }));
    let replaced = standing.map(|quote| quote.reserved()).unwrap_or_default();
    checks.check_firm_limits_for_quote(member, instrument, sides, replaced)?;
    let upstream = checks.instruments.route(instrument)?;
    if checks.sessions.upstream(upstream).is_some_and(|config| config.one_quote_per_session)
        && let Some(holder) = listing.and_then(|listing| ledger.quotes.last_quoter(listing))
        && holder != member
    {
        refuse!(NotPermitted, "the venue would take this quote to replace another member's");
    }
    Ok(CheckedQuote { instrument, upstream, sides, expires: None })
}

fn check_response(
    checks: &Checks,
    member: SessionId,
    message: &Message,
    ticket: &QuoteTicket,
    rfq_id: &[u8],
) -> Result<CheckedQuote, Refusal> {
    let instrument = ticket.instrument.resolve(checks.instruments.catalog());
    let known = instrument.as_ref().ok().copied();
    let may_respond = match known {
        Some(id) => may_respond_to_rfq(checks.sessions, checks.instruments, member, id),
        None => checks.sessions.is_liquidity_provider(member),
    };
    if !may_respond {
        refuse!(NotPermitted, "only a liquidity provider may respond to an RFQ");
    }
    checks.check_permission(member, known)?;
    let instrument = instrument?;
    checks.check_dialect(member, instrument, message)?;
    let invitation =
        rfq::find_invitation(checks, member, InvitedTo::Respond, rfq_id, Some(instrument))?;
    ticket.check_no_unchecked_fields()?;
    rfq::check_levels(checks, member, message, instrument, invitation, ticket.levels)
}

fn check_two_sided(
    checks: &Checks,
    instrument: InstrumentId,
    levels: Sides<Option<QuoteLevel>>,
) -> Result<(), Refusal> {
    let is_one_sided = levels.bid.is_some() != levels.offer.is_some();
    if is_one_sided && let Some(until) = checks.two_sided_until(instrument) {
        refuse!(Unsupported, "before {} a quote must have both sides", until.strftime("%H:%M"));
    }
    Ok(())
}

/// `check` is given whether the side buys, and returns its value.
pub(super) fn value_sides(
    levels: Sides<Option<QuoteLevel>>,
    check: impl Fn(bool, QuoteLevel) -> Result<Value, Refusal>,
) -> Result<Sides<Reserved>, Refusal> {
    let [bid, offer] = levels.both().map(|(buys, level)| match level {
        Some(level) => check(buys, level).map(|value| Reserved { quantity: level.quantity, value }),
        None => Ok(Reserved::default()),
    });
    match (bid, offer) {
        (Err(bid), Err(offer)) => Err(bid.first_of(offer)),
        (bid, offer) => Ok(Sides { bid: bid?, offer: offer? }),
    }
}
