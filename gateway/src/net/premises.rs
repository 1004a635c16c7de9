//! The data folder, locked for as long as the process runs, whichever journal is open in it.

use std::{fs::File, io, time::Duration};

use tokio::sync::mpsc::UnboundedSender;

use super::{Chores, Housekeeping, Signal};
use crate::journal::{Folder, IoContext, Journal, JournalError};

pub(crate) struct Premises {
    pub(crate) folder: Folder,
    pub(super) lock: File,
    pub(super) retention: Duration,
    pub(super) signals: UnboundedSender<Signal>,
}

impl Premises {
    pub(crate) fn lock(&self) -> Result<File, JournalError> {
        self.lock.try_clone().context("lock", self.folder.path())
    }

    /// Starts the threads that do the journal's slow work.
    pub(crate) fn keep(&self, journal: &Journal) -> io::Result<(Housekeeping, Chores)> {
        Housekeeping::start(journal.segment_manager(), self.retention, self.signals.clone())
    }

    /// Stops the gateway from another thread.
    pub(crate) fn alarm(&self) -> impl Fn(JournalError) + Send + use<> {
        let signals = self.signals.clone();
        move |error| _ = signals.send(Signal::Failed(error))
    }
}
