//! What the gateway itself says of a quote or an RFQ.

use varco_fix::{Message, Version, msg_type, tag};
use varco_validator::RejectCode;

use super::Replies;
use crate::engine::{
    ledger::{QuoteKey, RequestKind, SessionId},
    versions::{NO_ORDER_ID, NO_SYMBOL, quote_status, quote_status_type},
};

#[derive(Clone, Copy)]
pub(crate) enum QuoteState {
    Live,
    Cancelled,
}

/// QuoteRejectReason(300), whose first nine values QuoteEntryRejectReason(368) shares.
pub(crate) fn quote_reject_reason(code: RejectCode, version: Version) -> Option<u32> {
    match code {
        RejectCode::UnknownInstrument => Some(1),
        RejectCode::MarketClosed => Some(2),
        RejectCode::MaxQuantity
        | RejectCode::MaxValue
        | RejectCode::CreditLimit
        | RejectCode::PositionLimit => Some(3),
        RejectCode::UnknownOrder => Some(5),
        RejectCode::InvalidPrice | RejectCode::PriceCollar | RejectCode::TickSize => Some(8),
        RejectCode::NotPermitted | RejectCode::KillSwitch => Some(9),
        _ => (version > Version::Fix42).then_some(99),
    }
}

/// QuoteRequestRejectReason(658).
fn request_reject_reason(code: RejectCode) -> u32 {
    match quote_reject_reason(code, Version::Fix42) {
        Some(same @ 1..=3) => same,
        Some(8) => 5,
        Some(9) => 6,
        _ => 99,
    }
}

impl Replies<'_> {
    pub(super) fn reject_quote(
        &mut self,
        member: SessionId,
        request: &Message,
        code: RejectCode,
        text: &str,
    ) {
        let has_own_reject =
            request.msg_type() == msg_type::QUOTE_REQUEST && self.version(member) > Version::Fix42;
        if !has_own_reject {
            self.send_quote_status(member, request, quote_status::REJECTED, Some(code), text);
            return;
        }
        self.answer(member, request, msg_type::QUOTE_REQUEST_REJECT, |w| {
            w.optional(tag::QUOTE_REQ_ID, request.get(tag::QUOTE_REQ_ID))
                .field(tag::QUOTE_REQUEST_REJECT_REASON, request_reject_reason(code))
                .field(tag::NO_RELATED_SYM, 1_u32)
                .field(tag::SYMBOL, request.get(tag::SYMBOL).unwrap_or(NO_SYMBOL))
                .text(tag::TEXT, text);
        });
    }

    /// Gives a quote's state, where no message from the venue does.
    pub(crate) fn report_on_quote(&mut self, key: QuoteKey, state: QuoteState, text: &str) {
        let Some(quote) = self.ledger().quotes.get(key) else { return };
        let request = quote.terms.request;
        let reply_type = quote_status_type(msg_type::QUOTE, self.version(key.member));
        let is_report = reply_type == msg_type::QUOTE_STATUS_REPORT;
        let status = match state {
            QuoteState::Live => quote_status::ACCEPTED,
            QuoteState::Cancelled => quote_status::CANCELED,
        };
        self.send(key.member, reply_type, |ledger, w| {
            w.optional(tag::TARGET_SUB_ID, ledger.sub_id(key.member, Some(request)));
            let name = ledger.requests.cl_ord_id(request);
            if ledger.kind_of(request) == Some(RequestKind::QuoteRequest) {
                w.optional(tag::QUOTE_REQ_ID, name)
                    .optional(tag::QUOTE_ID, is_report.then_some(NO_ORDER_ID));
            } else {
                w.optional(tag::QUOTE_ID, name);
            }
            if is_report {
                w.field(tag::SYMBOL, ledger.listings.symbol(key.listing));
            }
            w.field(tag::QUOTE_STATUS, status).text(tag::TEXT, text);
        });
    }

    /// Answers `request` with a QuoteStatusReport, or with what its type or version has instead.
    pub(crate) fn send_quote_status(
        &mut self,
        member: SessionId,
        request: &Message,
        status: u32,
        code: Option<RejectCode>,
        text: &str,
    ) {
        let version = self.version(member);
        let reply_type = quote_status_type(request.msg_type(), version);
        let is_report = reply_type == msg_type::QUOTE_STATUS_REPORT;
        let has_reason_tag = !is_report || version == Version::Fix50Sp2;
        self.answer(member, request, reply_type, |w| {
            let quote_id = request.get(tag::QUOTE_ID).or(is_report.then_some(NO_ORDER_ID));
            w.optional(tag::QUOTE_REQ_ID, request.get(tag::QUOTE_REQ_ID));
            w.optional(tag::QUOTE_ID, quote_id);
            if is_report {
                w.optional(tag::QUOTE_RESP_ID, request.get(tag::QUOTE_RESP_ID));
                w.field(tag::SYMBOL, request.get(tag::SYMBOL).unwrap_or(NO_SYMBOL));
            }
            w.field(tag::QUOTE_STATUS, quote_status::fit(status, version));
            if has_reason_tag {
                let reason = code.and_then(|code| quote_reject_reason(code, version));
                w.optional(tag::QUOTE_REJECT_REASON, reason);
            }
            w.text(tag::TEXT, text);
        });
    }
}
