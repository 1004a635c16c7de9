//! Sends to a venue what its pacing allows: members' requests, and the gateway's own.

use std::time::Duration;

use varco_fix::{Moment, SeqNum, Version, Writer};
use varco_validator::{InstrumentId, RejectCode};

use crate::{
    engine::{
        Engine,
        ledger::{Entry, OrdStatus, RequestId, RequestKind, RequestState, SessionId},
        orders::OrderEvent,
        own_report::Fate,
        refusal::{Refusal, refuse},
        sessions::SLICE_MESSAGES,
        upstream::{Job, Pacing, Target, Upstream, dialect},
    },
    journal::Space,
};

impl Engine {
    pub(in crate::engine) fn route(&self, instrument: InstrumentId) -> Result<SessionId, Refusal> {
        let market = || &self.catalog.instrument(instrument).market;
        let named = self.reference.routes.iter().find(|(name, _)| name == market());
        match named.map(|(_, upstream)| *upstream).or(self.reference.default_route) {
            Some(upstream) => Ok(upstream),
            None => refuse!(Unsupported, "no upstream serves the market {}", market()),
        }
    }

    pub(in crate::engine) fn pacing(&self, id: SessionId) -> Pacing<'_> {
        Pacing {
            upstream: &self.upstreams[id],
            session: self.session(id),
            stored: self.ledger().session(id),
            rate: self.rate_of(id),
            stale_after: self.settings.stale_after,
            now: self.now(),
        }
    }

    /// For a request that can add to the member's risk.
    pub(in crate::engine) fn check_room_for_request(
        &self,
        upstream: SessionId,
    ) -> Result<(), Refusal> {
        let pacing = self.pacing(upstream);
        pacing.check_room_for_cancel()?;
        if self.space != Space::Ample {
            return Err(Refusal::unavailable(
                "The gateway's journal is nearly full: only cancels are accepted",
            ));
        }
        pacing.check_room_for_request()
    }

    pub(in crate::engine) fn check_room_for_order(
        &self,
        upstream: SessionId,
    ) -> Result<(), Refusal> {
        let max = self.settings.max_open_orders;
        if self.ledger().orders.len() + self.ledger().quotes.len() >= max {
            return Err(Refusal::unavailable(format_args!(
                "The gateway holds its limit of {max} open orders"
            )));
        }
        self.check_room_for_request(upstream)
    }

    /// For a quote or an RFQ message, which goes at once or not at all.
    pub(in crate::engine) fn check_room_for_quote(
        &self,
        upstream: SessionId,
    ) -> Result<(), Refusal> {
        self.check_room_for_order(upstream)?;
        match self.pacing(upstream).goes_now(RequestKind::Quote) {
            true => Ok(()),
            false => Err(Refusal::unavailable("The upstream's rate limit is reached")),
        }
    }

    /// For a multileg or cross order.
    pub(in crate::engine) fn check_room_for_complex_order(
        &self,
        upstream: SessionId,
    ) -> Result<(), Refusal> {
        if self.session(upstream).version() == Version::Fix42 {
            refuse!(Unsupported, "the venue speaks FIX 4.2, which has no multileg or cross orders");
        }
        self.check_room_for_order(upstream)
    }

    /// Sends a request now, or parks it until the upstream's rate allows.
    pub(in crate::engine) fn forward(
        &mut self,
        upstream: SessionId,
        request: RequestId,
        fields: impl FnOnce(&Self, &mut Writer),
    ) {
        let kind = self.ledger().kind_of(request).unwrap_or_default();
        let goes_now = self.pacing(upstream).goes_now(kind);
        self.compose(fields, |engine, fields| {
            if goes_now {
                engine.send_paced(upstream, kind.msg_type(), fields);
            } else {
                engine.books.record(Entry::Parked { upstream, request, fields });
                engine.reschedule(upstream);
            }
        });
    }

    pub(in crate::engine) fn upstream_deadline(&self, id: SessionId) -> Option<Moment> {
        let (Upstream { cancels, reconciliation, .. }, now) = (&self.upstreams[id], self.now());
        let deal = self.ledger().quotes.first_to_expire();
        let deadlines = [
            self.pacing(id).next_job().map(|(at, _)| at),
            cancels.next_reminder(),
            // A question that a lost connection cut short is asked again on the next.
            reconciliation.next_timeout().filter(|_| self.session(id).is_active()),
            self.withheld_deadline(id),
            deal.map(|(at, _)| now.steady + at.since(now.utc) + Duration::from_millis(1)),
        ];
        deadlines.into_iter().flatten().min()
    }

    /// Does a slice of what is due.
    pub(in crate::engine) fn serve_upstream(&mut self, upstream: SessionId) {
        let (now, is_active) = (self.now(), self.session(upstream).is_active());
        for _ in 0..SLICE_MESSAGES {
            match self.pacing(upstream).next_job().filter(|&(at, _)| at <= now.steady) {
                Some((_, Job::Expire(request))) => self.expire_parked(request),
                Some((_, Job::Release(request))) => self.release_parked(upstream, request),
                Some((_, Job::Cancel(target))) => self.send_own_cancel(upstream, target),
                Some((_, Job::AskStatus)) => self.ask_status(upstream),
                None => break,
            }
            self.books.batch.seal();
        }
        for _ in 0..SLICE_MESSAGES {
            let cancels = &mut self.upstreams[upstream].cancels;
            if cancels.next_reminder().is_none_or(|at| at > now.steady) {
                break;
            }
            if let Some(target) = cancels.remind(is_active, now.steady) {
                self.report_still_live(upstream, target);
            }
        }
        if self.withheld_deadline(upstream).is_some_and(|at| at <= now.steady) {
            self.settle_withheld(upstream, None);
        }
        let reconciliation = &mut self.upstreams[upstream].reconciliation;
        if is_active && reconciliation.next_timeout().is_some_and(|at| at <= now.steady) {
            reconciliation.handle_timeout(now.steady);
            self.conclude_reconciliation(upstream);
        }
        while let Some((_, key)) =
            self.ledger().quotes.first_to_expire().filter(|(at, _)| *at <= now.utc)
        {
            self.books.record(Entry::QuoteEnded { key });
        }
    }

    fn release_parked(&mut self, upstream: SessionId, request: RequestId) {
        let state = self.ledger().session(upstream);
        let mut fronts =
            state.parked_cancels.front().into_iter().chain(state.parked_orders.front());
        let Some(fields) = fronts.find(|it| it.request == request).map(|it| it.fields.clone())
        else {
            return;
        };
        self.books.record(Entry::Unparked { upstream, request });
        self.send_paced(
            upstream,
            self.ledger().kind_of(request).unwrap_or_default().msg_type(),
            &fields,
        );
    }

    pub(in crate::engine) fn expire_parked(&mut self, request: RequestId) {
        if self.unpark(request).is_some() {
            self.fail_as_stale(request);
        }
    }

    /// Takes an order out of the queue, and the other side of its cross with it.
    pub(in crate::engine) fn cancel_parked(
        &mut self,
        order: RequestId,
        by: Option<(SessionId, &[u8])>,
    ) {
        self.unpark(order);
        self.cancel_unsent(order, by);
    }

    /// Ends an order that never reached the venue, and the other side of its cross with it.
    pub(super) fn cancel_unsent(&mut self, order: RequestId, by: Option<(SessionId, &[u8])>) {
        for id in self.ledger().requests.siblings(order).map(RequestId) {
            self.withdraw_parked_replaces(id);
            if self.ledger().open_order(id).is_some() {
                self.advance(
                    id,
                    (None, None),
                    OrderEvent::Ended(OrdStatus::Canceled),
                    |engine, _| {
                        engine.report_on_order(id, Fate::Cancelled(by.filter(|_| id == order)));
                    },
                );
            }
        }
    }

    /// A cancel goes first, so replaces that still wait would find no order.
    pub(in crate::engine) fn withdraw_parked_replaces(&mut self, order: RequestId) {
        let is_parked =
            |engine: &Self, id| engine.ledger().state_of(id) == Some(RequestState::Parked);
        loop {
            let next = self.ledger().orders.replaces(order).find(|&id| is_parked(self, id));
            let Some(replace) = next.filter(|&id| self.unpark(id).is_some()) else { return };
            let code = RejectCode::UnknownOrder;
            self.fail_request(
                replace,
                Some(code),
                &format!("{code}: the order ended before this replace was sent"),
            );
        }
    }

    /// Takes the request's message out of whichever queue it waits in.
    fn unpark(&mut self, request: RequestId) -> Option<()> {
        let request = RequestId(self.ledger().requests.siblings(request).start);
        let holds_it = |&id: &SessionId| {
            let parked = &self.ledger().session(id).parked_orders;
            parked.binary_search_by_key(&request, |parked| parked.request).is_ok()
        };
        let upstream = self.ledger().session_ids().find(holds_it)?;
        self.books.record(Entry::Unparked { upstream, request });
        Some(())
    }

    fn send_own_cancel(&mut self, upstream: SessionId, target: Target) {
        if let Target::Order(order) = target {
            // One may have come since the cancel was wanted, and the venue would not know it.
            self.withdraw_parked_replaces(order);
        }
        let (ledger, cancels, now) =
            (&self.books.ledger, &mut self.upstreams[upstream].cancels, self.books.now);
        if !target.is_live(ledger) {
            return cancels.finish(target);
        }
        let id = ledger.requests.next_id();
        let naming = cancels.attempt(target, &target.identifiers(ledger), id, now.steady);
        let (session, kind) = match target {
            Target::Order(order) => {
                (ledger.order(order).map(|it| it.owner).unwrap_or_default(), RequestKind::OwnCancel)
            }
            Target::Quote(key) => (key.member, RequestKind::OwnQuoteCancel),
        };
        self.books.record(Entry::Requested {
            session,
            seq: SeqNum::new(0),
            kind,
            target: naming.request,
            name: &[],
        });
        if let Target::Quote(key) = target {
            self.books.record(Entry::QuoteWithdrawing { key, cancel: Some(id) });
        }
        self.compose(
            |engine, w| match target {
                Target::Order(_) => dialect::write_cancel(w, engine.ledger(), id, naming, now.utc),
                Target::Quote(key) => dialect::write_quote_cancel(w, engine.ledger(), id, key),
            },
            |engine, fields| engine.send_paced(upstream, kind.msg_type(), fields),
        );
    }

    pub(super) fn send_paced(&mut self, upstream: SessionId, msg_type: &[u8], fields: &[u8]) {
        if self.rate_of(upstream).is_some() {
            self.books.record(Entry::Admitted { session: upstream });
        }
        self.sessions.send(&mut self.books, upstream, msg_type, fields);
    }

    pub(super) fn rate_of(&self, upstream: SessionId) -> Option<u32> {
        self.upstream(upstream)?.tps
    }
}
