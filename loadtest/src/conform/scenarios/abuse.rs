//! The logout for repeated excess.

use super::{Finding, quota, too_slow};
use crate::conform::{
    member::{Member, PATIENCE},
    runner::Stop,
    window::{OVER_A_SECOND, UNDER_A_SECOND},
};

const LOGOUT_TEXT: &str = "Maximum Message Rate Exceeded";

/// Each round fills the window and sends one more. Rounds are over a second apart, so each is
/// one different second on any clock, and the round of the logout is known exactly.
pub(super) fn logout(member: &mut Member<'_>) -> Finding {
    let allowed = member.suite.plan.abuse_seconds;
    let mut rounds = 0;
    match provoke(member, &mut rounds) {
        Err(Stop::LoggedOut(text)) if rounds > allowed && text == LOGOUT_TEXT => {
            Ok(format!("stayed on for {allowed} seconds of excess, and was logged out in the next"))
        }
        Err(Stop::LoggedOut(text)) if rounds > allowed => Err(Stop::Failed(format!(
            "the Logout's Text(58) is \"{text}\", and should be \"{LOGOUT_TEXT}\""
        ))),
        Err(Stop::LoggedOut(text)) => Err(Stop::LoggedOutEarly { seconds: rounds, text }),
        Err(stop) => Err(stop),
        Ok(()) => Err(Stop::Failed(format!(
            "still logged on when throttled in {rounds} different seconds, and {allowed} are allowed"
        ))),
    }
}

/// Counts in `rounds` the messages that were, or may have been, throttled.
fn provoke(member: &mut Member<'_>, rounds: &mut u32) -> Result<(), Stop> {
    let (n, plan, start) = (quota(member), member.suite.plan, member.now());
    // The gateway may count whole seconds, and so forget up to one sooner.
    let deadline = start + plan.abuse_window.saturating_sub(OVER_A_SECOND);
    while *rounds <= plan.abuse_seconds {
        if let Some(last) = member.exchanges.len().checked_sub(1) {
            member.outlast(last)?;
        }
        let filled_from = member.now();
        member.burst(n)?;
        if member.now() - filled_from < UNDER_A_SECOND {
            *rounds += 1;
            member.burst(1)?;
            *rounds -= u32::from(!member.exchanges.last().is_some_and(|last| last.is_throttled()));
        }
        if member.now() > deadline {
            return Err(too_slow(member));
        }
    }
    member.idle_until(member.now() + PATIENCE)
}
