//! The benchmark: Varco against a relay that checks nothing, and against itself under load.
//!
//! The *probe* is one spinning thread that plays both member and venue, so both read one clock.
//! The *contender*, the program being measured, has another core to itself. The two sides of a
//! comparison take short turns, and each figure is the median ratio of several such pairs.

mod cluster;
mod console_poller;
mod contender;
mod cores;
mod plots;
mod probe;
mod relay;
mod report;
mod scenarios;
mod turns;

use std::{
    io,
    num::NonZeroUsize,
    path::{Path, PathBuf},
    time::Duration,
};

use self::{
    contender::{Contender, Launcher, Program, Running},
    cores::Cores,
    report::{Measure, Sample},
    scenarios::{COMPARISONS, MEMBERS, RATES, Scenario},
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

    /// How long each side is measured for, in all its turns.
    fn length(&self) -> Duration {
        Duration::from_millis(if self.quick { 200 } else { 1000 })
    }
}

/// The names that [`Plan::only`] takes, in the order run.
pub fn scenario_names() -> impl Iterator<Item = &'static str> {
    COMPARISONS.iter().map(|scenario| scenario.name).chain([RATES, MEMBERS])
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
    let sweeps = scenarios::SWEEPS.iter();
    let sweeps: Vec<_> =
        sweeps.filter(|s| plan.wants(s.name) && plan.can_start(&s.contender)).collect();
    let comparison_runs = runnable.len().saturating_mul(2).saturating_mul(plan.pairs.get());
    let total = comparison_runs.saturating_add(sweeps.len());
    let launcher = Launcher { plan, cores };
    let mut done = 0;
    let mut start = |scenario, contender: &Contender| {
        progress(Progress { scenario, contender: contender.name, done, total });
        done += 1;
        launcher.start(contender)
    };
    let mut report = Report::new(plan, &launcher.cores, skipped.iter().map(|s| s.name).collect());
    for scenario in runnable {
        let pairs = compare(plan, scenario, |side| start(scenario.name, side))?;
        report.add(scenario, &pairs);
    }
    for sweep in sweeps {
        let mut running = start(sweep.name, &sweep.contender)?;
        let points = sweep.run(&mut running.probe, plan.length());
        let points = points.map_err(|cause| running.explain(&cause))?;
        let curves = if sweep.name == MEMBERS { &mut report.members } else { &mut report.rates };
        curves.push(Curve { contender: sweep.contender.name, points });
    }
    Ok(report)
}

/// Each pair is the subject's sample and the baseline's, from programs started afresh.
fn compare(
    plan: &Plan,
    scenario: &Scenario,
    mut start: impl FnMut(&Contender) -> Result<Running, Error>,
) -> Result<Vec<[Sample; 2]>, Error> {
    let sides = [&scenario.subject, &scenario.baseline];
    if sides.iter().all(|side| side.can_be_suspended()) {
        let mut start_suspended = |side| {
            let running = start(side)?;
            running.process.suspend()?;
            Ok::<_, Error>(running)
        };
        let pair = |_| {
            let mut both = [start_suspended(sides[0])?, start_suspended(sides[1])?];
            turns::measure(scenario, &mut both, plan.length())
        };
        return (0..plan.pairs.get()).map(pair).collect();
    }
    alternate(plan.pairs.get(), sides, |side| {
        let mut alone = [start(side)?];
        let [mut sample] = turns::measure(scenario, &mut alone, plan.length())?;
        let [running] = alone;
        let takeover = running.finish()?;
        sample.figures.extend(takeover.map(|time| (Measure::Takeover, time.as_secs_f64() * 1e3)));
        Ok(sample)
    })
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
