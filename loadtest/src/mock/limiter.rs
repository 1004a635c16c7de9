use std::{collections::VecDeque, time::Duration};

use varco_fix::Moment;

const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Algorithm {
    SlidingWindow,
    /// Holds this many, and refills evenly.
    TokenBucket(u32),
    /// Counts afresh at this many milliseconds past each of the clock's windows.
    FixedWindow(u64),
    /// Counts for a window's length from the first message after the last window.
    AnchoredWindow,
    /// Adds to this fixed window's count a falling share of the last one's.
    WeightedWindow,
}

#[derive(Clone)]
pub(super) struct Limiter {
    algorithm: Algorithm,
    quota: usize,
    pub(super) window: Duration,
    charged: VecDeque<Moment>,
    /// When the bucket is full again, or the anchored window ends.
    mark: Moment,
    blocked_until: Moment,
}

impl Limiter {
    pub(super) fn new(algorithm: Algorithm, quota: usize) -> Self {
        let (never, charged) = (Moment::default(), VecDeque::new());
        Self { algorithm, quota, window: SECOND, charged, mark: never, blocked_until: never }
    }

    pub(super) fn admit(&mut self, now: Moment) -> bool {
        let admitted = now >= self.blocked_until && self.has_room(now);
        if admitted {
            self.charge(now);
        }
        admitted
    }

    pub(super) fn charge(&mut self, now: Moment) {
        self.charged.push_back(now);
        if let Algorithm::TokenBucket(_) = self.algorithm {
            self.mark = self.mark.max(now) + self.window / self.quota as u32;
        }
    }

    pub(super) fn penalise(&mut self, now: Moment) {
        self.blocked_until = now + 2 * SECOND;
    }

    fn has_room(&mut self, now: Moment) -> bool {
        let length = self.window;
        let windows = |at: Moment, phase_ms: u64| {
            (at.nanos() - phase_ms * 1_000_000) / length.as_nanos() as u64
        };
        match self.algorithm {
            Algorithm::SlidingWindow => self.forget(|at| now.since(at) >= length),
            Algorithm::TokenBucket(size) => {
                return self.mark.since(now) <= length / self.quota as u32 * (size - 1);
            }
            Algorithm::FixedWindow(phase) => {
                self.forget(|at| windows(at, phase) < windows(now, phase))
            }
            Algorithm::AnchoredWindow if now >= self.mark => {
                self.charged.clear();
                self.mark = now + length;
            }
            Algorithm::AnchoredWindow => {}
            Algorithm::WeightedWindow => {
                self.forget(|at| windows(at, 0) + 1 < windows(now, 0));
                let last = self.charged.partition_point(|&at| windows(at, 0) < windows(now, 0));
                let passed =
                    (now.nanos() % length.as_nanos() as u64) as f64 / length.as_nanos() as f64;
                return self.charged.len() as f64 - last as f64 * passed < self.quota as f64;
            }
        }
        self.charged.len() < self.quota
    }

    fn forget(&mut self, is_old: impl Fn(Moment) -> bool) {
        self.charged.drain(..self.charged.partition_point(|&at| is_old(at)));
    }
}
