//! A member's message, from the throttle to the venue. This file wires the steps together; each
//! message type has a file of its own, which checks it and then forwards it.

mod cancel;
mod cross;
mod forwarder;
mod mass_cancel;
mod multileg;
mod new_order;
pub(crate) mod queue;
mod quoting;
mod replace;
mod selection;
mod status;
mod translation;

use varco_fix::{Message, Printable, msg_type, tag};

use self::{
    cross::Cross,
    multileg::Multileg,
    new_order::NewOrder,
    quoting::{MassQuote, Quote, QuoteCancel, QuoteRequest, QuoteResponse},
    replace::Replace,
    status::PossResend,
};
pub(crate) use self::{
    forwarder::Forwarder,
    status::{MassStatusAnswers, StatusRequests},
};
use super::{
    Engine,
    ledger::{Entry, SessionId},
    refusal::{BusinessReason, Refusal, text},
    request::is_cancel,
    sessions::SLICE_MESSAGES,
    throttle::Verdict,
};

/// Where a request came from: straight off the wire, or out of its member's queue.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Arrival {
    Direct,
    FromQueue,
}

/// A message's place among those that were read together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    MoreToCome,
    /// The write comes next, so work that can follow the write should.
    Last,
}

#[derive(PartialEq, Eq)]
enum Outcome {
    Accepted,
    Refused,
}

impl Engine {
    pub(super) fn handle_member_message(
        &mut self,
        member: SessionId,
        message: &Message,
        place: Place,
    ) {
        let ledger = self.store.ledger();
        if let Some(cl_ord_id) = message.get(tag::CL_ORD_ID) {
            ledger.requests.prefetch_name(member, cl_ord_id);
        }
        let Some(config) = self.sessions.member(member) else { return };
        let verdict = self.throttle.decide(ledger, member, config, self.store.now().steady);
        if message.msg_type() == msg_type::BUSINESS_MESSAGE_REJECT {
            // A reject is never answered.
            let text = Printable(message.get(tag::TEXT).unwrap_or_default());
            self.warn(member, format_args!("rejected one of our messages: {text}"));
            self.count_session_messages(member, 1);
            return;
        }
        if message.flag(tag::POSS_RESEND)
            && self.handle_poss_resend(member, message) == PossResend::Seen
        {
            self.count_session_messages(member, 1);
            return;
        }
        if is_cancel(message) && self.skips_quota(member, message) {
            if self.handle_request(member, message, Arrival::Direct) == Outcome::Refused {
                self.count_session_messages(member, 1);
            }
            return;
        }
        match verdict {
            Verdict::Admit if message.msg_type() == msg_type::NEW_ORDER_SINGLE => {
                self.admit_new_order(member, message, place);
            }
            Verdict::Admit => {
                self.store.record(Entry::Admitted { session: member });
                self.handle_request(member, message, Arrival::Direct);
            }
            Verdict::Queue => queue::push(&mut self.store, &self.sessions, member, message),
            Verdict::Refuse => {
                self.replies().refuse(member, message, &Refusal::over_quota());
                let policy = self.settings.excess;
                self.throttle.count_refusal(&mut self.store, &mut self.sessions, member, policy);
            }
        }
    }

    /// As [`Engine::handle_request`], for the one request whose latency matters most.
    #[inline(never)]
    fn admit_new_order(&mut self, member: SessionId, message: &Message, place: Place) {
        let order = match NewOrder::check(&self.checks(), member, message) {
            Ok(order) => order,
            Err(refusal) => {
                self.store.record(Entry::Admitted { session: member });
                self.refuse(member, message, &refusal);
                return;
            }
        };
        if place == Place::Last && order.can_leave_before_the_ledger_has_it(&self.instruments) {
            self.store.defer_rest_of_record();
        }
        self.store.record(Entry::Admitted { session: member });
        order.forward(&mut self.forwarder());
        self.stats.count_accepted(member);
    }

    /// Handles a slice of the queued messages that the quota now allows.
    pub(super) fn release_queued(&mut self, member: SessionId) {
        for _ in 0..SLICE_MESSAGES {
            if !self.throttle.is_queue_due(&self.store, &self.sessions, member) {
                return;
            }
            let Some(bytes) = queue::take(&mut self.store, member, 0) else { return };
            self.store.record(Entry::Admitted { session: member });
            self.with_parser(|engine, parser| {
                engine.handle_request(member, &parser.parse(&bytes), Arrival::FromQueue);
            });
            self.store.end_record();
        }
    }

    #[inline(never)]
    fn handle_request(
        &mut self,
        member: SessionId,
        request: &Message,
        arrival: Arrival,
    ) -> Outcome {
        match self.dispatch(member, request, arrival) {
            Ok(()) => {
                self.stats.count_accepted(member);
                Outcome::Accepted
            }
            Err(refusal) => {
                self.refuse(member, request, &refusal);
                Outcome::Refused
            }
        }
    }

    fn dispatch(
        &mut self,
        member: SessionId,
        request: &Message,
        arrival: Arrival,
    ) -> Result<(), Refusal> {
        match request.msg_type() {
            msg_type::NEW_ORDER_SINGLE => {
                NewOrder::check(&self.checks(), member, request)?.forward(&mut self.forwarder());
            }
            msg_type::ORDER_CANCEL_REPLACE_REQUEST => {
                Replace::check(&self.checks(), member, request)?.forward(&mut self.forwarder());
            }
            msg_type::ORDER_CANCEL_REQUEST => self.with_parser(|engine, parser| {
                cancel::handle(&mut engine.orders(), parser, member, request)
            })?,
            msg_type::ORDER_MASS_CANCEL_REQUEST => self.with_parser(|engine, parser| {
                mass_cancel::handle(&mut engine.orders(), parser, member, request, arrival)
            })?,
            msg_type::ORDER_STATUS_REQUEST => self.status_requests().answer(member, request)?,
            msg_type::ORDER_MASS_STATUS_REQUEST => {
                self.status_requests().answer_mass(member, request)?
            }
            msg_type::NEW_ORDER_MULTILEG => {
                Multileg::check(&self.checks(), member, request)?.forward(&mut self.forwarder());
            }
            msg_type::NEW_ORDER_CROSS => {
                Cross::check(&self.checks(), member, request)?.forward(&mut self.forwarder());
            }
            msg_type::QUOTE => {
                Quote::check(&self.checks(), member, request)?.forward(&mut self.forwarder());
            }
            msg_type::MASS_QUOTE => self.handle_mass_quote(member, request)?,
            msg_type::QUOTE_CANCEL => {
                let cancel = QuoteCancel::check(&self.checks(), member, request)?;
                cancel.report_if_none(&mut self.replies());
                cancel.forward(&mut self.forwarder());
            }
            msg_type::QUOTE_REQUEST => {
                QuoteRequest::check(&self.checks(), member, request)?
                    .forward(&mut self.forwarder());
            }
            msg_type::QUOTE_RESPONSE => {
                QuoteResponse::check(&self.checks(), member, request)?
                    .forward(&mut self.forwarder());
            }
            other => {
                let why = text(format_args!("Unsupported message type {}", Printable(other)));
                return Err(Refusal::Business(BusinessReason::UnsupportedMessageType, why));
            }
        }
        Ok(())
    }

    /// Each entry counts towards the firm's limits before the next is checked.
    #[inline(never)]
    fn handle_mass_quote(&mut self, member: SessionId, message: &Message) -> Result<(), Refusal> {
        let mut quote = MassQuote::read(member, message)?;
        for entry in quote.entries() {
            match quote.check_entry(&self.checks(), entry) {
                Ok(checked) => quote.accept_entry(&mut self.forwarder(), entry, &checked),
                Err(refusal) => quote.refuse_entry(entry, refusal)?,
            }
        }
        quote.forward_accepted(&mut self.forwarder());
        quote.report_refused(&mut self.replies());
        Ok(())
    }

    #[cold]
    fn handle_poss_resend(&mut self, member: SessionId, request: &Message) -> PossResend {
        self.with_parser(|engine, parser| {
            engine.status_requests().answer_if_seen(parser, member, request)
        })
    }

    fn skips_quota(&mut self, member: SessionId, request: &Message) -> bool {
        self.with_parser(|engine, parser| {
            cancel::skips_quota(engine.store.ledger(), &engine.sessions, parser, member, request)
        })
    }

    #[cold]
    fn refuse(&mut self, member: SessionId, request: &Message, refusal: &Refusal) {
        self.instruments.record_limits_for_refusal(&mut self.store, request, refusal);
        self.replies().refuse(member, request, refusal);
    }
}
