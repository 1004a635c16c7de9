//! What an operator does when the gateway's orders may differ from the venue's.

use super::{ActionError, OperatorRequest, Outcome, names};
use crate::engine::{
    ledger::OrdStatus,
    orders::OrderManager,
    quotes,
    replies::{CancelledBy, QuoteState},
    venue,
};

const PURGED: &str = "An operator has closed it in the gateway";

pub(super) fn reconcile(
    orders: &mut OrderManager,
    request: OperatorRequest,
    comp_id: Option<&str>,
) -> Outcome {
    let upstreams = orders.sessions.upstreams();
    let wanted = upstreams.filter(|(_, upstream)| comp_id.is_none_or(|name| name == upstream.name));
    let wanted: Vec<_> = wanted.map(|(id, _)| id).collect();
    if let Some(name) = comp_id
        && wanted.is_empty()
    {
        return Err(names::unknown("upstream", name));
    }
    request.record(orders.store);
    let mut lines = Vec::new();
    for id in wanted {
        venue::reconcile::start(orders, id);
        let name = orders.ledger().name_of(id);
        lines.push(if orders.sessions.get(id).is_active() {
            format!(
                "asking {name} about {} order(s)",
                orders.upstreams[id].reconciliation.remaining()
            )
        } else {
            format!("{name} is not logged on, and will be asked when it is")
        });
    }
    Ok(lines.join("; "))
}

/// If the venue turns out to have the order after all, its next report reopens it.
pub(super) fn purge(
    orders: &mut OrderManager,
    request: OperatorRequest,
    comp_id: &str,
    name: &str,
) -> Outcome {
    let member = names::member(orders.sessions, comp_id)?;
    let ledger = orders.ledger();
    let order = ledger.requests.find(member, name.as_bytes()).and_then(|id| ledger.order(id));
    let quote_keys = ledger.quotes.select(|key, quote| {
        key.member == member
            && ledger.requests.cl_ord_id(quote.terms.request) == Some(name.as_bytes())
    });
    match order.filter(|order| order.owner == member) {
        Some(order) if order.is_open() => {
            let id = order.id;
            request.record(orders.store);
            if orders.ledger().is_queued(id) {
                orders.cancel_queued(id, CancelledBy::Gateway);
            } else {
                orders.end_order(id, OrdStatus::Canceled, PURGED);
            }
        }
        _ if !quote_keys.is_empty() => {
            request.record(orders.store);
            for key in quote_keys {
                let Some(quote) = orders.ledger().quotes.get(key) else { continue };
                let upstream = quote.terms.upstream;
                orders.replies().report_on_quote(key, QuoteState::Cancelled, PURGED);
                quotes::end(orders.store, orders.upstreams, upstream, key);
            }
        }
        Some(finished) => {
            let status = finished.state.status.name();
            return Err(ActionError::Conflict(format!("{name:?} is not open: it is {status}")));
        }
        None => return Err(names::unknown("order or quote", name)),
    }
    Ok(format!("{comp_id}'s {name:?} is closed in the gateway; nothing was sent to the venue"))
}
