//! What a run found. It serialises as the command's JSON.

use std::{fmt, io, time::Duration};

use serde::Serialize;
use varco_fix::Version;

use super::{
    evidence::{Finding, WireMessage},
    member::Member,
    plot::PlottedMessage,
    scenarios::{GROUPS, MILLENNIUM, Scenario},
};
use crate::{Table, reply::Reply};

/// How a scenario ended. Of two, the greater is the worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It reached the limit that it tests, and the gateway behaved correctly.
    Passed,
    /// It lacked credentials, or does not apply to this gateway.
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

/// One scenario on one tier. Its counts are those of the last attempt.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The scenario's name.
    pub scenario: &'static str,
    /// `window`, `millennium` or `controls`.
    pub group: &'static str,
    /// What a conforming gateway does.
    pub claim: &'static str,
    /// How it ended.
    pub verdict: Verdict,
    /// The evidence, the breach, or the flag that is missing. It holds no control characters.
    pub detail: String,
    /// The messages that prove a failure, or that left it inconclusive.
    pub messages: Vec<WireMessage>,
    /// Application messages that the CompID under test sent.
    pub offered: usize,
    /// Those that were answered with anything but a throttle's reject.
    pub admitted: usize,
    /// Those that were answered with one.
    pub throttled: usize,
    /// Those of `admitted` that were held until the window had room.
    pub queued: usize,
    /// How often it was run.
    pub attempts: u32,
    /// How long all attempts took, without the waits before them.
    pub seconds: f64,
    #[serde(skip)]
    pub(super) plotted: Vec<PlottedMessage>,
    /// The first throttle's reject, in brief.
    #[serde(skip)]
    reject: Option<String>,
}

impl Outcome {
    pub(super) fn new(scenario: &Scenario) -> Self {
        Self {
            scenario: scenario.name,
            group: scenario.group,
            claim: scenario.claim,
            verdict: Verdict::Skipped,
            detail: String::new(),
            messages: Vec::new(),
            offered: 0,
            admitted: 0,
            throttled: 0,
            queued: 0,
            attempts: 0,
            seconds: 0.0,
            plotted: Vec::new(),
            reject: None,
        }
    }

    pub(super) fn record(&mut self, member: &Member<'_>, took: Duration) {
        let exchanges = &member.exchanges;
        let mut rejects = exchanges.iter().filter(|e| e.is_throttled).flat_map(|e| &e.reply);
        self.offered = exchanges.len();
        self.throttled = member.throttled();
        self.admitted = exchanges.iter().flat_map(|e| &e.reply).count() - self.throttled;
        self.queued = member.queued();
        self.seconds = ((self.seconds + took.as_secs_f64()) * 1e3).round() / 1e3;
        self.plotted = PlottedMessage::list(exchanges);
        self.reject = rejects.next().map(Reply::summary);
    }

    pub(super) fn conclude(self, verdict: Verdict, Finding { text, messages }: Finding) -> Self {
        Self { verdict, detail: text, messages, ..self }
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
    /// What became of messages over it, if any were seen: `rejected` or `queued`.
    pub excess: Option<&'static str>,
    /// The type, codes and text of a throttle's reject, if one was seen.
    pub reject: Option<String>,
    /// In the order run.
    pub scenarios: Vec<Outcome>,
}

impl TierReport {
    pub(super) fn new(tier: String, tps: u32, scenarios: Vec<Outcome>) -> Self {
        let reject = scenarios.iter().find_map(|outcome| outcome.reject.clone());
        let queues = scenarios.iter().any(|outcome| outcome.queued > 0);
        let excess = if queues { Some("queued") } else { reject.as_ref().map(|_| "rejected") };
        Self { tier, tps, excess, reject, scenarios }
    }

    /// What became of messages over the quota, as a sentence.
    pub(super) fn describe_excess(&self) -> Option<String> {
        let excess = self.excess?;
        Some(match &self.reject {
            Some(reject) if excess == "queued" => {
                format!("The excess is queued, and what does not fit is rejected with {reject}")
            }
            Some(reject) => format!("The excess is rejected with {reject}"),
            None => format!("The excess is {excess}"),
        })
    }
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
        let started = crate::html::now();
        Self { gateway, fix: version.name(), started, verdict: Verdict::Passed, tiers: Vec::new() }
    }

    pub(super) fn add(&mut self, tier: TierReport) {
        self.verdict = tier.scenarios.iter().map(|o| o.verdict).fold(self.verdict, Verdict::max);
        self.tiers.push(tier);
    }

    /// How many scenarios ended each way, as in `12 passed, 0 failed, 0 inconclusive, 2 skipped`.
    pub fn summary(&self) -> String {
        self.count_verdicts(|_| true)
    }

    /// The same for each group that was run, after its name.
    pub(super) fn summary_by_group(&self) -> Vec<(&'static str, String)> {
        let groups = GROUPS.into_iter().filter(|&group| self.outcomes().any(|o| o.group == group));
        groups.map(|group| (group, self.count_verdicts(|o| o.group == group))).collect()
    }

    fn outcomes(&self) -> impl Iterator<Item = &Outcome> {
        self.tiers.iter().flat_map(|tier| &tier.scenarios)
    }

    fn count_verdicts(&self, counts: impl Fn(&Outcome) -> bool) -> String {
        let count = |verdict| self.outcomes().filter(|o| o.verdict == verdict && counts(o)).count();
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

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}, FIX {}", self.gateway, self.fix)?;
        for tier in &self.tiers {
            let rows = tier.scenarios.iter().map(
                |Outcome { scenario, group, verdict, detail, .. }| {
                    vec![
                        scenario.to_string(),
                        group.to_string(),
                        verdict.to_string(),
                        detail.clone(),
                    ]
                },
            );
            let table = Table::new(&["Scenario", "Group", "Verdict", "Detail"], [], rows);
            writeln!(f, "\n{}: {} messages a second\n{table}", tier.tier, tier.tps)?;
            tier.describe_excess().iter().try_for_each(|excess| writeln!(f, "{excess}"))?;
            for outcome in tier.scenarios.iter().filter(|outcome| !outcome.messages.is_empty()) {
                writeln!(f, "\n{} {}: {}", outcome.scenario, outcome.verdict, outcome.detail)?;
                outcome.messages.iter().try_for_each(|message| writeln!(f, "{message}"))?;
            }
        }
        writeln!(f)?;
        let groups = self.summary_by_group();
        if groups.len() > 1 {
            groups.iter().try_for_each(|(group, summary)| writeln!(f, "{group}: {summary}"))?;
        }
        let mut failed = self.outcomes().filter(|o| o.verdict == Verdict::Failed).peekable();
        if failed.peek().is_some() && failed.all(|outcome| outcome.group == MILLENNIUM) {
            writeln!(
                f,
                "Only Millennium's wording or abuse policy failed: --skip millennium leaves those out."
            )?;
        }
        writeln!(f, "{}", self.summary())
    }
}
