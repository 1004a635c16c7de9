//! Finds out an unknown limiter: its kind, rate and burst size, and what it does with the excess.
//!
//! A ramp finds roughly where the limit lies. Rounds then exceed it in a pattern that each kind of
//! limiter answers differently. A kind is named only once the replies have ruled out the others.

mod conclusion;
mod decisions;
mod models;
mod plots;
mod report;
#[cfg(test)]
mod tests;
mod traffic;

use std::{ops::Range, time::Duration};

pub use self::report::{Candidate, Confidence, Discovery, Excess, Limiter};
use self::{
    conclusion::{Ending, Run},
    decisions::Observations,
    models::Fit,
    traffic::{Pattern, Sender},
};
use super::{Error, evidence::ScenarioError, suite::Suite};

/// One round could fit a wrong kind by chance, so another must agree.
const MIN_ROUNDS: usize = 2;
/// For each round: the share of a burst that goes ahead, and by what share of the window.
const LEADS: [(f64, f64); 4] = [(0.33, 0.4), (0.25, 0.7), (0.4, 0.25), (0.2, 0.55)];
/// A round's overload is this many times what the gateway admits.
const OVERLOAD: f64 = 1.6;
/// A slower overload would place the moment of each admission too loosely.
const MIN_OVERLOAD_RATE: f64 = 20.0;
/// The share of a bucket that is kept in it while its refill is followed.
const RESERVE: f64 = 0.3;
const MIN_REST: Duration = Duration::from_secs(2);
const MAX_REST: Duration = Duration::from_secs(30);

pub(super) fn run(suite: &Suite<'_>, progress: &dyn Fn(&str)) -> Result<Discovery, Error> {
    let started = crate::html::now();
    let member = suite.first_member(false)?;
    let mut search = Search { sender: Sender::new(member), rounds: Vec::new(), progress };
    let ending = search.run().unwrap_or_else(Ending::from);
    let Search { sender: Sender { mut member, .. }, rounds, .. } = search;
    member.clean_up();
    suite.let_window_empty();
    Ok(Discovery::of(suite, started, &Run { exchanges: &member.exchanges, rounds, ending }))
}

struct Search<'a> {
    sender: Sender<'a>,
    /// The requests of each round that was finished.
    rounds: Vec<Range<usize>>,
    progress: &'a dyn Fn(&str),
}

impl Search<'_> {
    fn run(&mut self) -> Result<Ending, ScenarioError> {
        if !self.sender.ramp_up(self.progress)? {
            return Ok(Ending::NoLimit);
        }
        let peak = self.sender.admitted_in_busiest_second() as f64;
        let ceiling = self.sender.member.suite.plan.tier.tps;
        let (mut fits, mut uncertainty) = (Vec::<Fit>::new(), 0.0);
        for (number, lead) in (1..).zip(LEADS) {
            let pattern = pattern(peak, &fits, lead);
            let start = match fits.as_slice() {
                [bucket] if number > MIN_ROUNDS && can_follow_refill(bucket, uncertainty) => {
                    (self.progress)("sending at the refill rate, to measure it closely");
                    self.sender.follow_refill(bucket.tps.low, bucket.burst.low * RESERVE)?;
                    self.sender.next_index()
                }
                _ => {
                    self.sender.rest(rest(&fits), number, self.progress)?;
                    let Some(start) = self.sender.send_alone(self.progress)? else {
                        return Ok(Ending::StillRefused);
                    };
                    self.sender.lead(&pattern)?;
                    start
                }
            };
            (self.progress)(&format!("round {number}: exceeding the limit"));
            if !self.sender.overload(&pattern, start)? {
                return Ok(Ending::NotRepeated);
            }
            self.rounds.push(start..self.sender.next_index());
            let observations =
                Observations::of(&self.sender.member.exchanges, &self.rounds, ceiling);
            fits = observations.fits.into_iter().flatten().collect();
            uncertainty = observations.usual_uncertainty();
            let is_settled = matches!(fits.as_slice(), [only] if only.exact_tps().is_some());
            if fits.is_empty() || (is_settled && number >= MIN_ROUNDS) {
                break;
            }
        }
        Ok(Ending::Finished)
    }
}

/// Sized by what is known so far. At first that is only `peak`, the most admitted in one second.
fn pattern(peak: f64, fits: &[Fit], (share, delay): (f64, f64)) -> Pattern {
    let known = fits.iter().find(|fit| fit.tps.high < 2.0 * fit.tps.low);
    let (rate, burst) =
        known.map_or((peak, peak), |fit| (fit.tps.high.min(peak), fit.burst.high.min(2.0 * peak)));
    let window = known.and_then(|fit| fit.window).map_or(1.0, |window| window.middle().min(1.0));
    let lead = (burst * share).max(1.0) as usize;
    Pattern {
        lead,
        lead_time: Duration::from_secs_f64(window * delay),
        burst: (burst * 1.2) as usize + 2 - lead,
        rate: (rate * OVERLOAD).max(MIN_OVERLOAD_RATE),
    }
}

/// The reserve must cover the orders that jitter brings together, or one would be refused.
fn can_follow_refill(fit: &Fit, uncertainty: f64) -> bool {
    fit.limiter == Limiter::TokenBucket
        && fit.burst.low * RESERVE > 2.0 + 2.0 * fit.tps.high * uncertainty
}

/// Long enough for any limiter that still fits to have its whole burst again.
fn rest(fits: &[Fit]) -> Duration {
    let seconds = fits.iter().map(|fit| 1.2 * fit.burst.high / fit.tps.low).fold(0.0, f64::max);
    Duration::try_from_secs_f64(seconds).unwrap_or(MAX_REST).clamp(MIN_REST, MAX_REST)
}
