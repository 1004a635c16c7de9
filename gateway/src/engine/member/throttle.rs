//! Holds each CompID, and each firm, to its quota.

use std::time::Duration;

use varco_config::OverQuota;
use varco_fix::{Message, Moment, Printable, msg_type, tag};

use super::Arrival;
use crate::engine::{
    Engine,
    ledger::{Entry, RequestKind, SessionId},
    outbox::SLICE_MESSAGES,
    refusal::Refusal,
    replies::Fate,
};

/// A member's queue holds this many seconds of its quota, up to a fixed number of messages.
const QUEUE_SECONDS: usize = 5;
const MAX_QUEUED: usize = 50_000;
const FLOOD_REST: Duration = Duration::from_millis(10);
const NANOS_PER_SECOND: u64 = 1_000_000_000;
/// SessionStatus(1409), as Millennium Exchange sends it.
const LOGOUT_BY_MARKET_OPERATIONS: u32 = 102;

impl Engine {
    #[inline]
    pub(in crate::engine) fn throttle(&mut self, member: SessionId, message: &Message) {
        if let Some(cl_ord_id) = message.get(tag::CL_ORD_ID) {
            self.ledger().requests.expect_name(member, cl_ord_id);
        }
        let Some(terms) = self.member(member) else { return };
        let (exempt_cancels, over_quota, tps) = (terms.exempt_cancels, terms.over_quota, terms.tps);
        let queued = self.ledger().session(member).queued.len();
        if self.is_ignored(member, message) {
            return self.charge_chatter(member, 1);
        }
        if is_cancel(message) && self.cancel_goes_free(member, message, exempt_cancels) {
            if !self.handle_request(member, message, Arrival::Direct) {
                self.charge_chatter(member, 1);
            }
        } else if queued == 0 && self.quota_opens_at(member) <= self.now().steady {
            self.books.record(Entry::Admitted { session: member });
            self.handle_request(member, message, Arrival::Direct);
        } else if over_quota == OverQuota::Queue
            && queued < MAX_QUEUED.min(QUEUE_SECONDS * tps as usize)
        {
            self.enqueue(member, message);
        } else {
            self.refuse(member, message, &Refusal::over_quota());
            self.count_excess(member);
        }
    }

    /// A reject is never answered, and a request marked as sent before is not handled twice.
    #[inline]
    fn is_ignored(&mut self, member: SessionId, message: &Message) -> bool {
        if message.msg_type() == msg_type::BUSINESS_MESSAGE_REJECT {
            let text = Printable(message.get(tag::TEXT).unwrap_or_default());
            self.warn(member, format_args!("rejected one of our messages: {text}"));
            return true;
        }
        let resent = message.get(tag::CL_ORD_ID).filter(|_| message.flag(tag::POSS_RESEND));
        resent.is_some_and(|id| {
            self.ledger().is_duplicate(member, id) || self.find_queued(member, id).is_some()
        })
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

    #[inline]
    fn quota_opens_at(&self, member: SessionId) -> Moment {
        let (ledger, firm) = (self.ledger(), self.firm_of(member));
        let own =
            self.member(member).map(|terms| ledger.session(member).window.opens_at(terms.tps));
        let shared = self.firms[firm.index()].tps.map(|tps| ledger.firm(firm).window.opens_at(tps));
        own.max(shared).unwrap_or_default()
    }

    fn count_excess(&mut self, member: SessionId) {
        let (second, policy) = (self.now().steady.nanos() / NANOS_PER_SECOND, self.settings.excess);
        let seconds = &mut self.links[member.index()].throttled_seconds;
        if seconds.back() == Some(&second) {
            return;
        }
        seconds.retain(|earlier| second.saturating_sub(*earlier) < policy.within.as_secs());
        seconds.push_back(second);
        if seconds.len() > policy.tolerated_seconds as usize {
            seconds.clear();
            let with_status = self.member(member).is_some_and(|terms| terms.send_session_status);
            let status = with_status.then_some(LOGOUT_BY_MARKET_OPERATIONS);
            self.log_out(member, "Maximum Message Rate Exceeded", status);
        }
    }

    /// How long to leave unread a member that floods and is being throttled. Its refusals then
    /// take a small share of the engine's time, however fast it sends.
    pub(crate) fn rest_for(&self, member: SessionId) -> Option<Duration> {
        let second = self.now().steady.nanos() / NANOS_PER_SECOND;
        (self.links[member.index()].throttled_seconds.back() == Some(&second)).then_some(FLOOD_REST)
    }

    fn enqueue(&mut self, member: SessionId, request: &Message) {
        let mut message = Vec::with_capacity(request.bytes().len());
        varco_fix::encode(&mut message, self.session(member).version(), request.msg_type(), |w| {
            w.copy(request, |tag| !matches!(tag, 8 | 9 | tag::MSG_TYPE) && !tag::is_secret(tag));
        });
        self.books.record(Entry::Queued { session: member, message: &message });
    }

    pub(in crate::engine) fn queue_deadline(&self, member: SessionId) -> Option<Moment> {
        (!self.ledger().session(member).queued.is_empty()).then(|| self.quota_opens_at(member))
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

    /// The member has gone. Its cancels stay in the queue, since they can only lessen its risk.
    pub(in crate::engine) fn drop_queued_orders(&mut self, member: SessionId) {
        for place in self.select_queued(member, |_, request| !is_cancel(request)) {
            self.take_queued(member, place, |engine, request| {
                engine.refuse(member, request, &Refusal::over_quota());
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
                engine.accept(owner, order, RequestKind::Single, None, name);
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

#[inline]
fn is_cancel(request: &Message) -> bool {
    matches!(
        request.msg_type(),
        msg_type::ORDER_CANCEL_REQUEST
            | msg_type::ORDER_MASS_CANCEL_REQUEST
            | msg_type::QUOTE_CANCEL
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
