//! What a discovery found, and how sure it is. It serialises as the command's JSON.

use std::{fmt, io};

use serde::{Serialize, Serializer};

use crate::{
    Table,
    conform::{evidence::WireMessage, plot::PlottedMessage},
};

/// Declares an enum that prints and serialises under the given words.
macro_rules! worded_enum {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* #[serde(rename = $word)] $variant,)*
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $word,)* })
            }
        }
    };
}

worded_enum! {
    /// How a gateway counts messages.
    Limiter {
        /// No span of the window's length holds more than the quota.
        SlidingWindow = "sliding-window",
        /// The count starts again at the end of each window.
        FixedWindow = "fixed-window",
        /// A burst is admitted, and the allowance then refills evenly.
        TokenBucket = "token-bucket",
        /// It took all that was sent, up to the ceiling.
        None = "none",
        /// The replies fit several kinds, or none.
        Unknown = "unknown",
    }
}

worded_enum! {
    /// What becomes of a message over the limit.
    Excess {
        /// It is answered with a refusal.
        Rejected = "rejected",
        /// It is carried out later.
        Queued = "queued",
        /// It is never answered.
        Dropped = "dropped",
        /// The gateway sent a Logout, with no refusal before it.
        Logout = "logout",
        /// The gateway hung up, with no refusal before that.
        Disconnect = "disconnect",
        /// No limit was reached.
        None = "none",
        /// It was not the same each time.
        Unknown = "unknown",
    }
}

worded_enum! {
    /// How far a finding can be relied on.
    Confidence {
        /// Two rounds or more leave one kind of limiter, and one rate.
        High = "high",
        /// One round does, or the rate is a close range, or no limit was reached.
        Medium = "medium",
        /// The kind is unknown.
        Low = "low",
    }
}

impl Limiter {
    pub(super) const KINDS: [Self; 3] = [Self::SlidingWindow, Self::FixedWindow, Self::TokenBucket];
}

/// One kind of limiter, with the least and the greatest of each setting that fits every reply.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// The kind.
    pub limiter: Limiter,
    /// Messages a second. `None` if the kind is ruled out.
    pub tps: Option<[f64; 2]>,
    /// Messages at once.
    pub burst: Option<[u32; 2]>,
    /// The window's length.
    pub window_ms: Option<[u32; 2]>,
}

/// A whole discovery.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Discovery {
    /// What was tested.
    pub gateway: String,
    /// The session's FIX version.
    pub fix: &'static str,
    /// When the run began, in RFC 3339 form.
    pub started: String,
    /// The most that it could send in one second.
    pub ceiling: u32,
    /// The kind of limiter.
    pub limiter: Limiter,
    /// Messages a second that the gateway admits for as long as they come.
    #[serde(serialize_with = "whole_if_possible")]
    pub tps: Option<f64>,
    /// Messages that it admits at once, after a rest, if only one figure fits.
    pub burst: Option<u32>,
    /// The length of its window.
    pub window_ms: Option<u32>,
    /// What becomes of a message over the limit.
    pub excess: Excess,
    /// The type, codes and text of the first refusal.
    pub reject: Option<String>,
    /// How far this can be relied on.
    pub confidence: Confidence,
    /// Why, in a sentence or two. It holds no control characters.
    pub detail: String,
    /// What is left of each kind, once a round has been finished.
    pub candidates: Vec<Candidate>,
    /// How the session was ended, if the gateway ended it.
    pub ended: Option<String>,
    /// The last messages before that.
    pub messages: Vec<WireMessage>,
    /// How many orders were sent.
    pub offered: usize,
    /// The most that were admitted within one second.
    pub busiest_second: usize,
    /// How many rounds over the limit were finished.
    pub rounds: usize,
    #[serde(skip)]
    pub(super) ramp: Vec<PlottedMessage>,
    #[serde(skip)]
    pub(super) plotted_rounds: Vec<Vec<PlottedMessage>>,
}

fn whole_if_possible<S: Serializer>(value: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    match value {
        Some(value) if value.fract() == 0.0 => serializer.serialize_u64(*value as u64),
        _ => value.serialize(serializer),
    }
}

impl Discovery {
    /// The findings, each after its label.
    pub(super) fn findings(&self) -> Vec<(&'static str, String)> {
        let own = self.candidates.iter().find(|candidate| candidate.limiter == self.limiter);
        let excess = match &self.reject {
            Some(reject) if self.excess == Excess::Rejected => format!("rejected with {reject}"),
            Some(reject) => format!("{}; some was rejected with {reject}", self.excess),
            None => self.excess.to_string(),
        };
        let rate = match self.tps {
            Some(tps) => format!("{} a second", (tps * 100.0).round() / 100.0),
            None => format!("not found; the busiest second had {} admitted", self.busiest_second),
        };
        let findings = [
            ("Limiter", Some(self.limiter.to_string())),
            ("Rate", Some(rate)),
            ("Burst", own.and_then(|own| own.burst).map(|burst| range(burst) + " at once")),
            ("Window", self.window_ms.map(|ms| format!("{ms} ms"))),
            ("Excess", Some(excess)),
            ("Confidence", Some(format!("{}. {}", self.confidence, self.detail))),
        ];
        findings.into_iter().filter_map(|(label, text)| Some((label, text?))).collect()
    }

    pub(super) fn candidates_table(&self) -> Table {
        let cells = |candidate: &Candidate| {
            vec![
                candidate.limiter.to_string(),
                candidate.tps.map_or("ruled out".to_owned(), range),
                candidate.burst.map(range).unwrap_or_default(),
                candidate.window_ms.map(range).unwrap_or_default(),
            ]
        };
        let header = ["Kind", "Rates that fit", "Bursts", "Windows, ms"];
        Table::new(&header, 1..4, self.candidates.iter().map(cells))
    }

    /// One HTML page that needs no other file and runs no script.
    pub fn to_html(&self) -> io::Result<String> {
        super::plots::render(self)
    }
}

impl fmt::Display for Discovery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { gateway, fix, ceiling, .. } = self;
        writeln!(f, "{gateway}, FIX {fix}, at most {ceiling} orders a second\n")?;
        self.findings().iter().try_for_each(|(label, text)| writeln!(f, "{label:11} {text}"))?;
        self.messages.iter().try_for_each(|message| writeln!(f, "{message}"))?;
        if !self.candidates.is_empty() {
            writeln!(f, "\n{}", self.candidates_table())?;
        }
        if !self.plotted_rounds.is_empty() {
            writeln!(f, "\nEach character is 50 ms: # admitted, . refused, : both")?;
        }
        let mut rounds = (1..).zip(&self.plotted_rounds);
        rounds
            .try_for_each(|(n, round)| writeln!(f, "Round {n}  {}", super::plots::timeline(round)))
    }
}

fn range<T: fmt::Display + PartialEq>([low, high]: [T; 2]) -> String {
    if low == high { low.to_string() } else { format!("{low} to {high}") }
}
