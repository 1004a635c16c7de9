//! The instruments as they stand now: their limits, their phases, and which venue trades each.

mod market_data;
mod overrides;

use std::time::Duration;

use hashbrown::HashMap;
use jiff::civil::Date;
use smallvec::SmallVec;
use varco_config::Dialect;
use varco_fix::Message;
use varco_validator::{Catalog, Instrument, InstrumentId, Limits, Phase, Price};

use self::overrides::InstrumentOverrides;
use super::{
    ledger::{Entry, Ledger, LimitsInForce, ListingId, SessionId},
    refusal::{Refusal, refuse},
    request::InstrumentRef,
    sessions::Sessions,
    store::Store,
};
use crate::journal::Space;

/// How long an RFQ is taken to live where the guide does not say.
const DEFAULT_RFQ_LIFE: Duration = Duration::from_secs(180);

pub(crate) struct Instruments {
    catalog: Catalog,
    index: CatalogIndex,
    /// The upstream for each market that one names, and the upstream for all others.
    routes: Vec<(String, SessionId)>,
    default_route: Option<SessionId>,
    /// Some upstream's dialect is not the standard one.
    has_dialects: bool,
    /// The schedule's phase, or the one that an operator has set for the whole gateway.
    gateway_phase: Phase,
    /// The instruments that their venue is not trading continuously.
    venue_phases: HashMap<InstrumentId, Phase>,
    overrides: InstrumentOverrides,
}

/// What is worked out from a catalog. It grows with the instruments, so a reload builds it on
/// another thread.
pub(crate) struct CatalogIndex {
    /// By instrument, once the journal has its present limits. Cleared when they change.
    listings: Vec<Option<ListingId>>,
    /// Some instrument takes only two-sided quotes early in the day.
    has_quoting_hours: bool,
    /// Two venues may give the same identifier to different instruments.
    by_venue_id: HashMap<Box<[u8]>, SmallVec<[InstrumentId; 2]>>,
}

impl CatalogIndex {
    pub(crate) fn of(catalog: &Catalog) -> Self {
        let has_hours = |id| catalog.quoting(id).two_sided_until().is_some();
        let mut by_venue_id = HashMap::<_, SmallVec<_>>::new();
        for id in catalog.ids() {
            let particulars = catalog.instrument(id).particulars.as_deref();
            if let Some(venue_id) = particulars.and_then(|given| given.venue_id.as_deref()) {
                by_venue_id.entry(venue_id.as_bytes().into()).or_default().push(id);
            }
        }
        Self {
            by_venue_id,
            listings: vec![None; catalog.len()],
            has_quoting_hours: catalog.ids().any(has_hours),
        }
    }
}

/// What a trade, a bust or a correction does to the price that market orders are valued at.
#[derive(Clone, Copy)]
pub(crate) enum LastPrice {
    Unchanged,
    Set(Price),
    /// No trade of the day stands, so the static price counts again.
    Cleared,
}

impl Instruments {
    pub(crate) fn new(catalog: Catalog, phase: Phase) -> Self {
        Self {
            index: CatalogIndex::of(&catalog),
            catalog,
            routes: Vec::new(),
            default_route: None,
            has_dialects: false,
            gateway_phase: phase,
            venue_phases: HashMap::new(),
            overrides: InstrumentOverrides::default(),
        }
    }

    /// Takes a new catalog, with no override applied yet, and gives back the old one.
    pub(crate) fn swap_catalog(&mut self, catalog: &mut Catalog, index: &mut CatalogIndex) {
        std::mem::swap(&mut self.catalog, catalog);
        std::mem::swap(&mut self.index, index);
        self.overrides = InstrumentOverrides::default();
    }

    pub(crate) fn set_routes(&mut self, sessions: &Sessions) {
        self.routes.clear();
        self.default_route = None;
        self.has_dialects = sessions.upstreams().any(|(_, to)| to.dialect != Dialect::Standard);
        for (id, upstream) in sessions.upstreams() {
            self.routes.extend(upstream.markets.iter().map(|market| (market.clone(), id)));
            if upstream.markets.is_empty() && self.default_route.is_none() {
                self.default_route = Some(id);
            }
        }
    }

    /// Gives the limits the day's date, the venues' market data and the day's last trades.
    pub(crate) fn fit_to_day(&mut self, ledger: &Ledger, sessions: &Sessions, date: Date) {
        if self.catalog.context().trading_date() != date {
            self.catalog = self.catalog.for_date(date);
            self.mark_all_limits_changed();
        }
        self.apply_market_states(ledger, sessions);
        for (&listing, &price) in &ledger.listings.last_trades {
            if let Some(id) = self.catalog.by_symbol(ledger.listings.symbol(listing)) {
                self.catalog.limits_mut(id).set_last_trade(price);
            }
        }
    }

    pub(crate) fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    pub(crate) fn get(&self, id: InstrumentId) -> &Instrument {
        self.catalog.instrument(id)
    }

    pub(crate) fn symbol(&self, id: InstrumentId) -> &[u8] {
        self.get(id).symbol.as_bytes()
    }

    pub(crate) fn limits(&self, id: InstrumentId) -> &Limits {
        self.catalog.limits(id)
    }

    pub(crate) fn has_position_limit(&self, id: InstrumentId) -> bool {
        self.limits(id).position_limits().is_some()
    }

    pub(crate) fn rfq_life(&self, id: InstrumentId) -> Duration {
        self.catalog.rfq(id).and_then(|rules| rules.expiry()).unwrap_or(DEFAULT_RFQ_LIFE)
    }

    pub(crate) fn has_quoting_hours(&self) -> bool {
        self.index.has_quoting_hours
    }

    /// The upstream that the instrument's orders go to.
    #[inline(always)]
    pub(crate) fn route(&self, id: InstrumentId) -> Result<SessionId, Refusal> {
        let market = || &self.get(id).market;
        let named = self.routes.iter().find(|(name, _)| name == market());
        match named.map(|(_, upstream)| *upstream).or(self.default_route) {
            Some(upstream) => Ok(upstream),
            None => refuse!(Unsupported, "no upstream serves the market {}", market()),
        }
    }

    pub(crate) fn has_dialects(&self) -> bool {
        self.has_dialects
    }

    /// The instrument that the upstream's venue knows by this identifier of its own.
    pub(crate) fn by_venue_id(&self, upstream: SessionId, venue_id: &[u8]) -> Option<InstrumentId> {
        let mut listed = self.index.by_venue_id.get(venue_id)?.iter().copied();
        listed.find(|&id| self.is_routed_to(id, upstream))
    }

    pub(crate) fn is_routed_to(&self, id: InstrumentId, upstream: SessionId) -> bool {
        self.route(id).is_ok_and(|routed| routed == upstream)
    }

    /// The phase that the instrument's orders are checked in. An operator's setting comes first,
    /// and a venue cannot open what the schedule has closed.
    #[inline(always)]
    pub(crate) fn phase(&self, id: InstrumentId) -> Phase {
        if let Some(overridden) = self.overridden_phase(id) {
            return overridden;
        }
        match self.venue_phases.get(&id) {
            Some(&phase) if self.gateway_phase != Phase::Closed => phase,
            _ => self.gateway_phase,
        }
    }

    pub(crate) fn gateway_phase(&self) -> Phase {
        self.gateway_phase
    }

    pub(crate) fn follow_schedule(&mut self, scheduled: Phase) {
        let phase = self.overrides.gateway_phase.unwrap_or(scheduled);
        if phase != self.gateway_phase {
            self.gateway_phase = phase;
            self.mark_all_limits_changed();
        }
    }

    /// The instrument's number in the journal. Its present limits are journalled too, if they
    /// have changed, so that the audit trail can show what each order was checked against.
    pub(crate) fn record_listing(&mut self, store: &mut Store, id: InstrumentId) -> ListingId {
        match self.index.listings[id.index()] {
            Some(listing) => listing,
            None => self.record_limits(store, id),
        }
    }

    pub(crate) fn is_listing_recorded(&self, id: InstrumentId) -> bool {
        self.index.listings[id.index()].is_some()
    }

    /// So that the audit trail can show the limits that refused a request.
    pub(crate) fn record_limits_for_refusal(
        &mut self,
        store: &mut Store,
        request: &Message,
        refusal: &Refusal,
    ) {
        if matches!(refusal, Refusal::Rule(..))
            && store.space() == Space::Ample
            && let Ok(named) = InstrumentRef::read(request)
            && let Ok(id) = named.resolve(&self.catalog)
        {
            self.record_listing(store, id);
        }
    }

    pub(crate) fn set_last_price(
        &mut self,
        store: &mut Store,
        id: InstrumentId,
        listing: ListingId,
        change: LastPrice,
    ) {
        match change {
            LastPrice::Set(price) if price > Price::ZERO => {
                self.catalog.limits_mut(id).set_last_trade(price);
                store.record(Entry::LastPrice { listing, price });
            }
            LastPrice::Cleared => {
                self.catalog.limits_mut(id).clear_last_trade();
                store.record(Entry::NoLastPrice { listing });
            }
            LastPrice::Set(_) | LastPrice::Unchanged => {}
        }
    }

    #[cold]
    fn record_limits(&mut self, store: &mut Store, id: InstrumentId) -> ListingId {
        let listing = store.record_listing(self.symbol(id));
        let limits = LimitsInForce::of(self.limits(id), self.phase(id));
        store.record(Entry::Limits { listing, limits });
        self.index.listings[id.index()] = Some(listing);
        listing
    }

    fn mark_limits_changed(&mut self, id: InstrumentId) {
        self.index.listings[id.index()] = None;
    }

    fn mark_all_limits_changed(&mut self) {
        self.index.listings.fill(None);
    }
}
