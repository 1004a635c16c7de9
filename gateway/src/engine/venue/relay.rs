//! Passes a venue's message on to the member that it is for.

use varco_fix::msg_type;

use super::Received;
use crate::engine::{
    ledger::{RequestId, RequestKind, SessionId},
    orders::{Effects, OrderMatch},
    replies::Replies,
    upstream::{
        CancelReject,
        dialect::{QuoteRelay, Relay, Route},
    },
};

pub(super) fn execution_report(replies: &mut Replies, relay: &Relay) {
    replies.send_execution_report(
        relay.route.owner,
        relay.route.asker(),
        |ledger, w, recipient| {
            relay.write_execution_report(w, ledger, recipient);
        },
    );
}

/// For an ExecutionReport that the order's state machine has dealt with.
pub(super) fn order_report(
    replies: &mut Replies,
    from: Received,
    subject: OrderMatch,
    effects: &Effects,
) {
    let confirmed_replace = effects.confirmed_replace.map(|replace| replace.request);
    let route = match confirmed_replace.or(subject.named) {
        Some(request) => Route::answering(replies.ledger(), from.upstream, request),
        None => Route::unsolicited(replies.ledger(), from.upstream, subject.order),
    };
    if let Some(route) = route {
        let Effects { is_repeat, leaves_order_unchanged, .. } = *effects;
        execution_report(
            replies,
            &Relay { message: from.message, route, is_repeat, leaves_order_unchanged },
        );
    }
}

/// To whoever sent `request`. The refusal of a gateway cancel goes to nobody.
pub(super) fn cancel_reject(
    replies: &mut Replies,
    from: Received,
    request: Option<RequestId>,
    reject: &CancelReject,
) {
    let route = request.and_then(|id| Route::answering(replies.ledger(), from.upstream, id));
    let Some(route @ Route { asked: Some((request, asker)), .. }) = route else {
        from.keep_for_audit(replies.store);
        return;
    };
    replies.count_late_refusal(request, None, reject.text);
    let relay =
        Relay { message: from.message, route, is_repeat: false, leaves_order_unchanged: true };
    let version = replies.version(asker);
    replies.send(asker, msg_type::ORDER_CANCEL_REJECT, |ledger, w| {
        relay.write_cancel_reject(w, ledger, version);
    });
}

/// `answers` is the kind of the member's request that the message answers, if any.
pub(super) fn quote_message(
    replies: &mut Replies,
    from: Received,
    member: SessionId,
    answers: Option<RequestKind>,
) {
    let relay = QuoteRelay { message: from.message, upstream: from.upstream, member, answers };
    let msg_type = relay.msg_type(replies.ledger());
    replies.send(member, msg_type, |ledger, w| relay.write(w, ledger));
}
