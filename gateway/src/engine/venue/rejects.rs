//! A request that the venue refuses in any way, or that can no longer be sent to it.

use varco_fix::{Message, Printable, SeqNum, Writer, msg_type, tag};
use varco_validator::RejectCode;

use super::relay::write_reasons;
use crate::engine::{
    Engine,
    dialect::{character, status},
    ledger::{Entry, Pull, Request, RequestId, RequestKind, RequestState, SessionId},
    member::quote_status,
    refusal::{BusinessReason, text},
    replies::{CancelReject, Fate, Name, write_reference},
};

/// CxlRejReason(102).
const UNKNOWN_ORDER: &[u8] = b"1";

impl Engine {
    pub(super) fn handle_cancel_reject(
        &mut self,
        upstream: SessionId,
        reject: &Message,
    ) -> Option<()> {
        let request = self.request_in(reject, tag::CL_ORD_ID)?;
        let route =
            self.route_back(upstream, request, true).filter(|route| !route.kind.opens_order())?;
        self.count_venue_refusal(request, reject);
        match route.asker {
            Some(asker) => self.reply(asker, msg_type::ORDER_CANCEL_REJECT, |engine, w| {
                engine.write_cancel_reject(w, reject, &route, engine.session(asker).version());
            }),
            None => self.note(upstream, reject),
        }
        // Venues are loose with OrdStatus here, and to end an order that is live would trap it.
        // So only one that the venue has never acknowledged, and now does not know, is ended.
        let is_unknown = reject.get(tag::CXL_REJ_REASON) == Some(UNKNOWN_ORDER)
            && character(reject, tag::ORD_STATUS) == Some(status::REJECTED);
        let unheard_of = self.ledger().order(request).map(|order| order.id).filter(|&order| {
            let target = self.ledger().requests.get(request).map(|request| request.target);
            is_unknown && target == Some(order) && self.state_of(order) == Some(RequestState::Sent)
        });
        if let Some(order) = unheard_of {
            self.turn_down(order, None, "The venue never received the order");
        }
        self.settle_refusal(request);
        Some(())
    }

    /// Passed on as it is, with the member's own references.
    pub(super) fn handle_business_reject(
        &mut self,
        upstream: SessionId,
        reject: &Message,
    ) -> Option<()> {
        let named = self.request_in(reject, tag::BUSINESS_REJECT_REF_ID);
        let named = named.or_else(|| self.request_rejected_in(upstream, reject))?;
        self.route_back(upstream, named, true)?;
        for id in self.ledger().requests.siblings(named).map(RequestId) {
            let &Request { session, kind, .. } = self.ledger().requests.get(id)?;
            if !matches!(
                kind,
                RequestKind::Cross | RequestKind::OwnCancel | RequestKind::OwnQuoteCancel
            ) {
                self.count_venue_refusal(id, reject);
                self.reply(session, msg_type::BUSINESS_MESSAGE_REJECT, |engine, w| {
                    engine.write_reference_to(w, id);
                    write_reasons(w, reject, engine.session(session).version());
                    if reject.get(tag::BUSINESS_REJECT_REASON).is_none() {
                        w.field(tag::BUSINESS_REJECT_REASON, BusinessReason::Other as u32);
                    }
                    w.optional(tag::TEXT, reject.get(tag::TEXT));
                });
            }
            self.settle_refusal(id);
        }
        Some(())
    }

    /// A Reject cannot carry a ClOrdID, so the member gets the reject that fits its request.
    pub(super) fn handle_session_reject(
        &mut self,
        upstream: SessionId,
        reject: &Message,
    ) -> Option<()> {
        let request = self.request_rejected_in(upstream, reject)?;
        self.state_of(request).filter(|state| !state.is_final())?;
        let said = Printable(reject.get(tag::TEXT).unwrap_or(b"no reason given"));
        let text = match reject.get(tag::REF_TAG_ID).map(Printable) {
            Some(tag) => format!("The venue rejected the message, at tag {tag}: {said}"),
            None => format!("The venue rejected the message: {said}"),
        };
        self.warn(upstream, &text);
        self.turn_down(request, None, &text);
        Some(())
    }

    pub(super) fn count_venue_refusal(&mut self, request: RequestId, reject: &Message) {
        self.count_late_refusal(request, None, reject.get(tag::TEXT).unwrap_or_default());
    }

    fn write_reference_to(&self, w: &mut Writer, id: RequestId) {
        let requests = &self.ledger().requests;
        if let Some(&Request { seq, kind, .. }) = requests.get(id) {
            write_reference(w, Some(SeqNum::new(seq.into())), kind.msg_type(), requests.name(id));
        }
    }

    fn request_rejected_in(&mut self, upstream: SessionId, reject: &Message) -> Option<RequestId> {
        self.books.request_sent_as(upstream, SeqNum::parse(reject.get(tag::REF_SEQ_NUM)?)?)
    }

    pub(in crate::engine) fn refuse_as_stale(&mut self, request: RequestId) {
        let (code, seconds) = (RejectCode::Stale, self.settings.stale_after.as_secs());
        let text = text(format_args!(
            "{code}: it did not reach the venue within {seconds} s, and was not sent late"
        ));
        self.turn_down(request, Some(code), &text);
    }

    /// Tells the member, in the gateway's own words, that its request has come to nothing.
    pub(super) fn turn_down(&mut self, request: RequestId, code: Option<RejectCode>, text: &str) {
        self.count_late_refusal(request, code, text.as_bytes());
        for id in self.ledger().requests.siblings(request).map(RequestId) {
            let requests = &self.ledger().requests;
            let Some(&Request { session, kind, target, .. }) = requests.get(id) else { continue };
            if matches!(kind, RequestKind::Cancel | RequestKind::Replace) {
                let [name, orig] = [id, target].map(|id| requests.name(id).map(Name::from_slice));
                let reject = CancelReject {
                    cl_ord_id: name.as_deref().unwrap_or_default(),
                    orig_cl_ord_id: orig.as_deref(),
                    order: Some(id),
                    is_replace: kind == RequestKind::Replace,
                    code,
                    text,
                };
                self.reject_cancel(session, &reject);
            } else if kind.is_quoting() && kind != RequestKind::OwnQuoteCancel {
                self.reply(session, msg_type::BUSINESS_MESSAGE_REJECT, |engine, w| {
                    engine.write_reference_to(w, id);
                    w.field(tag::BUSINESS_REJECT_REASON, BusinessReason::Other as u32)
                        .text(tag::TEXT, text);
                });
            } else if kind.opens_order() {
                self.report_on_order(id, Fate::Rejected(code, text));
            }
            self.settle_refusal(id);
        }
    }

    /// Brings the ledger into line with a refusal that the member has been told of.
    pub(super) fn settle_refusal(&mut self, id: RequestId) {
        let open = self.ledger().requests.get(id).filter(|request| !request.state.is_final());
        let Some(&Request { kind, target, .. }) = open else { return };
        if kind.opens_order() {
            return self.end_unsent(id);
        }
        self.books.record(Entry::Answered { request: id, state: RequestState::Refused });
        self.settle_quotes(id, quote_status::REJECTED, None);
        self.close_if_filled(id);
        let still_open = self.ledger().order(id).filter(|order| order.pull == Pull::None);
        let Some(order) = still_open.filter(|_| kind == RequestKind::OwnCancel) else { return };
        if self.ledger().latest(order) != target {
            // It named a replace that has since been decided the other way.
            return self.pull(order.id);
        }
        let name = self.ledger().requests.name(order.current).unwrap_or_default();
        let what = format!(
            "the venue refused the gateway's cancel of {}, which stays open",
            Printable(name)
        );
        self.warn(order.owner, what);
    }

    /// Ends an order that never entered the venue's book.
    pub(super) fn end_unsent(&mut self, order: RequestId) {
        self.books.record(Entry::Answered { request: order, state: RequestState::Refused });
        self.close(order);
    }
}
