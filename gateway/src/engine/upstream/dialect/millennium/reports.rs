//! Puts Millennium's messages into standard FIX.

use varco_fix::{Message, Tag, Writer, msg_type, tag};
use varco_validator::Quantity;

use crate::engine::{
    ledger::{Order, RequestKind},
    upstream::dialect::{
        Reading, Venue,
        read::{number, quantity},
        standard_report::{
            Reason, copy_fields, encode_standard, translate_reject, write_transact_time,
        },
    },
    versions::{character, exec_type, quote_status, status},
};

/// The fields of an ExecutionReport that mean what they do in FIX.
#[rustfmt::skip]
const AS_IN_FIX: [Tag; 26] = [
    // DeliverToCompID, identifiers, and why it was sent.
    128, 11, 41, 37, 17, 19, 526, 150, 103, 378,
    // The order's terms.
    1, 38, 40, 44, 54, 59, 99, 126, 432, 528, 581,
    // The trade.
    30, 31, 32, 851, 880,
];
/// ExecRestatementReason(378).
const ICEBERG_REFILLED: u32 = 100;
/// QuoteRejectReason(300).
const UNKNOWN_QUOTE: u32 = 5;

pub(in super::super) fn translate(venue: Venue, message: &Message, into: &mut Vec<u8>) -> Reading {
    let kind = message.msg_type();
    match kind {
        msg_type::EXECUTION_REPORT => {
            encode_standard(into, kind, message, |w| write_execution(venue, message, w));
        }
        msg_type::ORDER_CANCEL_REJECT => {
            encode_standard(into, kind, message, |w| write_cancel_reject(message, w));
        }
        msg_type::QUOTE_STATUS_REPORT | msg_type::MASS_QUOTE_ACKNOWLEDGEMENT => {
            let kind = msg_type::QUOTE_STATUS_REPORT;
            encode_standard(into, kind, message, |w| write_quote_status(venue, message, w));
        }
        msg_type::REJECT => translate_reject(into, message, &[], |reason| reason),
        msg_type::BUSINESS_MESSAGE_REJECT => into.extend_from_slice(message.bytes()),
        _ => return Reading::Other,
    }
    Reading::Translated(None)
}

fn write_execution(venue: Venue, report: &Message, w: &mut Writer) {
    let ledger = venue.ledger;
    let order = ledger.request_by_wire_id(report.get(tag::CL_ORD_ID).unwrap_or_default());
    let order = order.and_then(|request| ledger.order(request));
    copy_fields(w, report, &AS_IN_FIX);
    venue.write_instrument(w, venue.listed(report.get(tag::SECURITY_ID), order), report);
    write_state(report, order, w);
    write_transact_time(w, report, &[tag::TRANSACT_TIME]);
    // The venue gives a DisplayQty on every order, which would make each look like an iceberg.
    if order.is_some_and(|order| venue.terms_of(order).peak.is_some()) {
        copy_fields(w, report, &[tag::DISPLAY_QTY]);
    }
    let words = report.get(tag::TEXT);
    if character(report, tag::EXEC_TYPE) == Some(status::REJECTED) {
        w.text(tag::TEXT, Reason { code: report.get(tag::ORD_REJ_REASON), words });
    } else {
        let is_refill = number(report, tag::EXEC_RESTATEMENT_REASON) == Some(ICEBERG_REFILLED);
        w.optional(tag::TEXT, words.or(is_refill.then_some(b"The iceberg has been refilled")));
    }
}

/// OrdStatus, LeavesQty and CumQty. What is left out is filled in from the ledger.
fn write_state(report: &Message, order: Option<&Order>, w: &mut Writer) {
    // A bust's figures may be from before it. It returns nothing to the book, and a restatement
    // follows with the figures from after it.
    if order.is_some() && character(report, tag::EXEC_TYPE) == Some(exec_type::TRADE_CANCEL) {
        return;
    }
    copy_fields(w, report, &[tag::LEAVES_QTY, tag::CUM_QTY]);
    // That restatement calls the order working, even if nothing is left of it.
    let given = character(report, tag::ORD_STATUS);
    let is_used_up = order.is_some()
        && matches!(given, Some(status::NEW | status::PARTIALLY_FILLED))
        && quantity(report, tag::LEAVES_QTY) == Some(Quantity::ZERO);
    w.optional(tag::ORD_STATUS, given.filter(|_| !is_used_up));
}

fn write_cancel_reject(reject: &Message, w: &mut Writer) {
    let as_in_fix = [
        tag::DELIVER_TO_COMP_ID,
        tag::CL_ORD_ID,
        tag::ORIG_CL_ORD_ID,
        tag::ORDER_ID,
        tag::ORD_STATUS,
        tag::CXL_REJ_RESPONSE_TO,
        tag::CXL_REJ_REASON,
    ];
    copy_fields(w, reject, &as_in_fix);
    w.text(
        tag::TEXT,
        Reason { code: reject.get(tag::CXL_REJ_REASON), words: reject.get(tag::TEXT) },
    );
}

/// The venue names only the request, and not the quote or its instrument.
fn write_quote_status(venue: Venue, report: &Message, w: &mut Writer) {
    let ledger = venue.ledger;
    let wire_id = report.get(tag::QUOTE_MSG_ID).or(report.get(tag::QUOTE_ID));
    let request = wire_id.and_then(|id| ledger.requests.get(ledger.request_by_wire_id(id)?));
    let quoted = request.and_then(|request| ledger.venue_terms(request.target));
    let venue_id = quoted.map(|terms| terms.instrument.id).or(report.get(tag::SECURITY_ID));
    copy_fields(w, report, &[tag::DELIVER_TO_COMP_ID]);
    w.optional(tag::QUOTE_ID, wire_id);
    venue.write_instrument(w, venue.listed(venue_id, None), report);
    let status = number(report, tag::QUOTE_STATUS);
    if status != Some(quote_status::REJECTED) {
        w.optional(tag::QUOTE_STATUS, status).optional(tag::TEXT, report.get(tag::TEXT));
        return;
    }
    let has_no_quote = number(report, tag::QUOTE_REJECT_REASON) == Some(UNKNOWN_QUOTE)
        && request.is_some_and(|request| RequestKind::is_cancel(request.kind));
    w.optional(
        tag::QUOTE_STATUS,
        if has_no_quote { Some(quote_status::NOT_FOUND) } else { status },
    );
    let reason =
        Reason { code: report.get(tag::QUOTE_REJECT_REASON), words: report.get(tag::TEXT) };
    w.text(tag::TEXT, reason);
}
