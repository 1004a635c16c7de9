//! The requests that the gateway writes itself, and the references in those that it forwards.

use varco_fix::{Message, Tag, Timestamp, Version, Writer, msg_type, tag};

use crate::engine::{
    ledger::{Ledger, Order, QuoteKey, RequestId, RequestKind, WireId},
    replies::own_id,
    upstream::Naming,
    versions::NO_SYMBOL,
};

/// QuoteCancelType(298). "All" would take the quotes of every member on the session.
const FOR_SECURITIES: u32 = 1;

/// Writes what the venue knows the request by.
fn write_wire_id(w: &mut Writer, ledger: &Ledger, tag: Tag, id: RequestId) {
    match ledger.requests.alias(id) {
        Some(alias) => w.field(tag, alias),
        None => w.field(tag, ledger.runs.wire_id(id)),
    };
}

/// The gateway's identifiers for a cancel or replace, and for the order that it names.
pub(in crate::engine) fn write_references(
    w: &mut Writer,
    ledger: &Ledger,
    id: RequestId,
    naming: Naming,
) {
    w.field(tag::CL_ORD_ID, ledger.runs.wire_id(id));
    write_naming(w, ledger, tag::ORIG_CL_ORD_ID, naming);
}

fn write_naming(w: &mut Writer, ledger: &Ledger, tag: Tag, naming: Naming) {
    write_wire_id(w, ledger, tag, naming.request);
    let order = ledger.order(naming.request).filter(|_| naming.with_order_id);
    w.optional(tag::ORDER_ID, order.and_then(Order::order_id));
}

/// Fills in, from the order, the fields that a cancel needs in every version and `lacks`.
pub(in crate::engine) fn complete_cancel(
    w: &mut Writer,
    ledger: &Ledger,
    order: RequestId,
    now: Timestamp,
    lacks: impl Fn(Tag) -> bool,
) {
    let Some(order) = ledger.order(order) else { return };
    w.optional(
        tag::SYMBOL,
        lacks(tag::SYMBOL).then(|| ledger.symbol_of(order).unwrap_or(NO_SYMBOL)),
    )
    .optional(tag::SIDE, lacks(tag::SIDE).then_some(order.side))
    .optional(tag::TRANSACT_TIME, lacks(tag::TRANSACT_TIME).then_some(now));
    if lacks(tag::ORDER_QTY) {
        w.text(tag::ORDER_QTY, order.state.terms.quantity);
    }
}

pub(in crate::engine) fn write_cancel(
    w: &mut Writer,
    ledger: &Ledger,
    id: RequestId,
    naming: Naming,
    now: Timestamp,
) {
    let Some(order) = ledger.order(naming.request) else { return };
    w.field(tag::ON_BEHALF_OF_COMP_ID, ledger.session(order.owner).theirs.as_str());
    write_references(w, ledger, id, naming);
    complete_cancel(w, ledger, order.id, now, |_| true);
}

/// For a standing quote, or for what a member has put at risk in an RFQ.
pub(in crate::engine) fn write_quote_cancel(
    w: &mut Writer,
    ledger: &Ledger,
    id: RequestId,
    key: QuoteKey,
) {
    w.field(tag::ON_BEHALF_OF_COMP_ID, ledger.session(key.member).theirs.as_str());
    if let Some(deal) = key.deal {
        write_wire_id(w, ledger, tag::QUOTE_REQ_ID, deal);
    }
    w.field(tag::QUOTE_ID, ledger.runs.wire_id(id))
        .field(tag::QUOTE_CANCEL_TYPE, FOR_SECURITIES)
        .field(tag::NO_QUOTE_ENTRIES, 1_u32)
        .field(tag::SYMBOL, ledger.listings.symbol(key.listing));
}

pub(in crate::engine) fn write_status_request(
    w: &mut Writer,
    ledger: &Ledger,
    id: WireId,
    naming: Naming,
) {
    let Some(order) = ledger.order(naming.request) else { return };
    let has_req_id = ledger.session(order.upstream).version > Version::Fix42;
    w.field(tag::ON_BEHALF_OF_COMP_ID, ledger.session(order.owner).theirs.as_str());
    write_naming(w, ledger, tag::CL_ORD_ID, naming);
    w.optional(tag::ORD_STATUS_REQ_ID, has_req_id.then_some(id))
        .field(tag::SYMBOL, ledger.symbol_of(order).unwrap_or(NO_SYMBOL))
        .field(tag::SIDE, order.side);
}

/// One of our own messages, read back from the journal.
#[derive(Clone, Copy)]
pub(in crate::engine) enum SentMessage {
    Request {
        id: RequestId,
        kind: RequestKind,
        sent_at: Timestamp,
    },
    /// On the order that this request belongs to.
    StatusRequest {
        id: RequestId,
        sent_at: Timestamp,
    },
    SessionReject,
    /// A subscription, or a request that has been forgotten.
    Other,
}

pub(in crate::engine) fn read_sent(ledger: &Ledger, sent: &Message) -> SentMessage {
    let request = own_id(sent).and_then(|id| ledger.request_named(id));
    let sent_at = sent.timestamp(tag::SENDING_TIME).unwrap_or_default();
    match (sent.msg_type(), request.and_then(|id| Some((id, ledger.kind_of(id)?)))) {
        (msg_type::REJECT, _) => SentMessage::SessionReject,
        (msg_type::ORDER_STATUS_REQUEST, Some((id, _))) => {
            SentMessage::StatusRequest { id, sent_at }
        }
        (_, Some((id, kind))) => SentMessage::Request { id, kind, sent_at },
        (_, None) => SentMessage::Other,
    }
}
