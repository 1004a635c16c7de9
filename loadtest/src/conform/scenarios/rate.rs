//! How many messages are admitted, and when.

use std::time::Duration;

use super::{
    ScenarioResult, quota, require_full_window, require_one_second, span_ms, too_slow_to_tell,
};
use crate::conform::{member::Member, window::UNDER_A_SECOND};

const SUSTAINED_SECONDS: u32 = 3;
/// A steady run that delays have slowed below this share of the quota shows too little.
const STEADY_SHARE: f64 = 0.8;

pub(super) fn burst(member: &mut Member<'_>) -> ScenarioResult {
    let n = quota(member);
    member.burst(n)?;
    Ok(format!("{n} admitted within {} ms", require_one_second(member)?))
}

pub(super) fn burst_plus_one(member: &mut Member<'_>) -> ScenarioResult {
    let n = quota(member);
    member.burst(n + 1)?;
    let excess = require_full_window(member)?;
    Ok(format!("{n} admitted and the next {excess}, within {} ms", span_ms(member)))
}

pub(super) fn recovery(member: &mut Member<'_>) -> ScenarioResult {
    let n = quota(member);
    member.burst(n + n / 2)?;
    if member.throttled() + member.queued() == 0 {
        return Err(too_slow_to_tell(member));
    }
    let excess = excess(member);
    // A queue answers its last message last, unless it overflowed.
    for index in 0..member.exchanges.len() {
        member.wait_until_out_of_window(index)?;
    }
    let (start, queued_before) = (member.now(), member.queued());
    member.burst(n)?;
    if queued_before > 0 && member.now() - start >= UNDER_A_SECOND {
        return Err(too_slow_to_tell(member));
    }
    Ok(format!("{excess}; a second later, {n} admitted"))
}

/// No message goes until the Nth before it has surely left the window, so none may be throttled.
pub(super) fn steady(member: &mut Member<'_>) -> ScenarioResult {
    let tps = member.suite.plan.tier.tps;
    let start = member.now();
    let count = tps * SUSTAINED_SECONDS;
    for index in 0..count {
        member.idle_until(start + Duration::from_secs(1) * index / tps)?;
        if let Some(oldest) = index.checked_sub(tps) {
            member.wait_until_out_of_window(oldest as usize)?;
        }
        member.offer(1)?;
    }
    let rate = f64::from(count - 1) / (member.now() - start).as_secs_f64();
    member.check_replies()?;
    if rate < f64::from(tps) * STEADY_SHARE {
        return Err(too_slow_to_tell(member));
    }
    Ok(format!("{count} admitted, at {rate:.1} a second"))
}

pub(super) fn overload(member: &mut Member<'_>) -> ScenarioResult {
    let n = quota(member);
    let start = member.now();
    let rate = 2 * member.suite.plan.tier.tps;
    let end = start + Duration::from_secs(SUSTAINED_SECONDS.into());
    for index in 0..rate * SUSTAINED_SECONDS {
        member.idle_until(start + Duration::from_secs(1) * index / rate)?;
        // Running late could draw the logout for abuse.
        if member.now() > end {
            break;
        }
        member.offer(1)?;
    }
    member.check_replies()?;
    let offered = member.exchanges.len();
    let met_full_window = member.expected.iter().filter(|due| due.met_full_window()).count();
    if met_full_window < n / 2 || offered - member.throttled() <= n {
        return Err(too_slow_to_tell(member));
    }
    Ok(format!("of {offered} in {SUSTAINED_SECONDS} s, {}", excess(member)))
}

/// One message, N - 1 at 0.6 s, then N at 1.2 s and N at 1.8 s. A sliding window admits one of
/// the second burst and N - 1 of the third. The bursts span more than a second, so wherever a
/// fixed window starts, it starts anew among them.
pub(super) fn second_boundary(member: &mut Member<'_>) -> ScenarioResult {
    const STEP: Duration = Duration::from_millis(600);
    let n = quota(member);
    let start = member.now();
    member.burst(1)?;
    member.idle_until(start + STEP)?;
    member.burst(n - 1)?;
    for (steps, expired) in [(2, 0), (3, n - 1)] {
        member.idle_until(start + STEP * steps)?;
        member.wait_until_out_of_window(expired)?;
        member.burst(n)?;
        require_full_window(member)?;
    }
    Ok(format!("of {} in {} ms, {}", 3 * n, span_ms(member), excess(member)))
}

fn excess(member: &Member<'_>) -> String {
    match (member.throttled(), member.queued()) {
        (throttled, 0) => format!("{throttled} throttled"),
        (0, queued) => format!("{queued} queued"),
        (throttled, queued) => format!("{queued} queued and {throttled} throttled"),
    }
}
