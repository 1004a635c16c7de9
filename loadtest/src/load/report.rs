//! What a run measured. It serialises as the command's JSON.

use std::{fmt, io, iter};

use serde::Serialize;

use super::{mix::Kind, timeline::Timeline};
use crate::{Percentiles, Table, latency::Latencies};

/// A whole run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// What was tested.
    pub gateway: String,
    /// The sessions' FIX version.
    pub fix: &'static str,
    /// When the run ended, in RFC 3339 form.
    pub finished: String,
    /// How many sessions logged on.
    pub sessions: usize,
    /// The messages a second that were planned.
    pub rate: u32,
    /// From the first planned send to the last reply.
    pub seconds: f64,
    /// Every message.
    pub all: Row,
    /// Orders, amendments, cancels, and orders that were meant to be refused.
    pub kinds: Vec<Row>,
    /// Refused and throttled messages by reason: the unexpected first, and then the commonest.
    pub refusals: Vec<Refusal>,
    /// Messages that were never sent, since their session was lost or the run cut short.
    pub unsent: u64,
    /// How late the generator itself was. This is part of each latency.
    pub send_lag_us: Option<Percentiles>,
    /// The text of the first refusal of a message that was meant to pass.
    pub first_refusal: Option<String>,
    /// Each session that ended early, and why.
    pub lost_sessions: Vec<String>,
    /// Orders that may still be on the book.
    pub left_open: usize,
    /// Each way in which the run fell short of its plan and thresholds. With none, it passed.
    pub failures: Vec<String>,
    #[serde(skip)]
    pub(super) accepted: Latencies,
    #[serde(skip)]
    pub(super) refused: Latencies,
    #[serde(skip)]
    pub(super) timeline: Timeline,
}

impl Report {
    /// Whether every planned message was sent and answered, and no session lost.
    pub fn is_complete(&self) -> bool {
        self.unsent == 0 && self.all.unanswered == 0 && self.lost_sessions.is_empty()
    }

    /// One HTML page that needs no other file and runs no script.
    pub fn to_html(&self) -> io::Result<String> {
        super::html::of_run(self)
    }

    pub(super) fn unexpected_refusals(&self) -> u64 {
        self.refusals.iter().filter(|refusal| !refusal.expected).map(|refusal| refusal.count).sum()
    }

    pub(super) fn headline(&self) -> String {
        let Self { sessions, rate, seconds, all, .. } = self;
        format!(
            "{} messages in {seconds:.1} s, planned at {rate} a second; sessions: {sessions}",
            all.sent
        )
    }

    pub(super) fn kinds_table(&self) -> Table {
        #[rustfmt::skip]
        let header =
            ["Kind", "Sent", "Accepted", "Refused", "Throttled", "p50", "p90", "p99", "p99.9", "p99.99", "Max"];
        let cells = |row: &Row| {
            let counts =
                [row.sent, row.accepted, row.refused, row.throttled].map(|n| n.to_string());
            let latencies =
                micros(row.latency_us, |l| [l.p50, l.p90, l.p99, l.p999, l.p9999, l.max]);
            iter::once(row.kind.to_owned()).chain(counts).chain(latencies).collect()
        };
        let rows = self.kinds.iter().filter(|row| row.sent > 0).chain([&self.all]);
        Table::new(&header, 1..header.len(), rows.map(cells))
    }

    pub(super) fn refusals_table(&self) -> Option<Table> {
        let cells = |refusal: &Refusal| {
            let [p50, p99] = micros(refusal.latency_us, |latency| [latency.p50, latency.p99]);
            let expected = if refusal.expected { "yes" } else { "no" }.to_owned();
            vec![refusal.count.to_string(), p50, p99, expected, refusal.reason.clone()]
        };
        let header = ["Refusals", "p50", "p99", "Expected", "First reply"];
        (!self.refusals.is_empty())
            .then(|| Table::new(&header, 0..3, self.refusals.iter().map(cells)))
    }

    /// How to read the figures.
    pub(super) fn notes(&self) -> Vec<String> {
        let units = "Latencies are in microseconds, from the planned send to the reply. Refusals are \
            timed apart.";
        let lag = self.send_lag_us.map(|Percentiles { p50, p99, max, .. }| {
            format!("They include the generator's own lateness: p50 {p50:.0}, p99 {p99:.0}, max {max:.0}.")
        });
        let counts = [
            (
                "Orders for an unknown symbol that were accepted",
                self.kinds[Kind::Reject as usize].accepted,
            ),
            ("Orders that may still be open", self.left_open as u64),
        ];
        let counts = counts.into_iter().filter(|(_, count)| *count > 0);
        let counts = counts.map(|(what, count)| format!("{what}: {count}"));
        iter::once(units.to_owned()).chain(lag).chain(counts).collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}", self.headline(), self.kinds_table())?;
        self.refusals_table().iter().try_for_each(|table| writeln!(f, "{table}"))?;
        self.notes().iter().try_for_each(|note| writeln!(f, "{note}"))?;
        self.failures.iter().try_for_each(|failure| writeln!(f, "Failed: {failure}"))
    }
}

/// A table's cells for the chosen percentiles, which are empty if nothing was timed.
pub(super) fn micros<const N: usize>(
    latency: Option<Percentiles>,
    choose: impl Fn(Percentiles) -> [f64; N],
) -> [String; N] {
    latency.map_or([const { String::new() }; N], |l| choose(l).map(|micros| format!("{micros:.0}")))
}

/// The messages of one kind.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// `order`, `amend`, `cancel`, `reject` or `all`.
    pub kind: &'static str,
    /// How many were sent.
    pub sent: u64,
    /// How many were carried out.
    pub accepted: u64,
    /// How many were refused, other than for the rate.
    pub refused: u64,
    /// How many were refused for the rate.
    pub throttled: u64,
    /// How many had no reply. These are in no percentile.
    pub unanswered: u64,
    /// From the planned send to the reply, of those that were accepted. For orders that were meant
    /// to be refused, and for a run of those alone, it is of the refusals.
    pub latency_us: Option<Percentiles>,
    /// The same, of those that were refused or throttled.
    pub refused_latency_us: Option<Percentiles>,
}

/// Refusals whose type, codes and text are the same, apart from figures and identifiers.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Refusal {
    /// The first of them, as in `35=j|380=0|58=Message rate exceeded`.
    pub reason: String,
    /// How many there were.
    pub count: u64,
    /// Whether they were of orders for an unknown symbol, or of requests that a fill overtook.
    pub expected: bool,
    /// From the planned send to the reply.
    pub latency_us: Option<Percentiles>,
}
