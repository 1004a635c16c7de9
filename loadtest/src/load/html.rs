//! A run or a sweep as one page.

use std::io;

use maud::{Markup, html};

use super::{Report, Sweep, sweep, timeline::Interval};
use crate::{
    Percentiles,
    chart::{self, Axis, Layout, Line},
    html::{chart, page},
};

const LAYOUT: Layout = Layout { size: (620, 340), is_compact: true };
const MAX_NINES: u32 = 5;

type Figure = fn(Percentiles) -> f64;
const PERCENTILES: [(&str, Figure); 3] = [
    ("p50", |latency| latency.p50),
    ("p99", |latency| latency.p99),
    ("max", |latency| latency.max),
];

pub(super) fn of_run(report: &Report) -> io::Result<String> {
    let body = html! { (origin(report)) (verdict(&report.failures)) (run(report)?) };
    Ok(page("Load test", &report.headline(), body))
}

pub(super) fn of_sweep(sweep: &Sweep) -> io::Result<String> {
    let steps = &sweep.steps;
    let rates = Axis::logarithmic("planned messages a second", steps.iter().map(|s| s.rate.into()));
    let by_rate = |name: &str, figure: &dyn Fn(&Report) -> Option<f64>| Line {
        name: name.to_owned(),
        points: steps.iter().filter_map(|step| Some((step.rate.into(), figure(step)?))).collect(),
    };
    let latencies =
        PERCENTILES.map(|(name, of)| by_rate(name, &|step| step.all.latency_us.map(of)));
    // The last reply of a run that keeps up comes one gap before its planned end.
    let per_second = |count: u64, step: &Report| {
        Some(count as f64 / step.seconds.max(step.all.sent as f64 / f64::from(step.rate)))
            .filter(|&rate| rate > 0.0)
    };
    let counts = [
        by_rate("offered", &|step| Some(step.rate.into())),
        by_rate("answered", &|step| per_second(step.all.sent - step.all.unanswered, step)),
        by_rate("accepted", &|step| per_second(step.all.accepted, step)),
    ];
    let body = html! {
        @if let Some(last) = steps.last() { (origin(last)) }
        (verdict(&sweep.failures))
        p { strong { (sweep.finding) } }
        (sweep.table().html())
        p.note { (sweep::UNITS) }
        div.cards.wide {
            (chart("Latency by rate", logarithmic(&rates, "µs", &latencies)?, "Accepted messages"))
            (chart("Offered against answered", logarithmic(&rates, "messages a second", &counts)?, "Over each whole run"))
        }
        @if let Some(last) = steps.last() { h2 { "The last run" } (run(last)?) }
    };
    Ok(page("Load sweep", &sweep.finding, body))
}

fn origin(report: &Report) -> Markup {
    html! { p { (report.gateway) " · FIX " (report.fix) " · " (report.finished) } }
}

fn verdict(failures: &[String]) -> Markup {
    html! {
        @if failures.is_empty() { p { strong.passed { "passed" } } }
        @for failure in failures { p { strong.failed { "failed" } " " (failure) } }
    }
}

fn run(report: &Report) -> io::Result<Markup> {
    let interval = format!("In intervals of {} ms", report.timeline.interval.as_millis());
    Ok(html! {
        p { (report.headline()) }
        (report.kinds_table().html())
        @for note in report.notes() { p.note { (note) } }
        @if let Some(refusals) = report.refusals_table() { (refusals.html()) }
        div.cards.wide {
            @if report.all.sent > report.all.unanswered {
                (chart("Latency by percentile", by_percentile(report)?, "From the planned send to the reply"))
            }
            @if report.all.accepted > 0 {
                (chart("Latency over time", over_time(report)?, &format!("{interval}, by planned send; accepted messages")))
            }
            (chart("Offered against answered", offered_and_answered(report)?, &interval))
        }
    })
}

fn by_percentile(report: &Report) -> io::Result<String> {
    // A percentile needs a message beyond it.
    let nines = report.all.sent.max(100).ilog10().min(MAX_NINES) as i32;
    let kinds = [("accepted", &report.accepted), ("refused", &report.refused)];
    let timed = kinds.into_iter().filter(|(_, latencies)| !latencies.0.is_empty());
    let lines: Vec<Line> = timed.map(|(name, all)| all.by_percentile(name, nines)).collect();
    logarithmic(&Axis::percentile(nines), "µs", &lines)
}

fn over_time(report: &Report) -> io::Result<String> {
    let lines = PERCENTILES
        .map(|(name, of)| by_time(report, name, |at| at.latencies.percentiles().map(of)));
    logarithmic(&seconds(report), "µs", &lines)
}

fn offered_and_answered(report: &Report) -> io::Result<String> {
    let per_second = |count: u64| Some(count as f64 / report.timeline.interval.as_secs_f64());
    let lines = [
        by_time(report, "offered", |at| per_second(at.sent)),
        by_time(report, "answered", |at| per_second(at.answered)),
        by_time(report, "accepted", |at| per_second(at.accepted)),
    ];
    let y = Axis::linear("messages a second", heights(&lines).fold(1.0, f64::max) * 1.05);
    chart::svg(LAYOUT, &seconds(report), &y, &lines)
}

/// A point in the middle of each interval, up to the last in which anything happened.
fn by_time(report: &Report, name: &str, figure: impl Fn(&Interval) -> Option<f64>) -> Line {
    let intervals = &report.timeline.intervals;
    let used =
        intervals.iter().rposition(|at| at.sent + at.answered > 0).map_or(0, |last| last + 1);
    let length = report.timeline.interval.as_secs_f64();
    let point = |(index, at)| Some(((index as f64 + 0.5) * length, figure(at)?));
    Line {
        name: name.to_owned(),
        points: intervals[..used].iter().enumerate().filter_map(point).collect(),
    }
}

fn seconds(report: &Report) -> Axis {
    let last = by_time(report, "", |_| Some(0.0)).points.last().map_or(0.0, |&(at, _)| at);
    Axis::linear("seconds", last.max(0.1))
}

fn logarithmic(x: &Axis, title: &'static str, lines: &[Line]) -> io::Result<String> {
    chart::svg(LAYOUT, x, &Axis::logarithmic(title, heights(lines)), lines)
}

fn heights(lines: &[Line]) -> impl Iterator<Item = f64> {
    lines.iter().flat_map(|line| &line.points).map(|&(_, height)| height)
}
