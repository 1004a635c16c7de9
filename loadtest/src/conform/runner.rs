//! Runs one tier's scenarios in turn, each on a CompID whose earlier messages no longer count.

use std::time::{Duration, Instant};

use super::{
    Error, Outcome, Progress, TierReport, Verdict,
    evidence::{Finding, ScenarioError},
    exchange::Exchange,
    member::Member,
    scenarios::{self, Scenario},
    suite::Suite,
    throttled_seconds::ThrottledSeconds,
    window::OVER_A_SECOND,
};
use crate::Login;

/// A scenario that proves nothing this often is inconclusive.
const ATTEMPTS: u32 = 4;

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
    /// In how many different seconds the gateway lets a member be throttled, as far as is known.
    tolerated_seconds: u32,
}

/// How an attempt ended.
enum Attempt {
    Final(Verdict, Finding),
    /// Inconclusive, and another may tell.
    Retry(Finding),
    Held(usize, Finding),
}

pub(super) fn run(suite: &Suite<'_>, progress: &dyn Fn(Progress<'_>)) -> Result<TierReport, Error> {
    let mut runner = Runner::start(suite)?;
    let tier = suite.plan.tier.title();
    let run_one = |scenario: &'static Scenario| {
        let starting =
            |wait| progress(Progress::Starting { tier: &tier, scenario: scenario.name, wait });
        let outcome = runner.run(scenario, &starting);
        progress(Progress::Finished(&tier, &outcome));
        outcome
    };
    let scenarios = scenarios::for_tier(&suite.plan.tier).map(run_one).collect();
    suite.let_window_empty();
    Ok(TierReport::new(tier, suite.plan.tier.tps, scenarios))
}

impl<'a> Runner<'a> {
    pub(super) fn start(suite: &'a Suite<'a>) -> Result<Self, Error> {
        let plan = suite.plan;
        let with_cancel = scenarios::for_tier(&plan.tier).any(|scenario| scenario.sends_cancels);
        suite.first_member(with_cancel)?.clean_up();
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
        let comp_ids = plan.members.iter().map(state).collect();
        Ok(Self { suite, comp_ids, tolerated_seconds: plan.abuse_seconds })
    }

    pub(super) fn run(&mut self, scenario: &Scenario, starting: &dyn Fn(Duration)) -> Outcome {
        let mut outcome = Outcome::new(scenario);
        if let Some(flag) = (scenario.missing_flag)(self.suite.plan) {
            outcome.detail = format!("needs {flag}");
            return outcome;
        }
        let mut held = Vec::new();
        while outcome.attempts < ATTEMPTS {
            outcome.attempts += 1;
            match self.attempt(scenario, &mut outcome, starting) {
                Attempt::Final(verdict, finding) => return outcome.conclude(verdict, finding),
                Attempt::Retry(finding) => {
                    outcome = outcome.conclude(Verdict::Inconclusive, finding)
                }
                Attempt::Held(index, finding) => {
                    held.push(index);
                    outcome = outcome.conclude(Verdict::Inconclusive, finding);
                }
            }
        }
        // No network delays the same message of a burst every time.
        if held.len() == ATTEMPTS as usize && held.iter().all(|&index| index == held[0]) {
            outcome.verdict = Verdict::Failed;
            outcome.detail += &format!(", in each of {ATTEMPTS} attempts");
        }
        outcome
    }

    fn attempt(
        &mut self,
        scenario: &Scenario,
        outcome: &mut Outcome,
        starting: &dyn Fn(Duration),
    ) -> Attempt {
        let network = &self.suite.network;
        let now = network.now();
        // The scenario's own throttling must not take the CompID over the limit for abuse.
        let spare_seconds = match scenario.throttled_seconds {
            0 => u32::MAX,
            seconds => self.tolerated_seconds.saturating_sub(seconds),
        };
        let ready_at = |state: &CompIdState| {
            state.throttled_seconds.when_at_most(spare_seconds, now.max(state.window_empty_at))
        };
        let Some(state) = self.comp_ids.iter_mut().min_by_key(|state| ready_at(state)) else {
            return Attempt::Final(Verdict::Failed, "no CompID was given".into());
        };
        starting(ready_at(state) - now);
        network.sleep_until(ready_at(state));

        let started = network.now();
        let is_history_known = started >= state.history_known_at;
        let had_excess = state.throttled_seconds.count(started) > 0;
        let mut member = Member::new(self.suite, state.login);
        let result = member.log_on_again().and_then(|()| (scenario.run)(&mut member));
        member.clean_up();
        let now = network.now();
        outcome.record(&member, now - started);
        state.remember(&member.exchanges, now);
        let finding = match result {
            Ok(evidence) => return Attempt::Final(Verdict::Passed, evidence.as_str().into()),
            Err(ScenarioError::Failed(finding)) => return Attempt::Final(Verdict::Failed, finding),
            Err(ScenarioError::Skipped(finding)) => {
                return Attempt::Final(Verdict::Skipped, finding);
            }
            Err(ScenarioError::Inconclusive(finding)) => return Attempt::Retry(finding),
            Err(ScenarioError::Held(index, finding)) => return Attempt::Held(index, finding),
            Err(ScenarioError::Ended { finding, .. }) => finding,
        };
        state.window_empty_at = state.throttled_seconds.forgotten_at(now);
        if is_history_known && had_excess {
            // Its policy is stricter than the plan's, so from now on each scenario starts afresh.
            self.tolerated_seconds = 0;
        }
        judge_ending(scenario, finding, had_excess || !is_history_known)
    }
}

/// When to log a member out for excess is a policy, which only one scenario tests.
fn judge_ending(scenario: &Scenario, mut finding: Finding, may_have_had_excess: bool) -> Attempt {
    if may_have_had_excess {
        finding.text += " (perhaps for earlier excess)";
        Attempt::Retry(finding)
    } else if scenario.throttled_seconds == 0 || scenario.name == scenarios::ABUSE_LOGOUT {
        Attempt::Final(Verdict::Failed, finding)
    } else {
        finding.text += " (the gateway allows less excess than this scenario sends)";
        Attempt::Final(Verdict::Inconclusive, finding)
    }
}

impl CompIdState<'_> {
    fn remember(&mut self, exchanges: &[Exchange], now: Instant) {
        self.throttled_seconds.record_all(exchanges, now);
        self.window_empty_at = now + OVER_A_SECOND;
    }
}
