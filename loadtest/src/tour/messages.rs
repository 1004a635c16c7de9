//! The demo's requests. Values are text, so that they can be malformed on purpose.

use varco_fix::{Tag, Version, tag};

use crate::Client;

pub(super) const BUY: &str = "1";
pub(super) const SELL: &str = "2";
const LIMIT: &str = "2";
const AUTOMATED: &str = "1";

/// A limit order: side, quantity, symbol and price.
pub(super) type Order<'a> = (&'a str, &'a str, &'a str, &'a str);

/// Buffers a NewOrderSingle or an OrderCancelReplaceRequest, with `extra` fields at its end.
pub(super) fn send_order(
    member: &mut Client,
    msg_type: &[u8],
    cl_ord_id: &str,
    (side, quantity, symbol, price): Order,
    extra: &[(Tag, &str)],
) {
    let now = member.timestamp();
    let needs_handl_inst = member.config().version == Version::Fix42;
    member.send(msg_type, |w| {
        w.field(tag::CL_ORD_ID, cl_ord_id);
        w.optional(tag::HANDL_INST, needs_handl_inst.then_some(AUTOMATED));
        w.field(tag::SYMBOL, symbol).field(tag::SIDE, side).field(tag::ORDER_QTY, quantity);
        w.field(tag::ORD_TYPE, LIMIT).field(tag::PRICE, price).field(tag::TRANSACT_TIME, now);
        for &(tag, value) in extra {
            w.field(tag, value);
        }
    });
}

pub(super) fn send_cancel(
    member: &mut Client,
    cl_ord_id: &str,
    orig_cl_ord_id: &str,
    symbol: &str,
    side: &str,
) {
    let now = member.timestamp();
    member.send(varco_fix::msg_type::ORDER_CANCEL_REQUEST, |w| {
        w.field(tag::CL_ORD_ID, cl_ord_id).field(tag::ORIG_CL_ORD_ID, orig_cl_ord_id);
        w.field(tag::SYMBOL, symbol).field(tag::SIDE, side).field(tag::TRANSACT_TIME, now);
    });
}
