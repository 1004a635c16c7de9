//! What a run must meet to pass.

use std::time::Duration;

use super::{Report, mix::Kind};

/// The latencies are those of accepted messages.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Thresholds {
    /// The longest median.
    pub p50: Option<Duration>,
    /// The longest 99th percentile.
    pub p99: Option<Duration>,
    /// The longest 99.9th percentile.
    pub p999: Option<Duration>,
    /// The longest of all.
    pub max: Option<Duration>,
    /// What percentage of messages may be refused or throttled unexpectedly; 0 by default.
    pub refused_percent: f64,
}

impl Thresholds {
    /// Each way in which the run fell short, as a sentence.
    pub(super) fn failures(&self, report: &Report) -> Vec<String> {
        let lost = report.lost_sessions.iter().map(|lost| format!("session lost: {lost}"));
        let missing = [(report.unsent, "never sent"), (report.all.unanswered, "never answered")];
        let missing = missing.into_iter().filter(|(count, _)| *count > 0);
        let missing = missing.map(|(count, what)| format!("{count} messages were {what}"));
        lost.chain(missing).chain(self.refusals(report)).chain(self.latencies(report)).collect()
    }

    fn refusals(&self, report: &Report) -> Option<String> {
        let count = report.unexpected_refusals();
        // An order for an unknown symbol that was throttled never reached the check that it is for.
        let rejects = &report.kinds[Kind::Reject as usize];
        let meant_to_pass = report.all.sent - rejects.sent + rejects.throttled;
        let percent = count as f64 * 100.0 / meant_to_pass.max(1) as f64;
        let commonest = &report.refusals.first().filter(|_| percent > self.refused_percent)?.reason;
        Some(format!(
            "{count} of {meant_to_pass} messages that were meant to pass were refused ({percent:.1}%), \
             most with {commonest}"
        ))
    }

    fn latencies(&self, report: &Report) -> impl Iterator<Item = String> {
        let measured = report.all.latency_us;
        let limits = [
            ("p50", self.p50, measured.map(|latency| latency.p50)),
            ("p99", self.p99, measured.map(|latency| latency.p99)),
            ("p99.9", self.p999, measured.map(|latency| latency.p999)),
            ("the longest latency", self.max, measured.map(|latency| latency.max)),
        ];
        limits.into_iter().filter_map(|(name, limit, measured)| {
            let limit = limit?.as_nanos() as f64 / 1e3;
            match measured {
                Some(micros) if micros <= limit => None,
                Some(micros) => {
                    Some(format!("{name} is {micros:.0} µs, above the limit of {limit} µs"))
                }
                None => Some(format!("{name} is unknown, since no message was accepted")),
            }
        })
    }
}
