//! Takes up a new config in one step. Whatever grows with the instruments is done elsewhere.

use std::mem;

use jiff::civil::Date;
use varco_config::Config;
use varco_fix::Now;

use super::{Action, Call, Declined, Warrant};
use crate::engine::{
    Engine, SessionId, calendar::Calendar, configure::Reference, risk::Risk, sessions::Peer,
};

/// A config made ready on another thread. After the swap it holds the old one, to be dropped there.
pub(crate) struct Prepared {
    config: Config,
    reference: Reference,
    risk: Risk,
}

impl Prepared {
    /// `config` must keep the running upstreams and CompID. `today` is [`Engine::calendar_date`].
    pub(crate) fn new(mut config: Config, today: Date) -> Self {
        let date = config.settings.trading_date.unwrap_or(today);
        if config.catalog.context().trading_date() != date {
            config.catalog = config.catalog.for_date(date);
        }
        Self { reference: Reference::of(&config.catalog), risk: Risk::of(&config.catalog), config }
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
    /// The trading day that the calendar is in.
    pub(crate) fn calendar_date(&self) -> Date {
        self.period.date
    }

    pub(crate) fn handle_reload(
        &mut self,
        warrant: &Warrant,
        Prepared { config, reference, risk }: &mut Prepared,
        now: Now,
    ) -> Result<Reloaded, Declined> {
        self.begin_action(now)?;
        self.record_call(Call { warrant, action: &Action::Reload {} });
        mem::swap(&mut self.settings, &mut config.settings);
        mem::swap(&mut self.catalog, &mut config.catalog);
        mem::swap(&mut self.reference, reference);
        mem::swap(&mut self.risk, risk);
        self.calendar = Calendar::new(self.settings.schedule.clone());
        let sessions = self.take_up_settings();
        self.load_positions(&config.positions);
        for id in self.ledger().session_ids() {
            // With no terms left, it has no cancel on disconnect either: its orders are kept.
            if matches!(self.sessions.peer(id), Peer::Retired) && self.session(id).is_connected() {
                self.log_out(id, "the session is no longer configured", None);
            }
            self.reschedule(id);
        }
        self.overlay = Default::default();
        self.fit_catalog_to_day();
        let warnings = self.enforce_overrides();
        self.review();
        Ok(Reloaded { sessions, warnings, overrides: self.ledger().directives.in_force.len() })
    }
}
