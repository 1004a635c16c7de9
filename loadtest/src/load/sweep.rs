//! Runs at rising rates, until latency turns up.

use std::{fmt, io, iter, num::NonZeroU32, str::FromStr};

use serde::Serialize;

use super::{Error, Report, report::micros};
use crate::{Percentiles, Table};

const MAX_STEPS: usize = 100;
/// Latency has turned up once the median is this many times the lowest so far, and also higher by
/// `MIN_RISE_US`. The median is used since a busy host moves the tail at any rate.
const RISE: f64 = 3.0;
const MIN_RISE_US: f64 = 200.0;

/// Rates that rise, written as `100,200,400`, or as `100..5000` for the round numbers between.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rates(Vec<NonZeroU32>);

/// The text is not valid [`Rates`].
#[derive(Debug, thiserror::Error)]
#[error("{0}; write it as in 100..5000 or 100,200,400")]
pub struct RatesError(String);

impl Rates {
    pub(super) fn highest(&self) -> NonZeroU32 {
        self.0.last().copied().unwrap_or(NonZeroU32::MIN)
    }
}

impl FromStr for Rates {
    type Err = RatesError;

    fn from_str(text: &str) -> Result<Self, RatesError> {
        let rate = |text: &str| {
            let fault = |_| RatesError(format!("{text:?} is not a rate of 1 or more"));
            text.trim().parse::<NonZeroU32>().map_err(fault)
        };
        let rates: Vec<NonZeroU32> = match text.split_once("..") {
            None => text.split(',').map(rate).collect::<Result<_, _>>()?,
            Some((first, last)) => {
                let (first, last) = (rate(first)?, rate(last)?);
                let round = (0..9).flat_map(|power| [1, 2, 3, 5, 7].map(|n| n * 10_u32.pow(power)));
                let between = round.filter_map(NonZeroU32::new).filter(|&n| first < n && n < last);
                iter::once(first).chain(between).chain([last]).collect()
            }
        };
        if !(2..=MAX_STEPS).contains(&rates.len()) || !rates.is_sorted_by(|a, b| a < b) {
            return Err(RatesError(format!("a sweep needs 2 to {MAX_STEPS} rates that rise")));
        }
        Ok(Self(rates))
    }
}

/// A whole sweep. It serialises as the command's JSON.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The highest rate that passed with no rise in latency.
    pub highest_steady_rate: Option<u32>,
    /// The rate at which latency turned up or a run failed. The sweep stops there.
    pub turned_at: Option<u32>,
    /// What was found, as a sentence.
    pub finding: String,
    /// The last run's failures.
    pub failures: Vec<String>,
    /// A run for each rate that was reached.
    pub steps: Vec<Report>,
}

/// `run_at` makes one run.
pub(super) fn run(
    rates: &Rates,
    mut run_at: impl FnMut(NonZeroU32) -> Result<Report, Error>,
) -> Result<Sweep, Error> {
    let mut steps: Vec<Report> = Vec::new();
    let mut cause = None;
    for &rate in &rates.0 {
        let medians =
            steps.iter().filter_map(|step| step.all.latency_us).map(|latency| latency.p50);
        let lowest = medians.fold(f64::INFINITY, f64::min);
        let mut step = run_at(rate)?;
        // One stall can lift a short run's median, so a rise must show twice.
        if step.failures.is_empty() && rise(&step, lowest).is_some() {
            step = run_at(rate)?;
        }
        cause = step.failures.first().cloned().or_else(|| rise(&step, lowest));
        steps.push(step);
        if cause.is_some() {
            break;
        }
    }
    let mut rates = steps.iter().rev().map(|step| step.rate);
    let turned_at = cause.as_ref().and_then(|_| rates.next());
    let highest_steady_rate = rates.next();
    let steady = highest_steady_rate.map(|rate| format!("Steady up to {rate} a second."));
    let turn = match turned_at.zip(cause) {
        Some((rate, cause)) => format!("At {rate} a second, {cause}."),
        None => "Latency did not turn up.".to_owned(),
    };
    let finding = Vec::from_iter(steady.into_iter().chain([turn])).join(" ");
    let failures = steps.last().map(|step| step.failures.clone()).unwrap_or_default();
    Ok(Sweep { highest_steady_rate, turned_at, finding, failures, steps })
}

fn rise(step: &Report, lowest: f64) -> Option<String> {
    let has_risen = |&median: &f64| median > lowest * RISE && median > lowest + MIN_RISE_US;
    let median = step.all.latency_us.map(|latency| latency.p50).filter(has_risen)?;
    let rise = format!("latency turns up: the median rose from {lowest:.0} to {median:.0} µs");
    Some(match step.send_lag_us {
        Some(lag) if lag.p50 > median / 2.0 => {
            format!("{rise}, but most of that is the generator's own lateness")
        }
        _ => rise,
    })
}

impl Sweep {
    /// One HTML page that needs no other file and runs no script.
    pub fn to_html(&self) -> io::Result<String> {
        super::html::of_sweep(self)
    }

    pub(super) fn table(&self) -> Table {
        let header =
            ["Rate", "Sent", "Accepted", "Failed", "p50", "p90", "p99", "Max", "Late, p99"];
        let cells = |step @ Report { rate, all, send_lag_us, .. }: &Report| {
            let counts = [
                (*rate).into(),
                all.sent,
                all.accepted,
                step.unexpected_refusals() + all.unanswered,
            ];
            let latencies = micros(all.latency_us, |l| [l.p50, l.p90, l.p99, l.max]);
            let lag = micros(*send_lag_us, |Percentiles { p99, .. }| [p99]);
            counts.map(|count| count.to_string()).into_iter().chain(latencies).chain(lag).collect()
        };
        Table::new(&header, 0..header.len(), self.steps.iter().map(cells))
    }
}

pub(super) const UNITS: &str = "Latencies are of accepted messages, in microseconds. They include the \
    generator's own lateness, in the last column.";

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{UNITS}", self.table())?;
        if let Some(open @ 1..) = self.steps.last().map(|step| step.left_open) {
            writeln!(f, "Orders that may still be open: {open}")?;
        }
        writeln!(f, "{}", self.finding)?;
        self.failures.iter().try_for_each(|failure| writeln!(f, "Failed: {failure}"))
    }
}
