//! Fails the requests that were left out of a resend to a venue, and tells their members.

use std::time::Duration;

use varco_fix::Moment;
use varco_validator::RejectCode;

use super::reconcile;
use crate::engine::{
    ledger::{Entry, RequestId, SessionId},
    orders::OrderManager,
    replies::CancelledBy,
    upstream::{
        Upstream,
        resend::{ResendGaps, Withheld},
    },
};

/// A member is kept waiting no longer than this for a venue that may not answer at all.
const MAX_SILENCE: Duration = Duration::from_secs(1);

#[cold]
pub(crate) fn handle_gaps(orders: &mut OrderManager, upstream: SessionId, gaps: ResendGaps) {
    if gaps.venue_lost_numbers && !orders.upstreams[upstream].withheld.venue_lost_numbers {
        reconcile::start_after_lost_numbers(orders, upstream);
    }
    for (request, why) in gaps.withheld {
        let withheld = &mut orders.upstreams[upstream].withheld;
        if withheld.venue_lost_numbers
            && let Some(order) = orders.store.ledger().order(request)
        {
            let order = order.id;
            withheld.waiting.push((request, why));
            // After a crash, the status of its order must still count as the answer to this
            // request.
            orders.store.record(Entry::UpstreamUnreconciled { upstream, on: true });
            orders.sender().reconcile_order(order);
        } else {
            fail(orders, request, why);
        }
    }
}

/// When to stop waiting for the venue's answers, if any request waits for one.
pub(super) fn deadline(upstream: &Upstream) -> Option<Moment> {
    if upstream.withheld.waiting.is_empty() {
        return None;
    }
    Some(upstream.reconciliation.silent_since()? + MAX_SILENCE)
}

pub(super) fn fail_all(orders: &mut OrderManager, upstream: SessionId) {
    for (request, why) in std::mem::take(&mut orders.upstreams[upstream].withheld.waiting) {
        fail(orders, request, why);
    }
}

/// The venue has given the order's status.
pub(super) fn fail_those_of(orders: &mut OrderManager, upstream: SessionId, order: RequestId) {
    let ledger = orders.store.ledger();
    let is_its_own = |request| ledger.order(request).is_some_and(|found| found.id == order);
    let waiting = &mut orders.upstreams[upstream].withheld.waiting;
    let answered: Vec<_> = waiting.extract_if(.., |(request, _)| is_its_own(*request)).collect();
    for (request, why) in answered {
        fail(orders, request, why);
    }
}

/// Does nothing if the venue has by now shown that it has the request.
fn fail(orders: &mut OrderManager, id: RequestId, why: Withheld) {
    let ledger = orders.ledger();
    let Some(request) = ledger.requests.get(id) else { return };
    if !request.state.is_unanswered() {
        return;
    }
    match why {
        Withheld::Stale => orders.fail_as_stale(id),
        Withheld::NotResendable => {
            let code = RejectCode::Stale;
            let text =
                format!("{code}: it did not reach the venue, which takes no resent requests");
            orders.fail_request(id, Some(code), &text);
        }
        Withheld::Cancelled if request.kind.opens_order() => {
            orders.cancel_unsent(id, CancelledBy::Gateway)
        }
        Withheld::Cancelled => {
            let is_killed = ledger.killed_scope(request.session).is_some();
            let code = if is_killed { RejectCode::KillSwitch } else { RejectCode::UnknownOrder };
            let text = format!("{code}: it was cancelled before it reached the venue");
            orders.fail_request(id, Some(code), &text);
        }
    }
}
