//! An operator logs a session out, or sets its sequence numbers.

use varco_fix::SeqNum;

use super::{ActionError, OperatorRequest, Outcome, names};
use crate::engine::{
    ledger::Entry, orders::OrderManager, sessions::Sessions, store::Store, venue::reconcile,
};

pub(super) fn disconnect(
    store: &mut Store,
    sessions: &mut Sessions,
    request: OperatorRequest,
    comp_id: &str,
) -> Outcome {
    let id = names::session(sessions, comp_id)?;
    if !sessions.get(id).is_connected() {
        return Err(ActionError::Conflict(format!("{comp_id} is not connected")));
    }
    request.record(store);
    sessions.log_out(store, id, "Logged out by an operator", None);
    Ok(format!("{comp_id} is being logged out"))
}

pub(super) fn renumber(
    orders: &mut OrderManager,
    request: OperatorRequest,
    comp_id: &str,
    next_in: Option<u32>,
    next_out: Option<u32>,
) -> Outcome {
    let session = names::session(orders.sessions, comp_id)?;
    let given = [next_in, next_out];
    if given == [None, None] || given.contains(&Some(0)) {
        return Err(ActionError::invalid("give `next_in`, `next_out` or both, from 1"));
    }
    if orders.sessions.get(session).is_connected() {
        return Err(ActionError::Conflict(format!("{comp_id} is connected: disconnect it first")));
    }
    request.record(orders.store);
    let stored = orders.ledger().session(session);
    let was_halted = stored.halted;
    let next_in = next_in.map_or(stored.next_in, |number| SeqNum::new(number.into()));
    let next_out = next_out.map_or(stored.next_out(), |number| SeqNum::new(number.into()));
    orders.store.record(Entry::Renumbered { session, next_in, next_out });
    orders.sessions.rebuild(orders.store.ledger(), session);
    if was_halted {
        reconcile::start_after_lost_numbers(orders, session);
    } else if orders.sessions.upstream(session).is_some() {
        reconcile::start(orders, session);
    }
    Ok(format!("{comp_id} is next to send {next_in}, and to be sent {next_out}"))
}
