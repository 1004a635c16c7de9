//! The checks on a member's request. They read the engine's parts and change nothing.
//!
//! The first check that fails gives the reject code, so the order of the calls matters.

mod capacity;
mod dialect;
mod fields;
mod limits;

use jiff::civil::Time;
use varco_config::Role;
use varco_fix::{Message, Printable, Version, tag};
use varco_validator::{InstrumentId, Responders};

pub(crate) use self::fields::{check_data_fields, check_no_unchecked_fields, check_side};
use super::{
    calendar::Calendar,
    instruments::Instruments,
    ledger::{Ledger, SessionId},
    refusal::{Refusal, refuse},
    request::{InstrumentRef, OrderSide, Ticket, check_alternates},
    risk::Risk,
    sessions::Sessions,
    store::Store,
    upstream::Upstreams,
};

pub(crate) struct Checks<'a> {
    pub(crate) store: &'a Store,
    pub(crate) sessions: &'a Sessions,
    pub(crate) instruments: &'a Instruments,
    pub(crate) risk: &'a Risk,
    pub(crate) upstreams: &'a Upstreams,
    pub(crate) calendar: &'a Calendar,
}

impl<'a> Checks<'a> {
    pub(crate) fn ledger(&self) -> &'a Ledger {
        self.store.ledger()
    }

    pub(crate) fn version(&self, session: SessionId) -> Version {
        self.sessions.get(session).version()
    }

    /// All that comes before the limits, for an order in one instrument. Returns the instrument.
    #[inline(always)]
    pub(crate) fn check_order_entry(
        &self,
        member: SessionId,
        order: &Message,
        sides: &[OrderSide],
        ticket: &Ticket,
    ) -> Result<InstrumentId, Refusal> {
        let catalog = self.instruments.catalog();
        let currency = order.optional(tag::CURRENCY)?;
        let price_type = order.optional(tag::PRICE_TYPE)?;
        // An unknown instrument is reported only if the member may trade and its ClOrdID is new.
        let instrument = InstrumentRef::read(order)?.resolve(catalog);
        self.check_permission(member, instrument.as_ref().ok().copied())?;
        for side in sides {
            check_unique(self.ledger(), member, side.cl_ord_id)?;
        }
        let instrument = instrument?;
        check_alternates(catalog, instrument, order)?;
        check_no_unchecked_fields(order, ticket)?;
        for side in sides {
            check_side(side.side)?;
        }
        self.check_units(instrument, currency, price_type)?;
        self.check_dialect(member, instrument, order)?;
        self.check_order_hours(instrument)?;
        Ok(instrument)
    }

    #[inline(always)]
    pub(crate) fn check_permission(
        &self,
        member: SessionId,
        instruments: impl IntoIterator<Item = InstrumentId>,
    ) -> Result<(), Refusal> {
        check_permission(self.ledger(), self.sessions, self.instruments, member, instruments)
    }

    /// The order's Currency and PriceType must be those that the instrument's limits are in.
    #[inline(always)]
    pub(crate) fn check_units(
        &self,
        id: InstrumentId,
        currency: Option<&[u8]>,
        price_type: Option<&[u8]>,
    ) -> Result<(), Refusal> {
        if let Some(given) = currency {
            let ours = self.instruments.get(id).currency.as_deref().unwrap_or("EUR");
            if given != ours.as_bytes() {
                let given = Printable(given);
                refuse!(Unsupported, "Currency {given} is not the instrument's {ours}");
            }
        }
        if let Some(given) = price_type {
            let ours = if self.instruments.limits(id).percent_of_nominal() { "1" } else { "2" };
            if given != ours.as_bytes() {
                let given = Printable(given);
                refuse!(Unsupported, "PriceType {given} is not the instrument's {ours}");
            }
        }
        Ok(())
    }

    /// If the instrument takes only two-sided quotes just now: the time at which that ends.
    #[inline(never)]
    pub(crate) fn two_sided_until(&self, id: InstrumentId) -> Option<Time> {
        let until = self.instruments.catalog().quoting(id).two_sided_until()?;
        let time_of_day = self.calendar.time_of_day(self.store.now().utc);
        (time_of_day < until).then_some(until)
    }

    /// With no schedule there are no hours, and orders are always taken.
    #[inline(always)]
    fn check_order_hours(&self, id: InstrumentId) -> Result<(), Refusal> {
        if self.instruments.has_quoting_hours()
            && self.calendar.has_schedule()
            && let Some(until) = self.two_sided_until(id)
        {
            let until = until.strftime("%H:%M");
            refuse!(MarketClosed, "before {until} only two-sided quotes are taken");
        }
        Ok(())
    }
}

/// Whether the member may enter or amend orders in the instruments `wanted`.
#[inline(always)]
pub(crate) fn check_permission(
    ledger: &Ledger,
    sessions: &Sessions,
    instruments: &Instruments,
    member: SessionId,
    wanted: impl IntoIterator<Item = InstrumentId>,
) -> Result<(), Refusal> {
    let Some(config) = sessions.member(member).filter(|config| config.role != Role::Supervisor)
    else {
        refuse!(NotPermitted, "a supervisor may cancel orders, but not enter or amend them");
    };
    // An empty list allows every market.
    if !config.markets.is_empty() {
        for id in wanted {
            let market = &instruments.get(id).market;
            if !config.markets.contains(market) {
                refuse!(NotPermitted, "{} may not trade on {market}", config.comp_id);
            }
        }
    }
    match ledger.killed_scope(member) {
        Some(scope) => Err(Refusal::kill_switch(scope)),
        None => Ok(()),
    }
}

#[inline(always)]
pub(crate) fn check_unique(
    ledger: &Ledger,
    member: SessionId,
    cl_ord_id: &[u8],
) -> Result<(), Refusal> {
    if ledger.is_duplicate(member, cl_ord_id) {
        refuse!(DuplicateId, "ClOrdID {} has been used before", Printable(cl_ord_id));
    }
    Ok(())
}

pub(crate) fn may_respond_to_rfq(
    sessions: &Sessions,
    instruments: &Instruments,
    member: SessionId,
    id: InstrumentId,
) -> bool {
    let rules = instruments.catalog().rfq(id);
    let is_open_to_all = rules.is_some_and(|rules| rules.responders() == Responders::AnyMember);
    is_open_to_all || sessions.is_liquidity_provider(member)
}
