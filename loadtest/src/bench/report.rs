//! What the benchmark measured. It serialises as the command's JSON.

use std::{io, iter};

use serde::Serialize;

use super::{
    Plan,
    cores::Cores,
    plots,
    scenarios::{Scenario, USUAL_INTERVAL},
};
use crate::latency::Latencies;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Measure {
    P50,
    P99,
    Throughput,
    Stall,
    FloodRate,
    Takeover,
}

impl Measure {
    fn name(self) -> &'static str {
        match self {
            Self::P50 => "p50_us",
            Self::P99 => "p99_us",
            Self::Throughput => "orders_per_s",
            Self::Stall => "max_stall_us",
            Self::FloodRate => "flood_per_s",
            Self::Takeover => "takeover_ms",
        }
    }
}

/// One run of one side.
#[derive(Default)]
pub(super) struct Sample {
    pub(super) figures: Vec<(Measure, f64)>,
    pub(super) latencies: Latencies,
}

/// One measure of both sides.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Figure {
    /// `p50_us`, `p99_us`, `orders_per_s`, `max_stall_us`, `flood_per_s` or `takeover_ms`.
    pub measure: &'static str,
    /// The median of what was measured; for a stall or a takeover, its worst.
    pub subject: f64,
    /// The baseline's median, if it has this measure.
    pub baseline: Option<f64>,
    /// The median of the pairs' ratios, subject over baseline.
    pub ratio: Option<f64>,
    /// The lowest and the highest of those ratios.
    pub ratio_range: Option<(f64, f64)>,
    /// The subject's figure in each pair.
    pub subject_runs: Vec<f64>,
    /// The baseline's figure in each pair.
    pub baseline_runs: Vec<f64>,
}

impl Figure {
    fn new(measure: Measure, subject_runs: Vec<f64>, baseline_runs: Vec<f64>) -> Self {
        let ratios = sorted(iter::zip(&subject_runs, &baseline_runs).map(|(a, b)| a / b));
        let subject = sorted(subject_runs.iter().copied());
        let subject = if matches!(measure, Measure::Stall | Measure::Takeover) {
            subject.last().copied()
        } else {
            median(&subject)
        };
        Self {
            measure: measure.name(),
            subject: subject.unwrap_or_default(),
            baseline: median(&sorted(baseline_runs.iter().copied())),
            ratio: median(&ratios),
            ratio_range: ratios.first().copied().zip(ratios.last().copied()),
            subject_runs,
            baseline_runs,
        }
    }
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}

fn median(sorted: &[f64]) -> Option<f64> {
    Some(sorted.get(sorted.len() / 2)?.midpoint(sorted[(sorted.len() - 1) / 2]))
}

/// One scenario.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The scenario's name.
    pub scenario: &'static str,
    /// What was measured.
    pub subject: &'static str,
    /// What it was measured against.
    pub baseline: &'static str,
    /// One for each measure.
    pub figures: Vec<Figure>,
}

/// Latency at one rate, from the planned send.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// Orders a second.
    pub rate: u32,
    /// The median, in microseconds.
    pub p50_us: f64,
    /// The 99th percentile, in microseconds.
    pub p99_us: f64,
}

/// One contender's latency, at each rate that it sustained.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Curve {
    /// What was measured.
    pub contender: &'static str,
    /// By rising rate.
    pub points: Vec<Point>,
}

/// A whole benchmark.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// How often each side of a comparison ran.
    pub pairs: usize,
    /// Whether the runs were too short to quote.
    pub quick: bool,
    /// Whether this build is unoptimised.
    pub debug_build: bool,
    /// The cores of the probe and of what it measured, if they were pinned.
    pub cores: Option<(usize, usize)>,
    /// In the order run.
    pub comparisons: Vec<Comparison>,
    /// Latency against rate.
    pub rates: Vec<Curve>,
    /// Latency at each steady rate that was sustained, from 1,000 members together.
    pub members: Vec<Curve>,
    /// Scenarios that were skipped, since QuickFIX or nats-server was not found.
    pub skipped: Vec<&'static str>,
    /// Each contender's timed orders, from the first scenario that had it.
    #[serde(skip)]
    distributions: Vec<(&'static str, Latencies)>,
}

impl Report {
    pub(super) fn new(plan: &Plan, cores: &Cores, skipped: Vec<&'static str>) -> Self {
        Self {
            pairs: plan.pairs.get(),
            quick: plan.quick,
            debug_build: cfg!(debug_assertions),
            cores: cores.chosen,
            comparisons: Vec::new(),
            rates: Vec::new(),
            members: Vec::new(),
            skipped,
            distributions: Vec::new(),
        }
    }

    /// Each pair is the subject's run and the baseline's.
    pub(super) fn add(&mut self, scenario: &Scenario, pairs: &[[Sample; 2]]) {
        let runs = |side: usize, wanted| {
            let figures = pairs.iter().flat_map(|pair| &pair[side].figures);
            figures.filter(|(measure, _)| *measure == wanted).map(|(_, value)| *value).collect()
        };
        let measures = pairs.iter().take(1).flat_map(|[subject, _]| &subject.figures);
        let figures = measures.map(|&(m, _)| Figure::new(m, runs(0, m), runs(1, m))).collect();
        let (subject, baseline) = (scenario.subject.name, scenario.baseline.name);
        self.comparisons.push(Comparison { scenario: scenario.name, subject, baseline, figures });

        for (side, contender) in [&scenario.subject, &scenario.baseline].into_iter().enumerate() {
            let is_new = self.distributions.iter().all(|(name, _)| *name != contender.name);
            if scenario.order_interval == Some(USUAL_INTERVAL)
                && contender.is_on_percentile_plot()
                && is_new
            {
                let mut all = Latencies::default();
                pairs.iter().for_each(|pair| all.add(&pair[side].latencies));
                self.distributions.push((contender.name, all));
            }
        }
    }

    /// Each plot's file name and SVG. A plot with no data is left out.
    pub fn plots(&self) -> io::Result<Vec<(&'static str, String)>> {
        let mut plots = Vec::new();
        if !self.distributions.is_empty() {
            plots.push(("latency-by-percentile.svg", plots::by_percentile(&self.distributions)?));
        }
        if self.rates.iter().any(|curve| !curve.points.is_empty()) {
            plots.push(("latency-by-rate.svg", plots::by_rate(&self.rates)?));
        }
        Ok(plots)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ratio_is_the_median_of_the_pairs_and_not_the_ratio_of_the_medians() {
        let figure = Figure::new(Measure::P50, vec![10.0, 40.0, 33.0], vec![5.0, 10.0, 30.0]);
        assert_eq!((figure.subject, figure.baseline), (33.0, Some(10.0)));
        assert_eq!((figure.ratio, figure.ratio_range), (Some(2.0), Some((1.1, 4.0))));
    }

    #[test]
    fn an_even_number_of_runs_takes_the_middle_two() {
        assert_eq!(Figure::new(Measure::P99, vec![4.0, 1.0, 9.0, 2.0], Vec::new()).subject, 3.0);
    }

    #[test]
    fn a_stall_is_the_worst_of_all_runs_and_has_no_ratio() {
        let figure = Figure::new(Measure::Stall, vec![3.0, 900.0, 4.0], Vec::new());
        assert_eq!((figure.subject, figure.ratio), (900.0, None));
    }
}
