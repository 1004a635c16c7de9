use std::time::Duration;

use varco_fix::Moment;

const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Algorithm {
    SlidingWindow,
    /// Holds a second's worth, and refills evenly.
    TokenBucket,
    /// Counts afresh at this many milliseconds past each of the clock's seconds.
    FixedWindow(u64),
    /// Counts for a second from the first message after the last window.
    AnchoredWindow,
}

#[derive(Clone)]
pub(super) struct Limiter {
    algorithm: Algorithm,
    tps: usize,
    charged: Vec<Moment>,
    /// When the bucket is full again, or the anchored window ends.
    mark: Moment,
    blocked_until: Moment,
}

impl Limiter {
    pub(super) fn new(algorithm: Algorithm, tps: usize) -> Self {
        let never = Moment::default();
        Self { algorithm, tps, charged: Vec::new(), mark: never, blocked_until: never }
    }

    pub(super) fn admit(&mut self, now: Moment) -> bool {
        let admitted = now >= self.blocked_until && self.has_room(now);
        if admitted {
            self.charge(now);
        }
        admitted
    }

    pub(super) fn charge(&mut self, now: Moment) {
        self.charged.push(now);
        if let Algorithm::TokenBucket = self.algorithm {
            self.mark = self.mark.max(now) + SECOND / self.tps as u32;
        }
    }

    pub(super) fn penalise(&mut self, now: Moment) {
        self.blocked_until = now + 2 * SECOND;
    }

    fn has_room(&mut self, now: Moment) -> bool {
        match self.algorithm {
            Algorithm::SlidingWindow => self.charged.retain(|&at| now.since(at) < SECOND),
            Algorithm::TokenBucket => {
                return self.mark.since(now) <= SECOND - SECOND / self.tps as u32;
            }
            Algorithm::FixedWindow(phase) => {
                let window = |at: Moment| (at.nanos() / 1_000_000 - phase) / 1000;
                self.charged.retain(|&at| window(at) == window(now));
            }
            Algorithm::AnchoredWindow if now >= self.mark => {
                self.charged.clear();
                self.mark = now + SECOND;
            }
            Algorithm::AnchoredWindow => {}
        }
        self.charged.len() < self.tps
    }
}
