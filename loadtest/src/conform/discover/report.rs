//! What a discovery found, and how sure it is. It serialises as the command's JSON.

use std::{fmt, io, ops::Range};

use serde::{Serialize, Serializer};

use super::{
    decisions::{Observations, Outcome, admitted_in_busiest_second},
    models::{self, Bounds, Fit},
};
use crate::{
    Table,
    conform::{
        evidence::{ScenarioError, WireMessage},
        exchange::Exchange,
        plot::PlottedMessage,
        suite::Suite,
    },
    reply::Reply,
};

/// A rate that is not exact is still given, if nothing further from it than this share fits.
const CLOSE_WITHIN: f64 = 0.03;
/// A window, or the refilling of a bucket, must last this many round trips to be measured.
const MIN_ROUND_TRIPS: f64 = 4.0;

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

/// Why the search stopped.
pub(super) enum Ending {
    Finished,
    NoLimit,
    /// After the first refusal, no order was accepted again.
    StillRefused,
    /// A round could not reach the limit that the ramp had met.
    NotRepeated,
    Error(ScenarioError),
}

impl From<ScenarioError> for Ending {
    fn from(error: ScenarioError) -> Self {
        Self::Error(error)
    }
}

pub(super) struct Run<'a> {
    pub(super) exchanges: &'a [Exchange],
    pub(super) rounds: Vec<Range<usize>>,
    pub(super) ending: Ending,
}

impl Discovery {
    pub(super) fn of(suite: &Suite<'_>, started: String, run: &Run<'_>) -> Self {
        let Run { exchanges, rounds, ending } = run;
        let ramp_end = rounds.first().map_or(exchanges.len(), |round| round.start);
        let accepted = exchanges.iter().skip_while(|sent| sent.is_throttled);
        let refusal =
            accepted.filter(|sent| sent.is_throttled).find_map(|sent| sent.reply.as_ref());
        let observations = Observations::of(exchanges, rounds);
        let mut found = Self {
            gateway: suite.gateway.title(),
            fix: suite.gateway.version.name(),
            started,
            ceiling: suite.plan.tier.tps,
            limiter: Limiter::Unknown,
            tps: None,
            burst: None,
            window_ms: None,
            excess: observations.excess,
            reject: refusal.map(Reply::summary),
            confidence: Confidence::Low,
            detail: String::new(),
            candidates: Vec::new(),
            ended: None,
            messages: Vec::new(),
            offered: exchanges.len(),
            busiest_second: admitted_in_busiest_second(exchanges),
            rounds: rounds.len(),
            ramp: PlottedMessage::list(&exchanges[..ramp_end]),
            plotted_rounds: rounds
                .iter()
                .map(|r| PlottedMessage::list(&exchanges[r.clone()]))
                .collect(),
        };
        if !observations.decisions.is_empty() && !matches!(ending, Ending::NotRepeated) {
            found.identify(&observations);
        }
        found.note_ending(ending);
        found
    }

    fn identify(&mut self, observations: &Observations) {
        let fits = models::fit_all(&observations.decisions, self.ceiling);
        self.candidates = Limiter::KINDS.into_iter().zip(fits).map(Candidate::of).collect();
        let fits: Vec<Fit> = fits.into_iter().flatten().collect();
        let rate = |fit: &Fit| {
            // Within a few round trips, every kind of limiter looks alike.
            if fit.burst.high / fit.tps.low < MIN_ROUND_TRIPS * observations.usual_uncertainty() {
                return None;
            }
            let close =
                Some(fit.tps.roundest()).filter(|&tps| fit.tps.is_within(CLOSE_WITHIN, tps));
            fit.exact_tps().or(close)
        };
        // Kinds that are still in doubt may yet agree on the rate.
        self.tps =
            fits.first().and_then(rate).filter(|&tps| fits.iter().all(|f| rate(f) == Some(tps)));
        let why_unknown = match fits.as_slice() {
            [] => "The replies fit no sliding window, fixed window or token bucket.",
            [_, _, ..] => "More than one kind of limiter fits the replies.",
            _ if self.tps.is_none() || !saw_quota_return(observations) => {
                "The replies are too few or too slow to place the limit."
            }
            [only] if self.excess == Excess::Queued && only.burst.low <= 1.0 => {
                "The replies are evenly spaced. That may be a limiter, or all that the gateway can do."
            }
            [only] => return self.name(only),
        };
        self.detail = why_unknown.to_owned();
    }

    fn name(&mut self, fit: &Fit) {
        let is_exact = fit.exact_tps().is_some();
        self.limiter = fit.limiter;
        self.burst = fit.burst.only_integer().map(|burst| burst as u32);
        self.window_ms =
            fit.window.map(|w| (fit.exact_window().unwrap_or(w.middle()) * 1e3).round() as u32);
        self.confidence =
            if is_exact && self.rounds > 1 { Confidence::High } else { Confidence::Medium };
        self.detail = format!(
            "The replies to {} orders, with {} over the limit, rule out the other kinds{}.",
            self.offered,
            if self.rounds == 1 {
                "one round".to_owned()
            } else {
                format!("{} rounds", self.rounds)
            },
            if is_exact { "" } else { ", and leave a range of rates" },
        );
    }

    fn note_ending(&mut self, ending: &Ending) {
        let Self { ceiling, offered, .. } = *self;
        let note = match ending {
            Ending::Finished if self.excess == Excess::Unknown => {
                "The gateway did not treat the excess in the same way in each round.".to_owned()
            }
            Ending::Finished => return,
            Ending::NoLimit => {
                (self.limiter, self.excess) = (Limiter::None, Excess::None);
                self.confidence = Confidence::Medium;
                format!(
                    "All {offered} orders were admitted, at up to {ceiling} a second. A higher \
                     limit, or one over a longer time, would not have shown."
                )
            }
            Ending::StillRefused => "Once it had refused an order, the gateway took no more. That \
                may be a lock-out, or a limit on something other than the rate."
                .to_owned(),
            Ending::NotRepeated => "The gateway pushed back, but did not do so again.".to_owned(),
            Ending::Error(error) => {
                let finding = error.finding();
                if let (ScenarioError::Ended { logout, .. }, Excess::Unknown) = (error, self.excess)
                {
                    self.excess = match (&self.reject, logout) {
                        (Some(_), _) => Excess::Rejected,
                        (None, Some(_)) => Excess::Logout,
                        (None, None) => Excess::Disconnect,
                    };
                }
                self.ended = Some(finding.text.clone());
                self.messages.clone_from(&finding.messages);
                format!("The run stopped early: {}.", finding.text)
            }
        };
        self.detail = format!("{} {note}", self.detail).trim_start().to_owned();
    }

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

/// Whether the quota was seen to come back and run out again twice, and not only after a rest.
fn saw_quota_return(observations: &Observations) -> bool {
    const REST_SECONDS: f64 = 1.9;
    let returns = observations.decisions.windows(2).filter(|pair| {
        pair[0].outcome != Outcome::Admitted
            && pair[1].outcome == Outcome::Admitted
            && pair[1].earliest - pair[0].earliest < REST_SECONDS
    });
    returns.count() >= 2
}

impl Candidate {
    fn of((limiter, fit): (Limiter, Option<Fit>)) -> Self {
        let whole = |bounds: Bounds, scale: f64| {
            [(bounds.low * scale).floor() as u32, (bounds.high * scale).ceil() as u32]
        };
        Self {
            limiter,
            tps: fit
                .map(|fit| whole(fit.tps, 100.0).map(|hundredths| f64::from(hundredths) / 100.0)),
            burst: fit.map(|fit| whole(fit.burst, 1.0)),
            window_ms: fit.and_then(|fit| fit.window).map(|window| whole(window, 1e3)),
        }
    }
}

fn range<T: fmt::Display + PartialEq>([low, high]: [T; 2]) -> String {
    if low == high { low.to_string() } else { format!("{low} to {high}") }
}
