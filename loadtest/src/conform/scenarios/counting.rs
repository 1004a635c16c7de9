//! What counts against whose quota.

use std::time::Duration;

use varco_fix::{msg_type, tag};

use super::{
    ScenarioResult, quota, require_full_window, require_one_second, span_ms, too_slow_to_tell,
};
use crate::{
    conform::{
        evidence::ScenarioError,
        exchange::Probe,
        member::{Member, REPLY_TIMEOUT},
        window::{OVER_A_SECOND, UNDER_A_SECOND},
    },
    reply::{Reply, ReplyStatus},
    request::Request,
};

pub(super) fn reconnect(member: &mut Member<'_>) -> ScenarioResult {
    let n = quota(member);
    member.burst(n)?;
    // A gateway may hang up rather than answer, which ends the session just as well.
    let _ = member.client.log_out();
    if member.resets {
        member.client.reset();
    }
    member.log_on_again()?;
    member.burst(1)?;
    let excess = require_full_window(member)?;
    Ok(format!("{n} admitted, then one {excess} on a new session, within {} ms", span_ms(member)))
}

pub(super) fn refusals(member: &mut Member<'_>) -> ScenarioResult {
    if let Some(usual) = &member.suite.baseline.borrow().unknown_cancel
        && usual.is(msg_type::REJECT)
    {
        let text = format!("a cancel draws a session-level Reject: {}", usual.summary());
        return Err(ScenarioError::Skipped(text.as_str().into()));
    }
    let n = quota(member);
    for _ in 0..n / 2 {
        member.send_probe(Probe::UnknownCancel);
    }
    member.burst(n - n / 2 + 1)?;
    require_full_window(member)?;
    Ok(format!("{} cancels of an unknown order counted towards the {n}", n / 2))
}

/// Sends only a few, since a gateway may limit floods of session messages by another rule.
pub(super) fn session_messages(member: &mut Member<'_>) -> ScenarioResult {
    let n = quota(member);
    let send_pair = |member: &mut Member<'_>, id: &str| {
        member.client.send(msg_type::HEARTBEAT, |_| {});
        member.client.send(msg_type::TEST_REQUEST, |w| {
            w.field(tag::TEST_REQ_ID, id);
        });
    };
    send_pair(member, "EMPTY");
    member.offer(n)?;
    send_pair(member, "FULL");
    member.check_replies()?;
    let deadline = member.now() + REPLY_TIMEOUT;
    while member.client.test_requests_answered() < 2 {
        if member.now() >= deadline {
            return Err(member.missing("answer to a TestRequest", None));
        }
        member.idle_until(member.now() + Duration::from_millis(10))?;
    }
    require_one_second(member)?;
    Ok(format!("{n} admitted among 2 Heartbeats and 2 TestRequests, both answered"))
}

/// The second CompID sends one order before the member's burst and one after, so its tier does
/// not matter.
pub(super) fn isolation(member: &mut Member<'_>) -> ScenarioResult {
    super::with_second_member(member, member.suite.plan.second.as_ref(), |member, other| {
        let n = quota(member);
        // It may have been busy before the run.
        member.idle_until(member.now() + OVER_A_SECOND)?;
        let start = member.now();
        admit_one(other)?;
        member.burst(n)?;
        // The reply to this one is not awaited yet, since a queue would hold it for a second.
        member.offer(1)?;
        admit_one(other)?;
        let took = member.now() - start;
        member.check_replies()?;
        require_full_window(member)?;
        if took >= UNDER_A_SECOND {
            return Err(too_slow_to_tell(member));
        }
        Ok(format!(
            "{} was admitted before and after {} used all {n}",
            other.comp_id, member.comp_id
        ))
    })
}

/// The other CompID may lack the right to trade, so its first reply is the one to compare with.
fn admit_one(other: &mut Member<'_>) -> Result<(), ScenarioError> {
    let index = other.send(Request::ImmediateOrder);
    let (reply, first) = (other.reply(index)?, other.reply(0)?);
    let is_new_refusal = reply.is_refusal() && reply.reason() != first.reason();
    if reply.status() != ReplyStatus::Throttled && !is_new_refusal {
        return Ok(());
    }
    let text = format!("{} was throttled on its message {}", other.comp_id, index + 1);
    Err(ScenarioError::Failed(other.finding(text, 0..=index)))
}
