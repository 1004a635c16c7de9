//! The engine joined to its journal. The reactor and the simulator add only I/O and a clock.

use std::fs::File;

use varco_config::Config;
use varco_fix::Now;

use crate::{
    engine::{Engine, ledger::Ledger},
    journal::{Folder, Journal, JournalError, SegmentArchive},
    recovery,
};

pub(crate) struct Node {
    pub(crate) engine: Engine,
    pub(crate) journal: Journal,
}

impl Node {
    /// Recovers from the config's data directory, whose `lock` the caller has taken.
    pub(crate) fn open(
        config: Config,
        lock: File,
        segment_bytes: Option<usize>,
        now: impl FnOnce() -> Now,
    ) -> Result<Self, JournalError> {
        let folder = Folder::new(&config.settings.data_dir);
        let (ledger, tail) = recovery::recover(&folder, u32::MAX)?;
        if tail.torn_bytes > 0 {
            let path = folder.segment(tail.end.segment);
            let offset = tail.end.offset;
            tracing::warn!("{}: dropped a record cut short at offset {offset}", path.display());
        }
        let journal = Journal::resume(&folder, lock, tail, segment_bytes)?;
        Self::start(config, ledger, journal, now())
    }

    /// Starts an engine on `ledger`, which must be the state that `journal` holds.
    pub(crate) fn start(
        config: Config,
        ledger: Ledger,
        journal: Journal,
        now: Now,
    ) -> Result<Self, JournalError> {
        tracing::info!("the journal holds {} open orders", ledger.orders.len());
        let archive = Box::new(SegmentArchive::new(journal.segment_manager().folder()));
        let engine = Engine::new(config, ledger, journal.end(), archive, now);
        let mut node = Self { engine, journal };
        node.commit(now)?;
        Ok(node)
    }

    /// Takes the page faults of the next order now. Call it once the replies to the last are sent.
    pub(crate) fn prefault(&mut self) {
        self.journal.prefault();
        self.engine.prefault();
    }

    /// Journals all that the engine has done. After an error nothing more may be sent.
    pub(crate) fn commit(&mut self, now: Now) -> Result<(), JournalError> {
        loop {
            self.journal.append(self.engine.records())?;
            self.journal.roll_if_full()?;
            self.engine.handle_committed(self.journal.end());
            // A change in the space left can make the engine write more.
            self.engine.handle_space(self.journal.space(), now);
            if self.engine.records().is_empty() {
                return Ok(());
            }
        }
    }
}
