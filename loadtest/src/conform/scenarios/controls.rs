//! Cancels by a supervisor, and cancel on disconnect.

use varco_fix::{Version, msg_type, tag};

use super::{ScenarioResult, with_second_member};
use crate::{
    Received,
    conform::{evidence::ScenarioError, member::Member, window::OVER_A_SECOND},
    reply::{Reply, exec_type},
    request::{OrderRef, Request},
};

const NOT_PERMITTED: &str = "NOT_PERMITTED:";

pub(super) fn supervisor(member: &mut Member<'_>) -> ScenarioResult {
    let plan = member.suite.plan;
    if plan.tier.supervisor {
        with_second_member(member, plan.second.as_ref(), |member, trader| supervise(member, trader))
    } else {
        with_second_member(member, plan.supervisor.as_ref(), |member, other| {
            supervise(other, member)
        })
    }
}

fn supervise(supervisor: &mut Member<'_>, trader: &mut Member<'_>) -> ScenarioResult {
    // Either may have used its quota in the scenario before.
    supervisor.idle_until(supervisor.now() + OVER_A_SECOND)?;
    let (first, second) = (trader.place_order()?, trader.place_order()?);
    supervisor.expect(
        "copy of the trader's report, with the trader in OnBehalfOfCompID(115)",
        |m| {
            m.get(tag::ON_BEHALF_OF_COMP_ID) == Some(trader.comp_id)
                && m.get(tag::ORDER_ID) == first.order_id.as_deref()
        },
    )?;
    let by_owner = OrderRef { order_id: None, owner: Some(trader.comp_id.to_owned()), ..second };
    expect_not_permitted(supervisor, Request::ImmediateOrder, "order")?;
    expect_not_permitted(supervisor, Request::Amend(&first), "amendment")?;
    for (order, what) in [(&first, "cancel by OrderID"), (&by_owner, "cancel by owner and ClOrdID")]
    {
        supervisor
            .send_and_confirm(Request::Cancel(order), what, |m| m.reports(exec_type::CANCELED))?;
        trader.expect_cancelled(order, &format!("report of the supervisor's {what}"))?;
    }
    if supervisor.suite.gateway.version == Version::Fix42 {
        return Ok(
            "copied in; could not enter or amend; cancelled both ways (FIX 4.2 has no mass cancel)"
                .into(),
        );
    }
    let rest = [trader.place_order()?, trader.place_order()?];
    let is_report = |m: &Received| m.is(msg_type::ORDER_MASS_CANCEL_REPORT);
    supervisor.send_and_confirm(Request::MassCancel, "mass cancel", is_report)?;
    for order in &rest {
        trader.expect_cancelled(order, "report of the supervisor's mass cancel")?;
    }
    Ok("copied in; could not enter or amend; cancelled both ways, and mass-cancelled".into())
}

fn expect_not_permitted(
    supervisor: &mut Member<'_>,
    request: Request<'_>,
    what: &str,
) -> Result<(), ScenarioError> {
    let index = supervisor.send(request);
    let reply = supervisor.reply(index)?;
    let text = match reply.text().to_string() {
        _ if !reply.is_refusal() => format!("the supervisor's {what} was accepted"),
        text if text.starts_with(NOT_PERMITTED) => return Ok(()),
        text => {
            format!(
                "the supervisor's {what} was refused with \"{text}\", and not with {NOT_PERMITTED}"
            )
        }
    };
    Err(ScenarioError::Failed(supervisor.finding(text, [index])))
}

pub(super) fn cancel_on_disconnect(member: &mut Member<'_>) -> ScenarioResult {
    with_second_member(member, member.suite.plan.cancel_on_disconnect.as_ref(), |member, trader| {
        let orders = [trader.place_order()?, trader.place_order()?];
        trader.client.hang_up();
        member.idle_until(member.now() + OVER_A_SECOND)?;
        trader.log_on_again()?;
        for order in &orders {
            trader
                .expect_cancelled(order, "report that an order was cancelled while it was away")?;
        }
        Ok(format!("both of {}'s orders were reported cancelled at its next logon", trader.comp_id))
    })
}
