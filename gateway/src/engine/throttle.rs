//! Holds each CompID, and each firm, to its quota: admit, queue or refuse. It also limits the
//! messages that no quota counts, and logs out a member that keeps exceeding either.
//!
//! The windows and the queues are in the ledger, so that a restart grants no fresh quota.

use std::{collections::VecDeque, time::Duration};

use hashbrown::HashMap;
use varco_config::{Excess, Member, OverQuota, Settings};
use varco_fix::Moment;

use super::{
    ledger::{FirmId, Ledger, SessionId},
    sessions::Sessions,
    store::Store,
};
use crate::token_bucket::TokenBucket;

/// A member's queue holds this many seconds of its quota, up to a fixed number of messages.
const QUEUE_SECONDS: usize = 5;
const MAX_QUEUED: usize = 50_000;
/// The token bucket for session messages, and for others that no quota counts.
const SESSION_MESSAGE_BURST: u32 = 5000;
const SESSION_MESSAGE_REFILL: Duration = Duration::from_millis(5);
const FLOOD_READ_PAUSE: Duration = Duration::from_millis(10);
/// SessionStatus(1409), as Millennium Exchange sends it.
const LOGOUT_BY_MARKET_OPERATIONS: u32 = 102;
const NANOS_PER_SECOND: u64 = 1_000_000_000;

pub(crate) enum Verdict {
    Admit,
    Queue,
    Refuse,
}

/// Whether a member that has been refused may stay logged on.
#[derive(Debug, PartialEq, Eq)]
enum Throttled {
    Tolerated,
    TooOften,
}

struct MemberState {
    /// The recent seconds in which the member was throttled.
    throttled_seconds: VecDeque<u64>,
    session_messages: TokenBucket,
}

#[derive(Default)]
pub(crate) struct Throttle {
    /// By [`SessionId`].
    members: Vec<MemberState>,
    /// By [`FirmId`].
    firm_tps: Vec<Option<u32>>,
}

impl Throttle {
    pub(crate) fn configure(&mut self, ledger: &Ledger, settings: &Settings) {
        let tps: HashMap<_, _> = settings.firms.iter().map(|firm| (&firm.name, firm.tps)).collect();
        self.firm_tps = ledger.firms().map(|(_, firm)| *tps.get(&firm.name)?).collect();
        self.members.resize_with(ledger.sessions.len(), MemberState::new);
    }

    pub(crate) fn firm_tps(&self, firm: FirmId) -> Option<u32> {
        self.firm_tps[firm.index()]
    }

    pub(crate) fn set_firm_tps(&mut self, firm: FirmId, tps: Option<u32>) {
        self.firm_tps[firm.index()] = tps;
    }

    pub(crate) fn decide(
        &self,
        ledger: &Ledger,
        id: SessionId,
        member: &Member,
        now: Moment,
    ) -> Verdict {
        let queued = ledger.session(id).quota_queue.len();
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
    pub(crate) fn queue_deadline(
        &self,
        ledger: &Ledger,
        sessions: &Sessions,
        id: SessionId,
    ) -> Option<Moment> {
        if ledger.session(id).quota_queue.is_empty() {
            return None;
        }
        Some(self.opens_at(ledger, id, sessions.member(id)))
    }

    pub(crate) fn is_queue_due(&self, store: &Store, sessions: &Sessions, id: SessionId) -> bool {
        self.queue_deadline(store.ledger(), sessions, id).is_some_and(|at| at <= store.now().steady)
    }

    /// Counts a refusal for quota, and logs the member out if `policy` tolerates no more.
    pub(crate) fn count_refusal(
        &mut self,
        store: &mut Store,
        sessions: &mut Sessions,
        id: SessionId,
        policy: Excess,
    ) {
        if self.members[id.index()].throttle(policy, store.now().steady) == Throttled::TooOften {
            let with_status = sessions.member(id).is_some_and(|member| member.send_session_status);
            let status = with_status.then_some(LOGOUT_BY_MARKET_OPERATIONS);
            sessions.log_out(store, id, "Maximum Message Rate Exceeded", status);
        }
    }

    /// Counts `cost` messages against the session-message limit, and logs the member out if it is
    /// over that.
    pub(crate) fn count_session_messages(
        &mut self,
        store: &mut Store,
        sessions: &mut Sessions,
        id: SessionId,
        cost: u32,
    ) {
        let is_within_limit =
            self.members[id.index()].session_messages.take(cost, store.now().steady);
        if !is_within_limit {
            sessions.log_out(store, id, "Too many session messages", None);
        }
    }

    /// How long to leave unread a member that floods and is being throttled. Its refusals then
    /// take a small share of the engine's time, however fast it sends.
    pub(crate) fn read_pause(&self, id: SessionId, now: Moment) -> Option<Duration> {
        self.members[id.index()].is_throttled(now).then_some(FLOOD_READ_PAUSE)
    }

    #[inline(always)]
    fn opens_at(&self, ledger: &Ledger, id: SessionId, member: Option<&Member>) -> Moment {
        let firm = ledger.firm_of(id);
        let own = member.map(|member| ledger.session(id).window.opens_at(member.tps));
        let shared = self.firm_tps(firm).map(|tps| ledger.firm(firm).window.opens_at(tps));
        own.max(shared).unwrap_or_default()
    }
}

impl MemberState {
    fn new() -> Self {
        Self {
            throttled_seconds: VecDeque::new(),
            session_messages: TokenBucket::new(SESSION_MESSAGE_BURST, SESSION_MESSAGE_REFILL),
        }
    }

    /// Whether the member has been refused in this very second.
    fn is_throttled(&self, now: Moment) -> bool {
        self.throttled_seconds.back() == Some(&second_of(now))
    }

    fn throttle(&mut self, policy: Excess, now: Moment) -> Throttled {
        if self.is_throttled(now) {
            return Throttled::Tolerated;
        }
        let second = second_of(now);
        let is_recent = |earlier: &u64| second.saturating_sub(*earlier) < policy.within.as_secs();
        self.throttled_seconds.retain(is_recent);
        self.throttled_seconds.push_back(second);
        if self.throttled_seconds.len() <= policy.tolerated_seconds as usize {
            return Throttled::Tolerated;
        }
        self.throttled_seconds.clear();
        Throttled::TooOften
    }
}

fn second_of(now: Moment) -> u64 {
    now.nanos() / NANOS_PER_SECOND
}
