//! A member's messages that wait for quota. They are in the ledger as they came, still unchecked.

use varco_fix::{Message, Parser, tag};

use crate::engine::{
    ledger::{Entry, Ledger, RequestKind, RequestState, SessionId},
    refusal::Refusal,
    replies::{CancelledBy, Replies, ReportKind},
    request::{adds_risk, fields::identifier, is_quote, opens_order},
    sessions::Sessions,
    store::Store,
};

/// A request in the queue.
pub(super) struct Waiting {
    pub(super) place: usize,
    pub(super) opens_order: bool,
}

pub(super) fn push(store: &mut Store, sessions: &Sessions, member: SessionId, request: &Message) {
    let mut message = Vec::with_capacity(request.bytes().len());
    varco_fix::encode(&mut message, sessions.get(member).version(), request.msg_type(), |w| {
        let is_framing = |tag| matches!(tag, tag::BEGIN_STRING | tag::BODY_LENGTH | tag::MSG_TYPE);
        w.copy(request, |tag| !is_framing(tag) && !tag::is_secret(tag));
    });
    store.record(Entry::QueuedForQuota { session: member, message: &message });
}

pub(super) fn take(store: &mut Store, member: SessionId, place: usize) -> Option<Vec<u8>> {
    let bytes = store.ledger().session(member).quota_queue.get(place)?.clone();
    store.record(Entry::DequeuedForQuota { session: member, place: place as u32 });
    Some(bytes)
}

/// The first request with this ClOrdID.
pub(super) fn find(
    ledger: &Ledger,
    parser: &mut Parser,
    member: SessionId,
    cl_ord_id: &[u8],
) -> Option<Waiting> {
    let finder = memchr::memmem::Finder::new(cl_ord_id);
    for (place, bytes) in ledger.session(member).quota_queue.iter().enumerate() {
        // Searching the bytes is much quicker than parsing them.
        if finder.find(bytes).is_none() {
            continue;
        }
        let request = parser.parse(bytes);
        if request.fields().any(|field| field.tag == tag::CL_ORD_ID && field.value == cl_ord_id) {
            return Some(Waiting { place, opens_order: opens_order(&request) });
        }
    }
    None
}

/// The place that each wanted request will have once those before it have been taken out.
pub(super) fn select(
    ledger: &Ledger,
    parser: &mut Parser,
    member: SessionId,
    is_wanted: impl Fn(&Message) -> bool,
) -> Vec<usize> {
    let mut places = Vec::new();
    for (place, bytes) in ledger.session(member).quota_queue.iter().enumerate() {
        if is_wanted(&parser.parse(bytes)) {
            places.push(place - places.len());
        }
    }
    places
}

/// Refuses the requests that could add to the member's risk. The others stay in the queue.
pub(crate) fn refuse_new_risk(
    replies: &mut Replies,
    parser: &mut Parser,
    member: SessionId,
    refusal: &Refusal,
) {
    for place in select(replies.ledger(), parser, member, adds_risk) {
        if let Some(bytes) = take(replies.store, member, place) {
            replies.refuse(member, &parser.parse(&bytes), refusal);
        }
    }
}

/// Takes a new order out of the queue and reports it cancelled. A quote is refused instead.
pub(super) fn cancel(
    replies: &mut Replies,
    parser: &mut Parser,
    owner: SessionId,
    place: usize,
    by: CancelledBy,
) {
    let Some(bytes) = take(replies.store, owner, place) else { return };
    let order = parser.parse(&bytes);
    if is_quote(&order) {
        replies.refuse(owner, &order, &Refusal::over_quota());
        return;
    }
    // Its ClOrdID now counts as used: sent again with PossResend, it must not become an order.
    if let Ok(cl_ord_id) = identifier(&order, tag::CL_ORD_ID) {
        let request =
            replies.store.record_request(owner, &order, RequestKind::Single, None, cl_ord_id);
        replies.store.record(Entry::Answered { request, state: RequestState::Withdrawn });
    }
    replies.report_on_message(owner, &order, ReportKind::Cancelled(by));
}
