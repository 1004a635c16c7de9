//! A request that the venue refuses in any way, or that can no longer be sent to it.

use varco_fix::{Printable, SeqNum, Writer, msg_type, tag};
use varco_validator::RejectCode;

use super::Received;
use crate::engine::{
    Engine,
    ledger::{Entry, OrdStatus, Request, RequestId, RequestKind, RequestState},
    orders::{Destination, OrderEvent, Unroutable},
    own_report::{Fate, Name},
    refusal::{BusinessReason, text},
    replies::{self, write_reference},
    upstream::{
        CancelReject, Clues, MessageReject, QuoteOutcome, RejectCause, Target,
        dialect::{self, Relay, Route, SentMessage},
    },
};

impl Engine {
    pub(super) fn handle_cancel_reject(
        &mut self,
        from: Received,
        clues: &Clues,
        reject: &CancelReject,
    ) -> Result<(), Unroutable> {
        match self.router(from.upstream, clues).route(None)? {
            Destination::Order { order, named } => {
                // Some venues name only the order. They answer in turn, so it is the oldest request.
                let mut pending = self.ledger().orders.pending(order).iter();
                let oldest =
                    pending.find(|it| it.terms.is_some() == reject.is_replace).map(|it| it.request);
                let own = self.upstreams[from.upstream].cancels.awaited(Target::Order(order));
                let oldest = oldest.into_iter().chain(own.filter(|_| !reject.is_replace)).min();
                self.handle_refused_amendment(
                    from,
                    (order, named.filter(|&id| id != order).or(oldest)),
                    reject,
                );
            }
            Destination::Forgotten(request) => {
                self.books.record(Entry::Answered { request, state: RequestState::Refused });
                self.relay_cancel_reject(from, Some(request), reject);
            }
            Destination::Quote(_) | Destination::Member(_) => {
                return Err("it refuses no request of this gateway's".into());
            }
        }
        Ok(())
    }

    pub(super) fn handle_refused_amendment(
        &mut self,
        from: Received,
        (order, named): (RequestId, Option<RequestId>),
        reject: &CancelReject,
    ) {
        if self.handle_refused_copy(from, named, reject.cause) {
            return;
        }
        let ledger = self.ledger();
        let (request, before) = (named.and_then(|id| ledger.requests.get(id)), ledger.order(order));
        let Some((owner, was)) = before.map(|order| (order.owner, order.state.status)) else {
            return;
        };
        let is_own = named.is_some_and(|id| self.is_own_cancel(id));
        let owner_asked = !is_own && request.is_some_and(|request| request.session == owner);
        let is_unknown = reject.cause == RejectCause::UnknownOrder
            && request.is_some_and(|it| it.target == order);
        let event = OrderEvent::CancelRejected { status: reject.status, is_unknown };
        self.advance(order, (named, None), event, |engine, effects| {
            engine.relay_cancel_reject(from, named, reject);
            match effects.state.status {
                status if status == was => {}
                OrdStatus::Rejected => engine.report_on_order(
                    order,
                    Fate::Rejected(None, "The venue never received the order"),
                ),
                // The reject itself has told whoever asked.
                _ if owner_asked => {}
                _ => engine
                    .report_on_order(order, Fate::Ended("The venue has the order as finished")),
            }
        });
        if let Some(cancel) = named.filter(|_| is_own) {
            self.handle_own_cancel_refusal(
                from.upstream,
                Target::Order(order),
                (cancel, reject.cause, reject.text),
            );
        }
    }

    /// Returns whether the venue refuses only our resent copy of a member's request. It then has
    /// the original, and its answer to that was lost.
    pub(super) fn handle_refused_copy(
        &mut self,
        from: Received,
        named: Option<RequestId>,
        cause: RejectCause,
    ) -> bool {
        let was_resent = |&id: &RequestId| {
            self.ledger().state_of(id) == Some(RequestState::Resent) && !self.is_own_cancel(id)
        };
        let request = named.filter(|_| cause == RejectCause::Duplicate).filter(was_resent);
        if let Some(request) = request {
            self.note(from.upstream, from.message);
            self.books.record(Entry::Answered { request, state: RequestState::Pending });
            self.doubt_upstream(from.upstream);
        }
        request.is_some()
    }

    fn relay_cancel_reject(
        &mut self,
        from: Received,
        request: Option<RequestId>,
        reject: &CancelReject,
    ) {
        let route =
            request.and_then(|request| Route::to(self.ledger(), from.upstream, request, true));
        let Some((route, (request, asker))) = route.and_then(|route| Some((route, route.asked?)))
        else {
            return self.note(from.upstream, from.message);
        };
        self.count_late_refusal(request, None, reject.text);
        let relay = Relay { message: from.message, route, is_repeat: false, spares_order: true };
        self.reply(asker, msg_type::ORDER_CANCEL_REJECT, |engine, w| {
            relay.write_cancel_reject(w, engine.ledger(), engine.session(asker).version());
        });
    }

    /// A status request bears its order's ClOrdID, so its refusal must not be taken for the order's.
    pub(super) fn handle_message_reject(
        &mut self,
        from: Received,
        reject: &MessageReject,
    ) -> Result<(), Unroutable> {
        let upstream = from.upstream;
        let sent = reject.ref_seq_num.and_then(|seq| self.books.sent_as(upstream, seq));
        let (by_number, was_status_request) = match sent {
            Some(SentMessage::Request { id, .. }) => (Some(id), Some(false)),
            Some(SentMessage::StatusRequest { id, .. }) => (Some(id), Some(true)),
            _ => (None, None),
        };
        let ledger = self.ledger();
        let Some(request) = reject.ref_id.and_then(|id| ledger.request_named(id)).or(by_number)
        else {
            if sent.is_none() && reject.is_business {
                return Err("it refuses no request of this gateway's".into());
            }
            self.pass_over(from);
            return Ok(());
        };
        let order = ledger.order(request);
        if ledger.state_of(request) == Some(RequestState::Parked)
            || order.is_some_and(|it| it.upstream != upstream)
        {
            return Err("it names a request that was not sent to this venue".into());
        }
        let is_asked =
            order.is_some_and(|it| self.upstreams[upstream].reconciliation.is_asked(it.id));
        let may_be_status_request =
            is_asked && ledger.kind_of(request).is_some_and(|it| !it.is_cancel());
        if reject.of_status_request.or(was_status_request).unwrap_or(may_be_status_request) {
            let order = order.map_or(request, |order| order.id);
            self.note(upstream, from.message);
            self.handle_status_refusal(upstream, order, reject.cause, reject.text);
        } else if self.is_own_cancel(request) {
            self.note(upstream, from.message);
            self.fail_own_cancel(from, request, reject);
        } else if reject.is_business {
            self.relay_business_reject(from, request, reject);
        } else if ledger.state_of(request).is_some_and(RequestState::is_final) {
            self.pass_over(from);
        } else {
            // A Reject cannot carry a ClOrdID, so the member gets the reject that fits its request.
            let said =
                Printable(if reject.text.is_empty() { b"no reason given" } else { reject.text });
            let at = reject
                .ref_tag
                .map(|tag| format!(", at tag {}", Printable(tag)))
                .unwrap_or_default();
            let text = format!("The venue rejected the message{at}: {said}");
            self.warn(upstream, &text);
            self.fail_request(request, None, &text);
        }
        Ok(())
    }

    fn fail_own_cancel(&mut self, from: Received, cancel: RequestId, reject: &MessageReject) {
        self.books.record(Entry::Answered { request: cancel, state: RequestState::Refused });
        let order = self.ledger().order(cancel).map(|order| Target::Order(order.id));
        let quote =
            self.upstreams[from.upstream].cancels.quote_cancelled_by(cancel).map(Target::Quote);
        if let Some(target) = order.or(quote) {
            self.handle_own_cancel_refusal(
                from.upstream,
                target,
                (cancel, reject.cause, reject.text),
            );
        }
    }

    /// Passed on as it is, with the member's own references.
    fn relay_business_reject(
        &mut self,
        from: Received,
        request: RequestId,
        reject: &MessageReject,
    ) {
        self.fail_siblings(request, |engine, id, Request { session, kind, .. }| {
            if kind != RequestKind::Cross {
                engine.count_late_refusal(id, None, reject.text);
                engine.reply(session, msg_type::BUSINESS_MESSAGE_REJECT, |engine, w| {
                    engine.write_reference_to(w, id);
                    dialect::write_business_reject(
                        w,
                        from.message,
                        engine.session(session).version(),
                    );
                });
            }
        });
    }

    pub(in crate::engine) fn fail_as_stale(&mut self, request: RequestId) {
        let (code, seconds) = (RejectCode::Stale, self.settings.stale_after.as_secs());
        let text = text(format_args!(
            "{code}: it did not reach the venue within {seconds} s, and was not sent late"
        ));
        self.fail_request(request, Some(code), &text);
    }

    /// For the order's cancels and replaces that have left, and to which no answer will come.
    pub(in crate::engine) fn fail_pending(
        &mut self,
        order: RequestId,
        is_lost: impl Fn(RequestId) -> bool,
        why: &str,
    ) {
        let has_left = |&id: &RequestId| self.ledger().state_of(id) != Some(RequestState::Parked);
        let pending = self.ledger().orders.pending(order).iter().map(|it| it.request);
        for request in pending.filter(has_left).filter(|&id| is_lost(id)).collect::<Vec<_>>() {
            self.fail_request(request, None, why);
        }
    }

    /// Tells the member, in the gateway's own words, that its request has come to nothing.
    pub(in crate::engine) fn fail_request(
        &mut self,
        request: RequestId,
        code: Option<RejectCode>,
        text: &str,
    ) {
        if self.ledger().state_of(request).is_none_or(RequestState::is_final) {
            return;
        }
        self.count_late_refusal(request, code, text.as_bytes());
        self.fail_siblings(request, |engine, id, Request { session, kind, target, .. }| {
            if matches!(kind, RequestKind::Cancel | RequestKind::Replace) {
                let requests = &engine.ledger().requests;
                let [name, orig] = [id, target].map(|id| requests.name(id).map(Name::from_slice));
                let reject = replies::CancelReject {
                    cl_ord_id: name.as_deref().unwrap_or_default(),
                    orig_cl_ord_id: orig.as_deref(),
                    order: Some(id),
                    is_replace: kind == RequestKind::Replace,
                    code,
                    text,
                };
                engine.reject_cancel(session, &reject);
            } else if kind.is_quoting() {
                engine.reply(session, msg_type::BUSINESS_MESSAGE_REJECT, |engine, w| {
                    engine.write_reference_to(w, id);
                    w.field(tag::BUSINESS_REJECT_REASON, BusinessReason::Other as u32)
                        .text(tag::TEXT, text);
                });
            } else if kind.opens_order() {
                engine.report_on_order(id, Fate::Rejected(code, text));
            }
        });
    }

    /// Fails every request that went in one message with this one, and has `tell` say so of each.
    fn fail_siblings(&mut self, request: RequestId, tell: impl Fn(&mut Self, RequestId, Request)) {
        for id in self.ledger().requests.siblings(request).map(RequestId) {
            let Some(&request) = self.ledger().requests.get(id) else { continue };
            if let Some(order) = self.ledger().order(id).map(|order| order.id) {
                self.advance(order, (Some(id), None), OrderEvent::RequestFailed, |engine, _| {
                    tell(engine, id, request)
                });
                continue;
            }
            tell(self, id, request);
            if !request.state.is_final() {
                self.books.record(Entry::Answered { request: id, state: RequestState::Refused });
                self.settle_quotes(id, QuoteOutcome::Rejected, None);
            }
        }
    }

    fn write_reference_to(&self, w: &mut Writer, id: RequestId) {
        let requests = &self.ledger().requests;
        if let Some(&Request { seq, kind, .. }) = requests.get(id) {
            write_reference(w, Some(SeqNum::new(seq.into())), kind.msg_type(), requests.name(id));
        }
    }
}
