//! Reconciliation: asks the venue for each order's status, and adopts its answers.
//!
//! `upstream::Reconciliation` decides which order is asked about next, and when.

use varco_fix::Printable;

use super::{Received, relay, withheld};
use crate::engine::{
    ledger::{Entry, OrdStatus, OrderState, RequestId, RequestKind, RequestState, SessionId},
    orders::{Effects, OrderEvent, OrderManager, OrderMatch},
    replies::{Replies, ReportKind},
    upstream::{
        Difference, Exec, Identifiers, MessageReject, RejectCause, Report, SentQuery, StatusQuery,
        Target,
    },
};

/// Reports or requests may have been lost, so every order at the upstream is to be asked about.
pub(crate) fn start(orders: &mut OrderManager, upstream: SessionId) {
    orders.store.record(Entry::UpstreamUnreconciled { upstream, on: true });
    resume(orders, upstream);
}

/// The venue has lost its numbers, and may have requests that it asks for again.
pub(crate) fn start_after_lost_numbers(orders: &mut OrderManager, upstream: SessionId) {
    orders.upstreams[upstream].withheld.venue_lost_numbers = true;
    start(orders, upstream);
}

/// Goes on with whatever the ledger has as unreconciled, as after a logon.
pub(crate) fn resume(orders: &mut OrderManager, upstream: SessionId) {
    let now = orders.now().utc;
    orders.upstreams[upstream].reconciliation.resume(orders.store.ledger(), upstream, now);
    finish_if_done(orders, upstream);
    orders.sessions.schedule.reschedule(upstream);
}

/// The report, if it gives an order's status. Some venues say "no such order" by a reject.
pub(super) fn as_status_answer<'a>(
    orders: &OrderManager,
    upstream: SessionId,
    subject: OrderMatch,
    report: &Report<'a>,
) -> Option<Report<'a>> {
    match report.exec {
        Exec::Status | Exec::NotFound => Some(*report),
        Exec::Rejected(RejectCause::UnknownOrder) => {
            let is_asked = orders.upstreams[upstream].reconciliation.is_asked(subject.order);
            let named_kind = subject.named.and_then(|id| orders.ledger().kind_of(id));
            let refuses_cancel = named_kind.is_some_and(RequestKind::is_cancel);
            (is_asked && !refuses_cancel).then_some(Report { exec: Exec::NotFound, ..*report })
        }
        _ => None,
    }
}

/// The member gets the answer to the gateway's own status request only if it changes something.
#[cold]
pub(super) fn handle_answer(
    orders: &mut OrderManager,
    from: Received,
    subject: OrderMatch,
    ids: &Identifiers,
    answer: &Report,
) {
    let upstream = from.upstream;
    let order = subject.order;
    let Some(ours) = state_of(orders, order) else { return };
    let query = orders.upstreams[upstream].reconciliation.take_asked(order, answer.status_req_id);
    if answer.exec == Exec::NotFound {
        from.keep_for_audit(orders.store);
        handle_not_found(orders, upstream, order, query, answer.text);
        return;
    }
    orders.apply(subject, ids.order_id, OrderEvent::Reported(answer), |replies, effects| {
        let is_for_member = query.is_none() || !agree(&ours, &effects.state);
        relay_status(replies, from, subject, effects, is_for_member);
    });
    orders.upstreams[upstream].cancels.handle_alive(Target::Order(order));
    let Some(query) = query else { return };
    let is_venue_deciding = matches!(
        answer.status,
        Some(OrdStatus::PendingNew | OrdStatus::PendingCancel | OrdStatus::PendingReplace)
    );
    if !is_venue_deciding {
        withheld::fail_those_of(orders, upstream, order);
        let why = "The venue's status of the order does not show this request";
        orders.fail_pending(order, |request| request < query.lost_before, why);
    }
    let theirs = state_of(orders, order);
    record_result(orders, upstream, Difference { order, ours, theirs });
}

/// A status report may stand in for the lost confirmations of a replace, of a cancel, or of both.
fn relay_status(
    replies: &mut Replies,
    from: Received,
    subject: OrderMatch,
    effects: &Effects,
    is_for_member: bool,
) {
    let confirms_cancel = subject.named.is_some_and(|id| {
        replies.ledger().kind_of(id) == Some(RequestKind::Cancel)
            && effects.answers.contains(&(id, RequestState::Accepted))
    });
    let unsolicited = OrderMatch::unsolicited(subject.order);
    if confirms_cancel {
        if effects.confirmed_replace.is_some() {
            relay::order_report(replies, from, unsolicited, effects);
        }
        relay::order_report(replies, from, subject, &Effects::default());
    } else if is_for_member {
        relay::order_report(replies, from, unsolicited, effects);
    } else {
        from.keep_for_audit(replies.store);
    }
}

/// The venue may know the order by another of its ClOrdIDs, so each is tried before it is closed.
fn handle_not_found(
    orders: &mut OrderManager,
    upstream: SessionId,
    order: RequestId,
    sent: Option<SentQuery>,
    text: &[u8],
) {
    let Some(ours) = state_of(orders, order) else { return };
    let was_asked = sent.is_some();
    let (next_query, lost_before) = match sent {
        Some(SentQuery { mut query, name, lost_before, .. }) => {
            query.unknown_cl_ord_ids.push(name);
            (query, lost_before)
        }
        None => (StatusQuery::new(order), RequestId::default()),
    };
    let is_settled = ours.status.is_terminal() && orders.ledger().orders.pending(order).is_empty();
    if !is_settled && next_query.reference(orders.ledger()).is_some() {
        let reconciliation = &mut orders.upstreams[upstream].reconciliation;
        if was_asked {
            reconciliation.ask_again(next_query);
        } else if !reconciliation.concerns(order) {
            orders.sender().reconcile_order(order);
        }
        return;
    }
    withheld::fail_those_of(orders, upstream, order);
    close_unknown_order(orders, order, ours.status, text);
    orders.fail_pending(
        order,
        |request| request < lost_before,
        "The venue does not have the order",
    );
    if was_asked {
        // A venue that no longer has a finished order agrees with us.
        let theirs = ours.status.is_terminal().then_some(ours);
        record_result(orders, upstream, Difference { order, ours, theirs });
    }
}

/// `text` is from the venue's answer.
fn close_unknown_order(
    orders: &mut OrderManager,
    order: RequestId,
    status: OrdStatus,
    text: &[u8],
) {
    let detail = if text.is_empty() { String::new() } else { format!(": {}", Printable(text)) };
    let report = Report { exec: Exec::NotFound, ..Report::default() };
    orders.apply(
        OrderMatch::unsolicited(order),
        None,
        OrderEvent::Reported(&report),
        |replies, effects| {
            if effects.is_repeat {
                return;
            }
            if status == OrdStatus::PendingNew {
                let text = format!("The venue does not have the order{detail}");
                replies.report_on_order(order, ReportKind::Rejected(None, &text));
            } else {
                let text = format!("The venue no longer knows the order{detail}");
                replies.report_on_order(order, ReportKind::Ended(&text));
            }
        },
    );
}

/// The venue has refused the status request itself.
pub(super) fn handle_refusal(
    orders: &mut OrderManager,
    upstream: SessionId,
    order: RequestId,
    reject: &MessageReject,
) {
    let now = orders.now().steady;
    let reconciliation = &mut orders.upstreams[upstream].reconciliation;
    match reject.cause {
        RejectCause::UnknownOrder => {
            if let Some(sent) = reconciliation.take_asked(order, None) {
                handle_not_found(orders, upstream, order, Some(sent), reject.text);
            }
        }
        RejectCause::Unsupported => reconciliation.give_up(),
        _ => reconciliation.handle_refusal(order, now),
    }
    finish_if_done(orders, upstream);
}

fn record_result(orders: &mut OrderManager, upstream: SessionId, found: Difference) {
    let order = found.order;
    let reconciliation = &mut orders.upstreams[upstream].reconciliation;
    if found.theirs.is_some_and(|theirs| agree(&found.ours, &theirs)) {
        reconciliation.count_agreement();
    } else {
        reconciliation.count_difference(found);
    }
    if !reconciliation.concerns(order) && orders.ledger().unreconciled.orders.contains(&order) {
        orders.store.record(Entry::OrderUnreconciled { order, on: false });
    }
    finish_if_done(orders, upstream);
}

/// Once nothing is left to ask or to wait for, the ledger has the upstream as reconciled.
pub(super) fn finish_if_done(orders: &mut OrderManager, upstream: SessionId) {
    let reconciliation = &orders.upstreams[upstream].reconciliation;
    if reconciliation.remaining() > 0 {
        return;
    }
    let results = reconciliation.results();
    let (differed, unanswered) = (results.differed, results.unanswered);
    let ledger = orders.ledger();
    let is_here = |&id: &RequestId| ledger.order(id).is_none_or(|order| order.upstream == upstream);
    let reconciled: Vec<_> = ledger.unreconciled.orders.iter().copied().filter(is_here).collect();
    if ledger.unreconciled.covers(upstream) {
        orders.store.record(Entry::UpstreamUnreconciled { upstream, on: false });
        if differed + unanswered > 0 {
            let what = format_args!(
                "of the orders asked about, {differed} differed and {unanswered} got no answer: see `varco ctl reconciliation`"
            );
            orders.sessions.alarm(orders.store, upstream, what);
        }
    }
    for order in reconciled {
        orders.store.record(Entry::OrderUnreconciled { order, on: false });
    }
    withheld::fail_all(orders, upstream);
    orders.upstreams[upstream].withheld = Default::default();
}

fn state_of(orders: &OrderManager, order: RequestId) -> Option<OrderState> {
    orders.ledger().order(order).map(|order| order.state)
}

/// In all that a member could see. A price that the gateway merely lacked is no difference.
fn agree(ours: &OrderState, theirs: &OrderState) -> bool {
    let visible = |state: &OrderState| {
        (
            state.current,
            state.status,
            state.terms.quantity,
            state.cum_qty,
            state.leaves_qty,
            state.avg_px(),
        )
    };
    visible(ours) == visible(theirs)
        && ours.terms.limit_price().is_none_or(|price| price == theirs.terms.price)
}
