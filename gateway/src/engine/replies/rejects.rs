//! Answers a refused request with the reject that FIX has for its type.

use varco_fix::{Message, SeqNum, Version, Writer, msg_type, tag};
use varco_validator::RejectCode;

use super::{Replies, ReportKind};
use crate::engine::{
    ledger::{OrdStatus, Order, RequestId, SessionId},
    orders::{Lookup, shown_status},
    reasons,
    refusal::{BusinessReason, Refusal},
    request::own_id,
    versions::{NO_ORDER_ID, status_code},
};

/// CxlRejReason(102).
const TOO_LATE_TO_CANCEL: u32 = 0;
/// MassCancelResponse(531).
const MASS_CANCEL_REJECTED: u8 = b'0';

/// A cancel or replace that is refused.
pub(crate) struct AmendmentReject<'a> {
    pub(crate) cl_ord_id: &'a [u8],
    pub(crate) orig_cl_ord_id: Option<&'a [u8]>,
    /// The request's SenderSubID, unless the ledger has it.
    pub(crate) sub_id: Option<&'a [u8]>,
    pub(crate) order: Option<RequestId>,
    pub(crate) is_replace: bool,
    pub(crate) code: Option<RejectCode>,
    pub(crate) text: &'a str,
}

impl Replies<'_> {
    #[cold]
    pub(crate) fn refuse(&mut self, member: SessionId, request: &Message, refusal: &Refusal) {
        self.record_refusal(member, request, refusal);
        match refusal {
            Refusal::Fault(fault) => self.sessions.reject(self.store, member, request, *fault),
            Refusal::Business(reason, text) => self.reject_business(member, request, *reason, text),
            Refusal::Rule(code, text) => self.reject_by_rule(member, request, *code, text),
        }
    }

    /// Keeps the request for the audit trail, and counts the refusal.
    pub(crate) fn record_refusal(
        &mut self,
        member: SessionId,
        request: &Message,
        refusal: &Refusal,
    ) {
        self.store.keep_for_audit(member, request);
        self.stats.count_refusal(member, request, refusal, self.store.now().utc);
    }

    /// Counts a request that had passed the checks. With no `code`, the venue refused it.
    pub(crate) fn count_late_refusal(
        &mut self,
        id: RequestId,
        code: Option<RejectCode>,
        why: &[u8],
    ) {
        self.stats.count_late_refusal(self.store, id, code, why);
    }

    fn reject_by_rule(
        &mut self,
        member: SessionId,
        request: &Message,
        code: RejectCode,
        text: &str,
    ) {
        match request.msg_type() {
            msg_type::ORDER_CANCEL_REQUEST | msg_type::ORDER_CANCEL_REPLACE_REQUEST => {
                self.reject_amendment(member, request, code, text);
            }
            msg_type::ORDER_MASS_CANCEL_REQUEST => {
                self.reject_mass_cancel(member, request, code, text)
            }
            msg_type::ORDER_MASS_STATUS_REQUEST => {
                self.reject_business(member, request, BusinessReason::Other, text);
            }
            msg_type::QUOTE
            | msg_type::MASS_QUOTE
            | msg_type::QUOTE_CANCEL
            | msg_type::QUOTE_REQUEST
            | msg_type::QUOTE_RESPONSE => self.reject_quote(member, request, code, text),
            _ => self.report_on_message(member, request, ReportKind::Rejected(Some(code), text)),
        }
    }

    pub(crate) fn reject_business(
        &mut self,
        member: SessionId,
        request: &Message,
        reason: BusinessReason,
        text: &str,
    ) {
        self.answer(member, request, msg_type::BUSINESS_MESSAGE_REJECT, |w| {
            write_reference(w, request.seq_num(), request.msg_type(), own_id(request));
            w.field(tag::BUSINESS_REJECT_REASON, reason as u32).text(tag::TEXT, text);
        });
    }

    fn reject_amendment(
        &mut self,
        member: SessionId,
        request: &Message,
        code: RejectCode,
        text: &str,
    ) {
        let lookup = Lookup { ledger: self.ledger(), sessions: self.sessions, member, request };
        let reject = AmendmentReject {
            cl_ord_id: request.get(tag::CL_ORD_ID).unwrap_or_default(),
            orig_cl_ord_id: request.get(tag::ORIG_CL_ORD_ID),
            sub_id: request.get(tag::SENDER_SUB_ID),
            order: lookup.find(tag::ORIG_CL_ORD_ID),
            is_replace: request.msg_type() == msg_type::ORDER_CANCEL_REPLACE_REQUEST,
            code: Some(code),
            text,
        };
        self.reject_cancel(member, &reject);
    }

    pub(crate) fn reject_cancel(&mut self, member: SessionId, reject: &AmendmentReject) {
        let version = self.version(member);
        let now = self.store.now().utc;
        self.send(member, msg_type::ORDER_CANCEL_REJECT, |ledger, w| {
            let order = reject.order.and_then(|order| ledger.order(order));
            let name_in_force =
                order.and_then(|order| ledger.requests.cl_ord_id(order.state.current));
            let status = order.map_or(OrdStatus::Rejected, |order| shown_status(ledger, order));
            let is_finished = order.is_some() && status.is_terminal();
            let reason = match reject.code {
                None | Some(RejectCode::UnknownOrder) if is_finished => TOO_LATE_TO_CANCEL,
                code => reasons::cxl_rej_reason(code, version),
            };
            let orig_cl_ord_id = reject.orig_cl_ord_id.or(name_in_force);
            w.optional(tag::TARGET_SUB_ID, reject.sub_id.or(ledger.sub_id(member, reject.order)))
                .field(tag::ORDER_ID, order.and_then(Order::order_id).unwrap_or(NO_ORDER_ID))
                .field(tag::CL_ORD_ID, reject.cl_ord_id)
                .field(tag::ORIG_CL_ORD_ID, orig_cl_ord_id.unwrap_or(NO_ORDER_ID))
                .field(tag::ORD_STATUS, status_code(status))
                .field(tag::CXL_REJ_RESPONSE_TO, if reject.is_replace { b'2' } else { b'1' })
                .field(tag::CXL_REJ_REASON, reason)
                .field(tag::TRANSACT_TIME, now)
                .text(tag::TEXT, reject.text);
        });
    }

    fn reject_mass_cancel(
        &mut self,
        member: SessionId,
        request: &Message,
        code: RejectCode,
        text: &str,
    ) {
        if self.version(member) == Version::Fix42 {
            self.reject_business(member, request, BusinessReason::Other, text);
            return;
        }
        self.report_mass_cancel(member, request, |w| {
            w.field(tag::MASS_CANCEL_RESPONSE, MASS_CANCEL_REJECTED)
                .field(tag::MASS_CANCEL_REJECT_REASON, reasons::mass_cancel_reject_reason(code))
                .text(tag::TEXT, text);
        });
    }

    /// FIX 4.2 has no such report: there the orders' own reports are the answer.
    pub(crate) fn report_mass_cancel(
        &mut self,
        member: SessionId,
        request: &Message,
        write_outcome: impl FnOnce(&mut Writer),
    ) {
        let id = self.store.next_own_id();
        let version = self.version(member);
        if version == Version::Fix42 {
            return;
        }
        let now = self.store.now().utc;
        self.answer(member, request, msg_type::ORDER_MASS_CANCEL_REPORT, |w| {
            w.optional(tag::CL_ORD_ID, request.get(tag::CL_ORD_ID))
                .field(tag::ORDER_ID, id)
                .optional(tag::MASS_ACTION_REPORT_ID, (version == Version::Fix50Sp2).then_some(id))
                .optional(tag::MASS_CANCEL_REQUEST_TYPE, request.get(tag::MASS_CANCEL_REQUEST_TYPE))
                .field(tag::TRANSACT_TIME, now);
            write_outcome(w);
        });
    }
}

/// The fields by which a BusinessMessageReject names the message that it refuses.
pub(crate) fn write_reference(
    w: &mut Writer,
    seq: Option<SeqNum>,
    msg_type: &[u8],
    id: Option<&[u8]>,
) {
    w.optional(tag::REF_SEQ_NUM, seq).field(tag::REF_MSG_TYPE, msg_type);
    w.optional(tag::BUSINESS_REJECT_REF_ID, id);
}
