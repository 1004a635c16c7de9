//! Counts what a run went through, so that no check can pass for want of anything to check.

use std::{collections::BTreeMap, fmt};

const EXPECTED: [&str; 30] = [
    "day changes",
    "requests",
    "forwarded",
    "forwarded by resend",
    "fills",
    "busts",
    "cancel rejects",
    "venue's message rejects",
    "gateway cancels",
    "gateway cancels resisted",
    "STILL_LIVE",
    "busts on a later day",
    "revived orders",
    "restatements",
    "repeated reports",
    "lost reports",
    "halted upstreams",
    "status requests",
    "reports marked as copies",
    "throttled",
    "STALE",
    "KILL_SWITCH",
    "CREDIT_LIMIT",
    "crashes",
    "torn writes",
    "shutdowns",
    "cuts",
    "stalls",
    "snapshots",
    "refused for a full disk",
];

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Coverage(BTreeMap<&'static str, u64>);

impl Coverage {
    /// Counts `what`, if it is one of the things that are counted.
    pub(super) fn count(&mut self, what: &str) {
        if let Some(known) = EXPECTED.iter().find(|known| **known == what) {
            *self.0.entry(known).or_default() += 1;
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        other.0.iter().for_each(|(what, count)| *self.0.entry(what).or_default() += count);
    }

    pub(super) fn assert_complete(&self) {
        for what in EXPECTED {
            assert!(self.0.contains_key(what), "no seed had any: {what}");
        }
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts: Vec<_> = self.0.iter().map(|(what, count)| format!("{count} {what}")).collect();
        f.write_str(&counts.join(", "))
    }
}
