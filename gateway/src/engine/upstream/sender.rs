//! Sends to a venue within its rate limit, and queues what must wait.

use varco_fix::{Writer, msg_type};

use super::{
    Pacing, Target, Upstreams,
    dialect::{self, Venue},
};
use crate::engine::{
    instruments::Instruments,
    ledger::{Entry, Ledger, QuoteKey, RequestId, RequestKind, SessionId},
    sessions::Sessions,
    store::Store,
};

pub(crate) struct Sender<'a> {
    pub(crate) store: &'a mut Store,
    pub(crate) sessions: &'a mut Sessions,
    pub(crate) instruments: &'a Instruments,
    pub(crate) upstreams: &'a mut Upstreams,
}

/// The request is in no upstream's queue.
pub(crate) struct NotQueued;

#[derive(PartialEq, Eq)]
pub(crate) enum StatusRequest {
    Sent,
    /// The order that was next has been forgotten, or the venue takes no such requests.
    NothingToAsk,
}

impl Sender<'_> {
    pub(crate) fn pacing(&self, upstream: SessionId) -> Pacing<'_> {
        Pacing::of(self.store, self.sessions, self.upstreams, upstream)
    }

    /// Sends a member's request now, or queues it until the upstream's rate allows.
    pub(crate) fn forward(
        &mut self,
        kind: RequestKind,
        upstream: SessionId,
        request: RequestId,
        write: impl FnOnce(&Ledger, &mut Writer),
    ) {
        let queued_as = (!self.pacing(upstream).can_send_now(kind)).then_some(request);
        self.compose(upstream, kind.msg_type(), queued_as, write);
    }

    /// Sends a message of the gateway's own, whose turn [`Pacing::next_job`] says has come.
    pub(crate) fn send(
        &mut self,
        upstream: SessionId,
        msg_type: &[u8],
        write: impl FnOnce(&Ledger, &mut Writer),
    ) {
        self.compose(upstream, msg_type, None, write);
    }

    /// `write` composes standard FIX, which is translated if the venue speaks otherwise.
    #[inline(always)]
    fn compose(
        &mut self,
        upstream: SessionId,
        msg_type: &[u8],
        queued_as: Option<RequestId>,
        write: impl FnOnce(&Ledger, &mut Writer),
    ) {
        let Self { store, sessions, instruments, upstreams } = self;
        store.compose(write, |store, fields| {
            if sessions.translates_requests(upstream) {
                let mut sender = Sender { store, sessions, instruments, upstreams };
                sender.translate(upstream, msg_type, queued_as, fields);
            } else {
                send_or_queue(store, sessions, upstream, msg_type, queued_as, fields);
            }
        });
    }

    #[inline(never)]
    fn translate(
        &mut self,
        upstream: SessionId,
        msg_type: &[u8],
        queued_as: Option<RequestId>,
        fields: &[u8],
    ) {
        let Some(venue) = Venue::of(self.store, self.sessions, self.instruments, upstream) else {
            return;
        };
        let mut buffers = self.upstreams[upstream].request_buffers.take().unwrap_or_default();
        let request = venue.translate_request(msg_type, fields, &mut buffers);
        if let Some(message) = request.for_audit {
            self.store.record(Entry::Translated { message });
        }
        send_or_queue(
            self.store,
            self.sessions,
            upstream,
            request.msg_type,
            queued_as,
            request.fields,
        );
        self.upstreams[upstream].request_buffers = Some(buffers);
    }

    /// Sends the request at the front of one of the upstream's two queues.
    pub(crate) fn send_queued(&mut self, upstream: SessionId, request: RequestId) {
        let ledger = self.store.ledger();
        let stored = ledger.session(upstream);
        let fronts = [stored.queued_cancels.front(), stored.queued_orders.front()];
        let Some(queued) = fronts.into_iter().flatten().find(|queued| queued.request == request)
        else {
            return;
        };
        let fields = queued.fields.clone();
        let msg_type = ledger.kind_of(request).unwrap_or_default().msg_type();
        self.store.record(Entry::DequeuedForUpstream { upstream, request });
        send_counted(self.store, self.sessions, upstream, msg_type, &fields);
    }

    /// Takes the message of an order or a replace out of its upstream's queue, unsent.
    pub(crate) fn dequeue(&mut self, request: RequestId) -> Result<(), NotQueued> {
        let ledger = self.store.ledger();
        // The sides of a cross are queued as one message, under the number of the first.
        let request = RequestId(ledger.requests.siblings(request).start);
        let holds_it = |&upstream: &SessionId| {
            let queue = &ledger.session(upstream).queued_orders;
            queue.binary_search_by_key(&request, |queued| queued.request).is_ok()
        };
        let upstream = ledger.session_ids().find(holds_it).ok_or(NotQueued)?;
        self.store.record(Entry::DequeuedForUpstream { upstream, request });
        Ok(())
    }

    /// Starts a gateway cancel of the quote, which is retried until the quote is gone.
    pub(crate) fn cancel_quote(&mut self, key: QuoteKey) {
        if let Some(quote) = self.store.ledger().quotes.get(key) {
            let upstream = quote.terms.upstream;
            self.store.record(Entry::QuoteCancelPending { key });
            self.schedule_cancel(upstream, Target::Quote(key));
        }
    }

    /// The cancel goes as soon as the upstream can take it, even if an earlier one is unanswered.
    pub(crate) fn schedule_cancel(&mut self, upstream: SessionId, target: Target) {
        if target.is_live(self.store.ledger()) {
            self.upstreams[upstream].cancels.request(target, self.store.now().steady);
            self.sessions.schedule.reschedule(upstream);
        }
    }

    /// Queues an OrderStatusRequest for the order, unless the order itself is still unsent.
    #[cold]
    pub(crate) fn reconcile_order(&mut self, id: RequestId) {
        let ledger = self.store.ledger();
        let Some(order) = ledger.order(id) else { return };
        if ledger.is_queued(id) {
            return;
        }
        let upstream = order.upstream;
        self.store.record(Entry::OrderUnreconciled { order: id, on: true });
        self.upstreams[upstream].reconciliation.add(id);
        self.sessions.schedule.reschedule(upstream);
    }

    /// Sends the next OrderStatusRequest of a reconciliation.
    pub(crate) fn send_status_request(&mut self, upstream: SessionId) -> StatusRequest {
        if !dialect::profile(self.store.ledger().session(upstream).dialect()).takes_status_requests
        {
            self.upstreams[upstream].reconciliation.give_up();
            return StatusRequest::NothingToAsk;
        }
        let id = self.store.next_own_id();
        let ledger = self.store.ledger();
        let reference = self.upstreams[upstream].reconciliation.ask(
            id,
            ledger.unreconciled.lost_before(upstream),
            |query| query.reference(ledger),
            rate_of(self.sessions, upstream),
            self.store.now().steady,
        );
        let Some(reference) = reference else { return StatusRequest::NothingToAsk };
        self.send(upstream, msg_type::ORDER_STATUS_REQUEST, |ledger, w| {
            dialect::write_status_request(w, ledger, id, reference);
        });
        StatusRequest::Sent
    }
}

/// The most messages a second, if the venue has a limit.
pub(super) fn rate_of(sessions: &Sessions, upstream: SessionId) -> Option<u32> {
    sessions.upstream(upstream)?.tps
}

#[inline(always)]
fn send_or_queue(
    store: &mut Store,
    sessions: &mut Sessions,
    upstream: SessionId,
    msg_type: &[u8],
    queued_as: Option<RequestId>,
    fields: &[u8],
) {
    match queued_as {
        None => send_counted(store, sessions, upstream, msg_type, fields),
        Some(request) => {
            store.record(Entry::QueuedForUpstream { upstream, request, fields });
            sessions.schedule.reschedule(upstream);
        }
    }
}

#[inline(always)]
fn send_counted(
    store: &mut Store,
    sessions: &mut Sessions,
    upstream: SessionId,
    msg_type: &[u8],
    fields: &[u8],
) {
    if rate_of(sessions, upstream).is_some() {
        store.record(Entry::Admitted { session: upstream });
    }
    sessions.send_fields(store, upstream, msg_type, fields);
}
