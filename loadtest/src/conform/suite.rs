//! What a run's members share, and the first requests, which show how the gateway answers.

use std::{cell::RefCell, sync::Arc};

use varco_fix::tag;

use super::{
    Error, Plan, Tier,
    evidence::{Finding, ScenarioError},
    exchange::{Baseline, Probe},
    member::{Member, REPLY_TIMEOUT},
    window::OVER_A_SECOND,
};
use crate::{
    Gateway, Received,
    client::Network,
    reply::{Reply, ReplyStatus},
};

/// BusinessRejectReason(380) for "application not available".
const VENUE_DOWN: &str = "4";

pub(super) struct Suite<'a> {
    pub(super) network: Arc<dyn Network>,
    pub(super) gateway: &'a Gateway,
    pub(super) plan: &'a Plan,
    pub(super) baseline: RefCell<Baseline>,
}

impl<'a> Suite<'a> {
    pub(super) fn new(network: Arc<dyn Network>, gateway: &'a Gateway, plan: &'a Plan) -> Self {
        Self { network, gateway, plan, baseline: RefCell::default() }
    }

    /// So that the user's next command is not throttled for this one's orders.
    pub(super) fn let_window_empty(&self) {
        self.network.sleep_until(self.network.now() + OVER_A_SECOND);
    }

    /// The plan's first member, logged on, once it has shown how the gateway answers.
    pub(super) fn first_member(&'a self, with_cancel: bool) -> Result<Member<'a>, Error> {
        let Plan { tier, members, .. } = self.plan;
        if !Tier::TPS.contains(&tier.tps) {
            return Err(Error::Quota(tier.tps));
        }
        let login = members.first().ok_or(Error::Unusable("no CompID was given".into()))?;
        let mut member = Member::new(self, login);
        learn_baseline(&mut member, with_cancel).inspect_err(|_| member.clean_up())?;
        Ok(member)
    }
}

/// Logs on and sends each probe alone. That also finds a wrong password, symbol or price first, so
/// that the throttle is not blamed for it.
fn learn_baseline(member: &mut Member<'_>, with_cancel: bool) -> Result<(), Error> {
    let supervisor = member.suite.plan.tier.supervisor;
    let mut learn = || {
        member.log_on()?;
        if !supervisor {
            learn_order(member)?;
        }
        if supervisor || with_cancel {
            match send_alone(member, Probe::UnknownCancel) {
                Ok(reply) => member.suite.baseline.borrow_mut().unknown_cancel = Some(reply),
                // Only the scenarios that send cancels need to fail for it.
                Err(_) if !supervisor => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    };
    learn().map_err(|error| {
        let Finding { text, messages } = error.finding();
        Error::Unusable(
            messages.iter().fold(text.clone(), |text, message| format!("{text}\n{message}")),
        )
    })
}

fn learn_order(member: &mut Member<'_>) -> Result<(), ScenarioError> {
    match send_alone(member, Probe::Order) {
        Ok(reply) if reply.is_refusal() => {
            let text = format!("the first order was refused: {}", reply.text());
            Err(ScenarioError::Failed(member.finding(text, member.exchanges.len().checked_sub(1))))
        }
        Err(ScenarioError::Failed(_)) if member.received.last().is_some_and(Reply::is_pending) => {
            member.suite.baseline.borrow_mut().pending_is_final = true;
            Ok(())
        }
        result => result.map(drop),
    }
}

/// Tries again while the refusal is one that passes: an earlier run may have left the window full,
/// and a new gateway may not have reached its venue.
fn send_alone(member: &mut Member<'_>, probe: Probe) -> Result<Received, ScenarioError> {
    let deadline = member.now() + REPLY_TIMEOUT;
    loop {
        member.idle_until(member.now() + OVER_A_SECOND)?;
        let index = member.send_probe(probe);
        let reply = member.reply(index)?;
        let is_temporary = reply.status() == ReplyStatus::Throttled
            || reply.get(tag::BUSINESS_REJECT_REASON) == Some(VENUE_DOWN);
        if !is_temporary || (member.now() > deadline && probe == Probe::Order) {
            return Ok(reply);
        } else if member.now() > deadline {
            let text = format!("the first cancel was refused: {}", reply.text());
            return Err(ScenarioError::Failed(member.finding(text, [index])));
        }
    }
}
