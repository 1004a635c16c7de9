//! Takes in events, and keeps what the reported day needs.

use hashbrown::{HashMap, HashSet};
use jiff::civil::Date;
use varco_config::{Assignment, Config, Role};
use varco_fix::Timestamp;
use varco_validator::{Catalog, InstrumentId, Price, ProviderRole, Sides, Value};

use crate::{
    Options,
    clock::{NEVER, Span},
    conditions::Conditions,
    duty::{Duty, Shown},
    event::{Event, Holder, Level, Scope, Slot},
    ratios::Orders,
    trades::{Fill, Trades},
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct FirmId(usize);

pub(crate) struct Firm {
    pub(crate) name: String,
    /// It has a liquidity provider's CompID but no assignment, so what it quotes stands for one.
    pub(crate) is_unassigned_provider: bool,
}

pub(crate) struct Tally<'a> {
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
    is_over: bool,
}

/// What starts afresh each day.
pub(crate) struct Day {
    /// With the day's residual lives and previous closes.
    pub(crate) catalog: Catalog,
    /// From the first event to just after the last.
    pub(crate) covered: Span,
    pub(crate) orders: HashMap<(FirmId, InstrumentId), Orders>,
    pub(crate) trades: Trades,
    /// Instruments for which a static price can no longer be the previous close.
    opened: HashSet<InstrumentId>,
}

/// A firm with obligations in one instrument.
pub(crate) struct Provider<'a> {
    pub(crate) firm: FirmId,
    pub(crate) duties: Vec<Duty>,
    assignments: Vec<&'a Assignment>,
    shown: Shown,
}

impl<'a> Tally<'a> {
    pub(crate) fn new(config: &'a Config, options: &'a Options) -> Self {
        let day = Day::new(config.catalog.clone(), Timestamp::default());
        let (dates, conditions, turnovers, providers, firms, firm_ids, is_over) =
            Default::default();
        let mut tally = Self {
            config,
            options,
            dates,
            day,
            conditions,
            turnovers,
            providers,
            firms,
            firm_ids,
            is_over,
        };
        for firm in &config.settings.firms {
            let firm_id = tally.firm_id(&firm.name);
            for assignment in &firm.assignments {
                for id in assignment.instruments(&config.catalog) {
                    let assignments = &mut tally.enrol(firm_id, id).assignments;
                    // A later entry for the same role gives the exceptions to an earlier one.
                    assignments.retain(|earlier| earlier.role() != assignment.role());
                    assignments.push(assignment);
                }
            }
        }
        tally
    }

    pub(crate) fn firm(&self, id: FirmId) -> &Firm {
        &self.firms[id.0]
    }

    pub(crate) fn take(&mut self, time: Timestamp, event: Event) {
        if let Event::Day(date) = event {
            self.begin_day(date, time);
        }
        if self.is_over {
            return;
        }
        // The wall clock may be stepped back.
        let time = time.max(Timestamp::from_nanos(self.day.covered.end.nanos().saturating_sub(1)));
        self.day.covered.end = Timestamp::from_nanos(time.nanos().saturating_add(1));
        match event {
            Event::Day(_) | Event::Alive => {}
            Event::StaticPrice(instrument, price) => self.open(instrument, price),
            Event::Request { firm, instrument, request } => {
                let key = (self.firm_id(firm), instrument);
                self.day.opened.insert(instrument);
                self.day.orders.entry(key).or_default().count(request, self.options.rts9);
            }
            Event::Resting { firm, instrument, slot, shown } => {
                let firm = self.firm_id(firm);
                self.rest(time, firm, instrument, slot, shown);
            }
            Event::Fill { firm, instrument, order, id, side, level } => {
                let firm = self.firm_id(firm);
                self.day.trades.fill(id, Fill { time, firm, instrument, order, side, level });
            }
            Event::Bust { id } => self.day.trades.bust(id),
            Event::Trade(instrument, level) => {
                self.day.opened.insert(instrument);
                self.day.trades.publish(instrument, time, level);
            }
            Event::Halt(instrument) => self.conditions.halt(instrument, time),
            Event::Resume(instrument) => self.conditions.resume(instrument, time),
            Event::Declared { scope, condition, until } => {
                if let Some(scope) = self.known(scope) {
                    self.conditions.declare(scope, condition, time..until.unwrap_or(NEVER));
                }
            }
            Event::Suspended { instrument, is_on, until } => {
                self.conditions.suspend(instrument, is_on, time..until.unwrap_or(NEVER));
            }
        }
    }

    fn begin_day(&mut self, date: Date, time: Timestamp) {
        if self.dates.last().is_some_and(|&last| last >= date) {
            return;
        }
        let is_first = self.dates.is_empty();
        self.dates.push(date);
        self.is_over = self.options.date.is_some_and(|wanted| date > wanted);
        if self.is_over {
            return;
        }
        let catalog =
            self.config.catalog.for_date(self.config.settings.trading_date.unwrap_or(date));
        let Day { catalog, trades, orders, .. } =
            std::mem::replace(&mut self.day, Day::new(catalog, time));
        let tapes = trades.into_tapes();
        // With no schedule the gateway begins a day at weekends too.
        if !is_first
            && (self.config.settings.schedule.is_some() || !orders.is_empty() || !tapes.is_empty())
        {
            self.turnovers
                .push(tapes.iter().map(|(&id, tape)| (id, tape.turnover(&catalog, id))).collect());
        }
        self.conditions.begin_day();
        for (&id, providers) in &mut self.providers {
            providers
                .retain(|provider| !provider.assignments.is_empty() || !provider.shown.is_empty());
            providers.iter_mut().for_each(|provider| provider.assign(&self.day.catalog, id));
        }
    }

    /// The instrument file may have been renewed since the day, so the journal's price wins.
    fn open(&mut self, id: InstrumentId, close: Price) {
        let Day { catalog, opened, .. } = &mut self.day;
        let is_news = opened.insert(id) && catalog.limits(id).static_price() != Some(close);
        if is_news && catalog.set_static_price(id, close).is_ok() {
            let providers = self.providers.get_mut(&id).into_iter().flatten();
            providers.for_each(|provider| provider.assign(catalog, id));
        }
    }

    fn rest(
        &mut self,
        time: Timestamp,
        firm: FirmId,
        id: InstrumentId,
        slot: Slot,
        new: Option<Level>,
    ) {
        if matches!(slot.holder, Holder::Quote(_))
            && new.is_some()
            && self.firm(firm).is_unassigned_provider
        {
            self.enrol(firm, id);
        }
        let providers = self.providers.get_mut(&id);
        let Some(provider) = providers.and_then(|all| all.iter_mut().find(|it| it.firm == firm))
        else {
            return;
        };
        if provider.duties.is_empty() && provider.assignments.is_empty() {
            provider.assign(&self.day.catalog, id);
        }
        let old = match new {
            Some(level) => provider.shown.insert(slot, level),
            None => provider.shown.remove(&slot),
        };
        for duty in &mut provider.duties {
            duty.change(slot.is_bid, old, new);
            duty.grade(time);
        }
    }

    fn enrol(&mut self, firm: FirmId, id: InstrumentId) -> &mut Provider<'a> {
        let providers = self.providers.entry(id).or_default();
        let index =
            providers.iter().position(|provider| provider.firm == firm).unwrap_or_else(|| {
                providers.push(Provider {
                    firm,
                    duties: Vec::new(),
                    assignments: Vec::new(),
                    shown: Shown::new(),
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
                .any(|m| m.firm == name && m.role == Role::LiquidityProvider);
            let is_assigned =
                settings.firms.iter().any(|f| f.name == name && !f.assignments.is_empty());
            self.firms.push(Firm {
                name: name.to_owned(),
                is_unassigned_provider: is_provider && !is_assigned,
            });
            FirmId(self.firms.len() - 1)
        })
    }

    fn known(&self, scope: Scope) -> Option<Scope<'a>> {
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
        let (orders, trades, opened) = Default::default();
        Self { catalog, covered: start..start, orders, trades, opened }
    }
}

impl Provider<'_> {
    /// Works out its duties anew, from what it shows now.
    fn assign(&mut self, catalog: &Catalog, id: InstrumentId) {
        let assigned = self
            .assignments
            .iter()
            .filter_map(|it| Some((it.role(), it.obligation(catalog, id).ok()?)));
        let implied = || {
            let mut roles =
                ProviderRole::all().filter_map(|role| Some((role, catalog.obligation(id, role)?)));
            roles.find(|(_, obligation)| obligation.sides != Sides::BidOnly)
        };
        let implied = self.assignments.is_empty().then(implied).flatten();
        self.duties =
            assigned.chain(implied).map(|(role, it)| Duty::new(role, it, &self.shown)).collect();
    }
}
