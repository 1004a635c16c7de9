//! The benchmark's two plots.

use std::io;

use plotters::chart::SeriesLabelPosition;

use super::{Curve, Point};
use crate::{
    chart::{self, Axis, Layout, Line},
    latency::Latencies,
};

const LAYOUT: Layout = Layout { size: (820, 460), legend: SeriesLabelPosition::UpperLeft };
/// Beyond the 99.9th percentile, too few orders are left to draw.
const NINES: i32 = 3;
const STEPS_PER_NINE: i32 = 30;

pub(super) fn by_percentile(distributions: &[(&str, Latencies)]) -> io::Result<String> {
    let steps = 0..=NINES * STEPS_PER_NINE;
    let quantiles =
        steps.map(|step| 1.0 - 0.1_f64.powf(f64::from(step) / f64::from(STEPS_PER_NINE)));
    let line = |(name, latencies): &(&str, Latencies)| Line {
        name: (*name).to_owned(),
        points: quantiles
            .clone()
            .map(|quantile| (quantile, latencies.micros_at(quantile)))
            .collect(),
    };
    draw(&Axis::percentile(NINES), &distributions.iter().map(line).collect::<Vec<_>>())
}

pub(super) fn by_rate(curves: &[Curve]) -> io::Result<String> {
    let line = |curve: &Curve, name: &str, latency: fn(&Point) -> f64| Line {
        name: format!("{}: {name}", curve.contender),
        points: curve.points.iter().map(|point| (point.rate.into(), latency(point))).collect(),
    };
    let both = |curve| [line(curve, "p50", |p| p.p50_us), line(curve, "p99", |p| p.p99_us)];
    let rates = curves.iter().flat_map(|curve| &curve.points).map(|point| point.rate.into());
    draw(
        &Axis::logarithmic("orders a second", rates),
        &curves.iter().flat_map(both).collect::<Vec<_>>(),
    )
}

fn draw(x: &Axis, lines: &[Line]) -> io::Result<String> {
    let latencies = lines.iter().flat_map(|line| &line.points).map(|&(_, micros)| micros);
    chart::svg(LAYOUT, x, &Axis::logarithmic("member to venue, µs", latencies), lines)
}
