//! Runs one tier's scenarios in turn, each on a CompID that has had time to cool down.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use varco_fix::tag;

use super::{
    Error, Outcome, Plan, Progress, Tier, TierReport, Verdict,
    member::{Exchange, Member, PATIENCE},
    report::Offer,
    scenarios::{self, Scenario},
    strikes::Strikes,
    window::OVER_A_SECOND,
};
use crate::{
    Gateway, Login,
    client::Network,
    reply::{Fate, Reply},
};

/// A scenario that proves nothing this often is inconclusive.
const ATTEMPTS: u32 = 4;
/// BusinessRejectReason(380) for "application not available".
const VENUE_DOWN: &str = "4";

/// Why a scenario did not pass.
#[derive(Debug)]
pub(super) enum Stop {
    /// The gateway broke the rule, whatever the delays.
    Failed(String),
    /// The delays were too long to tell.
    Unproven(String),
    /// The gateway logged the member out, with this text.
    LoggedOut(String),
    /// The same, from a scenario that knows in how many seconds it was throttled.
    LoggedOutEarly { seconds: u32, text: String },
}

impl Stop {
    fn into_text(self) -> String {
        match self {
            Self::Failed(text) | Self::Unproven(text) => text,
            Self::LoggedOut(text) | Self::LoggedOutEarly { text, .. } => {
                format!("logged out: {text}")
            }
        }
    }
}

pub(super) struct Suite<'a> {
    pub(super) network: Arc<dyn Network>,
    pub(super) gateway: &'a Gateway,
    pub(super) plan: &'a Plan,
}

/// What a CompID carries from one scenario to the next.
struct Seat<'a> {
    login: &'a Login,
    /// When its window is surely empty.
    quiet_at: Instant,
    strikes: Strikes,
    /// Until then, the gateway may remember throttling from before this run.
    history_known_at: Instant,
}

pub(super) struct Runner<'a> {
    suite: &'a Suite<'a>,
    seats: Vec<Seat<'a>>,
}

pub(super) fn run(suite: &Suite<'_>, progress: &dyn Fn(Progress<'_>)) -> Result<TierReport, Error> {
    let mut runner = Runner::start(suite)?;
    let Tier { tps, .. } = suite.plan.tier;
    let tier = suite.plan.tier.title();
    let run_one = |scenario: &'static Scenario| {
        let starting =
            |wait| progress(Progress::Starting { tier: &tier, scenario: scenario.name, wait });
        let outcome = runner.run(scenario, &starting);
        progress(Progress::Finished(&tier, &outcome));
        outcome
    };
    let scenarios = scenarios::for_tier(&suite.plan.tier).map(run_one).collect();
    Ok(TierReport { tier, tps, scenarios })
}

impl<'a> Runner<'a> {
    pub(super) fn start(suite: &'a Suite<'a>) -> Result<Self, Error> {
        let plan = suite.plan;
        if !Tier::TPS.contains(&plan.tier.tps) {
            return Err(Error::Quota(plan.tier.tps));
        }
        let first = plan.members.first().ok_or(Error::Unusable("no CompID was given".into()))?;
        let mut member = Member::new(suite, first);
        let usable = try_an_order(&mut member);
        member.leave();
        usable.map_err(|stop| Error::Unusable(stop.into_text()))?;
        let seat = |login| {
            let (now, strikes) = (suite.network.now(), Strikes::new(plan.abuse_window));
            let history_known_at = strikes.forgotten_at(now);
            Seat { login, quiet_at: now + OVER_A_SECOND, strikes, history_known_at }
        };
        Ok(Self { suite, seats: plan.members.iter().map(seat).collect() })
    }

    pub(super) fn run(&mut self, scenario: &Scenario, starting: &dyn Fn(Duration)) -> Outcome {
        let mut outcome = Outcome::new(scenario.name, scenario.claim);
        if let Some(flag) = (scenario.lacks)(self.suite.plan) {
            outcome.detail = format!("needs {flag}");
            return outcome;
        }
        while outcome.attempts < ATTEMPTS {
            outcome.attempts += 1;
            (outcome.verdict, outcome.detail) = match self.attempt(scenario, &mut outcome, starting)
            {
                Ok(evidence) => (Verdict::Passed, evidence),
                Err(Stop::Unproven(why)) => (Verdict::Inconclusive, why),
                Err(stop) => (Verdict::Failed, stop.into_text()),
            };
            if outcome.verdict != Verdict::Inconclusive {
                break;
            }
        }
        outcome
    }

    fn attempt(
        &mut self,
        scenario: &Scenario,
        outcome: &mut Outcome,
        starting: &dyn Fn(Duration),
    ) -> Result<String, Stop> {
        let Suite { network, plan, .. } = self.suite;
        let (now, spare) = (network.now(), plan.abuse_seconds.saturating_sub(scenario.strikes));
        let ready_at = |seat: &Seat| seat.strikes.down_to(spare, now.max(seat.quiet_at));
        let seat = self.seats.iter_mut().min_by_key(|seat| ready_at(seat));
        let seat = seat.ok_or(Stop::Failed("no CompID was given".into()))?;
        starting(ready_at(seat) - now);
        network.sleep_until(ready_at(seat));

        let (started, mut member) = (network.now(), Member::new(self.suite, seat.login));
        let finding = member.log_on_again().and_then(|()| (scenario.run)(&mut member));
        member.leave();
        let now = network.now();
        outcome.record(Offer::list(&member.exchanges), now - started);
        seat.remember(&member.exchanges, now);
        let (seconds, text) = match finding {
            Err(Stop::LoggedOut(text)) => (seat.strikes.count(now), text),
            Err(Stop::LoggedOutEarly { seconds, text }) => (seconds, text),
            finding => return finding,
        };
        seat.quiet_at = seat.strikes.forgotten_at(now);
        if seconds > plan.abuse_seconds || started < seat.history_known_at {
            return Err(Stop::Unproven(format!("logged out, perhaps for earlier excess: {text}")));
        }
        Err(Stop::Failed(format!(
            "logged out when throttled in at most {seconds} different seconds, and {} are \
             allowed: {text}",
            plan.abuse_seconds
        )))
    }
}

impl Seat<'_> {
    fn remember(&mut self, exchanges: &[Exchange], now: Instant) {
        for exchange in exchanges {
            match exchange.sample() {
                Some(sample) if sample.admitted => {}
                sample => self.strikes.record(exchange.sent, sample.map_or(now, |s| s.answered)),
            }
        }
        self.quiet_at = now + OVER_A_SECOND;
    }
}

/// A wrong password, symbol or price is the user's to mend, and no finding about the gateway.
fn try_an_order(member: &mut Member<'_>) -> Result<(), Stop> {
    member.log_on()?;
    // An earlier run may have left the window full.
    member.idle_until(member.now() + OVER_A_SECOND)?;
    let deadline = member.now() + PATIENCE;
    loop {
        member.offer(1)?;
        let (reply, fate) = member.reply(member.exchanges.len() - 1)?;
        let may_pass =
            fate == Fate::Throttled || reply.get(tag::BUSINESS_REJECT_REASON) == Some(VENUE_DOWN);
        if may_pass && member.now() < deadline {
            member.idle_until(member.now() + OVER_A_SECOND)?;
        } else if fate == Fate::Accepted || (member.suite.plan.tier.supervisor && !may_pass) {
            return Ok(());
        } else {
            return Err(Stop::Failed(format!("the first order was refused: {}", reply.text())));
        }
    }
}
