//! Gathers the engine's latencies: since the start for Prometheus, and by the second for the
//! console.

use std::{collections::VecDeque, mem};

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    channels::{EngineHandle, Latencies, Unavailable},
    engine::inspect::show_time,
};

const KEPT_SECONDS: usize = 300;
const NANOS_PER_MICRO: f64 = 1e3;
const MICROS_PER_SECOND: f64 = 1e6;
const BUCKETS_MICROS: [u32; 16] =
    [1, 2, 5, 10, 20, 50, 100, 200, 500, 1_000, 2_000, 5_000, 10_000, 50_000, 200_000, 1_000_000];

/// The requests forwarded in one second, and how long they spent in the gateway, in microseconds.
#[derive(Clone, Serialize, ToSchema)]
pub(super) struct Second {
    /// When the second ended.
    time: String,
    count: u64,
    p50: Option<f64>,
    p99: Option<f64>,
    max: Option<f64>,
}

#[derive(Default)]
pub(super) struct LatencyHistory {
    /// Oldest first.
    pub(super) seconds: VecDeque<Second>,
    this_second: Latencies,
    pub(super) totals: Totals,
}

/// A Prometheus histogram.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) sum_seconds: f64,
    /// The last is for whatever is above every bucket.
    counts: [u64; BUCKETS_MICROS.len() + 1],
}

impl Totals {
    /// Each upper bound in seconds, with the count between it and the one before.
    pub(super) fn buckets(&self) -> Vec<(f64, u64)> {
        let bounds = BUCKETS_MICROS.iter().map(|&bound| f64::from(bound) / MICROS_PER_SECOND);
        bounds.chain([f64::INFINITY]).zip(self.counts).collect()
    }

    fn add(&mut self, Latencies(latencies): &Latencies) {
        for step in latencies.iter_recorded() {
            let micros =
                latencies.median_equivalent(step.value_iterated_to()) as f64 / NANOS_PER_MICRO;
            let bucket = BUCKETS_MICROS.partition_point(|&bound| f64::from(bound) < micros);
            self.counts[bucket] += step.count_at_value();
            self.sum_seconds += micros * step.count_at_value() as f64 / MICROS_PER_SECOND;
        }
    }
}

impl LatencyHistory {
    /// Takes in what the engine has measured since the last call.
    pub(super) async fn collect(&mut self, engine: &EngineHandle) -> Result<(), Unavailable> {
        let latencies = engine.take_latencies().await?;
        self.totals.add(&latencies);
        // It cannot fail, since all these histograms have the same bounds.
        let _ = self.this_second.0.add(&latencies.0);
        Ok(())
    }

    pub(super) async fn end_second(&mut self, engine: &EngineHandle) -> Result<(), Unavailable> {
        self.collect(engine).await?;
        let Latencies(latencies) = mem::take(&mut self.this_second);
        let [p50, p99, max] = [0.5, 0.99, 1.0].map(|quantile| {
            (!latencies.is_empty())
                .then(|| latencies.value_at_quantile(quantile) as f64 / NANOS_PER_MICRO)
        });
        if self.seconds.len() == KEPT_SECONDS {
            self.seconds.pop_front();
        }
        let time = show_time(jiff::Timestamp::now().into());
        self.seconds.push_back(Second { time, count: latencies.len(), p50, p99, max });
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_latency_lands_in_the_first_bucket_that_holds_it() {
        let (mut latencies, mut totals) = (Latencies::default(), Totals::default());
        for (nanos, count) in [(900, 1), (7_000, 3), (9_500, 1), (2_000_000_000, 1)] {
            latencies.0.record_n(nanos, count).unwrap();
        }
        totals.add(&latencies);
        let used: Vec<_> = totals.buckets().into_iter().filter(|(_, count)| *count > 0).collect();
        assert_eq!(used, [(0.000_001, 1), (0.000_01, 4), (f64::INFINITY, 1)]);
        assert!((totals.sum_seconds - 2.0).abs() < 0.02, "{}", totals.sum_seconds);
    }
}
