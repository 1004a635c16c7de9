//! Turns each of a venue's messages into a typed event.

use varco_fix::{Message, SeqNum, Tag, Version, encode, msg_type, tag};
use varco_validator::{Price, Quantity};

use super::{market_data, quotes};
use crate::engine::{
    ledger::OrdStatus,
    upstream::{CancelReject, Exec, Identifiers, MessageReject, RejectCause, Report, VenueEvent},
    versions::{NO_ORDER_ID, NO_SYMBOL, character, exec_type, exec_type_of, status},
};

pub(crate) fn read_execution<'a>(message: &Message<'a>) -> Option<(Identifiers<'a>, Report<'a>)> {
    (message.msg_type() == msg_type::EXECUTION_REPORT)
        .then(|| (identifiers(message), report(message)))
}

pub(crate) fn read<'a>(message: &Message<'a>) -> VenueEvent<'a> {
    match message.msg_type() {
        msg_type::ORDER_CANCEL_REJECT => {
            VenueEvent::CancelReject(identifiers(message), cancel_reject(message))
        }
        msg_type::REJECT | msg_type::BUSINESS_MESSAGE_REJECT => {
            VenueEvent::MessageReject(message_reject(message))
        }
        _ => quotes::read(message)
            .or_else(|| market_data::read(message))
            .unwrap_or(VenueEvent::Other),
    }
}

/// The message without the fields for which a member's engine would reject it.
pub(crate) fn clean(message: &Message, version: Version) -> Vec<u8> {
    let (mut bytes, mut fields) = (Vec::new(), message.fields().peekable());
    encode(&mut bytes, version, message.msg_type(), |w| {
        while let Some(field) = fields.next() {
            let Some(data_tag) = tag::data_after(field.tag) else {
                let is_framing = matches!(field.tag, 8 | 9 | tag::MSG_TYPE);
                if !is_framing && !field.value.is_empty() {
                    w.field(field.tag, field.value);
                }
                continue;
            };
            if let Some(data) =
                fields.next_if(|next| next.tag == data_tag && !next.value.is_empty())
            {
                w.field(field.tag, data.value.len() as u64).field(data.tag, data.value);
            }
        }
    });
    bytes
}

#[inline(always)]
pub(super) fn identifiers<'a>(message: &Message<'a>) -> Identifiers<'a> {
    let security_id = |source: &[u8]| {
        message
            .get(tag::SECURITY_ID)
            .filter(|_| message.get(tag::SECURITY_ID_SOURCE) == Some(source))
    };
    Identifiers {
        cl_ord_id: message.get(tag::CL_ORD_ID),
        orig_cl_ord_id: message.get(tag::ORIG_CL_ORD_ID),
        quote_ids: std::array::from_fn(|place| message.get(quotes::ID_TAGS[place])),
        order_id: message.get(tag::ORDER_ID).filter(|&order_id| order_id != NO_ORDER_ID),
        symbol: message
            .get(tag::SYMBOL)
            .filter(|&symbol| symbol != NO_SYMBOL)
            .or_else(|| security_id(b"8")),
        isin: security_id(b"4"),
        side: character(message, tag::SIDE),
        deliver_to: message.get(tag::DELIVER_TO_COMP_ID),
    }
}

fn report<'a>(message: &Message<'a>) -> Report<'a> {
    let exec = exec(message);
    let last_qty = quantity(message, tag::LAST_QTY);
    let is_trade = matches!(exec, Exec::Trade | Exec::TradeCorrect);
    let exec_id = |tag| message.get(tag).filter(|id| !matches!(*id, b"0" | b"NA" | NO_ORDER_ID));
    Report {
        exec,
        status: ord_status(message),
        order_qty: quantity(message, tag::ORDER_QTY).filter(|&quantity| quantity > Quantity::ZERO),
        price: price(message, tag::PRICE),
        // A CumQty below the report's own LastQty means that the venue does not fill it in.
        cum_qty: quantity(message, tag::CUM_QTY)
            .filter(|&total| !is_trade || Some(total) >= last_qty),
        leaves_qty: quantity(message, tag::LEAVES_QTY),
        avg_px: price(message, tag::AVG_PX),
        last_qty,
        last_px: price(message, tag::LAST_PX),
        exec_id: exec_id(tag::EXEC_ID),
        exec_ref_id: exec_id(tag::EXEC_REF_ID),
        status_req_id: message.get(tag::ORD_STATUS_REQ_ID),
        text: text(message),
        may_be_copy: message.flag(tag::POSS_RESEND) || message.flag(tag::POSS_DUP_FLAG),
        is_leg: message.get(tag::MULTI_LEG_REPORTING_TYPE) == Some(b"2"),
    }
}

fn exec(report: &Message) -> Exec {
    match exec_type_of(report) {
        status::PENDING_NEW => Exec::PendingNew,
        status::NEW => Exec::New,
        status::REJECTED => match number(report, tag::ORD_REJ_REASON) {
            Some(5) => Exec::Rejected(RejectCause::UnknownOrder),
            Some(6) => Exec::Rejected(RejectCause::Duplicate),
            _ => Exec::Rejected(RejectCause::Other),
        },
        exec_type::TRADE => Exec::Trade,
        exec_type::TRADE_CORRECT => Exec::TradeCorrect,
        exec_type::TRADE_CANCEL => Exec::TradeCancel,
        status::PENDING_CANCEL => Exec::PendingCancel,
        status::CANCELED => Exec::Canceled,
        status::PENDING_REPLACE => Exec::PendingReplace,
        status::REPLACED => Exec::Replaced,
        status::EXPIRED => Exec::Expired,
        status::DONE_FOR_DAY => Exec::DoneForDay,
        exec_type::RESTATED => match number(report, tag::EXEC_RESTATEMENT_REASON) {
            Some(0 | 1) => Exec::RestatedCumQty,
            _ => Exec::Restated,
        },
        exec_type::ORDER_STATUS => match ord_status(report) {
            Some(OrdStatus::Rejected) => Exec::NotFound,
            _ => Exec::Status,
        },
        _ => Exec::Other,
    }
}

fn ord_status(message: &Message) -> Option<OrdStatus> {
    Some(match character(message, tag::ORD_STATUS)? {
        status::PENDING_NEW => OrdStatus::PendingNew,
        // Stopped, and accepted for bidding, leave the order working.
        status::NEW | status::REPLACED | b'7' | b'D' => OrdStatus::New,
        status::PARTIALLY_FILLED => OrdStatus::PartiallyFilled,
        status::SUSPENDED => OrdStatus::Suspended,
        status::FILLED => OrdStatus::Filled,
        status::DONE_FOR_DAY => OrdStatus::DoneForDay,
        status::CANCELED => OrdStatus::Canceled,
        status::REJECTED => OrdStatus::Rejected,
        status::EXPIRED => OrdStatus::Expired,
        status::PENDING_CANCEL => OrdStatus::PendingCancel,
        status::PENDING_REPLACE => OrdStatus::PendingReplace,
        _ => return None,
    })
}

fn cancel_reject<'a>(reject: &Message<'a>) -> CancelReject<'a> {
    CancelReject {
        status: ord_status(reject),
        cause: match number(reject, tag::CXL_REJ_REASON) {
            Some(1) => RejectCause::UnknownOrder,
            Some(3) => RejectCause::AlreadyPending,
            Some(6) => RejectCause::Duplicate,
            _ => RejectCause::Other,
        },
        is_replace: reject.get(tag::CXL_REJ_RESPONSE_TO) == Some(b"2"),
        text: text(reject),
    }
}

fn message_reject<'a>(reject: &Message<'a>) -> MessageReject<'a> {
    let reasons = [tag::BUSINESS_REJECT_REASON, tag::SESSION_REJECT_REASON];
    let refused_type = reject.get(tag::REF_MSG_TYPE);
    MessageReject {
        is_business: reject.msg_type() == msg_type::BUSINESS_MESSAGE_REJECT,
        ref_seq_num: reject.get(tag::REF_SEQ_NUM).and_then(SeqNum::parse),
        ref_id: reject.get(tag::BUSINESS_REJECT_REF_ID),
        ref_tag: reject.get(tag::REF_TAG_ID),
        of_status_request: refused_type.map(|refused| refused == msg_type::ORDER_STATUS_REQUEST),
        cause: match reasons.map(|tag| number(reject, tag)) {
            [Some(1), _] => RejectCause::UnknownOrder,
            [Some(3), _] | [_, Some(11)] => RejectCause::Unsupported,
            _ => RejectCause::NotProcessed,
        },
        text: text(reject),
    }
}

/// Some venues write -1 for a figure that they do not give.
#[inline(always)]
pub(super) fn quantity(message: &Message, tag: Tag) -> Option<Quantity> {
    Quantity::parse_rounded(message.get(tag)?).ok().filter(|&quantity| quantity >= Quantity::ZERO)
}

/// Zero is how venues write that there is no price.
#[inline(always)]
pub(super) fn price(message: &Message, tag: Tag) -> Option<Price> {
    Price::parse_rounded(message.get(tag)?).ok().filter(|&price| price != Price::ZERO)
}

pub(super) fn number(message: &Message, tag: Tag) -> Option<u32> {
    parse_number(message.get(tag)?)
}

pub(super) fn parse_number(text: &[u8]) -> Option<u32> {
    str::from_utf8(text).ok()?.parse().ok()
}

pub(super) fn text<'a>(message: &Message<'a>) -> &'a [u8] {
    message.get(tag::TEXT).unwrap_or_default()
}
