//! Decides what may go to a venue now, within its own rate, and what goes next: cancels first.

use std::time::Duration;

use varco_fix::{Moment, Now, Session};

use super::{Target, Upstream};
use crate::engine::{
    ledger::{Parked, RequestId, RequestKind, SessionState},
    refusal::Refusal,
    sessions::SLICE_BYTES,
};

/// The most requests of one kind that may wait for an upstream's rate limit.
const MAX_PARKED: usize = 100_000;
/// Past this much that the venue has not read, new orders are refused.
const MAX_BACKLOG_BYTES: usize = 8 << 20;

#[derive(Clone, Copy)]
pub(in crate::engine) enum Job {
    /// A parked request has waited too long.
    Expire(RequestId),
    Release(RequestId),
    Cancel(Target),
    AskStatus,
}

/// An upstream as it stands now.
pub(in crate::engine) struct Pacing<'a> {
    pub(in crate::engine) upstream: &'a Upstream,
    pub(in crate::engine) session: &'a Session,
    pub(in crate::engine) stored: &'a SessionState,
    /// The most messages a second, if the venue has a limit.
    pub(in crate::engine) rate: Option<u32>,
    pub(in crate::engine) stale_after: Duration,
    pub(in crate::engine) now: Now,
}

impl Pacing<'_> {
    pub(in crate::engine) fn check_room_for_cancel(&self) -> Result<(), Refusal> {
        if !self.session.is_active() {
            Err(Refusal::unavailable(format_args!("The upstream {} is down", self.stored.theirs)))
        } else if self.stored.parked_cancels.len() >= MAX_PARKED {
            Err(Refusal::unavailable("The upstream's queue is full"))
        } else {
            Ok(())
        }
    }

    /// For a request that can add to the member's risk.
    pub(in crate::engine) fn check_room_for_request(&self) -> Result<(), Refusal> {
        // What could not leave before it went stale is refused now.
        let in_time = self.rate.map(|tps| u64::from(tps) * self.stale_after.as_secs());
        let room = in_time.unwrap_or(u64::MAX).min(MAX_PARKED as u64) as usize;
        if self.stored.parked_orders.len() >= room {
            Err(Refusal::unavailable("The upstream's queue is full"))
        } else if self.session.unsent_bytes() > MAX_BACKLOG_BYTES {
            Err(Refusal::unavailable("The upstream is not keeping up"))
        } else {
            Ok(())
        }
    }

    /// Whether a member's request of this kind need not be parked.
    pub(in crate::engine) fn goes_now(&self, kind: RequestKind) -> bool {
        let cancels_first = self.rate.is_some() && self.upstream.cancels.has_unsent();
        self.stored.parked_cancels.is_empty()
            && (kind.is_cancel() || self.stored.parked_orders.is_empty() && !cancels_first)
            && self.rate_opens_at() <= self.now.steady
    }

    pub(in crate::engine) fn has_unsent_cancels(&self) -> bool {
        !self.stored.parked_cancels.is_empty() || self.upstream.cancels.has_unsent()
    }

    /// The first job that is due, or else the one that will be due first.
    pub(in crate::engine) fn next_job(&self) -> Option<(Moment, Job)> {
        let Self { upstream, stored, now, .. } = *self;
        let at_once = |parked: &Parked| (Moment::default(), Job::Release(parked.request));
        let expiry = stored.parked_orders.front().map(|oldest| {
            let age = now.utc.since(oldest.since);
            let left =
                (self.stale_after.saturating_add(Duration::from_millis(1))).saturating_sub(age);
            (now.steady + left, Job::Expire(oldest.request))
        });
        let sends = [
            stored.parked_cancels.front().map(at_once),
            upstream.cancels.next().map(|(at, target)| (at, Job::Cancel(target))),
            stored.parked_orders.front().map(at_once),
            upstream.reconciliation.next_question_at().map(|at| (at, Job::AskStatus)),
        ];
        let can_send = self.session.is_active() && self.session.unsent_bytes() < SLICE_BYTES;
        let sends = sends.into_iter().flatten().filter(|_| can_send);
        let sends = sends.map(|(at, job)| (at.max(self.rate_opens_at()).max(now.steady), job));
        expiry.into_iter().chain(sends).min_by_key(|&(at, _)| at)
    }

    fn rate_opens_at(&self) -> Moment {
        self.rate.map(|tps| self.stored.window.opens_at(tps)).unwrap_or_default()
    }
}
