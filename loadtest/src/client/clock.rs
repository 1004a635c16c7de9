use std::time::Instant;

use varco_fix::{Now, Timestamp};

/// Turns an `Instant` into a session's time, so that one clock reading serves for both.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    origin: Instant,
    at_origin: Now,
}

impl Clock {
    pub(crate) fn start() -> Self {
        Self::starting(Instant::now(), jiff::Timestamp::now().into())
    }

    pub(crate) fn starting(origin: Instant, utc: Timestamp) -> Self {
        Self { origin, at_origin: Now::at(utc) }
    }

    pub(crate) fn at(&self, instant: Instant) -> Now {
        self.at_origin + instant.saturating_duration_since(self.origin)
    }

    pub(crate) fn now(&self) -> Now {
        self.at(Instant::now())
    }
}
