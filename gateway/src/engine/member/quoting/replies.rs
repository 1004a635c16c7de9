//! What the gateway itself says of a quote or an RFQ.

use varco_fix::{Message, Version, msg_type, tag};
use varco_validator::RejectCode;

use crate::engine::{
    Engine,
    dialect::{NO_ORDER_ID, NO_SYMBOL},
    ledger::SessionId,
};

/// Values of QuoteStatus(297).
pub(in crate::engine) mod quote_status {
    use varco_fix::Version;

    pub(crate) const ACCEPTED: u32 = 0;
    pub(crate) const CANCELED: u32 = 1;
    pub(crate) const REJECTED: u32 = 5;
    pub(crate) const NOT_FOUND: u32 = 9;

    /// Cancelled in any way, removed from the market, or expired.
    pub(crate) fn has_ended(status: u32) -> bool {
        matches!(status, 1..=4 | 6 | 7 | 11 | 14 | 15 | 17 | 18)
    }

    /// The nearest status that `version` has.
    pub(crate) fn fit(status: u32, version: Version) -> u32 {
        match (version, status) {
            (Version::Fix42, 0..=5) | (Version::Fix44, 0..=15) | (Version::Fix50Sp2, 0..=23) => {
                status
            }
            (_, NOT_FOUND) => REJECTED,
            _ if has_ended(status) => CANCELED,
            _ => ACCEPTED,
        }
    }
}

/// The message that tells a member of `version` what became of its message of this type.
pub(in crate::engine) fn status_type(request_type: &[u8], version: Version) -> &'static [u8] {
    if version == Version::Fix42 || request_type == msg_type::MASS_QUOTE {
        msg_type::MASS_QUOTE_ACKNOWLEDGEMENT
    } else {
        msg_type::QUOTE_STATUS_REPORT
    }
}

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

    pub(super) fn report_quote_status(
        &mut self,
        member: SessionId,
        request: &Message,
        status: u32,
        code: Option<RejectCode>,
        text: &str,
    ) {
        let version = self.session(member).version();
        let reply_type = status_type(request.msg_type(), version);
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
