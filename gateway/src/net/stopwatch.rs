//! Times requests from their reading to their writing upstream.
//!
//! It starts from the clock reading that the engine needs anyway, and does its work after the
//! bytes have left.

use std::mem;

use hdrhistogram::Histogram;
use varco_fix::Moment;

use crate::engine::ledger::RequestId;

/// A longer time is counted as this.
const MAX_NANOS: u64 = 60_000_000_000;
/// Reads that wait for one sync. Any more are timed from the start of the last of these.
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
    /// With `durability = "disk"`: reads newer than the sync under way, and those that it covers.
    waiting: Vec<Read>,
    syncing: Vec<Read>,
}

impl Stopwatch {
    pub(super) fn new(next_request: RequestId) -> Self {
        let [waiting, syncing] = [(); 2].map(|()| Vec::with_capacity(MAX_HELD_READS));
        Self { lap: Lap::default(), next_request, waiting, syncing }
    }

    /// How many requests have been accepted since the last call.
    #[inline]
    pub(super) fn count_new(&mut self, next_request: RequestId) -> u64 {
        next_request.0 - mem::replace(&mut self.next_request, next_request).0
    }

    #[inline]
    pub(super) fn record(&mut self, (read_at, count): Read, written_at: Moment) {
        self.lap.0.saturating_record_n(written_at.nanos().saturating_sub(read_at.nanos()), count);
    }

    /// The requests will be written after the next sync.
    pub(super) fn hold(&mut self, read: Read) {
        match self.waiting.get_mut(MAX_HELD_READS - 1) {
            Some((_, count)) => *count += read.1,
            None => self.waiting.push(read),
        }
    }

    pub(super) fn begin_sync(&mut self) {
        mem::swap(&mut self.waiting, &mut self.syncing);
    }

    pub(super) fn finish_sync(&mut self, written_at: Moment) {
        while let Some(read) = self.syncing.pop() {
            self.record(read, written_at);
        }
    }

    pub(super) fn swap_lap(&mut self, empty: Lap) -> Lap {
        mem::replace(&mut self.lap, empty)
    }
}
