//! Runs one tier's scenarios in turn, each on a CompID whose earlier messages no longer count.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use varco_fix::tag;

use super::{
    Error, Outcome, Plan, Progress, Tier, TierReport, Verdict,
    member::{Exchange, Member, REPLY_TIMEOUT},
    report::PlottedMessage,
    scenarios::{self, Scenario},
    throttled_seconds::ThrottledSeconds,
    window::OVER_A_SECOND,
};
use crate::{
    Gateway, Login,
    client::Network,
    reply::{Reply, ReplyStatus},
};

/// A scenario that proves nothing this often is inconclusive.
const ATTEMPTS: u32 = 4;
/// BusinessRejectReason(380) for "application not available".
const VENUE_DOWN: &str = "4";

/// Why a scenario did not pass.
#[derive(Debug)]
pub(super) enum ScenarioError {
    /// The gateway broke the rule, whatever the delays.
    Failed(String),
    /// The delays were too long to tell.
    Inconclusive(String),
    /// The gateway logged the member out, with this text.
    LoggedOut(String),
    /// Logged out, in a scenario that knows in how many seconds it was throttled.
    LoggedOutEarly { seconds: u32, text: String },
}

impl ScenarioError {
    fn into_text(self) -> String {
        match self {
            Self::Failed(text) | Self::Inconclusive(text) => text,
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
struct CompIdState<'a> {
    login: &'a Login,
    /// When its window is surely empty.
    window_empty_at: Instant,
    throttled_seconds: ThrottledSeconds,
    /// Until then, the gateway may remember throttling from before this run.
    history_known_at: Instant,
}

pub(super) struct Runner<'a> {
    suite: &'a Suite<'a>,
    comp_ids: Vec<CompIdState<'a>>,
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
        member.clean_up();
        usable.map_err(|error| Error::Unusable(error.into_text()))?;
        let state = |login| {
            let now = suite.network.now();
            let throttled_seconds = ThrottledSeconds::new(plan.abuse_window);
            let history_known_at = throttled_seconds.forgotten_at(now);
            CompIdState {
                login,
                window_empty_at: now + OVER_A_SECOND,
                throttled_seconds,
                history_known_at,
            }
        };
        Ok(Self { suite, comp_ids: plan.members.iter().map(state).collect() })
    }

    pub(super) fn run(&mut self, scenario: &Scenario, starting: &dyn Fn(Duration)) -> Outcome {
        let mut outcome = Outcome::new(scenario.name, scenario.claim);
        if let Some(flag) = (scenario.missing_flag)(self.suite.plan) {
            outcome.detail = format!("needs {flag}");
            return outcome;
        }
        while outcome.attempts < ATTEMPTS {
            outcome.attempts += 1;
            (outcome.verdict, outcome.detail) = match self.attempt(scenario, &mut outcome, starting)
            {
                Ok(evidence) => (Verdict::Passed, evidence),
                Err(ScenarioError::Inconclusive(why)) => (Verdict::Inconclusive, why),
                Err(error) => (Verdict::Failed, error.into_text()),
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
    ) -> Result<String, ScenarioError> {
        let Suite { network, plan, .. } = self.suite;
        let now = network.now();
        // The scenario's own throttling must not take the CompID over the limit for abuse.
        let spare_seconds = plan.abuse_seconds.saturating_sub(scenario.throttled_seconds);
        let ready_at = |state: &CompIdState| {
            state.throttled_seconds.when_at_most(spare_seconds, now.max(state.window_empty_at))
        };
        let state = self.comp_ids.iter_mut().min_by_key(|state| ready_at(state));
        let state = state.ok_or(ScenarioError::Failed("no CompID was given".into()))?;
        starting(ready_at(state) - now);
        network.sleep_until(ready_at(state));

        let started = network.now();
        let mut member = Member::new(self.suite, state.login);
        let result = member.log_on_again().and_then(|()| (scenario.run)(&mut member));
        member.clean_up();
        let now = network.now();
        outcome.record(PlottedMessage::list(&member.exchanges), now - started);
        state.remember(&member.exchanges, now);
        let (seconds, text) = match result {
            Err(ScenarioError::LoggedOut(text)) => (state.throttled_seconds.count(now), text),
            Err(ScenarioError::LoggedOutEarly { seconds, text }) => (seconds, text),
            result => return result,
        };
        state.window_empty_at = state.throttled_seconds.forgotten_at(now);
        if seconds > plan.abuse_seconds || started < state.history_known_at {
            return Err(ScenarioError::Inconclusive(format!(
                "logged out, perhaps for earlier excess: {text}"
            )));
        }
        Err(ScenarioError::Failed(format!(
            "logged out when throttled in at most {seconds} different seconds, and {} are \
             allowed: {text}",
            plan.abuse_seconds
        )))
    }
}

impl CompIdState<'_> {
    fn remember(&mut self, exchanges: &[Exchange], now: Instant) {
        for exchange in exchanges {
            match exchange.sample() {
                Some(sample) if sample.admitted => {}
                sample => {
                    self.throttled_seconds.record(exchange.sent, sample.map_or(now, |s| s.answered))
                }
            }
        }
        self.window_empty_at = now + OVER_A_SECOND;
    }
}

/// Finds a wrong password, symbol or price first, so that the gateway is not blamed for it.
fn try_an_order(member: &mut Member<'_>) -> Result<(), ScenarioError> {
    member.log_on()?;
    // An earlier run may have left the window full.
    member.idle_until(member.now() + OVER_A_SECOND)?;
    let deadline = member.now() + REPLY_TIMEOUT;
    loop {
        member.offer(1)?;
        let (reply, status) = member.reply(member.exchanges.len() - 1)?;
        let is_temporary = status == ReplyStatus::Throttled
            || reply.get(tag::BUSINESS_REJECT_REASON) == Some(VENUE_DOWN);
        if is_temporary && member.now() < deadline {
            member.idle_until(member.now() + OVER_A_SECOND)?;
        } else if status == ReplyStatus::Accepted
            || (member.suite.plan.tier.supervisor && !is_temporary)
        {
            return Ok(());
        } else {
            return Err(ScenarioError::Failed(format!(
                "the first order was refused: {}",
                reply.text()
            )));
        }
    }
}
