//! For each kind of limiter, the settings that could have made a run's decisions.
//!
//! A setting is ruled out only if it is wrong for every moment at which each decision may have
//! been made. So delay can leave a wrong kind standing, but cannot rule out the right one.

use std::collections::VecDeque;

use super::{
    Limiter,
    decisions::{Decision, Outcome},
};

/// Windows that a gateway is likely to have, in seconds.
const ROUND_WINDOWS: [f64; 16] =
    [0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 15.0, 20.0, 30.0, 60.0];
/// A figure is exact only if nothing further from it than this share fits.
const EXACT_WITHIN: f64 = 0.07;
/// Rates and windows are searched from `SMALLEST`, each step `1 + STEP` times the one before.
const SMALLEST: f64 = 0.001;
const STEP: f64 = 0.000_05;
const STEPS: u32 = 400_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bounds {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Bounds {
    pub(super) fn middle(self) -> f64 {
        self.low.midpoint(self.high)
    }

    pub(super) fn is_within(self, share: f64, of: f64) -> bool {
        (self.low..=self.high).contains(&of) && (of - self.low).max(self.high - of) <= of * share
    }

    /// The only whole number between them.
    pub(super) fn only_integer(self) -> Option<f64> {
        (self.low.ceil() == self.high.floor()).then_some(self.low.ceil())
    }

    /// The number between them that a person is most likely to have chosen.
    pub(super) fn roundest(self) -> f64 {
        let nearest = |unit: f64| (self.middle() / unit).round() * unit;
        let candidates = [1000.0, 500.0, 100.0, 50.0, 10.0, 5.0, 1.0, 0.5].map(nearest);
        let mut inside = candidates.into_iter().filter(|n| (self.low..=self.high).contains(n));
        inside.next().unwrap_or((self.middle() * 100.0).round() / 100.0)
    }
}

/// The settings of one kind that are not ruled out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub(super) limiter: Limiter,
    pub(super) tps: Bounds,
    /// How many it admits at once: a window's quota, or a bucket's size.
    pub(super) burst: Bounds,
    /// In seconds.
    pub(super) window: Option<Bounds>,
}

impl Fit {
    fn of_window(limiter: Limiter, quota: Bounds, window: Bounds) -> Self {
        let tps = Bounds { low: quota.low / window.high, high: quota.high / window.low };
        Self { limiter, tps, burst: quota, window: Some(window) }
    }

    pub(super) fn exact_window(&self) -> Option<f64> {
        let window = self.window?;
        ROUND_WINDOWS.into_iter().find(|&round| window.is_within(EXACT_WITHIN, round))
    }

    pub(super) fn exact_tps(&self) -> Option<f64> {
        match self.window {
            Some(_) => Some(self.burst.only_integer()? / self.exact_window()?),
            None => self.tps.only_integer().filter(|&tps| self.tps.is_within(EXACT_WITHIN, tps)),
        }
    }
}

/// In the order of [`Limiter::KINDS`]; `None` for a kind that is ruled out.
///
/// Rates far above the ceiling are not considered. A tiny window at such a rate could explain any
/// refusal, as a message that arrived just after another.
pub(super) fn fit_all(decisions: &[Decision], ceiling: u32) -> [Option<Fit>; 3] {
    let max_tps = 2.0 * f64::from(ceiling);
    if decisions.iter().all(|decision| decision.outcome == Outcome::Admitted) {
        return [None; 3];
    }
    let bucket = token_bucket(decisions, max_tps);
    // One message in each short window is a bucket of one, by another name.
    let is_distinct = |fit: &Fit| {
        bucket.is_none() || fit.burst.high > 1.0 || fit.window.is_some_and(|w| w.high > 0.5)
    };
    let [sliding, fixed] = [sliding_window(decisions, max_tps), fixed_window(decisions, max_tps)];
    [sliding.filter(is_distinct), fixed.filter(is_distinct), bucket]
}

fn admissions(decisions: &[Decision]) -> Vec<Decision> {
    decisions.iter().copied().filter(|decision| decision.outcome == Outcome::Admitted).collect()
}

/// The decisions that found no room, each after how many admissions.
fn refusals(decisions: &[Decision]) -> Vec<(usize, Decision)> {
    let indices = decisions.iter().enumerate().filter(|(_, d)| d.outcome != Outcome::Admitted);
    indices.enumerate().map(|(refused, (index, decision))| (index - refused, *decision)).collect()
}

fn sliding_window(decisions: &[Decision], max_tps: f64) -> Option<Fit> {
    let (admitted, refused) = (admissions(decisions), refusals(decisions));
    // A refusal needs the quota's oldest admission to be still in the window.
    let shortest = |quota: u32| {
        let age = |(before, refusal): &(usize, Decision)| {
            refusal.earliest - admitted[before - quota as usize].latest
        };
        refused.iter().map(age).fold(f64::from(quota) / max_tps, f64::max)
    };
    // An admission needs it to have left, and so each further quota takes a further window.
    let longest = |quota: u32| {
        let over = |windows: usize| {
            let pairs = admitted.iter().zip(admitted.get(windows * quota as usize..)?);
            pairs
                .map(|(first, last)| (last.latest - first.earliest) / windows as f64)
                .reduce(f64::min)
        };
        (0..).map_while(|power| over(1 << (2 * power))).fold(f64::INFINITY, f64::min)
    };
    let most = u32::try_from(refused.first()?.0).ok().filter(|&most| most > 0)?;
    let (low, high) = search(1, most, &|low, high| shortest(low) < longest(high))?;
    let quota = Bounds { low: low.into(), high: high.into() };
    let window = Bounds { low: shortest(low), high: longest(high) };
    Some(Fit::of_window(Limiter::SlidingWindow, quota, window))
}

/// Covers windows that follow the clock, and those that start with a message.
fn fixed_window(decisions: &[Decision], max_tps: f64) -> Option<Fit> {
    let decisions: Vec<Decision> =
        decisions.iter().copied().filter(|d| d.outcome != Outcome::Waiting).collect();
    // Between two refusals a new window was filled, and under overload only one.
    let counts: Vec<usize> = refusals(&decisions).into_iter().map(|(before, _)| before).collect();
    let runs = counts.iter().zip(counts.iter().skip(1)).map(|(before, after)| after - before);
    let quota = runs.chain(counts.first().copied()).filter(|&run| run > 0).min()?;
    let window = search_values(&|window| {
        quota as f64 <= max_tps * window.high && fits_fixed_window(&decisions, quota, window)
    })?;
    let quota = Bounds { low: quota as f64, high: quota as f64 };
    Some(Fit::of_window(Limiter::FixedWindow, quota, window))
}

/// Follows every window that may be the current one, oldest first.
fn fits_fixed_window(decisions: &[Decision], quota: usize, length: Bounds) -> bool {
    struct Window {
        /// How many were admitted before it.
        after: usize,
        start: Bounds,
    }
    let mut open = VecDeque::<Window>::new();
    let (mut admitted, mut last_earliest) = (0, f64::NEG_INFINITY);
    for &Decision { earliest, latest, outcome } in decisions {
        // A window that holds a message began less than its length before.
        let began_after = earliest - length.high;
        let oldest_start = open.front().map(|w| w.start.low.max(last_earliest - length.high));
        let next_start = oldest_start.map_or(began_after, |at| began_after.max(at + length.low));
        let is_over = |w: &Window| w.start.high <= began_after;
        let is_full = |w: &Window| admitted - w.after == quota;
        if outcome == Outcome::Admitted {
            while open.front().is_some_and(|w| is_over(w) || is_full(w)) {
                open.pop_front();
            }
            if next_start <= latest {
                open.push_back(Window {
                    after: admitted,
                    start: Bounds { low: next_start, high: latest },
                });
            }
            admitted += 1;
        } else {
            let can_refuse = open.front().is_some_and(|w| is_full(w) && !is_over(w));
            open.truncate(can_refuse.into());
        }
        if open.is_empty() {
            return false;
        }
        last_earliest = earliest;
    }
    true
}

fn token_bucket(decisions: &[Decision], max_tps: f64) -> Option<Fit> {
    let (admitted, refused) = (admissions(decisions), refusals(decisions));
    // Both sizes fall as the rate rises.
    let size = |rate: Bounds| Bounds {
        low: smallest_bucket(&admitted, rate.high).ceil().max(1.0),
        high: largest_bucket(&admitted, &refused, rate.low).ceil(),
    };
    let tps = search_values(&|rate| {
        let size = size(rate);
        rate.low <= max_tps && size.low <= size.high
    })?;
    Some(Fit { limiter: Limiter::TokenBucket, tps, burst: size(tps), window: None })
}

/// The most by which any run of admissions exceeded what was refilled meanwhile.
fn smallest_bucket(admitted: &[Decision], rate: f64) -> f64 {
    let (mut size, mut best_start) = (0.0_f64, f64::NEG_INFINITY);
    for (before, decision) in admitted.iter().enumerate() {
        best_start = best_start.max(rate * decision.earliest - before as f64);
        size = size.max((before + 1) as f64 - rate * decision.latest + best_start);
    }
    size
}

/// A refusal needs less than one token, so the size is under one more than this: the least that
/// can have been missing from the bucket at any refusal.
fn largest_bucket(admitted: &[Decision], refused: &[(usize, Decision)], rate: f64) -> f64 {
    let (mut size, mut best_start, mut older) = (f64::INFINITY, f64::NEG_INFINITY, 0);
    for &(before, refusal) in refused {
        // Those ahead of a waiting request may be admitted after this moment, and owe for that time.
        let is_waiting = refusal.outcome == Outcome::Waiting;
        while older < before && (is_waiting || admitted[older].latest < refusal.earliest) {
            best_start = best_start.max(rate * admitted[older].latest - older as f64);
            older += 1;
        }
        // The admissions after `older` may have had no time to be refilled.
        let since_older = before as f64 - rate * refusal.earliest + best_start;
        size = size.min(since_older.max((before - older) as f64));
    }
    size
}

/// The least and the greatest value for which `may_fit` holds.
fn search_values(may_fit: &dyn Fn(Bounds) -> bool) -> Option<Bounds> {
    let value = |step: u32| SMALLEST * (1.0 + STEP).powf(step.into());
    let bounds = |low, high| Bounds { low: value(low), high: value(high + 1) };
    let (low, high) = search(0, STEPS, &|low, high| may_fit(bounds(low, high)))?;
    Some(bounds(low, high))
}

/// The first and the last number that fit. `may_fit` is false only for a range in which none does.
fn search(low: u32, high: u32, may_fit: &dyn Fn(u32, u32) -> bool) -> Option<(u32, u32)> {
    fn find(low: u32, high: u32, last: bool, may_fit: &dyn Fn(u32, u32) -> bool) -> Option<u32> {
        if !may_fit(low, high) {
            return None;
        } else if low == high {
            return Some(low);
        }
        let middle = low.midpoint(high);
        let mut halves = [(low, middle), (middle + 1, high)];
        if last {
            halves.reverse();
        }
        halves.into_iter().find_map(|(low, high)| find(low, high, last, may_fit))
    }
    let first = find(low, high, false, may_fit)?;
    Some((first, find(first, high, true, may_fit)?))
}
