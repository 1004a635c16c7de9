//! Requests that passed the checks and then came to nothing: the venue refused them, or they can no
//! longer be sent to it.

use varco_fix::{SeqNum, Writer, msg_type, tag};
use varco_validator::RejectCode;

use super::{OrderEvent, OrderManager, OrderMatch};
use crate::engine::{
    ledger::{Entry, Ledger, Request, RequestId, RequestKind, RequestState},
    quotes,
    refusal::{BusinessReason, text},
    replies::{AmendmentReject, Name, Replies, ReportKind, write_reference},
    upstream::QuoteOutcome,
};

impl OrderManager<'_> {
    /// Tells the member, in the gateway's own words, that its request has failed.
    pub(crate) fn fail_request(
        &mut self,
        request: RequestId,
        code: Option<RejectCode>,
        text: &str,
    ) {
        if self.ledger().state_of(request).is_none_or(RequestState::is_final) {
            return;
        }
        self.replies().count_late_refusal(request, code, text.as_bytes());
        self.fail_message(request, |replies, id, request| reject(replies, id, request, code, text));
    }

    pub(crate) fn fail_as_stale(&mut self, request: RequestId) {
        let code = RejectCode::Stale;
        let seconds = self.store.stale_after().as_secs();
        let text = text(format_args!(
            "{code}: it did not reach the venue within {seconds} s, and was not sent late"
        ));
        self.fail_request(request, Some(code), &text);
    }

    /// For a request that has waited too long in its upstream's queue.
    pub(crate) fn expire_queued(&mut self, request: RequestId) {
        if self.sender().dequeue(request).is_ok() {
            self.fail_as_stale(request);
        }
    }

    /// For the order's cancels and replaces that have been sent, and to which no answer will come.
    pub(crate) fn fail_pending(
        &mut self,
        order: RequestId,
        is_lost: impl Fn(RequestId) -> bool,
        why: &str,
    ) {
        let ledger = self.ledger();
        let pending = ledger.orders.pending(order).iter().map(|pending| pending.request);
        let lost: Vec<_> = pending.filter(|&id| !ledger.is_queued(id) && is_lost(id)).collect();
        for request in lost {
            self.fail_request(request, None, why);
        }
    }

    /// Fails every request that went in one message with this one, and has `send_reports` report on
    /// each.
    pub(crate) fn fail_message(
        &mut self,
        request: RequestId,
        send_reports: impl Fn(&mut Replies, RequestId, Request),
    ) {
        for id in self.ledger().requests.siblings(request).map(RequestId) {
            let Some(&request) = self.ledger().requests.get(id) else { continue };
            if let Some(order) = self.ledger().order(id) {
                let subject = OrderMatch { order: order.id, named: Some(id) };
                self.apply(subject, None, OrderEvent::RequestFailed, |replies, _| {
                    send_reports(replies, id, request)
                });
                continue;
            }
            send_reports(&mut self.replies(), id, request);
            if !request.state.is_final() {
                self.store.record(Entry::Answered { request: id, state: RequestState::Refused });
                quotes::apply_status(self.store, id, QuoteOutcome::Rejected, None);
            }
        }
    }
}

/// Sends the reject that FIX has for this kind of request.
fn reject(
    replies: &mut Replies,
    id: RequestId,
    request: Request,
    code: Option<RejectCode>,
    text: &str,
) {
    let Request { session, kind, target, .. } = request;
    if matches!(kind, RequestKind::Cancel | RequestKind::Replace) {
        let requests = &replies.ledger().requests;
        let [name, original] = [id, target].map(|id| requests.cl_ord_id(id).map(Name::from_slice));
        let reject = AmendmentReject {
            cl_ord_id: name.as_deref().unwrap_or_default(),
            orig_cl_ord_id: original.as_deref(),
            sub_id: None,
            order: Some(id),
            is_replace: kind == RequestKind::Replace,
            code,
            text,
        };
        replies.reject_cancel(session, &reject);
    } else if kind.is_quoting() {
        replies.send(session, msg_type::BUSINESS_MESSAGE_REJECT, |ledger, w| {
            write_reference_to(w, ledger, id);
            w.field(tag::BUSINESS_REJECT_REASON, BusinessReason::Other as u32)
                .text(tag::TEXT, text);
        });
    } else if kind.opens_order() {
        replies.report_on_order(id, ReportKind::Rejected(code, text));
    }
}

/// The first fields of a BusinessMessageReject, which name one of the member's accepted requests.
pub(crate) fn write_reference_to(w: &mut Writer, ledger: &Ledger, id: RequestId) {
    if let Some(&Request { session, seq, kind, .. }) = ledger.requests.get(id) {
        w.optional(tag::TARGET_SUB_ID, ledger.sub_id(session, Some(id)));
        write_reference(
            w,
            Some(SeqNum::new(seq.into())),
            kind.msg_type(),
            ledger.requests.cl_ord_id(id),
        );
    }
}
