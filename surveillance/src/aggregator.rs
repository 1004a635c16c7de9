//! Accumulates events into the figures of the day that is reported on.

use hashbrown::{HashMap, HashSet};
use jiff::civil::Date;
use varco_config::{Assignment, Config, Role};
use varco_fix::Timestamp;
use varco_validator::{Catalog, InstrumentId, Price, ProviderRole, Sides, Value};

use crate::{
    Options,
    compliance::{ComplianceTracker, RestingLevels},
    conditions::Conditions,
    event::{Event, Level, RestingKey, RestingKind, Scope},
    ratios::Orders,
    timetable::{NEVER, Span},
    trades::{Fill, Trades},
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct FirmId(usize);

pub(crate) struct Firm {
    pub(crate) name: String,
    /// It has a liquidity provider's CompID but no `[[firm.obligation]]`, so it is assumed to have
    /// obligations in whatever it quotes.
    pub(crate) is_unassigned_provider: bool,
}

pub(crate) struct Aggregator<'a> {
    pub(crate) config: &'a Config,
    pub(crate) options: &'a Options,
    /// Every day so far.
    pub(crate) dates: Vec<Date>,
    pub(crate) day: Day,
    pub(crate) conditions: Conditions<'a>,
    /// Each earlier day's turnover, oldest first.
    pub(crate) turnovers: Vec<HashMap<InstrumentId, Value>>,
    pub(crate) providers: HashMap<InstrumentId, Vec<Provider<'a>>>,
    firms: Vec<Firm>,
    firm_ids: HashMap<String, FirmId>,
    is_past_report_date: bool,
}

/// The state that is reset each day.
pub(crate) struct Day {
    /// With the day's residual lives and previous closes.
    pub(crate) catalog: Catalog,
    /// From the first event to just after the last.
    pub(crate) covered: Span,
    pub(crate) orders: HashMap<(FirmId, InstrumentId), Orders>,
    pub(crate) trades: Trades,
    /// Instruments that have had a static price, an order or a trade today. A later static price
    /// is not their previous close.
    close_is_final: HashSet<InstrumentId>,
}

/// A firm with obligations in one instrument.
pub(crate) struct Provider<'a> {
    pub(crate) firm: FirmId,
    pub(crate) trackers: Vec<ComplianceTracker>,
    assignments: Vec<&'a Assignment>,
    resting: RestingLevels,
}

impl<'a> Aggregator<'a> {
    pub(crate) fn new(config: &'a Config, options: &'a Options) -> Self {
        let day = Day::new(config.catalog.clone(), Timestamp::default());
        let mut aggregator = Self {
            config,
            options,
            dates: Vec::new(),
            day,
            conditions: Conditions::default(),
            turnovers: Vec::new(),
            providers: HashMap::new(),
            firms: Vec::new(),
            firm_ids: HashMap::new(),
            is_past_report_date: false,
        };
        for firm in &config.settings.firms {
            let firm_id = aggregator.firm_id(&firm.name);
            for assignment in &firm.assignments {
                for id in assignment.instruments(&config.catalog) {
                    let assignments = &mut aggregator.provider_entry(firm_id, id).assignments;
                    // A later entry for the same role gives the exceptions to an earlier one.
                    assignments.retain(|earlier| earlier.role() != assignment.role());
                    assignments.push(assignment);
                }
            }
        }
        aggregator
    }

    pub(crate) fn firm(&self, id: FirmId) -> &Firm {
        &self.firms[id.0]
    }

    pub(crate) fn apply(&mut self, time: Timestamp, event: Event) {
        if let Event::Day(date) = event {
            self.begin_day(date, time);
        }
        if self.is_past_report_date {
            return;
        }
        // The wall clock may be stepped back.
        let time = time.max(Timestamp::from_nanos(self.day.covered.end.nanos().saturating_sub(1)));
        self.day.covered.end = Timestamp::from_nanos(time.nanos().saturating_add(1));
        match event {
            Event::Day(_) | Event::JournalActivity => {}
            Event::StaticPrice(instrument, price) => self.set_previous_close(instrument, price),
            Event::Request { firm, instrument, request } => {
                let key = (self.firm_id(firm), instrument);
                self.day.close_is_final.insert(instrument);
                self.day.orders.entry(key).or_default().count(request, self.options.rts9);
            }
            Event::Resting { firm, instrument, resting_key, shown } => {
                let firm = self.firm_id(firm);
                self.update_resting(time, firm, instrument, resting_key, shown);
            }
            Event::Fill { firm, instrument, order, id, side, level } => {
                let firm = self.firm_id(firm);
                self.day.trades.add_fill(id, Fill { time, firm, instrument, order, side, level });
            }
            Event::Bust { id } => self.day.trades.bust(id),
            Event::Trade(instrument, level) => {
                self.day.close_is_final.insert(instrument);
                self.day.trades.add_market_trade(instrument, time, level);
            }
            Event::Halt(instrument) => self.conditions.halt(instrument, time),
            Event::Resume(instrument) => self.conditions.resume(instrument, time),
            Event::Declared { scope, condition, until } => {
                if let Some(scope) = self.resolve_scope(scope) {
                    self.conditions.declare(scope, condition, time..until.unwrap_or(NEVER));
                }
            }
            Event::Suspended { instrument, is_suspended, until } => {
                self.conditions.suspend(instrument, is_suspended, time..until.unwrap_or(NEVER));
            }
        }
    }

    fn begin_day(&mut self, date: Date, time: Timestamp) {
        if self.dates.last().is_some_and(|&last| last >= date) {
            return;
        }
        let is_first = self.dates.is_empty();
        self.dates.push(date);
        self.is_past_report_date = self.options.date.is_some_and(|wanted| date > wanted);
        if self.is_past_report_date {
            return;
        }
        let catalog =
            self.config.catalog.for_date(self.config.settings.trading_date.unwrap_or(date));
        let Day { catalog, trades, orders, .. } =
            std::mem::replace(&mut self.day, Day::new(catalog, time));
        let tapes = trades.into_tapes();
        // With no schedule the gateway begins a day at weekends too.
        let was_trading_day =
            self.config.settings.schedule.is_some() || !orders.is_empty() || !tapes.is_empty();
        if !is_first && was_trading_day {
            self.turnovers
                .push(tapes.iter().map(|(&id, tape)| (id, tape.turnover(&catalog, id))).collect());
        }
        self.conditions.begin_day();
        for (&id, providers) in &mut self.providers {
            providers.retain(|provider| {
                !provider.assignments.is_empty() || !provider.resting.is_empty()
            });
            providers
                .iter_mut()
                .for_each(|provider| provider.reset_trackers(&self.day.catalog, id));
        }
    }

    /// The instrument file may have been renewed since the day, so the journal's price wins.
    fn set_previous_close(&mut self, id: InstrumentId, close: Price) {
        let Day { catalog, close_is_final, .. } = &mut self.day;
        let is_first_price = close_is_final.insert(id);
        if !is_first_price || catalog.limits(id).static_price() == Some(close) {
            return;
        }
        if catalog.set_static_price(id, close).is_ok() {
            for provider in self.providers.get_mut(&id).into_iter().flatten() {
                provider.reset_trackers(catalog, id);
            }
        }
    }

    fn update_resting(
        &mut self,
        time: Timestamp,
        firm: FirmId,
        id: InstrumentId,
        resting_key: RestingKey,
        new: Option<Level>,
    ) {
        if matches!(resting_key.kind, RestingKind::Quote(_))
            && new.is_some()
            && self.firm(firm).is_unassigned_provider
        {
            self.provider_entry(firm, id);
        }
        let mut providers = self.providers.get_mut(&id).into_iter().flatten();
        let Some(provider) = providers.find(|provider| provider.firm == firm) else {
            return;
        };
        if provider.trackers.is_empty() && provider.assignments.is_empty() {
            provider.reset_trackers(&self.day.catalog, id);
        }
        let old = match new {
            Some(level) => provider.resting.insert(resting_key, level),
            None => provider.resting.remove(&resting_key),
        };
        for tracker in &mut provider.trackers {
            tracker.replace_level(resting_key.is_bid, old, new);
            tracker.record(time);
        }
    }

    fn provider_entry(&mut self, firm: FirmId, id: InstrumentId) -> &mut Provider<'a> {
        let providers = self.providers.entry(id).or_default();
        let index =
            providers.iter().position(|provider| provider.firm == firm).unwrap_or_else(|| {
                providers.push(Provider {
                    firm,
                    trackers: Vec::new(),
                    assignments: Vec::new(),
                    resting: RestingLevels::new(),
                });
                providers.len() - 1
            });
        &mut providers[index]
    }

    fn firm_id(&mut self, name: &str) -> FirmId {
        *self.firm_ids.entry_ref(name).or_insert_with(|| {
            let settings = &self.config.settings;
            let is_provider = settings
                .members
                .iter()
                .any(|member| member.firm == name && member.role == Role::LiquidityProvider);
            let is_assigned =
                settings.firms.iter().any(|firm| firm.name == name && !firm.assignments.is_empty());
            self.firms.push(Firm {
                name: name.to_owned(),
                is_unassigned_provider: is_provider && !is_assigned,
            });
            FirmId(self.firms.len() - 1)
        })
    }

    fn resolve_scope(&self, scope: Scope) -> Option<Scope<'a>> {
        match scope {
            Scope::All => Some(Scope::All),
            Scope::Instrument(id) => Some(Scope::Instrument(id)),
            Scope::Market(name) => {
                let mut markets = self.config.catalog.rulebook().market_names();
                markets.find(|market| market.eq_ignore_ascii_case(name)).map(Scope::Market)
            }
        }
    }
}

impl Day {
    fn new(catalog: Catalog, start: Timestamp) -> Self {
        Self {
            catalog,
            covered: start..start,
            orders: HashMap::new(),
            trades: Trades::default(),
            close_is_final: HashSet::new(),
        }
    }
}

impl Provider<'_> {
    /// Looks up its obligations again, and starts tracking them from what it has resting now.
    fn reset_trackers(&mut self, catalog: &Catalog, id: InstrumentId) {
        let assigned = self.assignments.iter().filter_map(|assignment| {
            Some((assignment.role(), assignment.obligation(catalog, id).ok()?))
        });
        let implied = || {
            let mut roles =
                ProviderRole::all().filter_map(|role| Some((role, catalog.obligation(id, role)?)));
            roles.find(|(_, obligation)| obligation.sides != Sides::BidOnly)
        };
        let implied = self.assignments.is_empty().then(implied).flatten();
        self.trackers = assigned
            .chain(implied)
            .map(|(role, obligation)| ComplianceTracker::new(role, obligation, &self.resting))
            .collect();
    }
}
