//! The throttling conformance suite: does a gateway admit at most N messages in any one second,
//! and refuse nothing below that?
//!
//! Each scenario sends messages at or just over the limit. A verdict allows for the whole interval
//! in which the gateway may have handled each message, so that delay alone never fails a run.

mod day_orders;
mod discover;
mod evidence;
mod exchange;
mod html;
mod junit;
mod local;
mod member;
mod plot;
mod report;
mod runner;
mod scenarios;
mod suite;
#[cfg(test)]
mod tests;
mod throttled_seconds;
mod window;

use std::{path::Path, sync::Arc, time::Duration};

use varco_fix::Version;
use varco_validator::{Price, Quantity};

pub use self::{
    discover::{Candidate, Confidence, Discovery, Excess, Limiter},
    evidence::WireMessage,
    report::{Outcome, Report, TierReport, Verdict},
};
use self::{exchange::Probe, suite::Suite};
use crate::{Gateway, Login, StartError, client::Tcp};

/// The quota that a CompID should have.
#[derive(Clone, Debug)]
pub struct Tier {
    name: Option<String>,
    tps: u32,
    supervisor: bool,
    only: Vec<String>,
    skip: Vec<String>,
}

impl Tier {
    /// The quotas that can be tested. Below them, a scenario's own requests would be throttled.
    pub const TPS: std::ops::RangeInclusive<u32> = 5..=10_000;

    /// A rulebook's tier.
    pub fn named(name: &str, tier: varco_validator::Tier) -> Self {
        Self { name: Some(name.to_owned()), supervisor: tier.supervisor, ..Self::of(tier.tps) }
    }

    /// A trader's quota, given as a figure.
    pub fn of(tps: u32) -> Self {
        Self { name: None, tps, supervisor: false, only: Vec::new(), skip: Vec::new() }
    }

    /// Runs the scenarios in `only`, or all if it is empty, less those in `skip`. Each holds
    /// [`scenario_names`].
    #[must_use]
    pub fn with_scenarios(self, only: &[String], skip: &[String]) -> Self {
        Self { only: only.to_vec(), skip: skip.to_vec(), ..self }
    }

    /// How many outcomes a run on this tier has.
    pub fn scenario_count(&self) -> usize {
        scenarios::for_tier(self).count()
    }

    fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| format!("{}-tps", self.tps))
    }

    /// A supervisor cannot enter orders.
    fn probe(&self) -> Probe {
        if self.supervisor { Probe::UnknownCancel } else { Probe::Order }
    }
}

/// The names of the groups of scenarios, and of the scenarios.
pub fn scenario_names() -> impl Iterator<Item = &'static str> {
    scenarios::GROUPS.into_iter().chain(scenarios::ALL.iter().map(|scenario| scenario.name))
}

/// What to test, and with whose credentials.
#[derive(Clone)]
#[non_exhaustive]
pub struct Plan {
    /// The quota of `members`.
    pub tier: Tier,
    /// CompIDs on that tier. One is enough; with more, scenarios need not wait for each other.
    pub members: Vec<Login>,
    /// Another CompID, a trader's. For a supervisor's tier it is of the same firm.
    pub second: Option<Login>,
    /// A supervisor of the members' firm.
    pub supervisor: Option<Login>,
    /// A trader whose orders are cancelled when its connection is lost.
    pub cancel_on_disconnect: Option<Login>,
    /// The instrument to bid for.
    pub symbol: String,
    /// A valid price, low enough that no bid trades.
    pub price: Price,
    /// A valid quantity; 1 by default.
    pub quantity: Quantity,
    /// A member is logged out once throttled in more different seconds than this; 5 by default.
    pub abuse_seconds: u32,
    /// How long those seconds are remembered; 30 s by default.
    pub abuse_window: Duration,
}

impl Plan {
    /// The scenarios that need only one CompID.
    pub fn new(tier: Tier, member: Login, symbol: &str, price: Price) -> Self {
        Self {
            tier,
            members: vec![member],
            second: None,
            supervisor: None,
            cancel_on_disconnect: None,
            symbol: symbol.to_owned(),
            price,
            quantity: Quantity::ONE,
            abuse_seconds: 5,
            abuse_window: Duration::from_secs(30),
        }
    }
}

/// What the suite is doing.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A scenario starts after `wait`, once the gateway has forgotten earlier throttling.
    Starting {
        /// The tier's name.
        tier: &'a str,
        /// The scenario's name.
        scenario: &'a str,
        /// How long until it starts.
        wait: Duration,
    },
    /// A scenario of this tier has its outcome.
    Finished(&'a str, &'a Outcome),
}

/// Why the suite could not run at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The local gateway did not start.
    #[error(transparent)]
    Start(#[from] StartError),
    /// The quota is outside [`Tier::TPS`].
    #[error("a quota of {0} cannot be tested: it must be from {min} to {max} a second",
        min = Tier::TPS.start(), max = Tier::TPS.end())]
    Quota(u32),
    /// The first logon or the first order failed.
    #[error("{0}")]
    Unusable(String),
}

/// Runs every scenario against `gateway`.
pub fn run(
    gateway: &Gateway,
    plan: &Plan,
    progress: &(dyn Fn(Progress<'_>) + Sync),
) -> Result<Report, Error> {
    let mut report = Report::start(gateway.title(), gateway.version);
    report.add(run_tier(gateway, plan, progress)?);
    Ok(report)
}

/// Starts the `varco` executable as a gateway, and runs every scenario on all tiers at once.
pub fn run_local(
    varco: &Path,
    version: Version,
    tiers: &[Tier],
    progress: &(dyn Fn(Progress<'_>) + Sync),
) -> Result<Report, Error> {
    local::run(varco, version, tiers, progress)
}

/// Finds out how `gateway` limits the plan's first member. The plan's quota is the ceiling: no more
/// than that is sent in any second. `progress` is told each step, as a sentence.
pub fn discover(
    gateway: &Gateway,
    plan: &Plan,
    progress: &dyn Fn(&str),
) -> Result<Discovery, Error> {
    discover::run(&Suite::new(Arc::new(Tcp::to(gateway)), gateway, plan), progress)
}

/// Starts the `varco` executable as a gateway with a member on `tier`, and finds out its limit.
pub fn discover_local(
    varco: &Path,
    version: Version,
    tier: &Tier,
    ceiling: u32,
    progress: &dyn Fn(&str),
) -> Result<Discovery, Error> {
    local::discover(varco, version, tier, ceiling, progress)
}

fn run_tier(
    gateway: &Gateway,
    plan: &Plan,
    progress: &dyn Fn(Progress<'_>),
) -> Result<TierReport, Error> {
    runner::run(&Suite::new(Arc::new(Tcp::to(gateway)), gateway, plan), progress)
}
