//! Turns requests and replies into what the limiter must have decided, and between which times.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use super::{
    Excess,
    models::{self, Fit},
};
use crate::conform::{
    exchange::Exchange,
    window::{Sample, TOLERANCE, UNDER_A_SECOND, tighten_reply_times},
};

/// The first replies come at a low rate, and show how long one takes with no queue.
const USUAL_SAMPLES: usize = 8;
/// Added to twice the second slowest of those, for the longest that an admitted order's reply takes.
const LATENCY_MARGIN: Duration = Duration::from_millis(25);
/// Added too if nothing fits a queue otherwise, since one stall of either host would rule all out.
const STALL_MARGIN: Duration = Duration::from_millis(35);
/// A reply that is later still by this much was waiting in a queue.
const QUEUE_WAIT: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Admitted,
    /// The limiter had no room, with all that came before admitted.
    Refused,
    /// A queued request had no room yet, and may have had others ahead of it.
    Waiting,
}

/// Times are seconds since the first request. Neither falls from one admission to the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Decision {
    pub(super) earliest: f64,
    pub(super) latest: f64,
    pub(super) outcome: Outcome,
}

pub(super) struct Observations {
    pub(super) decisions: Vec<Decision>,
    pub(super) excess: Excess,
    /// In the order of [`Limiter::KINDS`](super::Limiter::KINDS).
    pub(super) fits: [Option<Fit>; 3],
}

impl Observations {
    /// `rounds` are the ranges of `exchanges` that exceeded the limit on purpose.
    pub(super) fn of(exchanges: &[Exchange], rounds: &[Range<usize>], ceiling: u32) -> Self {
        // What came before the first accepted order says nothing about the limit.
        let first = exchanges.iter().position(|sent| !sent.is_throttled).unwrap_or_default();
        let usual = exchanges[first..].iter().take(USUAL_SAMPLES).filter_map(Exchange::round_trip);
        let mut usual: Vec<Duration> = usual.collect();
        usual.sort();
        // The very first order often finds the gateway cold.
        let latency = 2 * usual.iter().nth_back(1).copied().unwrap_or_default() + LATENCY_MARGIN;
        let was_queued =
            |sent: &Exchange| !sent.is_throttled && sent.round_trip() > Some(latency + QUEUE_WAIT);
        let in_every_round = |test: &dyn Fn(&Exchange) -> bool| {
            !rounds.is_empty()
                && rounds.iter().all(|round| exchanges[round.clone()].iter().any(test))
        };
        // A queue that overflows rejects at once. If refusals are late too, the gateway is just slow.
        let is_slow = exchanges
            .iter()
            .any(|sent| sent.is_throttled && sent.round_trip() > Some(latency + QUEUE_WAIT / 2));
        let excess = if in_every_round(&was_queued) && !is_slow {
            Excess::Queued
        } else if in_every_round(&|sent| sent.is_throttled) {
            Excess::Rejected
        } else if in_every_round(&|sent| sent.reply.is_none()) {
            Excess::Dropped
        } else {
            Excess::Unknown
        };
        let exchanges = &exchanges[first..rounds.last().map_or(first, |round| round.end)];
        let fitted = |decisions: Vec<Decision>| Self {
            fits: models::fit_all(&decisions, ceiling),
            decisions,
            excess,
        };
        match (excess, exchanges.first().map(Exchange::sent)) {
            (Excess::Queued, Some(origin)) => match fitted(of_queue(exchanges, origin, latency)) {
                Self { fits: [None, None, None], .. } => {
                    fitted(of_queue(exchanges, origin, latency + STALL_MARGIN))
                }
                found => found,
            },
            (Excess::Rejected | Excess::Dropped, Some(origin)) => {
                fitted(of_refusals(exchanges, origin))
            }
            _ => fitted(Vec::new()),
        }
    }

    /// The median length of the time in which an admission is known to lie, in seconds.
    pub(super) fn usual_uncertainty(&self) -> f64 {
        let admitted = self.decisions.iter().filter(|d| d.outcome == Outcome::Admitted);
        let mut lengths: Vec<f64> = admitted.map(|d| d.latest - d.earliest).collect();
        lengths.sort_by(f64::total_cmp);
        lengths.get(lengths.len() / 2).copied().unwrap_or_default()
    }
}

impl Decision {
    /// Widened for the steps of the gateway's clock.
    fn between(origin: Instant, earliest: Instant, latest: Instant, outcome: Outcome) -> Self {
        let seconds = |time: Instant| time.saturating_duration_since(origin).as_secs_f64();
        let margin = TOLERANCE.as_secs_f64() / 2.0;
        Self { earliest: seconds(earliest) - margin, latest: seconds(latest) + margin, outcome }
    }
}

/// Each request was decided between its send and the first reply to it or to any later one.
fn of_refusals(exchanges: &[Exchange], origin: Instant) -> Vec<Decision> {
    let slowest = exchanges.iter().filter_map(Exchange::round_trip).max().unwrap_or_default();
    let sample = |exchange: &Exchange| {
        let sent = exchange.sent();
        exchange.sample().unwrap_or(Sample { sent, answered: sent + 2 * slowest, admitted: false })
    };
    let samples = tighten_reply_times(&exchanges.iter().map(sample).collect::<Vec<_>>());
    let decision = |Sample { sent, answered, admitted }| {
        let outcome = if admitted { Outcome::Admitted } else { Outcome::Refused };
        Decision::between(origin, sent, answered, outcome)
    };
    samples.into_iter().map(decision).collect()
}

/// A request that waited was admitted at most `latency` before its reply, and had no room until
/// then. What overflowed the queue is left out.
fn of_queue(exchanges: &[Exchange], origin: Instant, latency: Duration) -> Vec<Decision> {
    let admitted = exchanges.iter().filter_map(Exchange::sample).filter(|sample| sample.admitted);
    let mut decisions = Vec::new();
    let (mut earliest, mut previous_reply) = (origin, origin);
    for Sample { sent, answered, .. } in tighten_reply_times(&admitted.collect::<Vec<_>>()) {
        earliest = earliest.max(sent);
        if answered - sent > latency + QUEUE_WAIT / 2 {
            let released = answered - latency;
            let is_first = released > previous_reply;
            let outcome = if is_first { Outcome::Refused } else { Outcome::Waiting };
            earliest = earliest.max(released);
            decisions.push(Decision::between(origin, released, released, outcome));
        }
        decisions.push(Decision::between(origin, earliest, answered, Outcome::Admitted));
        previous_reply = answered;
    }
    decisions
}

/// Counted by the times of the replies, which is when a queue lets a request through.
pub(super) fn admitted_in_busiest_second(exchanges: &[Exchange]) -> usize {
    let mut times: Vec<Instant> = exchanges.iter().filter_map(Exchange::admitted_at).collect();
    times.sort();
    let count =
        |first: usize| times.partition_point(|&at| at < times[first] + UNDER_A_SECOND) - first;
    (0..times.len()).map(count).max().unwrap_or(0)
}
