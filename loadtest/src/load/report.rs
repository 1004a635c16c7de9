//! What a run measured. It serialises as the command's JSON.

use std::{
    iter, mem,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use serde::Serialize;

use super::{Plan, mix::Kind};
use crate::{
    Percentiles,
    latency::Latencies,
    reply::{Reply, ReplyStatus},
};

/// A whole run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// How many sessions logged on.
    pub sessions: usize,
    /// The messages a second that were planned.
    pub rate: u32,
    /// From the first planned send to the last reply.
    pub seconds: f64,
    /// Every message.
    pub all: Row,
    /// Orders, amendments, cancels, and orders that were meant to be refused.
    pub kinds: Vec<Row>,
    /// Messages that were never sent, since their session was lost or the run cut short.
    pub unsent: u64,
    /// How late the generator itself was. This is part of each latency.
    pub send_lag_us: Option<Percentiles>,
    /// The text of the first refusal of a message that was meant to pass.
    pub first_refusal: Option<String>,
    /// Each session that ended early, and why.
    pub lost_sessions: Vec<String>,
    /// Orders that may still be on the book.
    pub left_open: usize,
}

impl Report {
    /// Whether every planned message was sent and answered, and no session lost.
    pub fn is_complete(&self) -> bool {
        self.unsent == 0 && self.all.unanswered == 0 && self.lost_sessions.is_empty()
    }
}

/// The messages of one kind.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// `order`, `amend`, `cancel`, `reject` or `all`.
    pub kind: &'static str,
    /// How many were sent.
    pub sent: u64,
    /// How many were carried out.
    pub accepted: u64,
    /// How many were refused, other than for the rate.
    pub refused: u64,
    /// How many were refused for the rate.
    pub throttled: u64,
    /// How many had no reply. These are in no percentile.
    pub unanswered: u64,
    /// From the planned send to the reply.
    pub latency_us: Option<Percentiles>,
}

#[derive(Default)]
struct Counts {
    sent: u64,
    accepted: u64,
    throttled: u64,
    latencies: Latencies,
}

impl Counts {
    fn row(&self, kind: &'static str) -> Row {
        let Self { sent, accepted, throttled, .. } = *self;
        let answered = self.latencies.0.len();
        let (refused, unanswered) = (answered - accepted - throttled, sent - answered);
        let latency_us = self.latencies.percentiles();
        Row { kind, sent, accepted, refused, throttled, unanswered, latency_us }
    }
}

#[derive(Default)]
pub(super) struct Statistics {
    all: Counts,
    kinds: [Counts; 4],
    /// The latencies since the log last took them.
    interval: Latencies,
    send_lag: Latencies,
    last_reply: Option<Instant>,
    first_refusal: Option<String>,
    pub(super) lost_sessions: Vec<String>,
    pub(super) left_open: usize,
}

impl Statistics {
    pub(super) fn sent(&self) -> u64 {
        self.all.sent
    }

    pub(super) fn record_send(&mut self, kind: Kind, lag: Duration) {
        self.all.sent += 1;
        self.kinds[kind as usize].sent += 1;
        self.send_lag.record(lag);
    }

    pub(super) fn record_reply(
        &mut self,
        kind: Kind,
        status: ReplyStatus,
        reply: &impl Reply,
        planned: Instant,
        at: Instant,
    ) {
        for counts in [&mut self.all, &mut self.kinds[kind as usize]] {
            counts.accepted += u64::from(status == ReplyStatus::Accepted);
            counts.throttled += u64::from(status == ReplyStatus::Throttled);
            counts.latencies.record(at - planned);
        }
        self.interval.record(at - planned);
        self.last_reply = self.last_reply.max(Some(at));
        if matches!(status, ReplyStatus::Refused | ReplyStatus::Malformed) && kind != Kind::Reject {
            self.first_refusal.get_or_insert_with(|| reply.text().to_string());
        }
    }

    pub(super) fn report(&self, plan: &Plan, sessions: usize, start: Instant) -> Report {
        Report {
            sessions,
            rate: plan.rate.get(),
            seconds: (self.last_reply.unwrap_or(start) - start).as_secs_f64(),
            all: self.all.row("all"),
            kinds: iter::zip(Kind::ALL, &self.kinds)
                .map(|(k, counts)| counts.row(k.name()))
                .collect(),
            unsent: plan.count - self.all.sent,
            send_lag_us: self.send_lag.percentiles(),
            first_refusal: self.first_refusal.clone(),
            lost_sessions: self.lost_sessions.clone(),
            left_open: self.left_open,
        }
    }
}

/// Shared by the workers. The lock is held only for a few additions.
#[derive(Default)]
pub(super) struct SharedStatistics(Mutex<Statistics>);

impl SharedStatistics {
    pub(super) fn lock(&self) -> MutexGuard<'_, Statistics> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn take_interval(&self) -> Latencies {
        let fresh = Latencies::default();
        mem::replace(&mut self.lock().interval, fresh)
    }
}
