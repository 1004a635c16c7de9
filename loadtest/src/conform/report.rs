//! What a run found. It serialises as the command's JSON.

use std::{fmt, io, time::Duration};

use serde::Serialize;
use varco_fix::Version;

use super::member::Exchange;

/// How a scenario ended. Of two, the greater is the worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It reached the limit that it tests, and the gateway behaved correctly.
    Passed,
    /// It lacked credentials.
    Skipped,
    /// Every attempt was too slow to reach the limit that it tests.
    Inconclusive,
    /// The gateway was wrong, whatever the delays.
    Failed,
}

impl Verdict {
    const ALL: [Self; 4] = [Self::Passed, Self::Failed, Self::Inconclusive, Self::Skipped];
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Passed => "passed",
            Self::Skipped => "skipped",
            Self::Inconclusive => "inconclusive",
            Self::Failed => "failed",
        })
    }
}

/// A message, for the plot.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlottedMessage {
    /// Since the scenario's first message.
    pub(super) at: Duration,
    /// `None` if no reply came.
    pub(super) admitted: Option<bool>,
}

impl PlottedMessage {
    pub(super) fn list(exchanges: &[Exchange]) -> Vec<Self> {
        let offer = |exchange: &Exchange| Self {
            at: exchange.sent - exchanges[0].sent,
            admitted: exchange.sample().map(|sample| sample.admitted),
        };
        exchanges.iter().map(offer).collect()
    }
}

/// One scenario on one tier. Its counts are those of the last attempt.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The scenario's name.
    pub scenario: &'static str,
    /// What a conforming gateway does.
    pub claim: &'static str,
    /// How it ended.
    pub verdict: Verdict,
    /// The evidence, the breach, or the flag that is missing. It holds no control characters.
    pub detail: String,
    /// Application messages that the CompID under test sent.
    pub offered: usize,
    /// Those that were answered with anything but a throttle's reject.
    pub admitted: usize,
    /// Those that were answered with one.
    pub throttled: usize,
    /// How often it was run.
    pub attempts: u32,
    /// How long all attempts took, without the waits before them.
    pub seconds: f64,
    #[serde(skip)]
    pub(super) plotted: Vec<PlottedMessage>,
}

impl Outcome {
    pub(super) fn new(scenario: &'static str, claim: &'static str) -> Self {
        Self {
            scenario,
            claim,
            verdict: Verdict::Skipped,
            detail: String::new(),
            offered: 0,
            admitted: 0,
            throttled: 0,
            attempts: 0,
            seconds: 0.0,
            plotted: Vec::new(),
        }
    }

    pub(super) fn record(&mut self, plotted: Vec<PlottedMessage>, took: Duration) {
        let count = |admitted| plotted.iter().filter(|o| o.admitted == Some(admitted)).count();
        self.offered = plotted.len();
        self.admitted = count(true);
        self.throttled = count(false);
        self.seconds = ((self.seconds + took.as_secs_f64()) * 1e3).round() / 1e3;
        self.plotted = plotted;
    }
}

/// Every scenario on one tier.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TierReport {
    /// The tier's name.
    pub tier: String,
    /// Its quota.
    pub tps: u32,
    /// In the order run.
    pub scenarios: Vec<Outcome>,
}

/// A whole run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// What was tested.
    pub gateway: String,
    /// The sessions' FIX version.
    pub fix: &'static str,
    /// When the run began, in RFC 3339 form.
    pub started: String,
    /// The worst verdict of any scenario.
    pub verdict: Verdict,
    /// In the order given.
    pub tiers: Vec<TierReport>,
}

impl Report {
    pub(super) fn start(gateway: String, version: Version) -> Self {
        let started = format!("{:.0}", jiff::Timestamp::now());
        Self { gateway, fix: version.name(), started, verdict: Verdict::Passed, tiers: Vec::new() }
    }

    pub(super) fn add(&mut self, tier: TierReport) {
        self.verdict = tier.scenarios.iter().map(|o| o.verdict).fold(self.verdict, Verdict::max);
        self.tiers.push(tier);
    }

    /// How many scenarios ended each way, as in `12 passed, 0 failed, 0 inconclusive, 2 skipped`.
    pub fn summary(&self) -> String {
        let outcomes = || self.tiers.iter().flat_map(|tier| &tier.scenarios);
        let count = |verdict| outcomes().filter(|outcome| outcome.verdict == verdict).count();
        Verdict::ALL.map(|verdict| format!("{} {verdict}", count(verdict))).join(", ")
    }

    /// JUnit XML, with a test suite for each tier.
    pub fn to_junit(&self) -> io::Result<String> {
        super::junit::render(self)
    }

    /// One HTML page that needs no other file and runs no script.
    pub fn to_html(&self) -> io::Result<String> {
        super::html::render(self)
    }
}
