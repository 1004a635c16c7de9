//! Millennium Exchange's reject, and its logout for repeated excess.

use varco_fix::{Printable, msg_type, tag};

use super::{ScenarioResult, quota, too_slow_to_tell};
use crate::{
    conform::{
        evidence::ScenarioError,
        exchange::Probe,
        member::{Member, REPLY_TIMEOUT},
        window::{OVER_A_SECOND, UNDER_A_SECOND},
    },
    reply::Reply,
};

const REJECT_TEXT: &str = "Message rate exceeded";
const LOGOUT_TEXT: &str = "Maximum Message Rate Exceeded";

pub(super) fn reject_fields(member: &mut Member<'_>) -> ScenarioResult {
    let n = quota(member);
    member.offer(n)?;
    let excess = [member.send_probe(Probe::Order), member.send_probe(Probe::UnknownCancel)];
    member.check_replies()?;
    skip_if_queued(member)?;
    for index in excess {
        if !member.exchanges[index].is_throttled {
            return Err(too_slow_to_tell(member));
        }
        check_reject(member, index)?;
    }
    // A reject must be the end of the order, so any later report fails the scenario.
    member.wait_until_out_of_window(n)?;
    Ok(format!("an order and a cancel each drew j with 45, 372, 379, 380=0 and 58={REJECT_TEXT}"))
}

fn check_reject(member: &Member<'_>, index: usize) -> Result<(), ScenarioError> {
    let exchange = &member.exchanges[index];
    let seq = exchange.seq.to_string();
    let expected = [
        (tag::MSG_TYPE, msg_type::BUSINESS_MESSAGE_REJECT),
        (tag::REF_SEQ_NUM, seq.as_bytes()),
        (tag::REF_MSG_TYPE, exchange.msg_type),
        (tag::BUSINESS_REJECT_REF_ID, exchange.cl_ord_id.as_bytes()),
        (tag::BUSINESS_REJECT_REASON, b"0"),
        (tag::TEXT, REJECT_TEXT.as_bytes()),
    ];
    for (tag, value) in expected {
        let found = exchange.reply.as_ref().and_then(|reject| reject.field(tag));
        if found != Some(value) {
            let text = format!(
                "the reject's {}({tag}) is {}, and should be \"{}\"",
                tag::name(tag).unwrap_or_default(),
                found.map_or("missing".into(), |found| format!("\"{}\"", Printable(found))),
                Printable(value)
            );
            return Err(ScenarioError::Failed(member.finding(text, [index])));
        }
    }
    Ok(())
}

fn skip_if_queued(member: &Member<'_>) -> Result<(), ScenarioError> {
    if member.queued() > 0 {
        return Err(ScenarioError::Skipped(
            "the gateway queues the excess, and rejects none".into(),
        ));
    }
    Ok(())
}

/// Each round fills the window and sends one more. Rounds are over a second apart, so each is
/// one different second on any clock, and the round of the logout is known exactly.
pub(super) fn logout(member: &mut Member<'_>) -> ScenarioResult {
    let allowed = member.suite.plan.abuse_seconds;
    let mut rounds = 0;
    let (logout, mut finding) = match exceed_quota_repeatedly(member, &mut rounds) {
        Err(ScenarioError::Ended { logout, finding }) => (logout, finding),
        Err(error) => return Err(error),
        Ok(()) => {
            let text = format!(
                "still logged on when throttled in {rounds} different seconds, and {allowed} are allowed"
            );
            let throttled =
                (0..member.exchanges.len()).filter(|&n| member.exchanges[n].is_throttled);
            let mut finding = member.finding(text, throttled);
            finding.messages.retain(|message| !message.sent);
            return Err(ScenarioError::Failed(finding));
        }
    };
    finding.text = match logout.as_deref() {
        _ if rounds <= allowed => {
            finding.text += &format!(
                ", when throttled in at most {rounds} different seconds, and {allowed} are allowed"
            );
            return Err(ScenarioError::Ended { logout, finding });
        }
        Some(LOGOUT_TEXT) => {
            return Ok(format!(
                "stayed on for {allowed} seconds of excess, and was logged out in the next"
            ));
        }
        Some(text) => {
            format!("the Logout's Text(58) is \"{text}\", and should be \"{LOGOUT_TEXT}\"")
        }
        None => format!("{}, with no Logout", finding.text),
    };
    Err(ScenarioError::Failed(finding))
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
            skip_if_queued(member)?;
            if !member.exchanges.last().is_some_and(|last| last.is_throttled) {
                *rounds -= 1;
            }
        }
        if member.now() > deadline {
            return Err(too_slow_to_tell(member));
        }
    }
    member.idle_until(member.now() + REPLY_TIMEOUT)
}
