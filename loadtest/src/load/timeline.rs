//! A run in equal intervals, for its plots.

use std::time::Duration;

use super::Plan;
use crate::latency::Latencies;

/// How many intervals the planned time is divided into, at most.
const INTERVALS: u32 = 100;
/// Fewer messages in an interval would make its counts and percentiles jump about.
const MIN_MESSAGES: u32 = 20;
/// An interval divides a second, or is whole seconds, so that a run seldom ends inside one.
const SHORT_INTERVALS_MS: [u64; 5] = [50, 100, 200, 250, 500];
/// Later replies count in the last interval.
const MAX_INTERVALS: usize = 400;

#[derive(Clone, Debug)]
pub(super) struct Interval {
    pub(super) sent: u64,
    pub(super) answered: u64,
    pub(super) accepted: u64,
    /// Of the accepted messages that were due in it.
    pub(super) latencies: Latencies,
}

#[derive(Clone, Debug)]
pub(super) struct Timeline {
    pub(super) interval: Duration,
    pub(super) intervals: Vec<Interval>,
}

impl Timeline {
    pub(super) fn new(plan: &Plan) -> Self {
        let length = plan.length();
        let fewest = (Duration::from_secs(MIN_MESSAGES.into()) / plan.rate.get()).min(length / 4);
        let least = (length / INTERVALS).max(fewest);
        let short =
            SHORT_INTERVALS_MS.map(Duration::from_millis).into_iter().find(|&it| it >= least);
        let interval = short.unwrap_or(Duration::from_secs(least.as_secs_f64().ceil() as u64));
        let mut timeline = Self { interval, intervals: Vec::new() };
        timeline.at(length);
        timeline
    }

    pub(super) fn at(&mut self, since_start: Duration) -> &mut Interval {
        let index = (since_start.div_duration_f64(self.interval) as usize).min(MAX_INTERVALS - 1);
        while self.intervals.len() <= index {
            let latencies = Latencies::with_figures(2);
            self.intervals.push(Interval { sent: 0, answered: 0, accepted: 0, latencies });
        }
        &mut self.intervals[index]
    }
}
