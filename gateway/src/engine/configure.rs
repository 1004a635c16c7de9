//! Gives each part its share of the config, at a start and at a reload.

use jiff::civil::Date;
use varco_config::Config;
use varco_fix::Now;

use super::{
    Action, ActionError, Attribution, Engine,
    day::{self, TradingDay},
    instruments::{CatalogIndex, Instruments},
    ledger::{Entry, Ledger, SessionId},
    operator::OperatorRequest,
    orders::gateway_cancels,
    risk::Risk,
    store::Store,
};
use crate::journal::{Archive, Position};

/// A new config, with its per-instrument tables already built off the engine's thread. After a
/// reload it holds the old config, to be freed off that thread too.
pub(crate) struct PreparedConfig {
    config: Config,
    index: CatalogIndex,
    risk: Risk,
}

impl PreparedConfig {
    /// `config` must keep the running upstreams and CompID. `today` is [`Engine::calendar_date`].
    pub(crate) fn new(mut config: Config, today: Date) -> Self {
        let date = day::date_for_limits(&config.settings, today);
        if config.catalog.context().trading_date() != date {
            config.catalog = config.catalog.for_date(date);
        }
        Self { index: CatalogIndex::of(&config.catalog), risk: Risk::of(&config.catalog), config }
    }

    pub(crate) fn config(&self) -> &Config {
        &self.config
    }
}

pub(crate) struct Reloaded {
    /// The session of each member in the new config, in its order.
    pub(crate) sessions: Vec<SessionId>,
    pub(crate) warnings: Vec<String>,
    /// How many overrides still stand in place of the new files.
    pub(crate) overrides: usize,
}

impl Engine {
    /// `ledger` is what the journal held, and `end` is where its next record goes.
    pub(crate) fn new(
        config: Config,
        ledger: Ledger,
        end: Position,
        archive: Box<dyn Archive>,
        now: Now,
    ) -> Self {
        let run = ledger.runs.next(now.utc, ledger.requests.next_id());
        let day = TradingDay::new(config.settings.schedule.clone(), now);
        let mut engine = Self {
            settings: config.settings,
            store: Store::new(ledger, end, archive, now),
            sessions: Default::default(),
            throttle: Default::default(),
            risk: Risk::of(&config.catalog),
            instruments: Instruments::new(config.catalog, day.scheduled_phase()),
            upstreams: Default::default(),
            day,
            mass_status: Default::default(),
            stats: Default::default(),
            parsers: Vec::new(),
        };
        engine.store.record(Entry::Started { run });
        engine.configure_parts();
        gateway_cancels::resume(&mut engine.orders());
        for id in engine.sessions.ids() {
            engine.recover_session(id);
        }
        engine.begin_day();
        engine.risk.load_positions(
            &mut engine.store,
            engine.instruments.catalog(),
            &config.positions,
        );
        for warning in engine.overrides().apply_all() {
            tracing::warn!("{warning}");
        }
        engine.follow_calendar();
        engine.store.end_record();
        engine
    }

    /// Takes up a new config in one step.
    pub(crate) fn handle_reload(
        &mut self,
        attribution: &Attribution,
        prepared: &mut PreparedConfig,
        now: Now,
    ) -> Result<Reloaded, ActionError> {
        let PreparedConfig { config, index, risk } = prepared;
        self.store.set_now(now);
        OperatorRequest::new(&self.store, attribution, &Action::Reload {})?.record(&mut self.store);
        std::mem::swap(&mut self.settings, &mut config.settings);
        std::mem::swap(&mut self.risk, risk);
        self.instruments.swap_catalog(&mut config.catalog, index);
        self.day.set_schedule(self.settings.schedule.clone());
        let sessions = self.configure_parts();
        self.risk.load_positions(&mut self.store, self.instruments.catalog(), &config.positions);
        self.sessions.handle_reloaded(&mut self.store);
        self.fit_instruments_to_day();
        let warnings = self.overrides().apply_all();
        self.check_schedule();
        Ok(Reloaded { sessions, warnings, overrides: self.ledger().overrides.in_force.len() })
    }

    /// Before a member connects: applies what a reload has changed in its session's settings.
    pub(crate) fn renew_session(&mut self, id: SessionId) {
        self.sessions.renew(&mut self.store, id);
    }

    /// Returns the session of each member in the settings, in their order.
    fn configure_parts(&mut self) -> Vec<SessionId> {
        self.store.configure(&self.settings);
        let members = self.sessions.configure(&mut self.store, &self.settings);
        let ledger = self.store.ledger();
        self.upstreams.grow_to(ledger.sessions.len());
        self.risk.configure(ledger, &self.settings);
        self.throttle.configure(ledger, &self.settings);
        self.instruments.set_routes(&self.sessions);
        members
    }
}
