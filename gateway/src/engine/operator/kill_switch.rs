//! The kill switch: it blocks entry, and cancels every order and quote that it covers.

use varco_fix::Parser;

use super::{ActionError, OperatorRequest, Outcome, names};
use crate::engine::{
    ledger::{Entry, Scope},
    member::queue,
    orders::{OrderManager, gateway_cancels},
    refusal::Refusal,
};

/// As the operator gave it.
pub(super) struct Switch<'a> {
    pub(super) member: &'a Option<String>,
    pub(super) firm: &'a Option<String>,
    pub(super) all: Option<bool>,
    pub(super) on: bool,
}

/// Setting a switch that is on, or releasing one that is off, is no error: it may be a retry.
pub(super) fn handle(
    orders: &mut OrderManager,
    parser: &mut Parser,
    request: OperatorRequest,
    switch: Switch,
) -> Outcome {
    let (scope, whom) = match (switch.member, switch.firm, switch.all.unwrap_or(false)) {
        (Some(name), None, false) => {
            (Scope::Member(names::member(orders.sessions, name)?), name.to_owned())
        }
        (None, Some(name), false) => {
            (Scope::Firm(names::firm(orders.ledger(), name)?), format!("the firm {name}"))
        }
        (None, None, true) => (Scope::Gateway, "the whole gateway".to_owned()),
        _ => return Err(ActionError::invalid("give exactly one of `member`, `firm` and `all`")),
    };
    request.record(orders.store);
    set(orders, parser, scope, switch.on);
    if switch.on {
        return Ok(format!("the kill switch is on for {whom}: open orders are being cancelled"));
    }
    let still_on_for = match scope {
        Scope::Member(member) => orders.ledger().killed_scope(member),
        _ => orders.ledger().killed.then_some("the gateway"),
    };
    Ok(match still_on_for {
        None => format!("the kill switch is off for {whom}"),
        Some(wider) => format!("the kill switch is off for {whom}, but still on for {wider}"),
    })
}

pub(super) fn set(orders: &mut OrderManager, parser: &mut Parser, scope: Scope, on: bool) {
    orders.store.record(Entry::KillSwitch { scope, on });
    if on {
        let members = match scope {
            Scope::Gateway => orders.sessions.ids().collect(),
            Scope::Firm(firm) => orders.sessions.members_of(firm).to_vec(),
            Scope::Member(member) => vec![member],
        };
        for member in members {
            let widest = orders.ledger().killed_scope(member).unwrap_or_default();
            let refusal = Refusal::kill_switch(widest);
            queue::refuse_new_risk(&mut orders.replies(), parser, member, &refusal);
            gateway_cancels::cancel_all(orders, member);
        }
    }
    orders.store.end_record();
}
