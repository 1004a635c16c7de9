//! What counts against whose quota, and how excess is answered.

use std::time::Duration;

use varco_fix::{Printable, msg_type, tag};

use super::{
    ScenarioResult, quota, require_full_window, require_one_second, span_ms, too_slow_to_tell,
};
use crate::{
    conform::{
        member::{Exchange, Member, REPLY_TIMEOUT},
        runner::ScenarioError,
        window::{OVER_A_SECOND, UNDER_A_SECOND},
    },
    reply::{Reply, ReplyStatus},
    request::Request,
};

const REJECT_TEXT: &str = "Message rate exceeded";

pub(super) fn reject_fields(member: &mut Member<'_>) -> ScenarioResult {
    let n = quota(member);
    let unknown = member.unknown_order();
    member.offer(n)?;
    member.send(Request::ImmediateOrder);
    member.send(Request::Cancel(&unknown));
    member.check_replies()?;
    let excess = &member.exchanges[n..];
    if !excess.iter().all(Exchange::is_throttled) {
        return Err(too_slow_to_tell(member));
    }
    excess.iter().try_for_each(check_reject)?;
    // A reject must be the end of the order, so any later report fails the scenario.
    member.wait_until_out_of_window(n)?;
    Ok(format!("an order and a cancel each drew j with 45, 372, 379, 380=0 and 58={REJECT_TEXT}"))
}

fn check_reject(exchange: &Exchange) -> Result<(), ScenarioError> {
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
        let found = exchange.reply.as_ref().and_then(|(reject, _)| reject.field(tag));
        if found != Some(value) {
            return Err(ScenarioError::Failed(format!(
                "the reject's {}({tag}) is {}, and should be \"{}\"",
                tag::name(tag).unwrap_or_default(),
                found.map_or("missing".into(), |found| format!("\"{}\"", Printable(found))),
                Printable(value)
            )));
        }
    }
    Ok(())
}

pub(super) fn reconnect(member: &mut Member<'_>) -> ScenarioResult {
    let n = quota(member);
    member.burst(n)?;
    // A gateway may hang up rather than answer, which ends the session just as well.
    let _ = member.client.log_out();
    member.client.reset();
    member.log_on_again()?;
    let expected = member.burst(1)?;
    require_full_window(member, &expected)?;
    Ok(format!("{n} admitted, then one throttled on a new session, within {} ms", span_ms(member)))
}

pub(super) fn refusals(member: &mut Member<'_>) -> ScenarioResult {
    let n = quota(member);
    let unknown = member.unknown_order();
    for _ in 0..n / 2 {
        member.send(Request::Cancel(&unknown));
    }
    let expected = member.burst(n - n / 2 + 1)?;
    require_full_window(member, &expected)?;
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
            return Err(member.missing("answer to a TestRequest"));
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
        let expected = member.burst(n + 1)?;
        admit_one(other)?;
        require_full_window(member, &expected)?;
        if member.now() - start >= UNDER_A_SECOND {
            return Err(too_slow_to_tell(member));
        }
        Ok(format!(
            "{} was admitted before and after {} used all {n}",
            other.comp_id, member.comp_id
        ))
    })
}

fn admit_one(other: &mut Member<'_>) -> Result<(), ScenarioError> {
    let index = other.send(Request::ImmediateOrder);
    if other.reply(index)?.1 != ReplyStatus::Throttled {
        return Ok(());
    }
    Err(ScenarioError::Failed(format!(
        "{} was throttled on its message {}",
        other.comp_id,
        index + 1
    )))
}
