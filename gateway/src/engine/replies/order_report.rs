//! The ExecutionReports that the gateway writes itself.

use smallvec::SmallVec;
use varco_fix::{Message, Tag, Timestamp, Version, Writer, msg_type, tag};
use varco_validator::{Price, Quantity, RejectCode};

use crate::engine::{
    ledger::{Ledger, OrdStatus, Order, RequestId, SessionId, WireId},
    orders::shown_status,
    reasons,
    sessions::Recipient,
    versions::{
        NO_ORDER_ID, NO_SYMBOL, character, exec_type, exec_type_for, side_for, status, status_code,
    },
};

pub(crate) type Name = SmallVec<[u8; 48]>;

/// Why the gateway reports on an order.
#[derive(Clone, Copy)]
pub(crate) enum ReportKind<'a> {
    /// With no code, it was the venue that refused.
    Rejected(Option<RejectCode>, &'a str),
    /// Before it reached the venue.
    Cancelled(CancelledBy<'a>),
    /// It is finished, and no report of the venue's says so.
    Ended(&'a str),
    /// Nothing has happened to it. The text may be empty.
    Status(&'a str),
}

#[derive(Clone, Copy)]
pub(crate) enum CancelledBy<'a> {
    Gateway,
    /// An OrderCancelRequest, from the order's owner or from a supervisor.
    Request {
        sender: SessionId,
        cl_ord_id: &'a [u8],
    },
}

/// What such a report says of the order.
#[derive(Default)]
pub(crate) struct OrderDetails {
    pub(crate) cl_ord_id: Name,
    pub(crate) orig_cl_ord_id: Option<Name>,
    /// The SenderSubID that the order came with.
    pub(crate) sub_id: Option<Name>,
    pub(crate) status: OrdStatus,
    pub(crate) side: u8,
    pub(crate) quantity: Option<Quantity>,
    order_id: Option<Name>,
    symbol: Name,
    price: Option<Price>,
    account: Option<Name>,
    cross_id: Option<Name>,
    cum_qty: Quantity,
    leaves_qty: Quantity,
    avg_px: Price,
}

impl OrderDetails {
    /// For an order that the ledger does not have.
    pub(crate) fn of_message(order: &Message, status: OrdStatus) -> Self {
        let name = |tag: Tag| order.get(tag).map(Name::from_slice);
        Self {
            cl_ord_id: name(tag::CL_ORD_ID).unwrap_or_default(),
            sub_id: name(tag::SENDER_SUB_ID),
            status,
            side: character(order, tag::SIDE).unwrap_or(b'1'),
            quantity: order.get(tag::ORDER_QTY).and_then(|text| Quantity::parse(text).ok()),
            symbol: name(tag::SYMBOL).unwrap_or_else(|| NO_SYMBOL.into()),
            price: order.get(tag::PRICE).and_then(|text| Price::parse(text).ok()),
            account: name(tag::ACCOUNT),
            cross_id: name(tag::CROSS_ID).filter(|_| order.msg_type() == msg_type::NEW_ORDER_CROSS),
            ..Self::default()
        }
    }

    pub(crate) fn of_order(ledger: &Ledger, order: &Order) -> Self {
        let requests = &ledger.requests;
        let state = order.state;
        let cross = RequestId(requests.siblings(order.id).start);
        Self {
            cl_ord_id: requests.cl_ord_id(state.current).unwrap_or_default().into(),
            sub_id: ledger.sub_id(order.owner, Some(state.current)).map(Name::from_slice),
            status: shown_status(ledger, order),
            side: order.side,
            quantity: Some(state.terms.quantity),
            order_id: order.order_id().map(Name::from_slice),
            symbol: ledger.symbol_of(order).unwrap_or(NO_SYMBOL).into(),
            price: state.terms.limit_price(),
            cross_id: requests.cl_ord_id(cross).filter(|_| cross != order.id).map(Name::from_slice),
            cum_qty: state.cum_qty,
            leaves_qty: state.leaves_qty,
            avg_px: state.avg_px(),
            ..Self::default()
        }
    }

    /// A status report has no ExecID of its own, and goes without `exec_id`.
    pub(crate) fn write(
        &self,
        w: &mut Writer,
        kind: ReportKind,
        exec_id: WireId,
        to: Recipient,
        now: Timestamp,
    ) {
        let status = status_code(self.status);
        let (exec_type, text) = match (kind, self.status) {
            (ReportKind::Rejected(_, text), _) => (status::REJECTED, text),
            (ReportKind::Cancelled(_), _) => (status::CANCELED, ""),
            (ReportKind::Status(text), _) | (ReportKind::Ended(text), OrdStatus::Filled) => {
                (exec_type::ORDER_STATUS, text)
            }
            (ReportKind::Ended(text), _) => (status, text),
        };
        w.field(tag::ORDER_ID, self.order_id.as_deref().unwrap_or(NO_ORDER_ID));
        let own = Some(&*self.cl_ord_id).filter(|name| !name.is_empty());
        let (cl_ord_id, orig_cl_ord_id) = match kind {
            ReportKind::Cancelled(CancelledBy::Request { cl_ord_id, .. }) if to.solicited => {
                (Some(cl_ord_id), own)
            }
            _ => (own, self.orig_cl_ord_id.as_deref()),
        };
        w.optional(tag::CL_ORD_ID, cl_ord_id).optional(tag::ORIG_CL_ORD_ID, orig_cl_ord_id);
        w.optional(tag::CROSS_ID, self.cross_id.as_deref().filter(|_| to.version > Version::Fix42));
        let is_status = exec_type == exec_type::ORDER_STATUS;
        w.field(tag::EXEC_ID, if is_status { b"0" } else { exec_id.as_bytes() });
        let (exec_type, trans_type) = exec_type_for(to.version, exec_type, status, false);
        w.optional(tag::EXEC_TRANS_TYPE, trans_type).field(tag::EXEC_TYPE, exec_type);
        w.field(tag::ORD_STATUS, status).optional(tag::ACCOUNT, self.account.as_deref());
        w.field(tag::SYMBOL, &*self.symbol).field(tag::SIDE, side_for(to.version, self.side));
        if let Some(quantity) = self.quantity {
            w.text(tag::ORDER_QTY, quantity);
        }
        if let Some(price) = self.price {
            w.text(tag::PRICE, price);
        }
        w.text(tag::LEAVES_QTY, self.leaves_qty).text(tag::CUM_QTY, self.cum_qty);
        w.text(tag::AVG_PX, self.avg_px).field(tag::TRANSACT_TIME, now);
        if let ReportKind::Rejected(code, _) = kind {
            w.field(tag::ORD_REJ_REASON, reasons::ord_rej_reason(code, to.version));
        }
        if !text.is_empty() {
            w.text(tag::TEXT, text);
        }
    }
}
