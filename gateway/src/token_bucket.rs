//! A token bucket on the caller's clock, for what must only be kept from flooding.

use std::{num::NonZeroU32, time::Duration};

use governor::{
    Quota, RateLimiter,
    clock::FakeRelativeClock,
    middleware::NoOpMiddleware,
    nanos::Nanos,
    state::{InMemoryState, NotKeyed},
};
use varco_fix::Moment;

pub(crate) struct TokenBucket {
    limiter: RateLimiter<NotKeyed, InMemoryState, FakeRelativeClock, NoOpMiddleware<Nanos>>,
    clock_at: Option<Moment>,
}

impl TokenBucket {
    /// Holds `burst` tokens, and regains one in each `refill`.
    pub(crate) fn new(burst: u32, refill: Duration) -> Self {
        let quota = Quota::with_period(refill).unwrap_or(Quota::per_second(NonZeroU32::MAX));
        let quota = quota.allow_burst(NonZeroU32::new(burst).unwrap_or(NonZeroU32::MIN));
        let limiter = RateLimiter::direct_with_clock(quota, FakeRelativeClock::default());
        Self { limiter, clock_at: None }
    }

    /// For log lines that a peer can cause at will.
    pub(crate) fn for_logging() -> Self {
        Self::new(20, Duration::from_secs(1))
    }

    /// Takes `cost` tokens, if there are that many.
    pub(crate) fn take(&mut self, cost: u32, now: Moment) -> bool {
        let before = self.clock_at.replace(now).unwrap_or(now);
        self.limiter.clock().advance(now.since(before));
        NonZeroU32::new(cost).is_none_or(|cost| matches!(self.limiter.check_n(cost), Ok(Ok(()))))
    }
}
