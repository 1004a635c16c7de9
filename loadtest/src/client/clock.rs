use std::time::Instant;

use varco_fix::Now;

/// Turns an `Instant` into a session's time, so that one clock reading serves for both.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    origin: Instant,
    at_origin: Now,
}

impl Clock {
    pub(crate) fn start() -> Self {
        Self { origin: Instant::now(), at_origin: Now::at(jiff::Timestamp::now().into()) }
    }

    pub(crate) fn at(&self, instant: Instant) -> Now {
        self.at_origin + instant.saturating_duration_since(self.origin)
    }

    pub(crate) fn now(&self) -> Now {
        self.at(Instant::now())
    }
}
