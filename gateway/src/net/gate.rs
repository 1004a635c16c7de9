//! Holds output back until its records are on disk. One sync serves all that came meanwhile.

use std::mem;

use crate::engine::{Engine, SessionId};

#[derive(Default)]
pub(super) struct Gate {
    /// By [`SessionId`].
    shares: Vec<Share>,
    /// Sessions with output newer than the sync under way.
    waiting: Vec<SessionId>,
    /// Sessions with output that the sync under way covers.
    syncing: Option<Vec<SessionId>>,
}

/// A session's output, from its start: released, then syncing, then waiting.
#[derive(Clone, Copy, Default)]
struct Share {
    released: usize,
    syncing: Option<usize>,
    waiting: bool,
}

impl Gate {
    pub(super) fn hold(&mut self, id: SessionId) {
        if !mem::replace(&mut self.share(id).waiting, true) {
            self.waiting.push(id);
        }
    }

    pub(super) fn holds(&self, id: SessionId) -> bool {
        self.shares.get(id.index()).is_some_and(|share| share.waiting || share.syncing.is_some())
    }

    /// How much of the session's output may be written.
    pub(super) fn released(&self, id: SessionId) -> usize {
        self.shares.get(id.index()).map_or(0, |share| share.released)
    }

    pub(super) fn note_written(&mut self, id: SessionId, count: usize) {
        self.share(id).released -= count;
    }

    /// The connection is gone, and its output with it.
    pub(super) fn forget(&mut self, id: SessionId) {
        let share = self.share(id);
        *share = Share { waiting: share.waiting, ..Share::default() };
    }

    /// Returns whether the caller is to start a sync.
    pub(super) fn begin_sync(&mut self, engine: &Engine) -> bool {
        if self.syncing.is_some() || self.waiting.is_empty() {
            return false;
        }
        let covered = mem::take(&mut self.waiting);
        for &id in &covered {
            let share = self.share(id);
            (share.syncing, share.waiting) =
                (Some(engine.output(id).len() - share.released), false);
        }
        self.syncing = Some(covered);
        true
    }

    /// Returns the sessions that now have more to write.
    pub(super) fn finish_sync(&mut self) -> Vec<SessionId> {
        let covered = self.syncing.take().unwrap_or_default();
        for &id in &covered {
            let share = self.share(id);
            share.released += share.syncing.take().unwrap_or(0);
        }
        covered
    }

    fn share(&mut self, id: SessionId) -> &mut Share {
        if self.shares.len() <= id.index() {
            self.shares.resize(id.index() + 1, Share::default());
        }
        &mut self.shares[id.index()]
    }
}
