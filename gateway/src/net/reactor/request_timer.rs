//! Times requests from their reading to their writing upstream.
//!
//! It starts from the clock reading that the engine needs anyway, and does its work after the
//! bytes have left.

use std::{collections::VecDeque, mem};

use varco_fix::Moment;

use crate::{channels::Latencies, journal::Position};

/// Reads whose requests wait to be written. Any more are merged into the last of these.
const MAX_READS: usize = 4096;

/// One read from a member's socket.
#[derive(Clone, Copy)]
struct Read {
    at: Moment,
    /// How many of the requests in it were accepted.
    requests: u64,
    /// Where its records end in the journal.
    end: Position,
}

pub(super) struct RequestTimer {
    latencies: Latencies,
    /// Those whose requests are not yet written, oldest first.
    reads: VecDeque<Read>,
}

impl RequestTimer {
    pub(super) fn new() -> Self {
        Self { latencies: Latencies::default(), reads: VecDeque::with_capacity(MAX_READS) }
    }

    /// A read brought requests, which will be written once the journal is durable up to `end`.
    pub(super) fn note_read(&mut self, at: Moment, requests: u64, end: Position) {
        match self.reads.get_mut(MAX_READS - 1) {
            Some(last) => {
                last.end = end;
                last.requests += requests;
            }
            None => self.reads.push_back(Read { at, requests, end }),
        }
    }

    /// All that the journal has up to `until` has been written.
    pub(super) fn note_written(&mut self, until: Position, now: Moment) {
        while let Some(read) = self.reads.front().filter(|read| read.end <= until) {
            let nanos = now.nanos().saturating_sub(read.at.nanos());
            self.latencies.0.saturating_record_n(nanos, read.requests);
            self.reads.pop_front();
        }
    }

    pub(super) fn swap_latencies(&mut self, empty: Latencies) -> Latencies {
        mem::replace(&mut self.latencies, empty)
    }
}
