//! OrderCancelReject, Reject and BusinessMessageReject from a venue.

use varco_fix::{Printable, msg_type};

use super::{Received, reconcile, relay, router};
use crate::engine::{
    ledger::{Entry, Ledger, OrdStatus, Request, RequestId, RequestKind, RequestState, SessionId},
    orders::{
        Destination, OrderEvent, OrderManager, OrderMatch, Unroutable, gateway_cancels,
        write_reference_to,
    },
    replies::ReportKind,
    upstream::{
        CancelRefusal, CancelReject, Identifiers, MessageReject, RejectCause, Target,
        dialect::{self, SentMessage},
    },
};

pub(super) fn handle_cancel_reject(
    orders: &mut OrderManager,
    from: Received,
    ids: &Identifiers,
    reject: &CancelReject,
) -> Result<(), Unroutable> {
    match router(orders, from.upstream, ids).route(None)? {
        Destination::Order(OrderMatch { order, named }) => {
            // Some venues name only the order. They answer in turn, so it is the oldest request.
            let refused = match named {
                Some(request) if request != order => Some(request),
                _ => oldest_unanswered(orders, from.upstream, order, reject),
            };
            handle_refused_amendment(orders, from, OrderMatch { order, named: refused }, reject);
        }
        Destination::Forgotten(request) => {
            orders.store.record(Entry::Answered { request, state: RequestState::Refused });
            relay::cancel_reject(&mut orders.replies(), from, Some(request), reject);
        }
        Destination::Quote(_) | Destination::Member(_) => {
            return Err("it refuses no request of this gateway's".into());
        }
    }
    Ok(())
}

/// Among the order's replaces, or among its cancels, whichever the reject is for.
fn oldest_unanswered(
    orders: &OrderManager,
    upstream: SessionId,
    order: RequestId,
    reject: &CancelReject,
) -> Option<RequestId> {
    let mut pending = orders.ledger().orders.pending(order).iter();
    let members = pending.find(|pending| pending.is_replace() == reject.is_replace);
    let members = members.map(|pending| pending.request);
    if reject.is_replace {
        return members;
    }
    let gateways = orders.upstreams[upstream].cancels.awaited(Target::Order(order));
    members.into_iter().chain(gateways).min()
}

pub(super) fn handle_refused_amendment(
    orders: &mut OrderManager,
    from: Received,
    subject: OrderMatch,
    reject: &CancelReject,
) {
    let ledger = orders.ledger();
    if let Some(request) = refused_copy(ledger, subject, reject.cause) {
        handle_refused_copy(orders, from, request);
        return;
    }
    let OrderMatch { order, named } = subject;
    let Some(before) = ledger.order(order) else { return };
    let status_before = before.state.status;
    let request = named.and_then(|id| ledger.requests.get(id));
    let gateway_cancel = named.filter(|&id| ledger.is_gateway_cancel(id));
    let owner_asked =
        gateway_cancel.is_none() && request.is_some_and(|request| request.session == before.owner);
    let named_first_cl_ord_id = request.is_some_and(|request| request.target == order);
    let is_unknown = reject.cause == RejectCause::UnknownOrder && named_first_cl_ord_id;
    let event = OrderEvent::CancelRejected { status: reject.status, is_unknown };
    orders.apply(subject, None, event, |replies, effects| {
        relay::cancel_reject(replies, from, named, reject);
        let kind = match effects.state.status {
            status if status == status_before => return,
            OrdStatus::Rejected => ReportKind::Rejected(None, "The venue never received the order"),
            // The reject itself has given the owner the order's new status.
            _ if owner_asked => return,
            _ => ReportKind::Ended("The venue has the order as finished"),
        };
        replies.report_on_order(order, kind);
    });
    if let Some(cancel) = gateway_cancel {
        let refusal = CancelRefusal { cancel, cause: reject.cause, text: reject.text };
        gateway_cancels::handle_refusal(orders, from.upstream, Target::Order(order), refusal);
    }
}

/// The member's request, if what the venue refuses as a duplicate is only our resent copy of it.
pub(super) fn refused_copy(
    ledger: &Ledger,
    subject: OrderMatch,
    cause: RejectCause,
) -> Option<RequestId> {
    let request = subject.named?;
    let was_resent = ledger.state_of(request) == Some(RequestState::Resent);
    (cause == RejectCause::Duplicate && was_resent && !ledger.is_gateway_cancel(request))
        .then_some(request)
}

/// The venue has the original, and its answer to that was lost.
pub(super) fn handle_refused_copy(orders: &mut OrderManager, from: Received, request: RequestId) {
    from.keep_for_audit(orders.store);
    orders.store.record(Entry::Answered { request, state: RequestState::Pending });
    reconcile::start(orders, from.upstream);
}

pub(super) fn handle_message_reject(
    orders: &mut OrderManager,
    from: Received,
    reject: &MessageReject,
) -> Result<(), Unroutable> {
    let upstream = from.upstream;
    let sent = reject.ref_seq_num.and_then(|seq| orders.store.sent_as(upstream, seq));
    let by_number = match sent {
        Some(SentMessage::Request { id, .. } | SentMessage::StatusRequest { id, .. }) => Some(id),
        _ => None,
    };
    let ledger = orders.ledger();
    let by_name = reject.ref_id.and_then(|id| ledger.request_by_wire_id(id));
    let Some(request) = by_name.or(by_number) else {
        if sent.is_none() && reject.is_business {
            return Err("it refuses no request of this gateway's".into());
        }
        from.ignore(orders.store, orders.sessions);
        return Ok(());
    };
    let order = ledger.order(request);
    if ledger.is_queued(request) || order.is_some_and(|order| order.upstream != upstream) {
        return Err("it names a request that was not sent to this venue".into());
    }
    if refuses_status_request(orders, upstream, request, reject, sent) {
        let order = order.map_or(request, |order| order.id);
        from.keep_for_audit(orders.store);
        reconcile::handle_refusal(orders, upstream, order, reject);
    } else if ledger.is_gateway_cancel(request) {
        from.keep_for_audit(orders.store);
        fail_gateway_cancel(orders, upstream, request, reject);
    } else if reject.is_business {
        relay_business_reject(orders, from, request, reject);
    } else if ledger.state_of(request).is_some_and(RequestState::is_final) {
        from.ignore(orders.store, orders.sessions);
    } else {
        // A Reject cannot carry a ClOrdID, so the member gets the reject that fits its request.
        let text = describe(reject);
        orders.sessions.warn(orders.store, upstream, &text);
        orders.fail_request(request, None, &text);
    }
    Ok(())
}

/// A status request bears its order's ClOrdID, so its refusal must not be taken for the order's.
/// RefMsgType decides if it is given, then RefSeqNum, then whether the order has been asked about.
fn refuses_status_request(
    orders: &OrderManager,
    upstream: SessionId,
    request: RequestId,
    reject: &MessageReject,
    sent: Option<SentMessage>,
) -> bool {
    if let Some(by_msg_type) = reject.of_status_request {
        return by_msg_type;
    }
    match sent {
        Some(SentMessage::StatusRequest { .. }) => true,
        Some(SentMessage::Request { .. }) => false,
        _ => {
            let ledger = orders.ledger();
            let reconciliation = &orders.upstreams[upstream].reconciliation;
            ledger.order(request).is_some_and(|order| reconciliation.is_asked(order.id))
                && ledger.kind_of(request).is_some_and(|kind| !kind.is_cancel())
        }
    }
}

fn describe(reject: &MessageReject) -> String {
    let why = Printable(if reject.text.is_empty() { b"no reason given" } else { reject.text });
    match reject.ref_tag {
        Some(tag) => format!("The venue rejected the message, at tag {}: {why}", Printable(tag)),
        None => format!("The venue rejected the message: {why}"),
    }
}

fn fail_gateway_cancel(
    orders: &mut OrderManager,
    upstream: SessionId,
    cancel: RequestId,
    reject: &MessageReject,
) {
    orders.store.record(Entry::Answered { request: cancel, state: RequestState::Refused });
    let order = orders.ledger().order(cancel).map(|order| Target::Order(order.id));
    let quote = orders.upstreams[upstream].cancels.quote_cancelled_by(cancel).map(Target::Quote);
    if let Some(target) = order.or(quote) {
        let refusal = CancelRefusal { cancel, cause: reject.cause, text: reject.text };
        gateway_cancels::handle_refusal(orders, upstream, target, refusal);
    }
}

/// Passed on as it is, with the member's own references. A cross gets one for each side.
fn relay_business_reject(
    orders: &mut OrderManager,
    from: Received,
    request: RequestId,
    reject: &MessageReject,
) {
    orders.fail_message(request, |replies, id, Request { session, kind, .. }| {
        if kind == RequestKind::Cross {
            return;
        }
        replies.count_late_refusal(id, None, reject.text);
        let version = replies.version(session);
        replies.send(session, msg_type::BUSINESS_MESSAGE_REJECT, |ledger, w| {
            write_reference_to(w, ledger, id);
            dialect::write_business_reject(w, from.message, version);
        });
    });
}
