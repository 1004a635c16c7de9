//! Orders: which one a message is about, what it does to that order, and what follows from that.

mod failures;
pub(crate) mod gateway_cancels;
mod lookup;
mod machine;
mod manager;
mod record;
mod routing;
#[cfg(test)]
mod tests;

pub(crate) use self::{
    failures::write_reference_to,
    lookup::{Lookup, only},
    machine::{Effects, OrderEvent},
    manager::OrderManager,
    record::plain_acknowledgement,
    routing::{Destination, OrderMatch, Router, Unroutable},
};
use super::ledger::{Ledger, OrdStatus, Order, RequestState};

/// The status that a member is told: pending, while the venue says that it is deciding.
pub(crate) fn shown_status(ledger: &Ledger, order: &Order) -> OrdStatus {
    let mut status = order.state.status;
    if status.is_terminal() {
        return status;
    }
    for pending in ledger.orders.pending(order.id) {
        if ledger.state_of(pending.request) != Some(RequestState::Pending) {
            continue;
        }
        // A cancel takes precedence over a replace.
        if !pending.is_replace() {
            return OrdStatus::PendingCancel;
        }
        status = OrdStatus::PendingReplace;
    }
    status
}
