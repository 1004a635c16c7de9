//! Quote: a member's one standing quote in an instrument.

use jiff::civil::Time;
use varco_config::Role;
use varco_fix::{Message, Timestamp, Writer, tag};
use varco_validator::{InstrumentId, Order, Value};

use super::ticket::{Level, QuoteTicket};
use crate::engine::{
    Engine,
    ledger::{Entry, QuoteKey, QuoteTerms, RequestId, RequestKind, Reserved, SessionId, Sides},
    member::{checks::check_data_fields, forward::passes, ticket::identifier},
    refusal::{Refusal, refuse},
    risk::Demand,
    versions::NO_SYMBOL,
};

/// A checked quote on its way into the ledger.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    pub(super) instrument: InstrumentId,
    pub(super) upstream: SessionId,
    pub(super) sides: Sides<Reserved>,
}

impl Engine {
    pub(in crate::engine::member) fn quote(
        &mut self,
        member: SessionId,
        quote: &Message,
    ) -> Result<(), Refusal> {
        let name = identifier(quote, tag::QUOTE_ID)?;
        let ticket = QuoteTicket::read(quote.fields(), Sides::default())?;
        if let Some(rfq) = quote.optional(tag::QUOTE_REQ_ID)? {
            return self.respond_to_rfq(member, quote, &ticket, [name, rfq]);
        }
        let placement = self.check_standing_quote(member, &ticket)?;
        check_data_fields(quote)?;
        self.check_room_for_quote(placement.upstream)?;
        let id = self.accept(member, quote, RequestKind::Quote, None, name);
        self.place(member, id, &placement, None);
        self.forward(placement.upstream, id, |engine, w| {
            engine.write_origin(w, member, quote);
            w.field(tag::QUOTE_ID, engine.ledger().runs.wire_id(id));
            engine.write_quote_body(w, quote, placement.instrument);
        });
        Ok(())
    }

    /// Each side gets the checks of a limit order, and one bad side refuses the quote.
    pub(super) fn check_standing_quote(
        &self,
        member: SessionId,
        ticket: &QuoteTicket,
    ) -> Result<Placement, Refusal> {
        let instrument = ticket.naming.resolve(&self.catalog);
        let known = instrument.as_ref().ok().copied();
        if !self.provides_liquidity(member)
            && !known.is_some_and(|id| self.catalog.quoting(id).is_open_to_all())
        {
            refuse!(NotPermitted, "only a liquidity provider may quote");
        }
        self.check_permission(member, known)?;
        let instrument = instrument?;
        ticket.check_readable()?;
        self.check_units(instrument, ticket.currency, ticket.price_type)?;
        self.check_two_sided(instrument, ticket.levels)?;
        let sides = value_sides(ticket.levels, |buys, level| {
            self.check_figures(member, instrument, buys, &Order::limit(level.quantity, level.price))
        })?;
        let listing =
            self.ledger().listings.find(self.catalog.instrument(instrument).symbol.as_bytes());
        let standing = listing
            .and_then(|listing| self.ledger().quotes.get(QuoteKey { member, listing, deal: None }));
        self.check_quote_risk(
            member,
            instrument,
            sides,
            standing.map(|quote| quote.reserved()).unwrap_or_default(),
        )?;
        let upstream = self.route(instrument)?;
        let shared = self.upstream(upstream).is_some_and(|upstream| upstream.one_quote_per_session);
        let holder =
            listing.filter(|_| shared).and_then(|listing| self.ledger().quotes.holder(listing));
        if holder.is_some_and(|holder| holder != member) {
            refuse!(NotPermitted, "the venue would take this quote to replace another member's");
        }
        Ok(Placement { instrument, upstream, sides })
    }

    pub(in crate::engine) fn provides_liquidity(&self, member: SessionId) -> bool {
        self.member(member).is_some_and(|terms| terms.role == Role::LiquidityProvider)
    }

    fn check_two_sided(
        &self,
        instrument: InstrumentId,
        levels: Sides<Option<Level>>,
    ) -> Result<(), Refusal> {
        let one_sided = levels.bid.is_some() != levels.offer.is_some();
        match one_sided.then(|| self.two_sided_until(instrument)).flatten() {
            Some(until) => refuse!(
                Unsupported,
                "before {} a quote must have both sides",
                until.strftime("%H:%M")
            ),
            None => Ok(()),
        }
    }

    /// With no schedule there are no hours, and orders are always taken.
    pub(in crate::engine::member) fn check_order_hours(
        &self,
        instrument: InstrumentId,
    ) -> Result<(), Refusal> {
        let applies = self.reference.has_quoting_hours && self.settings.schedule.is_some();
        match applies.then(|| self.two_sided_until(instrument)).flatten() {
            Some(until) => refuse!(
                MarketClosed,
                "before {} only two-sided quotes are taken",
                until.strftime("%H:%M")
            ),
            None => Ok(()),
        }
    }

    /// The end of the time for two-sided quotes alone, if it is that time now.
    fn two_sided_until(&self, instrument: InstrumentId) -> Option<Time> {
        let until = self.catalog.quoting(instrument).two_sided_until()?;
        (self.calendar.time_of_day(self.now().utc) < until).then_some(until)
    }

    /// Only what goes beyond the `held` that it replaces counts against the firm's limits.
    pub(super) fn check_quote_risk(
        &self,
        member: SessionId,
        instrument: InstrumentId,
        sides: Sides<Reserved>,
        held: Sides<Reserved>,
    ) -> Result<(), Refusal> {
        let pairs = [(true, sides.bid, held.bid), (false, sides.offer, held.offer)];
        let added = pairs
            .iter()
            .fold(Value::ZERO, |sum, (_, new, old)| sum + (new.value - old.value).max(Value::ZERO));
        let demands = pairs.map(|(buys, new, old)| Demand {
            instrument,
            buys,
            quantity: new.quantity - old.quantity,
        });
        self.check_risk(member, added, &demands)
    }

    /// With `expires`, it is the risk of an RFQ message and not a standing quote.
    pub(super) fn place(
        &mut self,
        member: SessionId,
        request: RequestId,
        placement: &Placement,
        expires: Option<Timestamp>,
    ) {
        let Placement { instrument, upstream, sides } = *placement;
        let key =
            QuoteKey { member, listing: self.listing(instrument), deal: expires.map(|_| request) };
        let tracked = self.catalog.limits(instrument).position_limits().is_some();
        self.books.record(Entry::Quoted {
            key,
            terms: QuoteTerms { request, upstream, sides, tracked, expires },
        });
    }

    /// The member's own fields, but for its identifiers, and the Symbol that was checked.
    pub(super) fn write_quote_body(
        &self,
        w: &mut Writer,
        message: &Message,
        instrument: InstrumentId,
    ) {
        let unnamed = message.get(tag::SYMBOL).is_none_or(|symbol| symbol == NO_SYMBOL);
        w.optional(
            tag::SYMBOL,
            unnamed.then(|| self.catalog.instrument(instrument).symbol.as_str()),
        );
        w.copy(message, |tag| quote_passes(tag) && !(unnamed && tag == tag::SYMBOL));
    }
}

/// The venue looks quotes up by these identifiers, so none goes as the member sent it.
pub(super) fn quote_passes(tag: u32) -> bool {
    passes(tag) && !matches!(tag, tag::QUOTE_ID | tag::QUOTE_REQ_ID | tag::QUOTE_RESP_ID)
}

/// `check` is given whether the side buys, and returns its value.
pub(super) fn value_sides(
    levels: Sides<Option<Level>>,
    check: impl Fn(bool, Level) -> Result<Value, Refusal>,
) -> Result<Sides<Reserved>, Refusal> {
    let [bid, offer] = levels.both().map(|(buys, level)| {
        let reserve = |level: Level| {
            Ok::<_, Refusal>(Reserved { quantity: level.quantity, value: check(buys, level)? })
        };
        level.map_or(Ok(Reserved::default()), reserve)
    });
    match (bid, offer) {
        (Err(bid), Err(offer)) => Err(bid.first_of(offer)),
        (bid, offer) => Ok(Sides { bid: bid?, offer: offer? }),
    }
}
