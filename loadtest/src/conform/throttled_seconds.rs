//! Counts the different seconds in which a CompID was throttled, so that the suite avoids the
//! logout for abuse.

use std::{
    ops::RangeInclusive,
    time::{Duration, Instant},
};

use super::{exchange::Exchange, window::OVER_A_SECOND};

/// Closer spans are kept as one, which can only overstate the count.
const MERGE_GAP: Duration = Duration::from_millis(100);

pub(super) struct ThrottledSeconds {
    /// When the CompID may have been throttled, in order.
    spans: Vec<RangeInclusive<Instant>>,
    remembered_for: Duration,
}

impl ThrottledSeconds {
    pub(super) fn new(window: Duration) -> Self {
        // The gateway may count whole seconds, and so remember for one more.
        Self { spans: Vec::new(), remembered_for: window + OVER_A_SECOND }
    }

    /// Records those that were throttled, and those that had no reply by `now`.
    pub(super) fn record_all(&mut self, exchanges: &[Exchange], now: Instant) {
        for exchange in exchanges.iter().filter(|e| e.admitted_at().is_none()) {
            self.record(
                exchange.sent(),
                exchange.reply.as_ref().map_or(now.max(exchange.sent()), |reply| reply.at),
            );
        }
    }

    /// A message was throttled at some time in this span.
    fn record(&mut self, from: Instant, until: Instant) {
        match self.spans.last_mut() {
            Some(last) if from <= *last.end() + MERGE_GAP => {
                *last = *last.start()..=until.max(*last.end());
            }
            _ => self.spans.push(from..=until),
        }
    }

    /// When a throttle at `time` is surely forgotten.
    pub(super) fn forgotten_at(&self, time: Instant) -> Instant {
        time + self.remembered_for
    }

    /// The most throttled seconds that the gateway can have counted at `now`.
    pub(super) fn count(&self, now: Instant) -> u32 {
        let forgotten = self.spans.partition_point(|span| self.forgotten_at(*span.end()) <= now);
        let spans = &self.spans[forgotten..];
        // Where the gateway's seconds begin is unknown. The count changes only at a span's edge.
        let edges = spans.iter().flat_map(|span| [*span.start(), *span.end()]);
        edges.map(|edge| seconds_touched(spans, edge)).max().unwrap_or(0)
    }

    /// The first time from `now` at which the gateway's count is at most `count`.
    pub(super) fn when_at_most(&self, count: u32, now: Instant) -> Instant {
        let expiries = self.spans.iter().map(|span| self.forgotten_at(*span.end()).max(now));
        [now].into_iter().chain(expiries).find(|&at| self.count(at) <= count).unwrap_or(now)
    }
}

/// How many seconds `spans` touch, if one begins at `boundary`.
fn seconds_touched(spans: &[RangeInclusive<Instant>], boundary: Instant) -> u32 {
    let second = |time: Instant| match time.checked_duration_since(boundary) {
        Some(after) => after.as_secs_f64().floor() as i64,
        None => -(boundary - time).as_secs_f64().ceil() as i64,
    };
    let touched = spans.iter().flat_map(|span| second(*span.start())..=second(*span.end()));
    let mut seconds: Vec<i64> = touched.collect();
    seconds.dedup();
    seconds.len() as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_one_of_these_brief_throttles_can_straddle_a_second() {
        let start = Instant::now();
        let at = |millis| start + Duration::from_millis(millis);
        let mut throttled_seconds = ThrottledSeconds::new(Duration::from_secs(30));
        for millis in [0, 2300, 4600] {
            throttled_seconds.record(at(millis), at(millis + 10));
        }
        assert_eq!(throttled_seconds.count(at(5000)), 4);
        assert_eq!(throttled_seconds.when_at_most(4, at(5000)), at(5000));
        assert_eq!(throttled_seconds.when_at_most(3, at(5000)), at(31_015));
        assert_eq!(throttled_seconds.when_at_most(0, at(5000)), at(35_615));
    }
}
