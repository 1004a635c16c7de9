//! The requests that the gateway writes itself, and the references in those that it forwards.

use varco_config::Dialect;
use varco_fix::{Message, Tag, Timestamp, Version, Writer, msg_type, tag};

use super::{millennium, optiq};
use crate::engine::{
    ledger::{Ledger, Order, QuoteKey, RequestId, RequestKind, SessionId, WireId},
    request::own_id,
    upstream::OrderRef,
    versions::NO_SYMBOL,
};

/// QuoteCancelType(298). "All" would take the quotes of every member on the session.
pub(super) const FOR_SECURITIES: u32 = 1;

/// Writes what the venue knows the request by.
fn write_wire_id(w: &mut Writer, ledger: &Ledger, tag: Tag, id: RequestId) {
    match ledger.requests.alias(id) {
        Some(alias) => w.field(tag, alias),
        None => w.field(tag, ledger.runs.wire_id(id)),
    };
}

/// The gateway's identifiers for a cancel or replace, and for the order that it names.
pub(crate) fn write_references(
    w: &mut Writer,
    ledger: &Ledger,
    id: RequestId,
    reference: OrderRef,
) {
    w.field(tag::CL_ORD_ID, ledger.runs.wire_id(id));
    write_order_ref(w, ledger, tag::ORIG_CL_ORD_ID, reference);
}

fn write_order_ref(w: &mut Writer, ledger: &Ledger, tag: Tag, reference: OrderRef) {
    write_wire_id(w, ledger, tag, reference.request);
    if reference.with_order_id {
        w.optional(tag::ORDER_ID, ledger.order(reference.request).and_then(Order::order_id));
    }
}

/// Fills in, from the order, the fields that a cancel needs in every version and `lacks`.
pub(crate) fn complete_cancel(
    w: &mut Writer,
    ledger: &Ledger,
    order: RequestId,
    now: Timestamp,
    lacks: impl Fn(Tag) -> bool,
) {
    let Some(order) = ledger.order(order) else { return };
    if lacks(tag::SYMBOL) {
        w.field(tag::SYMBOL, ledger.symbol_of(order).unwrap_or(NO_SYMBOL));
    }
    if lacks(tag::SIDE) {
        w.field(tag::SIDE, order.side);
    }
    if lacks(tag::TRANSACT_TIME) {
        w.field(tag::TRANSACT_TIME, now);
    }
    if lacks(tag::ORDER_QTY) {
        w.text(tag::ORDER_QTY, order.state.terms.quantity);
    }
}

pub(crate) fn write_cancel(
    w: &mut Writer,
    ledger: &Ledger,
    id: RequestId,
    reference: OrderRef,
    now: Timestamp,
) {
    let Some(order) = ledger.order(reference.request) else { return };
    w.field(tag::ON_BEHALF_OF_COMP_ID, ledger.comp_id(order.owner));
    write_references(w, ledger, id, reference);
    complete_cancel(w, ledger, order.id, now, |_| true);
}

/// For a standing quote, or for what a member has put at risk in an RFQ.
pub(crate) fn write_quote_cancel(w: &mut Writer, ledger: &Ledger, id: RequestId, key: QuoteKey) {
    w.field(tag::ON_BEHALF_OF_COMP_ID, ledger.comp_id(key.member));
    if let Some(rfq) = key.rfq {
        write_wire_id(w, ledger, tag::QUOTE_REQ_ID, rfq);
    }
    w.field(tag::QUOTE_ID, ledger.runs.wire_id(id))
        .field(tag::QUOTE_CANCEL_TYPE, FOR_SECURITIES)
        .field(tag::NO_QUOTE_ENTRIES, 1_u32)
        .field(tag::SYMBOL, ledger.listings.symbol(key.listing));
}

pub(crate) fn write_status_request(
    w: &mut Writer,
    ledger: &Ledger,
    id: WireId,
    reference: OrderRef,
) {
    let Some(order) = ledger.order(reference.request) else { return };
    let has_req_id = ledger.session(order.upstream).version > Version::Fix42;
    w.field(tag::ON_BEHALF_OF_COMP_ID, ledger.comp_id(order.owner));
    write_order_ref(w, ledger, tag::CL_ORD_ID, reference);
    w.optional(tag::ORD_STATUS_REQ_ID, has_req_id.then_some(id))
        .field(tag::SYMBOL, ledger.symbol_of(order).unwrap_or(NO_SYMBOL))
        .field(tag::SIDE, order.side);
}

/// One of our own messages, read back from the journal.
#[derive(Clone, Copy)]
pub(crate) enum SentMessage {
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

pub(crate) fn read_sent(ledger: &Ledger, upstream: SessionId, sent: &Message) -> SentMessage {
    let request = match ledger.session(upstream).dialect() {
        Dialect::Millennium => millennium::request_named_by(ledger, sent),
        Dialect::Optiq => optiq::request_named_by(ledger, sent),
        _ => own_id(sent).and_then(|id| ledger.request_by_wire_id(id)),
    };
    let sent_at = sent.timestamp(tag::SENDING_TIME).unwrap_or_default();
    match (sent.msg_type(), request.and_then(|id| Some((id, ledger.kind_of(id)?)))) {
        (msg_type::REJECT, _) => SentMessage::SessionReject,
        (msg_type::ORDER_STATUS_REQUEST | msg_type::ORDER_MASS_STATUS_REQUEST, Some((id, _))) => {
            SentMessage::StatusRequest { id, sent_at }
        }
        (_, Some((id, kind))) => SentMessage::Request { id, kind, sent_at },
        (_, None) => SentMessage::Other,
    }
}
