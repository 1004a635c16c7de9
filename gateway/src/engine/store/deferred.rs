//! Lets a new order leave before the ledger has it. Its record is journalled first as always, and
//! its entries are then applied as recovery would apply them, before anything else is handled.

use super::Store;
use crate::{engine::ledger::RequestId, journal::Position};

#[derive(Default)]
pub(super) struct Deferred {
    /// Where the entries start, until their record ends.
    from: Option<Position>,
    /// From then until they are applied.
    entries: Vec<u8>,
    end: Position,
}

impl Store {
    /// The rest of this record, which must accept exactly one request, is journalled and not yet
    /// applied. The rest of the step must read nothing from the ledger that it changes.
    pub(crate) fn defer_rest_of_record(&mut self) {
        self.batch.payload(self.now.utc);
        self.deferred.from = Some(self.batch.end());
    }

    /// Whether the ledger has all that has been recorded.
    pub(crate) fn is_caught_up(&self) -> bool {
        self.deferred.entries.is_empty() && !self.is_deferring()
    }

    #[inline]
    pub(crate) fn catch_up(&mut self) {
        if !self.deferred.entries.is_empty() {
            self.apply_deferred();
        }
    }

    /// The number that the next request will take, whether or not the ledger has caught up.
    pub(crate) fn next_request(&self) -> RequestId {
        RequestId(self.ledger.requests.next_id().0 + u64::from(!self.is_caught_up()))
    }

    pub(super) fn is_deferring(&self) -> bool {
        self.deferred.from.is_some()
    }

    /// The batch is emptied once it is in the journal, so the entries are copied.
    pub(super) fn keep_deferred(&mut self) {
        let entries = self.deferred.from.take().and_then(|from| self.batch.bytes_from(from));
        self.deferred.entries.extend_from_slice(entries.unwrap_or_default());
        self.deferred.end = self.batch.end();
    }

    #[inline(never)]
    fn apply_deferred(&mut self) {
        let applied = self.ledger.apply_all(&self.deferred.entries, self.deferred.end, self.now);
        debug_assert!(applied.is_ok(), "deferred entries do not fit the ledger: {applied:?}");
        self.deferred.entries.clear();
    }
}
