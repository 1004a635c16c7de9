//! The orders that are still to be reconciled with their venue, and the reports that could not be
//! routed.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use varco_fix::Timestamp;

use super::{
    RequestId, SessionId,
    codec::{Codec, stored_struct},
};

const KEPT_UNROUTED: usize = 1024;
const KEPT_UNROUTED_BYTES: usize = 4096;

/// What venues are still to be asked about. It is stored so that a crash loses none of it.
#[derive(Default)]
pub(crate) struct Unreconciled {
    /// The upstreams whose orders are all unreconciled, each with its
    /// [`Unreconciled::lost_before`].
    pub(crate) upstreams: BTreeMap<SessionId, RequestId>,
    pub(crate) orders: BTreeSet<RequestId>,
}

impl Unreconciled {
    /// Whether all of the upstream's orders are to be reconciled.
    pub(crate) fn covers(&self, upstream: SessionId) -> bool {
        self.upstreams.contains_key(&upstream)
    }

    pub(crate) fn covers_any(&self) -> bool {
        !self.upstreams.is_empty()
    }

    /// A request before this one, or the venue's answer to it, may have been lost.
    pub(crate) fn lost_before(&self, upstream: SessionId) -> RequestId {
        self.upstreams.get(&upstream).copied().unwrap_or_default()
    }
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
