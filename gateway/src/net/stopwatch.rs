//! Times requests from their reading to their writing upstream.
//!
//! It starts from the clock reading that the engine needs anyway, and does its work after the
//! bytes have left.

use std::{collections::VecDeque, mem};

use hdrhistogram::Histogram;
use varco_fix::Moment;

use crate::{engine::ledger::RequestId, journal::Position};

/// A longer time is counted as this.
const MAX_NANOS: u64 = 60_000_000_000;
/// Reads whose requests wait at the gate. Any more are timed from the start of the last of these.
const MAX_HELD_READS: usize = 4096;

/// Latencies in nanoseconds, each to within 1%.
#[derive(Clone)]
pub(crate) struct Lap(pub(crate) Histogram<u64>);

impl Default for Lap {
    #[allow(clippy::expect_used, reason = "the arguments are constants")]
    fn default() -> Self {
        Self(Histogram::new_with_max(MAX_NANOS, 2).expect("the bounds are in range"))
    }
}

/// When some bytes were read, and how many requests in them were accepted.
type Read = (Moment, u64);

pub(super) struct Stopwatch {
    lap: Lap,
    next_request: RequestId,
    /// Each with the place in the journal that must be safe first.
    held: VecDeque<(Position, Read)>,
}

impl Stopwatch {
    pub(super) fn new(next_request: RequestId) -> Self {
        Self { lap: Lap::default(), next_request, held: VecDeque::with_capacity(MAX_HELD_READS) }
    }

    /// How many requests have been accepted since the last call.
    pub(super) fn count_new(&mut self, next_request: RequestId) -> u64 {
        next_request.0 - mem::replace(&mut self.next_request, next_request).0
    }

    pub(super) fn record(&mut self, (read_at, count): Read, written_at: Moment) {
        self.lap.0.saturating_record_n(written_at.nanos().saturating_sub(read_at.nanos()), count);
    }

    /// The requests will be written once the journal is safe up to `end`.
    pub(super) fn hold(&mut self, read: Read, end: Position) {
        match self.held.get_mut(MAX_HELD_READS - 1) {
            Some((until, (_, count))) => (*until, *count) = (end, *count + read.1),
            None => self.held.push_back((end, read)),
        }
    }

    pub(super) fn release(&mut self, safe: Position, written_at: Moment) {
        while let Some(&(_, read)) = self.held.front().filter(|(until, _)| *until <= safe) {
            self.held.pop_front();
            self.record(read, written_at);
        }
    }

    pub(super) fn swap_lap(&mut self, empty: Lap) -> Lap {
        mem::replace(&mut self.lap, empty)
    }
}
