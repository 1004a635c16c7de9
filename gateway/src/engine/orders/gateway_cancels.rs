//! Cancels that the gateway sends by itself: for a kill switch, a disconnect or a mass cancel.
//!
//! `upstream::Cancels` decides when each is tried again, and under which ClOrdID.

use varco_fix::{Printable, SeqNum};

use super::OrderManager;
use crate::engine::{
    ledger::{Entry, OrdStatus, RequestKind, SessionId},
    refusal::text,
    replies::{QuoteState, ReportKind},
    upstream::{CancelOutcome, CancelRefusal, Target, dialect},
};

/// Every order and quote of the owner's, and what it has put at risk in RFQs.
pub(crate) fn cancel_all(orders: &mut OrderManager, owner: SessionId) {
    for order in orders.ledger().orders.select(owner, |_| true) {
        orders.cancel_order(order);
    }
    for quote in orders.ledger().quotes.select(|key, _| key.member == owner) {
        orders.sender().cancel_quote(quote);
    }
}

/// After a start. What a kill switch covers is cancelled too: format 1 gave up after one try.
pub(crate) fn resume(orders: &mut OrderManager) {
    let ledger = orders.ledger();
    let is_killed = |member| ledger.killed_scope(member).is_some();
    let open = ledger.orders.iter().filter(|order| order.cancel_pending || is_killed(order.owner));
    let open: Vec<_> = open.map(|order| (order.id, order.upstream, order.cancel_pending)).collect();
    let quotes = ledger.quotes.select(|key, quote| quote.cancel_pending || is_killed(key.member));
    for (order, upstream, is_journalled) in open {
        if is_journalled {
            orders.sender().schedule_cancel(upstream, Target::Order(order));
        } else {
            orders.cancel_order(order);
        }
    }
    for quote in quotes {
        orders.sender().cancel_quote(quote);
    }
}

/// Sends a cancel whose turn has come.
pub(crate) fn send(orders: &mut OrderManager, upstream: SessionId, target: Target) {
    if let Target::Order(order) = target {
        // A replace may have been queued since the cancel was scheduled.
        orders.fail_queued_replaces(order);
    }
    let now = orders.now();
    let ledger = orders.store.ledger();
    let cancels = &mut orders.upstreams[upstream].cancels;
    if !target.is_live(ledger) {
        cancels.finish(target);
        return;
    }
    let id = ledger.requests.next_id();
    let reference = cancels.attempt(target, &target.candidate_cl_ord_ids(ledger), id, now.steady);
    let (owner, kind) = match target {
        Target::Order(order) => {
            let owner = ledger.order(order).map(|order| order.owner).unwrap_or_default();
            (owner, RequestKind::GatewayCancel)
        }
        Target::Quote(key) => (key.member, RequestKind::GatewayQuoteCancel),
    };
    orders.store.record(Entry::Requested {
        session: owner,
        seq: SeqNum::new(0),
        kind,
        target: reference.request,
        name: &[],
    });
    if let Target::Quote(key) = target {
        orders.store.record(Entry::QuoteWithdrawing { key, cancel: Some(id) });
    }
    orders.sender().send(upstream, kind.msg_type(), |ledger, w| match target {
        Target::Order(_) => dialect::write_cancel(w, ledger, id, reference, now.utc),
        Target::Quote(key) => dialect::write_quote_cancel(w, ledger, id, key),
    });
}

pub(crate) fn handle_refusal(
    orders: &mut OrderManager,
    upstream: SessionId,
    target: Target,
    refusal: CancelRefusal,
) {
    let now = orders.now().steady;
    let names = target.candidate_cl_ord_ids(orders.ledger());
    let outcome = orders.upstreams[upstream].cancels.handle_refusal(target, &names, refusal, now);
    match (outcome, target) {
        (CancelOutcome::Retrying, _) => {}
        (CancelOutcome::Gone, Target::Order(order)) => {
            orders.end_order(order, OrdStatus::Canceled, "The venue no longer knows the order");
        }
        _ => report_still_live(orders, upstream, target),
    }
}

/// Tells the operator and the member, once, that a gateway cancel has not worked.
pub(crate) fn report_still_live(orders: &mut OrderManager, upstream: SessionId, target: Target) {
    let ledger = orders.store.ledger();
    let (owner, request) = match target {
        Target::Order(id) => match ledger.order(id) {
            Some(order) if !order.state.status.is_terminal() => (order.owner, order.state.current),
            _ => return,
        },
        Target::Quote(key) => match ledger.quotes.get(key) {
            Some(quote) if quote.cancel_pending && !quote.is_dropped() => {
                (key.member, quote.terms.request)
            }
            _ => return,
        },
    };
    let cancels = &mut orders.upstreams[upstream].cancels;
    if cancels.is_reported(target) {
        return;
    }
    cancels.mark_reported(target);
    let is_connected = orders.sessions.get(upstream).is_active();
    let why = match cancels.history(target) {
        (_, Some(answer)) => text(format_args!("the venue refused the cancel: {answer}")),
        _ if is_connected => text("the venue has not confirmed the cancel"),
        _ => text("the venue is not connected"),
    };
    let name = Printable(ledger.requests.cl_ord_id(request).unwrap_or_default());
    let alarm = format_args!("{name} is still live, and the gateway keeps trying: {why}");
    orders.sessions.alarm(orders.store, owner, alarm);
    let text = format!("STILL_LIVE: {why}; the gateway keeps trying");
    match target {
        Target::Order(order) => orders.replies().report_on_order(order, ReportKind::Status(&text)),
        Target::Quote(key) => orders.replies().report_on_quote(key, QuoteState::Live, &text),
    }
}
