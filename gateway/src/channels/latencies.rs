//! From the engine's thread to operators: how long requests spent in the gateway.

use hdrhistogram::Histogram;

/// A longer time is counted as this.
const MAX_NANOS: u64 = 60_000_000_000;

/// Latencies in nanoseconds, each to within 1%.
#[derive(Clone)]
pub(crate) struct Latencies(pub(crate) Histogram<u64>);

impl Default for Latencies {
    #[allow(clippy::expect_used, reason = "the arguments are constants")]
    fn default() -> Self {
        Self(Histogram::new_with_max(MAX_NANOS, 2).expect("the bounds are in range"))
    }
}
