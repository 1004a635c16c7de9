//! Sends requests upstream within the upstream's own rate, cancels first.

use std::time::Duration;

use varco_fix::{Moment, SeqNum, Version, Writer, tag};
use varco_validator::{InstrumentId, RejectCode};

use crate::{
    engine::{
        Engine,
        ledger::{Entry, RequestId, RequestKind, RequestState, SessionId},
        outbox::{SLICE_BYTES, SLICE_MESSAGES},
        refusal::{Refusal, refuse},
        replies::Fate,
    },
    journal::Space,
};

/// The most requests of one kind that may wait for an upstream's rate limit.
const MAX_PARKED: usize = 100_000;
/// Past this much that the venue has not read, new orders are refused.
const MAX_BACKLOG_BYTES: usize = 8 << 20;

impl Engine {
    #[inline]
    pub(in crate::engine) fn route(&self, instrument: InstrumentId) -> Result<SessionId, Refusal> {
        let market = || &self.catalog.instrument(instrument).market;
        let named = self.reference.routes.iter().find(|(name, _)| name == market());
        match named.map(|(_, upstream)| *upstream).or(self.reference.default_route) {
            Some(upstream) => Ok(upstream),
            None => refuse!(Unsupported, "no upstream serves the market {}", market()),
        }
    }

    #[inline]
    pub(in crate::engine) fn check_room_for_cancel(
        &self,
        upstream: SessionId,
    ) -> Result<(), Refusal> {
        if !self.session(upstream).is_active() {
            Err(Refusal::unavailable(format_args!(
                "The upstream {} is down",
                self.comp_id(upstream)
            )))
        } else if self.ledger().session(upstream).parked_cancels.len() >= MAX_PARKED {
            Err(Refusal::unavailable("The upstream's queue is full"))
        } else {
            Ok(())
        }
    }

    /// For a request that can add to the member's risk.
    #[inline]
    pub(in crate::engine) fn check_room_for_request(
        &self,
        upstream: SessionId,
    ) -> Result<(), Refusal> {
        self.check_room_for_cancel(upstream)?;
        // What could not leave before it went stale is refused now.
        let in_time =
            self.rate_of(upstream).map(|tps| u64::from(tps) * self.settings.stale_after.as_secs());
        let room = in_time.unwrap_or(u64::MAX).min(MAX_PARKED as u64) as usize;
        if self.space != Space::Ample {
            Err(Refusal::unavailable(
                "The gateway's journal is nearly full: only cancels are accepted",
            ))
        } else if self.ledger().session(upstream).parked_orders.len() >= room {
            Err(Refusal::unavailable("The upstream's queue is full"))
        } else if self.session(upstream).unsent_bytes() > MAX_BACKLOG_BYTES {
            Err(Refusal::unavailable("The upstream is not keeping up"))
        } else {
            Ok(())
        }
    }

    #[inline]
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
        match self.goes_now(upstream, RequestKind::Quote) {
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
    #[inline]
    pub(in crate::engine) fn forward(
        &mut self,
        upstream: SessionId,
        request: RequestId,
        fields: impl FnOnce(&Self, &mut Writer),
    ) {
        let kind = self.kind_of(request);
        let goes_now = self.goes_now(upstream, kind);
        self.compose(fields, |engine, fields| {
            if goes_now {
                engine.send_paced(upstream, kind, fields);
            } else {
                engine.books.record(Entry::Parked { upstream, request, fields });
                engine.reschedule(upstream);
            }
        });
    }

    #[inline]
    fn goes_now(&self, upstream: SessionId, kind: RequestKind) -> bool {
        let state = self.ledger().session(upstream);
        let cancels_first = self.rate_of(upstream).is_some() && self.owes_cancels(upstream);
        state.parked_cancels.is_empty()
            && (kind.is_cancel() || state.parked_orders.is_empty() && !cancels_first)
            && self.rate_opens_at(upstream) <= self.now().steady
    }

    pub(in crate::engine) fn owes_cancels(&self, upstream: SessionId) -> bool {
        let state = self.ledger().session(upstream);
        !state.parked_cancels.is_empty()
            || !state.doomed.is_empty()
            || self.ledger().quotes.first_doomed(upstream).is_some()
    }

    pub(in crate::engine) fn parked_deadline(&self, upstream: SessionId) -> Option<Moment> {
        let now = self.now();
        let expiry = self.ledger().session(upstream).parked_orders.front().map(|oldest| {
            let left = self.settings.stale_after.saturating_sub(now.utc.since(oldest.since));
            now.steady + left + Duration::from_millis(1)
        });
        let release = self.can_release(upstream).then(|| self.rate_opens_at(upstream));
        expiry.into_iter().chain(release).min()
    }

    /// Sends a slice of what waits, and refuses the orders that have waited too long.
    pub(in crate::engine) fn release_parked(&mut self, upstream: SessionId) {
        for _ in 0..SLICE_MESSAGES {
            let (state, now) = (self.ledger().session(upstream), self.now());
            let oldest = state.parked_orders.front();
            if let Some(stale) =
                oldest.filter(|p| now.utc.since(p.since) > self.settings.stale_after)
            {
                self.expire_parked(stale.request);
            } else if !self.can_release(upstream) || self.rate_opens_at(upstream) > now.steady {
                return;
            } else if let Some(quote) = self
                .ledger()
                .quotes
                .first_doomed(upstream)
                .filter(|_| state.parked_cancels.is_empty())
            {
                self.send_own_quote_cancel(upstream, quote);
            } else if let Some(&order) =
                state.doomed.front().filter(|_| state.parked_cancels.is_empty())
            {
                self.books.record(Entry::Pulled { upstream });
                self.send_own_cancel(order);
            } else if let Some(next) = state.parked_cancels.front().or(oldest) {
                let (request, fields) = (next.request, next.fields.clone());
                self.books.record(Entry::Unparked { upstream, request });
                self.send_paced(upstream, self.kind_of(request), &fields);
            }
            self.books.batch.seal();
        }
    }

    pub(in crate::engine) fn expire_parked(&mut self, request: RequestId) {
        if self.unpark(request).is_some() {
            self.refuse_as_stale(request);
        }
    }

    /// Takes an order out of the queue, and the other side of its cross with it.
    pub(in crate::engine) fn cancel_parked(
        &mut self,
        order: RequestId,
        by: Option<(SessionId, &[u8])>,
    ) {
        self.unpark(order);
        for id in self.ledger().requests.siblings(order).map(RequestId) {
            self.withdraw_parked_replaces(id);
            self.report_on_order(id, Fate::Cancelled(by.filter(|_| id == order)));
            self.end_unsent(id);
        }
    }

    /// A cancel goes first, so replaces that still wait would find no order.
    pub(in crate::engine) fn withdraw_parked_replaces(&mut self, order: RequestId) {
        let is_parked = |&id: &RequestId| self.state_of(id) == Some(RequestState::Parked);
        let replaces = self.ledger().orders.replaces(order).iter().map(|replace| replace.request);
        for replace in replaces.filter(is_parked).collect::<Vec<_>>() {
            self.unpark(replace);
            let code = RejectCode::UnknownOrder;
            self.turn_down(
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

    fn send_own_cancel(&mut self, order: RequestId) {
        // One may have come since the order was doomed, and the venue would not know its ClOrdID.
        self.withdraw_parked_replaces(order);
        let Some(open) = self.ledger().order(order) else { return };
        let (session, upstream, target) = (open.owner, open.upstream, self.ledger().latest(open));
        let (id, kind) = (self.ledger().requests.next_id(), RequestKind::OwnCancel);
        self.books.record(Entry::Requested {
            session,
            seq: SeqNum::new(0),
            kind,
            target,
            name: &[],
        });
        let fields = |engine: &Self, w: &mut Writer| {
            w.field(tag::ON_BEHALF_OF_COMP_ID, engine.comp_id(session));
            engine.write_references(w, id, target);
            engine.complete_cancel(w, order, |_| true);
        };
        self.compose(fields, |engine, fields| engine.send_paced(upstream, kind, fields));
    }

    #[inline]
    fn send_paced(&mut self, upstream: SessionId, kind: RequestKind, fields: &[u8]) {
        if self.rate_of(upstream).is_some() {
            self.books.record(Entry::Admitted { session: upstream });
        }
        self.transmit(upstream, kind.msg_type(), fields);
    }

    fn can_release(&self, upstream: SessionId) -> bool {
        let session = self.session(upstream);
        let waiting = self.owes_cancels(upstream)
            || !self.ledger().session(upstream).parked_orders.is_empty();
        waiting && session.is_active() && session.unsent_bytes() < SLICE_BYTES
    }

    #[inline]
    fn kind_of(&self, request: RequestId) -> RequestKind {
        self.ledger().requests.get(request).map(|request| request.kind).unwrap_or_default()
    }

    #[inline]
    fn rate_of(&self, upstream: SessionId) -> Option<u32> {
        self.upstream(upstream)?.tps
    }

    #[inline]
    fn rate_opens_at(&self, upstream: SessionId) -> Moment {
        let window = &self.ledger().session(upstream).window;
        self.rate_of(upstream).map(|tps| window.opens_at(tps)).unwrap_or_default()
    }
}
