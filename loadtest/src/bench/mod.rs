//! The benchmark: Varco against a relay that checks nothing, and against itself under load.
//!
//! The *probe* is one spinning thread that plays both member and venue, so both read one clock.
//! The *contender*, the program being measured, has another core to itself. The two sides of a
//! comparison run alternately, and each figure is a median of paired ratios, so that drift in the
//! machine's speed affects both.

mod cluster;
mod console_poller;
mod contender;
mod cores;
mod plots;
mod probe;
mod relay;
mod report;
mod scenarios;

use std::{
    io,
    num::NonZeroUsize,
    path::{Path, PathBuf},
    time::Duration,
};

use self::{
    contender::{Contender, Launcher, Program},
    cores::Cores,
    report::{Measure, Sample},
    scenarios::{COMPARISONS, RATES, Scenario},
};
pub use self::{
    relay::Relay,
    report::{Comparison, Curve, Figure, Point, Report},
};
use crate::{ClientError, LogonError, StartError, client::raise_file_limit};

/// What to run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The `varco` executable, which is both the gateway and the relay.
    pub varco: PathBuf,
    /// The `quickfix-gateway` executable.
    pub quickfix: Option<PathBuf>,
    /// The `nats-server` executable.
    pub nats_server: Option<PathBuf>,
    /// The names of the scenarios to run. Empty means all.
    pub only: Vec<String>,
    /// How often each side of a comparison runs; 7 by default.
    pub pairs: NonZeroUsize,
    /// Short runs, and a smaller `large` scenario: a check that it works, not a measurement.
    pub quick: bool,
    /// The cores of the probe and of what it measures; by default the first and the last.
    pub cores: Option<(usize, usize)>,
}

impl Plan {
    /// Every scenario that needs no other program, in full.
    pub fn new(varco: &Path) -> Self {
        const PAIRS: NonZeroUsize = NonZeroUsize::new(7).unwrap();
        let (varco, only) = (varco.to_owned(), Vec::new());
        Self {
            varco,
            quickfix: None,
            nats_server: None,
            only,
            pairs: PAIRS,
            quick: false,
            cores: None,
        }
    }

    fn wants(&self, name: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|wanted| wanted == name)
    }

    fn can_start(&self, contender: &Contender) -> bool {
        (contender.program != Program::QuickFix || self.quickfix.is_some())
            && (!contender.is_clustered() || self.nats_server.is_some())
    }

    /// How long one measurement lasts.
    fn length(&self) -> Duration {
        Duration::from_millis(if self.quick { 200 } else { 1000 })
    }
}

/// The names that [`Plan::only`] takes, in the order run.
pub fn scenario_names() -> impl Iterator<Item = &'static str> {
    COMPARISONS.iter().map(|scenario| scenario.name).chain([RATES])
}

/// A run that is about to start.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Its scenario.
    pub scenario: &'static str,
    /// What it measures.
    pub contender: &'static str,
    /// How many runs are over.
    pub done: usize,
    /// How many there are.
    pub total: usize,
}

/// Why the benchmark stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// What was to be measured did not start.
    #[error(transparent)]
    Start(#[from] StartError),
    /// A member could not log on.
    #[error(transparent)]
    Logon(#[from] LogonError),
    /// A session ended.
    #[error(transparent)]
    Session(#[from] ClientError),
    /// A socket or the choice of cores failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// An order was not forwarded and acknowledged.
    #[error("{0}")]
    Probe(String),
}

/// Runs the benchmark on the calling thread, which it leaves pinned to the probe's core.
pub fn run(plan: &Plan, progress: &dyn Fn(Progress)) -> Result<Report, Error> {
    raise_file_limit();
    let cores = Cores::choose(plan.cores)?;
    let wanted = COMPARISONS.iter().filter(|scenario| plan.wants(scenario.name));
    let (runnable, skipped): (Vec<_>, Vec<_>) =
        wanted.partition(|s| plan.can_start(&s.subject) && plan.can_start(&s.baseline));
    let swept =
        scenarios::RATE_SWEEP_CONTENDERS.iter().filter(|c| plan.wants(RATES) && plan.can_start(c));
    let comparison_runs = runnable.len().saturating_mul(2).saturating_mul(plan.pairs.get());
    let total = comparison_runs.saturating_add(swept.clone().count());
    let mut done = 0;
    let mut report_progress = |scenario, contender: &Contender| {
        progress(Progress { scenario, contender: contender.name, done, total });
        done += 1;
    };
    let mut report = Report::new(plan, &cores, skipped.iter().map(|s| s.name).collect());
    let launcher = Launcher { plan, cores };
    for scenario in runnable {
        let pairs = alternate(plan.pairs.get(), [&scenario.subject, &scenario.baseline], |side| {
            report_progress(scenario.name, side);
            let (mut sample, takeover) = launcher
                .run(side, |probe, stall| measure(scenario, probe, stall, plan.length()))?;
            if let Some(takeover) = takeover {
                sample.figures.push((Measure::Takeover, takeover.as_secs_f64() * 1e3));
            }
            Ok(sample)
        })?;
        report.add(scenario, &pairs);
    }
    for contender in swept {
        report_progress(RATES, contender);
        let (points, _) =
            launcher.run(contender, |probe, _| scenarios::sweep(probe, plan.length() / 2))?;
        report.rates.push(Curve { contender: contender.name, points });
    }
    Ok(report)
}

/// Each side goes first in every other pair, so that neither always follows the other.
fn alternate<Side: Copy, T>(
    pairs: usize,
    [first, second]: [Side; 2],
    mut run: impl FnMut(Side) -> Result<T, Error>,
) -> Result<Vec<[T; 2]>, Error> {
    let pair = |index: usize| {
        if index.is_multiple_of(2) {
            return Ok([run(first)?, run(second)?]);
        }
        let earlier = run(second)?;
        Ok([run(first)?, earlier])
    };
    (0..pairs).map(pair).collect()
}

fn measure(
    scenario: &Scenario,
    probe: &mut probe::Probe,
    stall: Option<Duration>,
    length: Duration,
) -> Result<Sample, Error> {
    let mut sample = Sample::default();
    if scenario.latency {
        sample.latencies = probe.latency(length)?;
        sample.figures.push((Measure::P50, sample.latencies.micros_at(0.5)));
        sample.figures.push((Measure::P99, sample.latencies.micros_at(0.99)));
    }
    sample.figures.extend(probe.flood_rate().map(|rate| (Measure::FloodRate, rate)));
    sample.figures.extend(stall.map(|stall| (Measure::Stall, stall.as_secs_f64() * 1e6)));
    if scenario.throughput {
        sample.figures.push((Measure::Throughput, probe.throughput(length)?));
    }
    Ok(sample)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sides_take_turns_to_go_first_and_keep_their_places_in_a_pair() {
        let mut order = String::new();
        let pairs = alternate(3, ['a', 'b'], |side| {
            order.push(side);
            Ok(side)
        });
        assert_eq!(pairs.unwrap(), [['a', 'b']; 3]);
        assert_eq!(order, "abbaab");
    }
}
