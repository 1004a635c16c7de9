//! Counts and times a run's messages as they go.

use std::{
    iter, mem,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use super::{Plan, Refusal, Report, Row, mix::Kind, timeline::Timeline};
use crate::{
    Gateway,
    latency::Latencies,
    reply::{Reason, Reply, ReplyStatus},
};

/// Refusals for further reasons are counted together.
const MAX_REASONS: usize = 20;

#[derive(Default)]
struct Counts {
    sent: u64,
    throttled: u64,
    accepted: Latencies,
    refused: Latencies,
}

impl Counts {
    /// `expects_refusal` says which replies `latency_us` is of.
    fn row(&self, kind: &'static str, expects_refusal: bool) -> Row {
        let Self { sent, throttled, .. } = *self;
        let (accepted, refusals) = (self.accepted.0.len(), self.refused.0.len());
        Row {
            kind,
            sent,
            accepted,
            refused: refusals - throttled,
            throttled,
            unanswered: sent - accepted - refusals,
            latency_us: if expects_refusal { &self.refused } else { &self.accepted }.percentiles(),
            refused_latency_us: self.refused.percentiles(),
        }
    }
}

struct RefusalGroup {
    /// `None` for the group of all further reasons.
    reason: Option<Reason>,
    is_expected: bool,
    example: String,
    latencies: Latencies,
}

pub(super) struct Statistics {
    start: Instant,
    all: Counts,
    kinds: [Counts; 4],
    refusals: Vec<RefusalGroup>,
    timeline: Timeline,
    /// The accepted messages' latencies, since the log last took them.
    interval: Latencies,
    send_lag: Latencies,
    last_reply: Option<Instant>,
    first_refusal: Option<String>,
    pub(super) lost_sessions: Vec<String>,
    pub(super) left_open: usize,
}

impl Statistics {
    /// For a run whose first message is due at `start`.
    pub(super) fn new(plan: &Plan, start: Instant) -> Self {
        Self {
            start,
            all: Counts::default(),
            kinds: Default::default(),
            refusals: Vec::new(),
            timeline: Timeline::new(plan),
            interval: Latencies::default(),
            send_lag: Latencies::default(),
            last_reply: None,
            first_refusal: None,
            lost_sessions: Vec::new(),
            left_open: 0,
        }
    }

    pub(super) fn sent(&self) -> u64 {
        self.all.sent
    }

    /// How many a second the gateway accepted, if it refused any that it should not have.
    pub(super) fn limited_rate(&self) -> Option<f64> {
        let seconds = (self.last_reply? - self.start).as_secs_f64().max(1.0);
        let is_limited = self.refusals.iter().any(|group| !group.is_expected);
        is_limited.then(|| self.all.accepted.0.len() as f64 / seconds)
    }

    pub(super) fn record_send(&mut self, kind: Kind, planned: Instant, at: Instant) {
        self.all.sent += 1;
        self.kinds[kind as usize].sent += 1;
        self.send_lag.record(at - planned);
        self.timeline.at(at - self.start).sent += 1;
    }

    pub(super) fn record_reply(
        &mut self,
        kind: Kind,
        should_be_refused: bool,
        reply: &impl Reply,
        planned: Instant,
        at: Instant,
    ) {
        let (status, latency) = (reply.status(), at - planned);
        let is_accepted = status == ReplyStatus::Accepted;
        for counts in [&mut self.all, &mut self.kinds[kind as usize]] {
            counts.throttled += u64::from(status == ReplyStatus::Throttled);
            if is_accepted { &mut counts.accepted } else { &mut counts.refused }.record(latency);
        }
        self.last_reply = self.last_reply.max(Some(at));
        let arrival = self.timeline.at(at - self.start);
        arrival.answered += 1;
        if is_accepted {
            arrival.accepted += 1;
            self.interval.record(latency);
            self.timeline.at(planned - self.start).latencies.record(latency);
            return;
        }
        let is_expected = should_be_refused && status == ReplyStatus::Refused;
        if !is_expected && status == ReplyStatus::Refused {
            self.first_refusal.get_or_insert_with(|| reply.text().to_string());
        }
        self.record_refusal(reply, is_expected, latency);
    }

    fn record_refusal(&mut self, reply: &impl Reply, is_expected: bool, latency: Duration) {
        let find = |groups: &[RefusalGroup], reason: &Option<Reason>| {
            groups.iter().position(|g| g.is_expected == is_expected && g.reason == *reason)
        };
        let mut reason = Some(reply.reason());
        if self.refusals.len() >= MAX_REASONS && find(&self.refusals, &reason).is_none() {
            reason = None;
        }
        let index = find(&self.refusals, &reason).unwrap_or_else(|| {
            let example = reason.as_ref().map_or("other reasons".to_owned(), |_| reply.summary());
            let latencies = Latencies::default();
            self.refusals.push(RefusalGroup { reason, is_expected, example, latencies });
            self.refusals.len() - 1
        });
        self.refusals[index].latencies.record(latency);
    }

    pub(super) fn report(&self, gateway: &Gateway, plan: &Plan, sessions: usize) -> Report {
        let refusal = |group: &RefusalGroup| Refusal {
            reason: group.example.clone(),
            count: group.latencies.0.len(),
            expected: group.is_expected,
            latency_us: group.latencies.percentiles(),
        };
        let mut refusals: Vec<Refusal> = self.refusals.iter().map(refusal).collect();
        refusals.sort_by_key(|refusal| (refusal.expected, u64::MAX - refusal.count));
        let row = |(kind, counts): (Kind, &Counts)| counts.row(kind.name(), kind == Kind::Reject);
        let only_rejects = self.kinds[Kind::Reject as usize].sent == self.all.sent;
        let mut report = Report {
            gateway: gateway.title(),
            fix: gateway.version.name(),
            finished: crate::html::now(),
            sessions,
            rate: plan.rate.get(),
            seconds: (self.last_reply.unwrap_or(self.start) - self.start).as_secs_f64(),
            all: self.all.row("all", only_rejects),
            kinds: iter::zip(Kind::ALL, &self.kinds).map(row).collect(),
            refusals,
            unsent: plan.count - self.all.sent,
            send_lag_us: self.send_lag.percentiles(),
            first_refusal: self.first_refusal.clone(),
            lost_sessions: self.lost_sessions.clone(),
            left_open: self.left_open,
            failures: Vec::new(),
            accepted: self.all.accepted.clone(),
            refused: self.all.refused.clone(),
            timeline: self.timeline.clone(),
        };
        report.failures = plan.thresholds.failures(&report);
        report
    }
}

/// Shared by the workers. The lock is held only for a few additions.
pub(super) struct SharedStatistics(Mutex<Statistics>);

impl SharedStatistics {
    pub(super) fn new(plan: &Plan) -> Self {
        Self(Mutex::new(Statistics::new(plan, Instant::now())))
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Statistics> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn take_interval(&self) -> Latencies {
        let fresh = Latencies::default();
        mem::replace(&mut self.lock().interval, fresh)
    }
}
