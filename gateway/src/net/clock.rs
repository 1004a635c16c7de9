//! The time that the engine is given.

use std::time::{Duration, Instant, SystemTime};

use varco_fix::{Moment, Now, Timestamp};

/// Reads the wall clock, and a steady clock that never goes back.
///
/// The steady clock starts from the wall clock's reading, so that quota windows, which recovery
/// rebuilds from the journal's times, carry on across a restart.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    started: Instant,
    origin: Moment,
}

impl Clock {
    pub(crate) fn start() -> Self {
        Self { started: Instant::now(), origin: Now::at(utc()).steady }
    }

    pub(crate) fn now(self) -> Now {
        Now { utc: utc(), steady: self.steady() }
    }

    pub(super) fn steady(self) -> Moment {
        self.origin + self.started.elapsed()
    }
}

fn utc() -> Timestamp {
    Timestamp::default() + SystemTime::UNIX_EPOCH.elapsed().unwrap_or(Duration::ZERO)
}
