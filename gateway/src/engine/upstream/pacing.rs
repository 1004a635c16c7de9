//! Decides what may go to a venue now, within its own rate, and what goes next: cancels first.

use std::time::Duration;

use varco_fix::{Moment, Now, Session};

use super::{Target, Upstream, Upstreams, sender::rate_of};
use crate::engine::{
    ledger::{QueuedRequest, RequestId, RequestKind, SessionId, SessionState},
    refusal::Refusal,
    sessions::{SLICE_BYTES, Sessions},
    store::Store,
};

/// The most requests of one kind that may wait for an upstream's rate limit.
const MAX_QUEUED: usize = 100_000;
/// Past this much that the venue has not read, new orders are refused.
const MAX_BACKLOG_BYTES: usize = 8 << 20;
/// A gap in the venue's messages holds back every later report. Past this, orders would go blind.
const MAX_GAP_AGE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy)]
pub(crate) enum Job {
    /// A queued request has waited too long.
    Expire(RequestId),
    SendQueued(RequestId),
    SendGatewayCancel(Target),
    SendStatusRequest,
}

/// An upstream as it stands now.
pub(crate) struct Pacing<'a> {
    upstream: &'a Upstream,
    session: &'a Session,
    stored: &'a SessionState,
    /// The most messages a second, if the venue has a limit.
    rate: Option<u32>,
    stale_after: Duration,
    now: Now,
}

impl<'a> Pacing<'a> {
    pub(crate) fn of(
        store: &'a Store,
        sessions: &'a Sessions,
        upstreams: &'a Upstreams,
        id: SessionId,
    ) -> Self {
        Self {
            upstream: &upstreams[id],
            session: sessions.get(id),
            stored: store.ledger().session(id),
            rate: rate_of(sessions, id),
            stale_after: store.stale_after(),
            now: store.now(),
        }
    }

    /// The upstream must be logged on, with room in its queue of cancels. Every request needs that.
    #[inline(always)]
    pub(crate) fn check_available(&self) -> Result<(), Refusal> {
        if !self.session.is_active() {
            Err(Refusal::unavailable(format_args!("The upstream {} is down", self.stored.name())))
        } else if self.stored.queued_cancels.len() >= MAX_QUEUED {
            Err(Refusal::unavailable("The upstream's queue is full"))
        } else {
            Ok(())
        }
    }

    /// For a request that can add to the member's risk.
    #[inline(always)]
    pub(crate) fn check_room_for_request(&self) -> Result<(), Refusal> {
        // What could not leave before it went stale is refused now.
        let in_time = self.rate.map(|tps| u64::from(tps) * self.stale_after.as_secs());
        let room = in_time.unwrap_or(u64::MAX).min(MAX_QUEUED as u64) as usize;
        if self.stored.queued_orders.len() >= room {
            Err(Refusal::unavailable("The upstream's queue is full"))
        } else if self.session.unsent_bytes() > MAX_BACKLOG_BYTES {
            Err(Refusal::unavailable("The upstream is not keeping up"))
        } else if self.has_lasting_gap() {
            Err(Refusal::unavailable("The upstream's reports are held up by a sequence gap"))
        } else {
            Ok(())
        }
    }

    #[inline(always)]
    pub(crate) fn has_lasting_gap(&self) -> bool {
        self.session.gap_since().is_some_and(|since| self.now.steady.since(since) >= MAX_GAP_AGE)
    }

    /// Whether a member's request of this kind need not be queued. Cancels overtake orders.
    pub(crate) fn can_send_now(&self, kind: RequestKind) -> bool {
        let waits_for_gateway_cancels = self.rate.is_some() && self.upstream.cancels.has_unsent();
        let is_next = self.stored.queued_cancels.is_empty()
            && (kind.is_cancel()
                || self.stored.queued_orders.is_empty() && !waits_for_gateway_cancels);
        is_next && self.rate_opens_at() <= self.now.steady
    }

    pub(crate) fn has_unsent_cancels(&self) -> bool {
        !self.stored.queued_cancels.is_empty() || self.upstream.cancels.has_unsent()
    }

    /// The first job that is due, or else the one that will be due first.
    pub(crate) fn next_job(&self) -> Option<(Moment, Job)> {
        let Self { upstream, stored, now, .. } = *self;
        let expiry = stored.queued_orders.front().map(|oldest| {
            let age = now.utc.since(oldest.since);
            let age_when_stale = self.stale_after.saturating_add(Duration::from_millis(1));
            (now.steady + age_when_stale.saturating_sub(age), Job::Expire(oldest.request))
        });
        if !self.session.is_active() || self.session.unsent_bytes() >= SLICE_BYTES {
            return expiry;
        }
        let at_once = |queued: &QueuedRequest| (Moment::default(), Job::SendQueued(queued.request));
        let by_priority = [
            stored.queued_cancels.front().map(at_once),
            upstream.cancels.next().map(|(at, target)| (at, Job::SendGatewayCancel(target))),
            stored.queued_orders.front().map(at_once),
            upstream.reconciliation.next_query_at().map(|at| (at, Job::SendStatusRequest)),
        ];
        let within_rate =
            |(at, job): (Moment, Job)| (at.max(self.rate_opens_at()).max(now.steady), job);
        let sends = by_priority.into_iter().flatten().map(within_rate);
        expiry.into_iter().chain(sends).min_by_key(|&(at, _)| at)
    }

    fn rate_opens_at(&self) -> Moment {
        self.rate.map(|tps| self.stored.window.opens_at(tps)).unwrap_or_default()
    }
}
