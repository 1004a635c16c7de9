//! The data directory, locked for as long as the gateway runs.
//!
//! A gateway in a cluster opens a journal in it each time that it becomes a standby.

use std::{fs::File, io, time::Duration};

use tokio::sync::mpsc::UnboundedSender;
use varco_config::Settings;

use crate::{
    channels::Control,
    journal::{Folder, IoContext, Journal, JournalError},
    maintenance::{Maintenance, MaintenanceThreads},
};

pub(crate) struct DataDir {
    pub(crate) folder: Folder,
    lock: File,
    retention: Duration,
    /// Tells the engine's thread how background writes to this directory went.
    control: UnboundedSender<Control>,
}

impl DataDir {
    /// Fails if another gateway has the directory.
    pub(crate) fn lock(
        settings: &Settings,
        control: UnboundedSender<Control>,
    ) -> Result<Self, JournalError> {
        let folder = Folder::new(&settings.data_dir);
        let lock = folder.lock()?;
        Ok(Self { folder, lock, retention: settings.retention, control })
    }

    /// Another handle on the lock, for a [`Journal`] to hold.
    pub(crate) fn share_lock(&self) -> Result<File, JournalError> {
        self.lock.try_clone().context("lock", self.folder.path())
    }

    pub(crate) fn start_maintenance(
        &self,
        journal: &Journal,
    ) -> io::Result<(Maintenance, MaintenanceThreads)> {
        Maintenance::start(journal.segment_manager(), self.retention, self.control.clone())
    }

    /// A callback with which another thread stops the gateway when it cannot write the journal.
    pub(crate) fn failure_handler(&self) -> impl Fn(JournalError) + Send + use<> {
        let control = self.control.clone();
        move |error| {
            // The gateway may have stopped already.
            let _ = control.send(Control::JournalFailed(error));
        }
    }
}
