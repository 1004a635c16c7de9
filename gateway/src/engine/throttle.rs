//! Holds each CompID, and each firm, to its quota: admit, queue or refuse.
//!
//! The windows and the queues are in the ledger, so that a restart grants nothing fresh.

use std::{collections::VecDeque, time::Duration};

use varco_config::{Excess, Member, OverQuota};
use varco_fix::Moment;

use super::ledger::{FirmId, Ledger, SessionId};
use crate::token_bucket::TokenBucket;

/// A member's queue holds this many seconds of its quota, up to a fixed number of messages.
const QUEUE_SECONDS: usize = 5;
const MAX_QUEUED: usize = 50_000;
const NANOS_PER_SECOND: u64 = 1_000_000_000;

pub(super) enum Verdict {
    Admit,
    Queue,
    Refuse,
}

struct Conduct {
    /// The recent seconds in which the member was throttled.
    throttled_seconds: VecDeque<u64>,
    /// For messages that no quota counts.
    uncounted: TokenBucket,
}

#[derive(Default)]
pub(super) struct Throttle {
    /// By [`SessionId`].
    members: Vec<Conduct>,
    /// By [`FirmId`].
    firm_tps: Vec<Option<u32>>,
}

impl Throttle {
    pub(super) fn configure(&mut self, sessions: usize, firm_tps: Vec<Option<u32>>) {
        self.firm_tps = firm_tps;
        self.members.resize_with(sessions, || Conduct {
            throttled_seconds: VecDeque::new(),
            uncounted: TokenBucket::new(5000, Duration::from_millis(5)),
        });
    }

    pub(super) fn firm_tps(&self, firm: FirmId) -> Option<u32> {
        self.firm_tps[firm.index()]
    }

    pub(super) fn set_firm_tps(&mut self, firm: FirmId, tps: Option<u32>) {
        self.firm_tps[firm.index()] = tps;
    }

    pub(super) fn decide(
        &self,
        ledger: &Ledger,
        id: SessionId,
        member: &Member,
        now: Moment,
    ) -> Verdict {
        let queued = ledger.session(id).queued.len();
        if queued == 0 && self.opens_at(ledger, id, Some(member)) <= now {
            Verdict::Admit
        } else if member.over_quota == OverQuota::Queue
            && queued < MAX_QUEUED.min(QUEUE_SECONDS * member.tps as usize)
        {
            Verdict::Queue
        } else {
            Verdict::Refuse
        }
    }

    /// When the first of the member's queued messages may go, if it has any.
    pub(super) fn queue_deadline(
        &self,
        ledger: &Ledger,
        id: SessionId,
        member: Option<&Member>,
    ) -> Option<Moment> {
        (!ledger.session(id).queued.is_empty()).then(|| self.opens_at(ledger, id, member))
    }

    /// Notes a refusal. Returns whether the member has now earned a Logout.
    pub(super) fn count_excess(&mut self, id: SessionId, policy: Excess, now: Moment) -> bool {
        if self.is_over_quota(id, now) {
            return false;
        }
        let (second, seconds) =
            (now.nanos() / NANOS_PER_SECOND, &mut self.members[id.index()].throttled_seconds);
        seconds.retain(|earlier| second.saturating_sub(*earlier) < policy.within.as_secs());
        seconds.push_back(second);
        let is_too_often = seconds.len() > policy.tolerated_seconds as usize;
        if is_too_often {
            seconds.clear();
        }
        is_too_often
    }

    /// Whether the member has been refused in this very second.
    pub(super) fn is_over_quota(&self, id: SessionId, now: Moment) -> bool {
        self.members[id.index()].throttled_seconds.back() == Some(&(now.nanos() / NANOS_PER_SECOND))
    }

    /// Returns whether the member is still within its limit on messages that no quota counts.
    pub(super) fn admit_uncounted(&mut self, id: SessionId, cost: u32, now: Moment) -> bool {
        self.members[id.index()].uncounted.take(cost, now)
    }

    fn opens_at(&self, ledger: &Ledger, id: SessionId, member: Option<&Member>) -> Moment {
        let firm = ledger.firm_of(id);
        let own = member.map(|member| ledger.session(id).window.opens_at(member.tps));
        let shared = self.firm_tps(firm).map(|tps| ledger.firm(firm).window.opens_at(tps));
        own.max(shared).unwrap_or_default()
    }
}
