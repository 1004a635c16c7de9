//! What the gateway is not sure of, and what it could not place.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use varco_fix::Timestamp;

use super::{
    RequestId, SessionId,
    codec::{Codec, stored_struct},
};

const KEPT_UNROUTED: usize = 1024;
const KEPT_UNROUTED_BYTES: usize = 4096;

/// The questions still to be put to venues. They are stored so that a crash drops none.
#[derive(Default)]
pub(crate) struct Doubts {
    /// The upstreams whose orders are all in doubt, each with the first request that is not:
    /// an earlier one, or its answer, may have been lost.
    pub(crate) upstreams: BTreeMap<SessionId, RequestId>,
    pub(crate) orders: BTreeSet<RequestId>,
}

/// A venue's report that reached no member.
pub(crate) struct Unrouted {
    /// Counts from 1.
    pub(crate) number: u64,
    pub(crate) time: Timestamp,
    pub(crate) upstream: SessionId,
    pub(crate) why: String,
    pub(crate) fields: Vec<u8>,
}

stored_struct!(Unrouted { number, time, upstream, why, fields });

/// The latest, oldest first. The journal has them all, and whole.
#[derive(Default)]
pub(crate) struct UnroutedReports(pub(crate) VecDeque<Unrouted>);

impl UnroutedReports {
    pub(crate) fn count(&self) -> u64 {
        self.0.back().map_or(0, |latest| latest.number)
    }

    pub(super) fn push(&mut self, time: Timestamp, upstream: SessionId, why: &str, fields: &[u8]) {
        let number = self.count().saturating_add(1);
        if self.0.len() >= KEPT_UNROUTED {
            self.0.pop_front();
        }
        let fields = fields[..fields.len().min(KEPT_UNROUTED_BYTES)].to_vec();
        self.0.push_back(Unrouted { number, time, upstream, why: why.to_owned(), fields });
    }
}
