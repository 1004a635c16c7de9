//! Decides what a run's replies allow a discovery to claim.

use std::ops::Range;

use super::{
    Candidate, Confidence, Discovery, Excess, Limiter,
    decisions::{Observations, Outcome, admitted_in_busiest_second},
    models::{Bounds, Fit},
};
use crate::{
    conform::{evidence::ScenarioError, exchange::Exchange, plot::PlottedMessage, suite::Suite},
    reply::Reply,
};

/// A rate that is not exact is still given, if nothing further from it than this share fits.
const CLOSE_WITHIN: f64 = 0.03;
/// A window, or the refilling of a bucket, must last this many round trips to be measured.
const MIN_ROUND_TRIPS: f64 = 4.0;
/// A round is too brief to show the pattern of a longer window.
const MAX_WINDOW_SECONDS: f64 = 2.5;
/// With a smaller quota, windows that are none of the three kinds can pass for one.
const MIN_QUOTA: f64 = 4.0;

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
        let observations = Observations::of(exchanges, rounds, suite.plan.tier.tps);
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
        let fits = observations.fits;
        self.candidates = Limiter::KINDS.into_iter().zip(fits).map(Candidate::of).collect();
        let fits: Vec<Fit> = fits.into_iter().flatten().collect();
        let shortest = MIN_ROUND_TRIPS * observations.usual_uncertainty();
        let has_returned = saw_quota_return(observations);
        let rate = |fit: &Fit| {
            let is_too_short = fit.burst.high / fit.tps.low < shortest;
            let is_too_long = fit.window.is_some_and(|window| window.high > MAX_WINDOW_SECONDS);
            let is_too_small = fit.window.is_some() && fit.burst.low < MIN_QUOTA;
            if is_too_short || is_too_long || is_too_small || !has_returned {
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
            _ if self.tps.is_none() => {
                "The limit is too small, too short or too long for these replies to place it."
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
}

/// Whether the quota was twice seen to come back and run out again, with no rest meanwhile.
fn saw_quota_return(observations: &Observations) -> bool {
    const REST_SECONDS: f64 = 1.9;
    let rounds = observations.decisions.chunk_by(|a, b| b.earliest - a.earliest < REST_SECONDS);
    let returns = rounds.map(|round| {
        let spells = round
            .chunk_by(|a, b| (a.outcome == Outcome::Admitted) == (b.outcome == Outcome::Admitted));
        spells.filter(|spell| spell[0].outcome != Outcome::Admitted).count().saturating_sub(1)
    });
    returns.sum::<usize>() >= 2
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
