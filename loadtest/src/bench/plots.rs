//! The benchmark's two plots.

use std::io;

use super::{Curve, Point};
use crate::{
    chart::{self, Axis, Layout, Line},
    latency::Latencies,
};

const LAYOUT: Layout = Layout { size: (820, 460), is_compact: false };
/// Beyond the 99.9th percentile, too few orders are left to draw.
const NINES: i32 = 3;

pub(super) fn by_percentile(distributions: &[(&str, Latencies)]) -> io::Result<String> {
    let line = |(name, latencies): &(&str, Latencies)| latencies.by_percentile(name, NINES);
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
