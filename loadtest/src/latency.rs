//! Latencies, as HdrHistogram keeps them.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde::Serialize;

use crate::chart::Line;

/// Nanoseconds, by default to three significant figures.
#[derive(Clone, Debug)]
pub(crate) struct Latencies(pub(crate) Histogram<u64>);

impl Default for Latencies {
    fn default() -> Self {
        Self::with_figures(3)
    }
}

impl Latencies {
    /// Sized at once, so that recording never stops to allocate. Two figures take an eighth of the
    /// memory that three do.
    #[expect(clippy::expect_used, reason = "the bounds are constants")]
    pub(crate) fn with_figures(figures: u8) -> Self {
        const HOUR_NS: u64 = 3_600_000_000_000;
        Self(Histogram::new_with_max(HOUR_NS, figures).expect("valid bounds"))
    }

    pub(crate) fn record(&mut self, latency: Duration) {
        self.0.saturating_record(u64::try_from(latency.as_nanos()).unwrap_or(u64::MAX));
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.0 += &other.0;
    }

    pub(crate) fn micros_at(&self, quantile: f64) -> f64 {
        self.0.value_at_quantile(quantile) as f64 / 1e3
    }

    /// For a chart on [`Axis::percentile`](crate::chart::Axis::percentile), in microseconds.
    pub(crate) fn by_percentile(&self, name: &str, nines: i32) -> Line {
        const STEPS_PER_NINE: i32 = 30;
        let quantile = |step| 1.0 - 0.1_f64.powf(f64::from(step) / f64::from(STEPS_PER_NINE));
        let quantiles = (0..=nines * STEPS_PER_NINE).map(quantile);
        Line { name: name.to_owned(), points: quantiles.map(|q| (q, self.micros_at(q))).collect() }
    }

    /// `None` if nothing was recorded.
    pub(crate) fn percentiles(&self) -> Option<Percentiles> {
        (!self.0.is_empty()).then(|| Percentiles {
            p50: self.micros_at(0.5),
            p90: self.micros_at(0.9),
            p99: self.micros_at(0.99),
            p999: self.micros_at(0.999),
            p9999: self.micros_at(0.9999),
            max: self.micros_at(1.0),
        })
    }
}

/// Latencies in microseconds.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Percentiles {
    /// The median.
    pub p50: f64,
    /// The 90th percentile.
    pub p90: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The 99.9th percentile.
    pub p999: f64,
    /// The 99.99th percentile.
    pub p9999: f64,
    /// The longest.
    pub max: f64,
}
