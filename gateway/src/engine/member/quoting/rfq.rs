//! QuoteRequest, the Quote that responds to one, and the QuoteResponse that accepts it.

use std::{hash::Hasher, time::Duration};

use varco_fix::{Fault, Message, Printable, RejectReason, Tag, Timestamp, Version, tag};
use varco_validator::{
    InstrumentId, Order, Phase, Price, Quantity, Responders, RfqRules, Side, Value,
};

use super::{
    quote::{Placement, quote_passes, value_sides},
    ticket::{Level, QuoteTicket, is_unread},
};
use crate::engine::{
    Engine,
    ledger::{
        Entry, Invitation, InvitationKey, RequestKind, Reserved, SessionId, Sides, StableHasher,
    },
    member::{
        checks::{check_data_fields, check_side},
        instrument::Naming,
        ticket::{self, identifier, parse_price, parse_quantity},
    },
    refusal::{Refusal, refuse},
    risk::valuation,
    versions::NO_SYMBOL,
};

const AUTO_EXECUTION: Tag = 20001;
const AUTO_MIN_QUOTES: Tag = 20002;
const AUTO_DELAY_SECONDS: Tag = 20003;
/// PartyRole(452): liquidity provider, and market maker.
const RECIPIENT_ROLES: [&[u8]; 2] = [b"35", b"66"];
/// Values of QuoteRespType(694).
const HIT_OR_LIFT: u64 = 1;
const PASS: u64 = 6;
/// How long an RFQ is taken to live where the guide does not say.
const DEFAULT_LIFE: Duration = Duration::from_secs(180);
/// The time that a last trade may take to be reported.
const REPORT_GRACE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub(in crate::engine) enum InvitedTo {
    /// By the venue's QuoteReqID.
    Respond = 0,
    /// By the venue's QuoteID.
    Accept = 1,
}

pub(in crate::engine) fn invitation_key(
    member: SessionId,
    to: InvitedTo,
    id: &[u8],
) -> InvitationKey {
    let mut digest = StableHasher::default();
    digest.write(&[to as u8]);
    digest.write(id);
    (member, digest.finish())
}

impl Engine {
    pub(in crate::engine::member) fn request_quotes(
        &mut self,
        member: SessionId,
        request: &Message,
    ) -> Result<(), Refusal> {
        let name = identifier(request, tag::QUOTE_REQ_ID)?;
        let (side, quantity, price) = read_terms(request, self.session(member).version())?;
        let quantity = quantity.ok_or(RejectReason::RequiredTagMissing.at(tag::ORDER_QTY))?;
        let instrument = Naming::read(request)?.resolve(&self.catalog);
        self.check_permission(member, instrument.as_ref().ok().copied())?;
        let instrument = instrument?;
        let rules = self.check_rfq_message(instrument, request)?;
        side.map_or(Ok(()), check_side)?;
        check_audience(request, rules)?;
        let executes = check_auto_execution(request, rules, side)?;
        self.check_rfq_phase(instrument)?;
        rules.check_request(quantity, price, &self.market_view(instrument))?;
        let dearest =
            valuation::dearest_price(self.catalog.limits(instrument), side == Some(b'1'), price);
        let value = self.value_within_member_limits(member, instrument, quantity, dearest)?;
        // A request that a person must still accept puts nothing at risk.
        let sides = executes.then(|| one_side(side == Some(b'1'), Reserved { quantity, value }));
        self.check_quote_risk(member, instrument, sides.unwrap_or_default(), Sides::default())?;
        let upstream = self.route(instrument)?;
        self.check_room_for_quote(upstream)?;

        let id = self.accept(member, request, RequestKind::QuoteRequest, None, name);
        if let Some(sides) = sides {
            let expires = self.rfq_expiry(instrument) + REPORT_GRACE;
            self.place(member, id, &Placement { instrument, upstream, sides }, Some(expires));
        }
        self.forward(upstream, id, |engine, w| {
            engine.write_origin(w, member, request);
            w.field(tag::QUOTE_REQ_ID, engine.ledger().runs.wire_id(id));
            for field in
                request.fields().filter(|field| quote_passes(field.tag) && field.tag != tag::SYMBOL)
            {
                w.field(field.tag, field.value);
                let symbol = engine.catalog.instrument(instrument).symbol.as_str();
                w.optional(tag::SYMBOL, (field.tag == tag::NO_RELATED_SYM).then_some(symbol));
            }
        });
        Ok(())
    }

    pub(super) fn respond_to_rfq(
        &mut self,
        member: SessionId,
        quote: &Message,
        ticket: &QuoteTicket,
        [name, rfq]: [&[u8]; 2],
    ) -> Result<(), Refusal> {
        let instrument = ticket.naming.resolve(&self.catalog);
        let known = instrument.as_ref().ok().copied();
        if !known.map_or(self.provides_liquidity(member), |id| self.may_respond(member, id)) {
            refuse!(NotPermitted, "only a liquidity provider may respond to an RFQ");
        }
        self.check_permission(member, known)?;
        let instrument = instrument?;
        let invitation = self.invitation(member, InvitedTo::Respond, rfq, Some(instrument))?;
        ticket.check_readable()?;
        let placement =
            self.check_rfq_levels(member, quote, instrument, invitation, ticket.levels)?;

        let id = self.accept(member, quote, RequestKind::Quote, None, name);
        self.books.record(Entry::Aliased { request: id, alias: rfq });
        self.place(member, id, &placement, Some(invitation.expires + REPORT_GRACE));
        self.forward(placement.upstream, id, |engine, w| {
            engine.write_origin(w, member, quote);
            w.field(tag::QUOTE_REQ_ID, rfq).field(tag::QUOTE_ID, engine.ledger().runs.wire_id(id));
            engine.write_quote_body(w, quote, instrument);
        });
        Ok(())
    }

    pub(in crate::engine::member) fn answer_quote(
        &mut self,
        member: SessionId,
        answer: &Message,
    ) -> Result<(), Refusal> {
        let (name, quote_id) =
            (identifier(answer, tag::QUOTE_RESP_ID)?, answer.required(tag::QUOTE_ID)?);
        let (side, quantity, price) = read_terms(answer, self.session(member).version())?;
        let is_named = answer
            .get(tag::SYMBOL)
            .filter(|&symbol| symbol != NO_SYMBOL)
            .or(answer.get(tag::SECURITY_ID));
        let named = is_named.map(|_| Naming::read(answer)?.resolve(&self.catalog)).transpose()?;
        let invitation = self.invitation(member, InvitedTo::Accept, quote_id, named)?;
        let Some(instrument) =
            self.catalog.by_symbol(self.ledger().listings.symbol(invitation.listing))
        else {
            refuse!(UnknownInstrument, "the quote's instrument is no longer listed");
        };
        let placement = match answer.number(tag::QUOTE_RESP_TYPE)? {
            HIT_OR_LIFT => {
                self.check_permission(member, [instrument])?;
                let levels = accepted_level(invitation, side, quantity, price)?;
                Some(self.check_rfq_levels(member, answer, instrument, invitation, levels)?)
            }
            PASS => check_data_fields(answer)
                .and(self.check_room_for_quote(invitation.upstream))
                .map(|()| None)?,
            other => refuse!(Unsupported, "QuoteRespType {other} is not 1 or 6"),
        };
        if self.session(invitation.upstream).version() == Version::Fix42 {
            refuse!(Unsupported, "the venue speaks FIX 4.2, which has no QuoteResponse");
        }
        let id = self.accept(member, answer, RequestKind::QuoteResponse, None, name);
        if let Some(placement) = placement {
            self.place(member, id, &placement, Some(invitation.expires + REPORT_GRACE));
        }
        self.forward(invitation.upstream, id, |engine, w| {
            engine.write_origin(w, member, answer);
            w.field(tag::QUOTE_RESP_ID, engine.ledger().runs.wire_id(id))
                .field(tag::QUOTE_ID, quote_id);
            engine.write_quote_body(w, answer, instrument);
        });
        Ok(())
    }

    pub(in crate::engine) fn may_respond(
        &self,
        member: SessionId,
        instrument: InstrumentId,
    ) -> bool {
        let open_to_all = self
            .catalog
            .rfq(instrument)
            .is_some_and(|rules| rules.responders() == Responders::AnyMember);
        open_to_all || self.provides_liquidity(member)
    }

    /// When an RFQ that starts now has ended.
    pub(in crate::engine) fn rfq_expiry(&self, instrument: InstrumentId) -> Timestamp {
        self.now().utc
            + self.catalog.rfq(instrument).and_then(|rules| rules.expiry()).unwrap_or(DEFAULT_LIFE)
    }

    /// What the venue showed this member under `id`. What it showed another is unknown.
    fn invitation(
        &self,
        member: SessionId,
        to: InvitedTo,
        id: &[u8],
        instrument: Option<InstrumentId>,
    ) -> Result<Invitation, Refusal> {
        let Some(invitation) =
            self.ledger().quotes.invitation(invitation_key(member, to, id), self.now().utc)
        else {
            refuse!(UnknownOrder, "{} was not sent to this member, or has expired", Printable(id));
        };
        let symbol = self.ledger().listings.symbol(invitation.listing);
        if instrument.is_some_and(|id| self.catalog.instrument(id).symbol.as_bytes() != symbol) {
            refuse!(UnknownInstrument, "{} is for {}", Printable(id), Printable(symbol));
        }
        Ok(invitation)
    }

    fn check_rfq_levels(
        &self,
        member: SessionId,
        message: &Message,
        instrument: InstrumentId,
        invitation: Invitation,
        levels: Sides<Option<Level>>,
    ) -> Result<Placement, Refusal> {
        let (rules, market) =
            (self.check_rfq_message(instrument, message)?, self.market_view(instrument));
        self.check_rfq_phase(instrument)?;
        let sides = value_sides(levels, |buys, Level { price, quantity }| {
            rules.check_price(
                quantity,
                price,
                if buys { Side::Buy } else { Side::Sell },
                &market,
            )?;
            self.value_within_member_limits(member, instrument, quantity, price)
        })?;
        self.check_quote_risk(member, instrument, sides, Sides::default())?;
        self.check_room_for_quote(invitation.upstream)?;
        Ok(Placement { instrument, upstream: invitation.upstream, sides })
    }

    fn check_rfq_message(
        &self,
        instrument: InstrumentId,
        message: &Message,
    ) -> Result<RfqRules<'_>, Refusal> {
        let Some(rules) = self.catalog.rfq(instrument) else {
            refuse!(Unsupported, "{} takes no RFQs", self.catalog.instrument(instrument).symbol);
        };
        if let Some(field) = message.fields().find(|&field| is_unread(field)) {
            refuse!(Unsupported, "tag {} cannot be checked in an RFQ", field.tag);
        }
        check_data_fields(message)?;
        self.check_units(
            instrument,
            message.optional(tag::CURRENCY)?,
            message.optional(tag::PRICE_TYPE)?,
        )?;
        Ok(rules)
    }

    fn check_rfq_phase(&self, instrument: InstrumentId) -> Result<(), Refusal> {
        match self.instrument_phase(instrument) {
            Phase::Continuous => Ok(()),
            _ => refuse!(MarketClosed, "RFQs need continuous trading"),
        }
    }

    fn value_within_member_limits(
        &self,
        member: SessionId,
        instrument: InstrumentId,
        quantity: Quantity,
        price: Price,
    ) -> Result<Value, Refusal> {
        let value = self.catalog.limits(instrument).value(quantity, Some(price));
        self.exceeded_member_limit(member, &Order::market(quantity), value).map_or(Ok(value), Err)
    }
}

type RfqTerms = (Option<u8>, Option<Quantity>, Option<Price>);

fn read_terms(message: &Message, version: Version) -> Result<RfqTerms, Fault> {
    let side = message.optional(tag::SIDE)?.map(|text| ticket::side(text, tag::SIDE, version));
    let quantity =
        message.optional(tag::ORDER_QTY)?.map(|text| parse_quantity(text, tag::ORDER_QTY));
    let price = message.optional(tag::PRICE)?.map(|text| parse_price(text, tag::PRICE));
    Ok((side.transpose()?, quantity.transpose()?, price.transpose()?))
}

fn one_side<T: Default>(buys: bool, side: T) -> Sides<T> {
    let mut sides = Sides::default();
    *sides.get_mut(buys) = side;
    sides
}

/// The trade is at the quote's price, whatever the answer says, so that is what is checked.
fn accepted_level(
    quote: Invitation,
    side: Option<u8>,
    quantity: Option<Quantity>,
    price: Option<Price>,
) -> Result<Sides<Option<Level>>, Refusal> {
    let side = side.ok_or(RejectReason::RequiredTagMissing.at(tag::SIDE))?;
    let quantity = quantity.ok_or(RejectReason::RequiredTagMissing.at(tag::ORDER_QTY))?;
    check_side(side)?;
    let buys = side == b'1';
    let quoted = if buys { quote.prices.offer } else { quote.prices.bid };
    match quoted.filter(|&quoted| price.is_none_or(|price| price == quoted)) {
        Some(price) => Ok(one_side(buys, Some(Level { price, quantity }))),
        None => refuse!(InvalidPrice, "the quote does not have that price on the other side"),
    }
}

fn check_audience(request: &Message, rules: RfqRules) -> Result<(), Refusal> {
    if request.number(tag::NO_RELATED_SYM)? != 1 {
        refuse!(Unsupported, "a request is for one instrument");
    }
    let named = request
        .fields()
        .filter(|f| f.tag == tag::PARTY_ROLE && RECIPIENT_ROLES.contains(&f.value))
        .count();
    match rules.max_recipients().filter(|&max| named > max as usize) {
        Some(max) => refuse!(Unsupported, "{named} recipients are named, and the most is {max}"),
        None => Ok(()),
    }
}

/// Returns whether the request executes by itself.
fn check_auto_execution(
    request: &Message,
    rules: RfqRules,
    side: Option<u8>,
) -> Result<bool, Refusal> {
    if request.optional(AUTO_EXECUTION)?.is_none_or(|flag| flag == b"N") {
        return Ok(false);
    }
    let number = |tag| request.get(tag).map(|_| request.number(tag)).transpose();
    let (quotes, delay) =
        (number(AUTO_MIN_QUOTES)?, number(AUTO_DELAY_SECONDS)?.map(Duration::from_secs));
    if rules.auto_execution().is_none() {
        refuse!(Unsupported, "the instrument's RFQs have no automatic execution");
    } else if side.is_none() {
        refuse!(Unsupported, "automatic execution needs a Side(54)");
    } else if quotes == Some(0)
        || delay.zip(rules.expiry()).is_some_and(|(delay, life)| delay >= life)
    {
        refuse!(
            Unsupported,
            "automatic execution needs at least one quote, and a delay shorter than the RFQ's life"
        );
    }
    Ok(true)
}
