//! Times requests from their reading to their writing upstream.
//!
//! It starts from the clock reading that the engine needs anyway, and does its work after the
//! bytes have left.

use std::{collections::VecDeque, mem};

use varco_fix::Moment;

use crate::{channels::Latencies, engine::ledger::RequestId, journal::Position};

/// Reads whose requests wait at the commit barrier. Any more are merged into the last of these.
const MAX_HELD_READS: usize = 4096;

/// One read from a member's socket.
#[derive(Clone, Copy)]
pub(super) struct Read {
    pub(super) at: Moment,
    /// How many of the requests in it were accepted.
    pub(super) requests: u64,
}

pub(super) struct RequestTimer {
    latencies: Latencies,
    next_request: RequestId,
    /// Each with the position in the journal that must be durable first.
    held: VecDeque<(Position, Read)>,
}

impl RequestTimer {
    pub(super) fn new(next_request: RequestId) -> Self {
        let held = VecDeque::with_capacity(MAX_HELD_READS);
        Self { latencies: Latencies::default(), next_request, held }
    }

    /// How many requests have been accepted since the last call.
    pub(super) fn count_new(&mut self, next_request: RequestId) -> u64 {
        let count = next_request.0 - self.next_request.0;
        self.next_request = next_request;
        count
    }

    pub(super) fn record(&mut self, read: Read, written_at: Moment) {
        let nanos = written_at.nanos().saturating_sub(read.at.nanos());
        self.latencies.0.saturating_record_n(nanos, read.requests);
    }

    /// The requests will be written once the journal is durable up to `end`.
    pub(super) fn hold(&mut self, read: Read, end: Position) {
        match self.held.get_mut(MAX_HELD_READS - 1) {
            Some((until, last)) => {
                *until = end;
                last.requests += read.requests;
            }
            None => self.held.push_back((end, read)),
        }
    }

    pub(super) fn release(&mut self, durable_until: Position, written_at: Moment) {
        while let Some(&(_, read)) = self.held.front().filter(|(until, _)| *until <= durable_until)
        {
            self.held.pop_front();
            self.record(read, written_at);
        }
    }

    pub(super) fn swap_latencies(&mut self, empty: Latencies) -> Latencies {
        mem::replace(&mut self.latencies, empty)
    }
}
