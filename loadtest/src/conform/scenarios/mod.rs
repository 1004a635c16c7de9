//! The scenarios. Each returns its evidence, or why it has none.

mod abuse;
mod controls;
mod counting;
mod rate;

use super::{
    Plan, Tier,
    member::Member,
    runner::ScenarioError,
    window::{Expected, UNDER_A_SECOND},
};

use crate::Login;

type ScenarioResult = Result<String, ScenarioError>;

pub(super) struct Scenario {
    pub(super) name: &'static str,
    /// What a conforming gateway does. N is the quota.
    pub(super) claim: &'static str,
    /// In how many different seconds it can be throttled.
    pub(super) throttled_seconds: u32,
    /// The flag for credentials that it needs and the plan lacks.
    pub(super) missing_flag: fn(&Plan) -> Option<&'static str>,
    pub(super) run: fn(&mut Member<'_>) -> ScenarioResult,
}

const fn scenario(
    name: &'static str,
    throttled_seconds: u32,
    run: fn(&mut Member<'_>) -> ScenarioResult,
    claim: &'static str,
) -> Scenario {
    Scenario { name, claim, throttled_seconds, missing_flag: |_| None, run }
}

/// Abuse is last, since a gateway may lock the CompID out. Those that are never throttled come just
/// before it, while the gateway forgets the earlier ones' throttling.
#[rustfmt::skip]
static ALL: [Scenario; 14] = [
    scenario("burst", 0, rate::burst,
        "A burst of exactly N is admitted whole."),
    scenario("burst-plus-one", 2, rate::burst_plus_one,
        "Of a burst of N + 1, the last is throttled."),
    scenario("reject-fields", 2, counting::reject_fields,
        "A throttle's reject is a BusinessMessageReject that names the message and the reason."),
    scenario("recovery", 2, rate::recovery,
        "After excess and a quiet second, a burst of N is admitted whole."),
    scenario("reconnect", 2, counting::reconnect,
        "The window belongs to the CompID, and outlives a logout and a sequence reset."),
    scenario("refusals-counted", 2, counting::refusals,
        "Cancels count, and so do messages that a rule then refuses."),
    Scenario {
        missing_flag: |plan| plan.second.is_none().then_some("--second-comp-id"),
        ..scenario("isolation", 2, counting::isolation,
            "One CompID's messages take nothing from another's quota.")
    },
    scenario("second-boundary", 3, rate::second_boundary,
        "The window slides: no second, wherever it starts, holds more than N."),
    scenario("overload", 4, rate::overload,
        "At twice the rate, N a second are admitted and the rest throttled."),
    scenario("steady", 0, rate::steady,
        "A steady N a second is never throttled."),
    scenario("session-messages", 0, counting::session_messages,
        "Session messages use no quota, and are answered when none is left."),
    Scenario {
        missing_flag: |plan| match plan.tier.supervisor {
            true => plan.second.is_none().then_some("--second-comp-id"),
            false => plan.supervisor.is_none().then_some("--supervisor-comp-id"),
        },
        ..scenario("supervisor", 0, controls::supervisor,
            "A supervisor sees and cancels its firm's orders, and neither enters nor amends one.")
    },
    Scenario {
        missing_flag: |plan| plan.cancel_on_disconnect.is_none().then_some("--cod-comp-id"),
        ..scenario(CANCEL_ON_DISCONNECT, 0, controls::cancel_on_disconnect,
            "A lost connection cancels the member's orders, as it learns at its next logon.")
    },
    scenario("abuse-logout", u32::MAX, abuse::logout,
        "A member that is throttled in too many different seconds is logged out, and no sooner."),
];

const CANCEL_ON_DISCONNECT: &str = "cancel-on-disconnect";

/// A supervisor has no orders to lose with its connection.
pub(super) fn for_tier(tier: &Tier) -> impl Iterator<Item = &'static Scenario> + use<> {
    let supervisor = tier.supervisor;
    ALL.iter().filter(move |scenario| !(supervisor && scenario.name == CANCEL_ON_DISCONNECT))
}

fn quota(member: &Member<'_>) -> usize {
    member.suite.plan.tier.tps as usize
}

/// Milliseconds from the member's first message to its last reply.
fn span_ms(member: &Member<'_>) -> u128 {
    let last = member.exchanges.iter().filter_map(|exchange| exchange.sample()).map(|s| s.answered);
    let span = last.max().zip(member.exchanges.first()).map(|(last, first)| last - first.sent);
    span.unwrap_or_default().as_millis() + 1
}

/// That none was throttled says little, unless all were handled within one second.
fn require_one_second(member: &Member<'_>) -> Result<u128, ScenarioError> {
    let millis = span_ms(member);
    if millis <= UNDER_A_SECOND.as_millis() { Ok(millis) } else { Err(too_slow_to_tell(member)) }
}

/// The member's last message must have met a full window, for the scenario to show anything.
fn require_full_window(member: &Member<'_>, expected: &[Expected]) -> Result<(), ScenarioError> {
    if expected.last() == Some(&Expected::Throttle) {
        Ok(())
    } else {
        Err(too_slow_to_tell(member))
    }
}

fn too_slow_to_tell(member: &Member<'_>) -> ScenarioError {
    let samples = member.exchanges.iter().filter_map(|exchange| exchange.sample());
    let slowest = samples.map(|sample| sample.answered - sample.sent).max().unwrap_or_default();
    ScenarioError::Inconclusive(format!(
        "too slow to tell: the messages took {} ms in all, and the slowest reply {} ms",
        span_ms(member),
        slowest.as_millis()
    ))
}

/// Logs another CompID on for the length of `run`.
fn with_second_member<'a>(
    member: &mut Member<'a>,
    login: Option<&'a Login>,
    run: impl FnOnce(&mut Member<'a>, &mut Member<'a>) -> ScenarioResult,
) -> ScenarioResult {
    let login = login.ok_or(ScenarioError::Failed("the scenario lacks a CompID".into()))?;
    let mut other = Member::new(member.suite, login);
    let result = other.log_on().and_then(|()| run(member, &mut other));
    other.clean_up();
    result
}
