//! ExecutionReport: finds its order, puts it to the state machine, and passes it on.

use super::{Received, quotes, reconcile, rejects, relay, router, unknown_order};
use crate::engine::{
    ledger::{Entry, RequestKind},
    orders::{
        Destination, Effects, OrderEvent, OrderManager, OrderMatch, Unroutable,
        plain_acknowledgement,
    },
    upstream::{
        CancelReject, Exec, Identifiers, Report,
        dialect::{Relay, Route},
    },
};

pub(super) fn handle(
    orders: &mut OrderManager,
    from: Received,
    ids: &Identifiers,
    report: &Report,
) -> Result<(), Unroutable> {
    let Received { upstream, message, .. } = from;
    if let Some(order_id) = ids.order_id {
        orders.ledger().orders.prefetch_order_id(upstream, order_id);
    }
    let destination = router(orders, upstream, ids).route(Some(report))?;
    if let Destination::Order(subject) = destination
        && let Some(order_id) = ids.order_id
        && let Some(order) = plain_acknowledgement(orders.ledger(), subject, report)
    {
        let (id, owner) = (order.id, order.owner);
        orders.store.record(Entry::Acknowledged { order: id, order_id });
        let route = Route { upstream, owner, asked: Some((id, owner)), current: Some(id) };
        let relay = Relay { message, route, is_repeat: false, leaves_order_unchanged: false };
        relay::execution_report(&mut orders.replies(), &relay);
        return Ok(());
    }
    handle_routed(orders, from, destination, ids, report)
}

/// Kept out of line, so that an acknowledgement's path stays short.
#[inline(never)]
fn handle_routed(
    orders: &mut OrderManager,
    from: Received,
    destination: Destination,
    ids: &Identifiers,
    report: &Report,
) -> Result<(), Unroutable> {
    match destination {
        Destination::Order(subject) => handle_order_report(orders, from, subject, ids, report),
        Destination::Quote(request) => quotes::handle_execution(orders, from, request, ids, report),
        Destination::Forgotten(request) => {
            let route = Route::answering(orders.ledger(), from.upstream, request);
            let route = route.ok_or("its request is forgotten")?;
            unknown_order::handle(orders, from, route, ids, report);
        }
        Destination::Member(owner) => {
            let route = Route { upstream: from.upstream, owner, asked: None, current: None };
            unknown_order::handle(orders, from, route, ids, report);
        }
    }
    Ok(())
}

fn handle_order_report(
    orders: &mut OrderManager,
    from: Received,
    subject: OrderMatch,
    ids: &Identifiers,
    report: &Report,
) {
    if let Some(answer) = reconcile::as_status_answer(orders, from.upstream, subject, report) {
        reconcile::handle_answer(orders, from, subject, ids, &answer);
        return;
    }
    if report.is_leg && orders.ledger().kind_of(subject.order) == Some(RequestKind::Multileg) {
        relay::order_report(&mut orders.replies(), from, subject, &Effects::default());
        return;
    }
    let gateway_cancel = subject.named.filter(|&id| orders.ledger().is_gateway_cancel(id));
    if let Exec::Rejected(cause) = report.exec {
        // Some venues refuse a cancel with an ExecutionReport.
        if gateway_cancel.is_some() {
            let reject =
                CancelReject { status: report.status, cause, is_replace: false, text: report.text };
            rejects::handle_refused_amendment(orders, from, subject, &reject);
            return;
        }
        if let Some(request) = rejects::refused_copy(orders.ledger(), subject, cause) {
            rejects::handle_refused_copy(orders, from, request);
            return;
        }
        let request = subject.named.unwrap_or(subject.order);
        orders.replies().count_late_refusal(request, None, report.text);
    } else if let Some(cancel) = gateway_cancel {
        let now = orders.now().steady;
        orders.upstreams[from.upstream].cancels.handle_answer(cancel, now);
    }
    orders.apply(subject, ids.order_id, OrderEvent::Reported(report), |replies, effects| {
        relay::order_report(replies, from, subject, effects);
    });
}
