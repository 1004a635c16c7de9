//! Orders: whose a report is, what it does to the order, and how that is recorded.

mod machine;
mod record;
mod routing;
#[cfg(test)]
mod tests;

pub(super) use self::{
    machine::{Effects, OrderEvent},
    record::{acknowledge, apply},
    routing::{Destination, Router, Unroutable},
};
use super::ledger::{Ledger, OrdStatus, Order, RequestState};

/// The status that a member is told: pending, while the venue says that it is deciding.
pub(super) fn shown_status(ledger: &Ledger, order: &Order) -> OrdStatus {
    let pending = ledger.orders.pending(order.id).iter();
    let deciding = pending.filter(|it| ledger.state_of(it.request) == Some(RequestState::Pending));
    // A cancel takes precedence over a replace.
    match deciding.map(|request| request.terms.is_none()).max() {
        _ if order.state.status.is_terminal() => order.state.status,
        Some(true) => OrdStatus::PendingCancel,
        Some(false) => OrdStatus::PendingReplace,
        None => order.state.status,
    }
}
