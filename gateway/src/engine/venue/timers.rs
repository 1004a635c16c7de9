//! An upstream's timed work: queued requests, gateway cancels, status requests and their time-outs.

use std::time::Duration;

use varco_fix::Moment;

use super::{reconcile, withheld};
use crate::engine::{
    ledger::SessionId,
    orders::{OrderManager, gateway_cancels},
    quotes,
    sessions::{SLICE_MESSAGES, Sessions},
    store::Store,
    upstream::{Job, Pacing, StatusRequest, Upstreams},
};

/// When [`serve`] next has work.
pub(crate) fn deadline(
    store: &Store,
    sessions: &Sessions,
    upstreams: &Upstreams,
    id: SessionId,
) -> Option<Moment> {
    let now = store.now();
    let upstream = &upstreams[id];
    let next_job = Pacing::of(store, sessions, upstreams, id).next_job();
    // A status request that a lost connection cut short is sent again on the next.
    let is_active = sessions.get(id).is_active();
    let status_timeout = if is_active { upstream.reconciliation.next_timeout() } else { None };
    let withheld_timeout = if is_active { withheld::deadline(upstream) } else { None };
    let rfq_expiry = store.ledger().quotes.first_to_expire();
    let deadlines = [
        next_job.map(|(at, _)| at),
        upstream.cancels.next_reminder(),
        status_timeout,
        withheld_timeout,
        rfq_expiry.map(|(at, _)| now.steady + at.since(now.utc) + Duration::from_millis(1)),
    ];
    deadlines.into_iter().flatten().min()
}

/// Does a slice of what is due.
pub(crate) fn serve(orders: &mut OrderManager, upstream: SessionId) {
    let now = orders.now().steady;
    let is_active = orders.sessions.get(upstream).is_active();
    let is_due = |deadline: Option<Moment>| deadline.is_some_and(|at| at <= now);
    for _ in 0..SLICE_MESSAGES {
        match orders.sender().pacing(upstream).next_job() {
            Some((at, job)) if at <= now => run(orders, upstream, job),
            _ => break,
        }
        orders.store.end_record();
    }
    for _ in 0..SLICE_MESSAGES {
        let cancels = &mut orders.upstreams[upstream].cancels;
        if !is_due(cancels.next_reminder()) {
            break;
        }
        if let Some(overdue) = cancels.remind(is_active, now) {
            gateway_cancels::report_still_live(orders, upstream, overdue);
        }
    }
    if is_active && is_due(withheld::deadline(&orders.upstreams[upstream])) {
        withheld::fail_all(orders, upstream);
    }
    let reconciliation = &mut orders.upstreams[upstream].reconciliation;
    if is_active && is_due(reconciliation.next_timeout()) {
        reconciliation.handle_timeout(now);
        reconcile::finish_if_done(orders, upstream);
    }
    quotes::end_expired_rfqs(orders.store);
}

fn run(orders: &mut OrderManager, upstream: SessionId, job: Job) {
    match job {
        Job::Expire(request) => orders.expire_queued(request),
        Job::SendQueued(request) => orders.sender().send_queued(upstream, request),
        Job::SendGatewayCancel(target) => gateway_cancels::send(orders, upstream, target),
        Job::SendStatusRequest => {
            if orders.sender().send_status_request(upstream) == StatusRequest::NothingToAsk {
                reconcile::finish_if_done(orders, upstream);
            }
        }
    }
}
