//! The scenarios. Each returns its evidence, or why it has none.

mod controls;
mod counting;
mod millennium;
mod rate;

use std::time::Duration;

use super::{
    Plan, Tier,
    evidence::ScenarioError,
    exchange::Exchange,
    member::Member,
    window::{Expected, UNDER_A_SECOND},
};
use crate::Login;

/// The rules of an exact window, which any gateway can keep.
pub(super) const WINDOW: &str = "window";
/// Millennium Exchange's wording and abuse policy, which Varco follows.
pub(super) const MILLENNIUM: &str = "millennium";
/// Supervisors, and cancel on disconnect.
pub(super) const CONTROLS: &str = "controls";
pub(super) const GROUPS: [&str; 3] = [WINDOW, MILLENNIUM, CONTROLS];

pub(super) const ABUSE_LOGOUT: &str = "abuse-logout";
const CANCEL_ON_DISCONNECT: &str = "cancel-on-disconnect";

/// A reply that takes longer than this, after others that were prompt, was held on purpose.
const HELD: Duration = Duration::from_millis(700);
const PROMPT: Duration = Duration::from_millis(200);

type ScenarioResult = Result<String, ScenarioError>;

pub(super) struct Scenario {
    pub(super) name: &'static str,
    pub(super) group: &'static str,
    /// What a conforming gateway does. N is the quota.
    pub(super) claim: &'static str,
    /// In how many different seconds it can be throttled.
    pub(super) throttled_seconds: u32,
    /// Whether it cancels an unknown order, so that the usual reply to that must be known.
    pub(super) sends_cancels: bool,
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
    let (group, sends_cancels) = (WINDOW, false);
    Scenario { name, group, claim, throttled_seconds, sends_cancels, missing_flag: |_| None, run }
}

/// Abuse is last, since a gateway may lock the CompID out. Those that are never throttled come just
/// before it, while the gateway forgets the earlier ones' throttling.
#[rustfmt::skip]
pub(super) static ALL: [Scenario; 14] = [
    scenario("burst", 0, rate::burst,
        "A burst of exactly N is admitted whole."),
    scenario("burst-plus-one", 2, rate::burst_plus_one,
        "Of a burst of N + 1, the last is rejected or queued."),
    Scenario {
        group: MILLENNIUM,
        sends_cancels: true,
        ..scenario("reject-fields", 2, millennium::reject_fields,
            "A throttle's reject is a BusinessMessageReject that names the message and the reason.")
    },
    scenario("recovery", 2, rate::recovery,
        "After excess and a quiet second, a burst of N is admitted whole."),
    scenario("reconnect", 2, counting::reconnect,
        "The window belongs to the CompID, and outlives a logout and a sequence reset."),
    Scenario {
        sends_cancels: true,
        ..scenario("refusals-counted", 2, counting::refusals,
            "Cancels count, and so do messages that a rule then refuses.")
    },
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
        group: CONTROLS,
        missing_flag: |plan| match plan.tier.supervisor {
            true => plan.second.is_none().then_some("--second-comp-id"),
            false => plan.supervisor.is_none().then_some("--supervisor-comp-id"),
        },
        ..scenario("supervisor", 0, controls::supervisor,
            "A supervisor sees and cancels its firm's orders, and neither enters nor amends one.")
    },
    Scenario {
        group: CONTROLS,
        missing_flag: |plan| plan.cancel_on_disconnect.is_none().then_some("--cod-comp-id"),
        ..scenario(CANCEL_ON_DISCONNECT, 0, controls::cancel_on_disconnect,
            "A lost connection cancels the member's orders, as it learns at its next logon.")
    },
    Scenario {
        group: MILLENNIUM,
        ..scenario(ABUSE_LOGOUT, u32::MAX, millennium::logout,
            "A member that is throttled in too many different seconds is logged out, and no sooner.")
    },
];

/// Those that the tier chooses. A supervisor has no orders to lose with its connection.
pub(super) fn for_tier(tier: &Tier) -> impl Iterator<Item = &'static Scenario> {
    let is_in = |names: &[String], scenario: &Scenario| {
        names.iter().any(|name| name == scenario.name || name == scenario.group)
    };
    ALL.iter().filter(move |scenario| {
        (tier.only.is_empty() || is_in(&tier.only, scenario))
            && !is_in(&tier.skip, scenario)
            && !(tier.supervisor && scenario.name == CANCEL_ON_DISCONNECT)
    })
}

fn quota(member: &Member<'_>) -> usize {
    member.suite.plan.tier.tps as usize
}

/// Milliseconds from the member's first message to its last reply.
fn span_ms(member: &Member<'_>) -> u128 {
    let last = member.exchanges.iter().filter_map(|exchange| exchange.sample()).map(|s| s.answered);
    let span = last.max().zip(member.exchanges.first()).map(|(last, first)| last - first.sent());
    span.unwrap_or_default().as_millis() + 1
}

/// That none was throttled says little, unless all were handled within one second.
fn require_one_second(member: &Member<'_>) -> Result<u128, ScenarioError> {
    let millis = span_ms(member);
    if millis <= UNDER_A_SECOND.as_millis() { Ok(millis) } else { Err(too_slow_to_tell(member)) }
}

/// The member's last message must have met a full window, for the scenario to show anything.
/// Returns what became of it: `throttled` or `queued`.
fn require_full_window(member: &Member<'_>) -> Result<&'static str, ScenarioError> {
    match member.expected.last() {
        Some(Expected::Throttle) => Ok("throttled"),
        Some(Expected::Queue) => Ok("queued"),
        _ => Err(too_slow_to_tell(member)),
    }
}

fn too_slow_to_tell(member: &Member<'_>) -> ScenarioError {
    let round_trips = || member.exchanges.iter().map(Exchange::round_trip).enumerate();
    if let Some((index @ 1.., Some(took))) = round_trips().find(|(_, took)| *took > Some(PROMPT))
        && index < quota(member)
        && took > HELD
    {
        let text = format!(
            "message {} was held for {} ms, though only {index} had been admitted",
            index + 1,
            took.as_millis()
        );
        return ScenarioError::Held(index, member.finding(text, [index - 1, index]));
    }
    let slowest = round_trips().max_by_key(|(_, took)| *took);
    let longest = slowest.and_then(|(_, took)| took).unwrap_or_default();
    let mut text = format!(
        "too slow to tell: the messages took {} ms in all, and the slowest reply {} ms",
        span_ms(member),
        longest.as_millis()
    );
    let gaps = member
        .exchanges
        .windows(2)
        .map(|pair| pair[1].round_trip()?.checked_sub(pair[0].round_trip()?));
    if longest > HELD
        && gaps.flatten().filter(|gap| *gap > longest / quota(member) as u32 / 4).count()
            > quota(member) / 2
    {
        text += ". They came one by one, so the gateway may be queuing to an even pace";
    }
    ScenarioError::Inconclusive(member.finding(text, slowest.map(|(index, _)| index)))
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
