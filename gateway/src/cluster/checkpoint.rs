//! `cluster.json`: how much of the data directory is known to be the cluster's.
//!
//! An active gateway journals before the stream has acknowledged, so what lies beyond the
//! checkpoint may never have counted. On becoming a standby, it cuts its journal back to there.

use std::{
    fs,
    io::{self, ErrorKind, Write},
    path::PathBuf,
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    thread::JoinHandle,
    time::Duration,
};

use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use super::protocol::StreamPosition;
use crate::{
    journal::{Folder, IoContext, JournalError, SegmentManager},
    threads,
};

const INTERVAL: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Checkpoint {
    /// The cluster's ID.
    pub(super) cluster: u64,
    /// Always between two records. `None` while the local copy is incomplete.
    #[serde(rename = "mark")]
    pub(super) position: Option<StreamPosition>,
}

impl Checkpoint {
    pub(super) fn path(folder: &Folder) -> PathBuf {
        folder.path().join("cluster.json")
    }

    pub(super) fn read(folder: &Folder) -> Result<Option<Self>, JournalError> {
        let path = Self::path(folder);
        match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            read => serde_json::from_slice(&read.context("read", &path)?)
                .map_err(|_| JournalError::damaged(&path, 0, "it is not a checkpoint")),
        }
    }

    pub(super) fn write(&self, folder: &Folder) -> Result<(), JournalError> {
        let draft = folder.path().join("cluster.part");
        let mut file = Folder::create(&draft)?;
        let json = serde_json::to_vec(self).unwrap_or_default();
        file.write_all(&json).and_then(|()| file.sync_all()).context("write", &draft)?;
        fs::rename(&draft, Self::path(folder)).context("rename", &draft)?;
        folder.sync()
    }
}

/// Writes the latest checkpoint at intervals on a thread of its own, and once more when dropped.
pub(super) struct CheckpointWriter {
    latest: watch::Sender<Checkpoint>,
    /// Dropping the sender stops the thread.
    thread: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl CheckpointWriter {
    pub(super) fn start(
        mut written: Checkpoint,
        segment_manager: Arc<SegmentManager>,
        on_failure: impl Fn(JournalError) + Send + 'static,
    ) -> io::Result<Self> {
        let (latest, watched) = watch::channel(written);
        let (running, stopped) = mpsc::channel();
        let thread = threads::spawn("checkpoint", move || {
            let mut is_running = true;
            while is_running {
                is_running = stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout);
                let checkpoint = *watched.borrow();
                if checkpoint == written {
                    continue;
                }
                // The journal first, so that no power cut leaves the checkpoint beyond its end.
                if let Err(error) = segment_manager.sync() {
                    on_failure(error);
                    return;
                }
                // An old checkpoint only makes the next start longer, and a full disk has its
                // alarm.
                if checkpoint.write(segment_manager.folder()).is_ok() {
                    written = checkpoint;
                }
            }
        })?;
        Ok(Self { latest, thread: Some((running, thread)) })
    }

    pub(super) fn set(&self, position: StreamPosition) {
        self.latest.send_modify(|checkpoint| checkpoint.position = Some(position));
    }
}

impl Drop for CheckpointWriter {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.thread.take() {
            drop(running);
            let _ = thread.join();
        }
    }
}
