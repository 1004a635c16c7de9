//! Takes a member's message through the throttle, and keeps the queue of those that wait.

use std::time::Duration;

use varco_fix::{Message, Moment, Printable, msg_type, tag};

use super::Arrival;
use crate::engine::{
    Engine,
    ledger::{Entry, RequestKind, RequestState, SessionId},
    own_report::Fate,
    refusal::Refusal,
    sessions::SLICE_MESSAGES,
    throttle::Verdict,
};

const FLOOD_REST: Duration = Duration::from_millis(10);
/// SessionStatus(1409), as Millennium Exchange sends it.
const LOGOUT_BY_MARKET_OPERATIONS: u32 = 102;

impl Engine {
    pub(in crate::engine) fn handle_member_message(
        &mut self,
        member: SessionId,
        message: &Message,
    ) {
        if let Some(cl_ord_id) = message.get(tag::CL_ORD_ID) {
            self.ledger().requests.expect_name(member, cl_ord_id);
        }
        let Some(terms) = self.member(member) else { return };
        let exempt_cancels = terms.exempt_cancels;
        let verdict = self.throttle.decide(self.ledger(), member, terms, self.now().steady);
        if message.msg_type() == msg_type::BUSINESS_MESSAGE_REJECT {
            // A reject is never answered.
            let text = Printable(message.get(tag::TEXT).unwrap_or_default());
            self.warn(member, format_args!("rejected one of our messages: {text}"));
            return self.charge_chatter(member, 1);
        }
        if message.flag(tag::POSS_RESEND) && self.answer_if_seen(member, message) {
            return self.charge_chatter(member, 1);
        }
        if is_cancel(message) && self.cancel_goes_free(member, message, exempt_cancels) {
            if !self.handle_request(member, message, Arrival::Direct) {
                self.charge_chatter(member, 1);
            }
            return;
        }
        match verdict {
            Verdict::Admit => {
                self.books.record(Entry::Admitted { session: member });
                self.handle_request(member, message, Arrival::Direct);
            }
            Verdict::Queue => self.enqueue(member, message),
            Verdict::Refuse => self.refuse_over_quota(member, message),
        }
    }

    /// A cancel for an order that is still in the queue sends nothing, so it never has to wait.
    /// One that names a queued replace must not overtake it, exempt or not.
    fn cancel_goes_free(&mut self, member: SessionId, cancel: &Message, exempt: bool) -> bool {
        if cancel.msg_type() == msg_type::QUOTE_CANCEL {
            // A quote that it is meant for may be in the queue.
            return exempt && self.ledger().session(member).queued.is_empty();
        }
        let target = cancel.get(tag::ORIG_CL_ORD_ID).and_then(|id| self.find_queued(member, id));
        match target {
            // If it names an open order too, it is that one which is cancelled, at the venue.
            Some((_, true)) => exempt || self.find_target(member, cancel).is_err(),
            Some((_, false)) => false,
            None => exempt,
        }
    }

    fn refuse_over_quota(&mut self, member: SessionId, message: &Message) {
        self.refuse(member, message, &Refusal::over_quota());
        if self.throttle.count_excess(member, self.settings.excess, self.books.now.steady) {
            let with_status = self.member(member).is_some_and(|terms| terms.send_session_status);
            let status = with_status.then_some(LOGOUT_BY_MARKET_OPERATIONS);
            self.log_out(member, "Maximum Message Rate Exceeded", status);
        }
    }

    /// How long to leave unread a member that floods and is being throttled. Its refusals then
    /// take a small share of the engine's time, however fast it sends.
    pub(crate) fn rest_for(&self, member: SessionId) -> Option<Duration> {
        self.throttle.is_over_quota(member, self.now().steady).then_some(FLOOD_REST)
    }

    fn enqueue(&mut self, member: SessionId, request: &Message) {
        let mut message = Vec::with_capacity(request.bytes().len());
        varco_fix::encode(&mut message, self.session(member).version(), request.msg_type(), |w| {
            w.copy(request, |tag| !matches!(tag, 8 | 9 | tag::MSG_TYPE) && !tag::is_secret(tag));
        });
        self.books.record(Entry::Queued { session: member, message: &message });
    }

    pub(in crate::engine) fn queue_deadline(&self, member: SessionId) -> Option<Moment> {
        self.throttle.queue_deadline(self.ledger(), member, self.member(member))
    }

    /// Checks and forwards what the quota now allows.
    pub(in crate::engine) fn release_queued(&mut self, member: SessionId) {
        for _ in 0..SLICE_MESSAGES {
            if self.queue_deadline(member).is_none_or(|at| at > self.now().steady) {
                return;
            }
            self.take_queued(member, 0, |engine, request| {
                engine.books.record(Entry::Admitted { session: member });
                engine.handle_request(member, request, Arrival::FromQueue);
            });
            self.books.batch.seal();
        }
    }

    /// Refuses what could add to the member's risk. The rest stays in the queue.
    pub(in crate::engine) fn refuse_queued(&mut self, member: SessionId, refusal: &Refusal) {
        for place in self.select_queued(member, |_, request| adds_risk(request)) {
            self.take_queued(member, place, |engine, request| {
                engine.refuse(member, request, refusal)
            });
        }
    }

    /// Where the request with this ClOrdID waits, and whether it is a new order.
    pub(super) fn find_queued(
        &mut self,
        member: SessionId,
        cl_ord_id: &[u8],
    ) -> Option<(usize, bool)> {
        self.with_parser(|engine, parser| {
            let queued = engine.ledger().session(member).queued.iter().enumerate();
            let finder = memchr::memmem::Finder::new(cl_ord_id);
            queued.filter(|(_, bytes)| finder.find(bytes).is_some()).find_map(|(place, bytes)| {
                let request = parser.parse(bytes);
                let is_named =
                    request.fields().any(|f| f.tag == tag::CL_ORD_ID && f.value == cl_ord_id);
                is_named.then(|| (place, opens_order(&request)))
            })
        })
    }

    /// The place that each wanted request will have once those before it have been taken out.
    pub(super) fn select_queued(
        &mut self,
        member: SessionId,
        is_wanted: impl Fn(&Self, &Message) -> bool,
    ) -> Vec<usize> {
        self.with_parser(|engine, parser| {
            let queued = engine.ledger().session(member).queued.iter().enumerate();
            let wanted = queued.filter(|(_, bytes)| is_wanted(engine, &parser.parse(bytes)));
            wanted.enumerate().map(|(taken, (place, _))| place - taken).collect()
        })
    }

    /// Takes a new order out of the queue and reports it cancelled.
    pub(super) fn cancel_queued(
        &mut self,
        owner: SessionId,
        place: usize,
        by: Option<(SessionId, &[u8])>,
    ) {
        self.take_queued(owner, place, |engine, order| {
            if is_quote(order) {
                return engine.refuse(owner, order, &Refusal::over_quota());
            }
            // Its ClOrdID is now used: sent again with PossResend, it must not come to life.
            if let Ok(name) = super::ticket::identifier(order, tag::CL_ORD_ID) {
                let request = engine.accept(owner, order, RequestKind::Single, None, name);
                engine.books.record(Entry::Answered { request, state: RequestState::Withdrawn });
            }
            engine.report_on_message(owner, order, Fate::Cancelled(by));
        });
    }

    fn take_queued(
        &mut self,
        member: SessionId,
        place: usize,
        then: impl FnOnce(&mut Self, &Message),
    ) {
        let Some(bytes) = self.ledger().session(member).queued.get(place).cloned() else { return };
        self.books.record(Entry::Unqueued { session: member, place: place as u32 });
        self.with_parser(|engine, parser| then(engine, &parser.parse(&bytes)));
    }
}

fn is_cancel(request: &Message) -> bool {
    matches!(
        request.msg_type(),
        msg_type::ORDER_CANCEL_REQUEST
            | msg_type::ORDER_MASS_CANCEL_REQUEST
            | msg_type::QUOTE_CANCEL
    )
}

fn adds_risk(request: &Message) -> bool {
    use msg_type::{ORDER_CANCEL_REPLACE_REQUEST, QUOTE_REQUEST, QUOTE_RESPONSE};
    opens_order(request)
        || is_quote(request)
        || matches!(
            request.msg_type(),
            ORDER_CANCEL_REPLACE_REQUEST | QUOTE_REQUEST | QUOTE_RESPONSE
        )
}

/// Whether it is a new order that a report can be written for.
pub(super) fn opens_order(request: &Message) -> bool {
    use msg_type::{NEW_ORDER_CROSS, NEW_ORDER_MULTILEG, NEW_ORDER_SINGLE};
    matches!(request.msg_type(), NEW_ORDER_SINGLE | NEW_ORDER_MULTILEG | NEW_ORDER_CROSS)
        && request.get(tag::CL_ORD_ID).is_some()
}

pub(super) fn is_quote(request: &Message) -> bool {
    matches!(request.msg_type(), msg_type::QUOTE | msg_type::MASS_QUOTE)
}
