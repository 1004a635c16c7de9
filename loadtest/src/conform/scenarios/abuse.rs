//! The logout for repeated excess.

use super::{ScenarioResult, quota, too_slow_to_tell};
use crate::conform::{
    member::{Member, REPLY_TIMEOUT},
    runner::ScenarioError,
    window::{OVER_A_SECOND, UNDER_A_SECOND},
};

const LOGOUT_TEXT: &str = "Maximum Message Rate Exceeded";

/// Each round fills the window and sends one more. Rounds are over a second apart, so each is
/// one different second on any clock, and the round of the logout is known exactly.
pub(super) fn logout(member: &mut Member<'_>) -> ScenarioResult {
    let allowed = member.suite.plan.abuse_seconds;
    let mut rounds = 0;
    match exceed_quota_repeatedly(member, &mut rounds) {
        Err(ScenarioError::LoggedOut(text)) if rounds > allowed && text == LOGOUT_TEXT => {
            Ok(format!("stayed on for {allowed} seconds of excess, and was logged out in the next"))
        }
        Err(ScenarioError::LoggedOut(text)) if rounds > allowed => Err(ScenarioError::Failed(
            format!("the Logout's Text(58) is \"{text}\", and should be \"{LOGOUT_TEXT}\""),
        )),
        Err(ScenarioError::LoggedOut(text)) => {
            Err(ScenarioError::LoggedOutEarly { seconds: rounds, text })
        }
        Err(error) => Err(error),
        Ok(()) => Err(ScenarioError::Failed(format!(
            "still logged on when throttled in {rounds} different seconds, and {allowed} are allowed"
        ))),
    }
}

/// Counts in `rounds` the messages that were, or may have been, throttled.
fn exceed_quota_repeatedly(member: &mut Member<'_>, rounds: &mut u32) -> Result<(), ScenarioError> {
    let n = quota(member);
    let plan = member.suite.plan;
    let start = member.now();
    // The gateway may count whole seconds, and so forget up to one sooner.
    let deadline = start + plan.abuse_window.saturating_sub(OVER_A_SECOND);
    while *rounds <= plan.abuse_seconds {
        if let Some(last) = member.exchanges.len().checked_sub(1) {
            member.wait_until_out_of_window(last)?;
        }
        let filled_from = member.now();
        member.burst(n)?;
        if member.now() - filled_from < UNDER_A_SECOND {
            // Counted first, since the answer may be the Logout.
            *rounds += 1;
            member.burst(1)?;
            if !member.exchanges.last().is_some_and(|last| last.is_throttled()) {
                *rounds -= 1;
            }
        }
        if member.now() > deadline {
            return Err(too_slow_to_tell(member));
        }
    }
    member.idle_until(member.now() + REPLY_TIMEOUT)
}
