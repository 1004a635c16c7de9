//! What the gateway itself says of a quote or an RFQ.

use varco_fix::{Message, Version, msg_type, tag};
use varco_validator::RejectCode;

use crate::engine::{
    Engine,
    ledger::{QuoteKey, RequestKind, SessionId},
    versions::{NO_ORDER_ID, NO_SYMBOL, quote_status, quote_status_type},
};

/// QuoteRejectReason(300), whose first nine values QuoteEntryRejectReason(368) shares.
pub(super) fn quote_reject_reason(code: RejectCode, version: Version) -> Option<u32> {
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

impl Engine {
    pub(in crate::engine) fn reject_quote(
        &mut self,
        member: SessionId,
        request: &Message,
        code: RejectCode,
        text: &str,
    ) {
        if request.msg_type() != msg_type::QUOTE_REQUEST
            || self.session(member).version() == Version::Fix42
        {
            return self.report_quote_status(
                member,
                request,
                quote_status::REJECTED,
                Some(code),
                text,
            );
        }
        self.reply(member, msg_type::QUOTE_REQUEST_REJECT, |_, w| {
            w.optional(tag::QUOTE_REQ_ID, request.get(tag::QUOTE_REQ_ID))
                .field(tag::QUOTE_REQUEST_REJECT_REASON, request_reject_reason(code))
                .field(tag::NO_RELATED_SYM, 1_u32)
                .field(tag::SYMBOL, request.get(tag::SYMBOL).unwrap_or(NO_SYMBOL))
                .text(tag::TEXT, text);
        });
    }

    /// Says that a quote is live or has gone, where no message of the venue's does.
    pub(in crate::engine) fn report_on_quote(&mut self, key: QuoteKey, is_live: bool, text: &str) {
        let Some(request) = self.ledger().quotes.get(key).map(|quote| quote.terms.request) else {
            return;
        };
        let reply_type = quote_status_type(msg_type::QUOTE, self.session(key.member).version());
        self.reply(key.member, reply_type, |engine, w| {
            let (ledger, is_report) =
                (engine.ledger(), reply_type == msg_type::QUOTE_STATUS_REPORT);
            let name = ledger.requests.name(request);
            if ledger.kind_of(request) == Some(RequestKind::QuoteRequest) {
                w.optional(tag::QUOTE_REQ_ID, name)
                    .optional(tag::QUOTE_ID, is_report.then_some(NO_ORDER_ID));
            } else {
                w.optional(tag::QUOTE_ID, name);
            }
            w.optional(tag::SYMBOL, is_report.then(|| ledger.listings.symbol(key.listing)));
            w.field(
                tag::QUOTE_STATUS,
                if is_live { quote_status::ACCEPTED } else { quote_status::CANCELED },
            );
            w.text(tag::TEXT, text);
        });
    }

    pub(super) fn report_quote_status(
        &mut self,
        member: SessionId,
        request: &Message,
        status: u32,
        code: Option<RejectCode>,
        text: &str,
    ) {
        let version = self.session(member).version();
        let reply_type = quote_status_type(request.msg_type(), version);
        let is_report = reply_type == msg_type::QUOTE_STATUS_REPORT;
        self.reply(member, reply_type, |_, w| {
            let reason = code.and_then(|code| quote_reject_reason(code, version));
            w.optional(tag::QUOTE_REQ_ID, request.get(tag::QUOTE_REQ_ID));
            w.optional(
                tag::QUOTE_ID,
                request.get(tag::QUOTE_ID).or(is_report.then_some(NO_ORDER_ID)),
            );
            if is_report {
                w.optional(tag::QUOTE_RESP_ID, request.get(tag::QUOTE_RESP_ID));
                w.field(tag::SYMBOL, request.get(tag::SYMBOL).unwrap_or(NO_SYMBOL));
            }
            w.field(tag::QUOTE_STATUS, quote_status::fit(status, version));
            w.optional(
                tag::QUOTE_REJECT_REASON,
                reason.filter(|_| !is_report || version == Version::Fix50Sp2),
            );
            w.text(tag::TEXT, text);
        });
    }
}
