//! `cluster.json`: how much of the data folder is known to be the cluster's.
//!
//! An active gateway journals before the stream has acknowledged, so what lies beyond the bookmark
//! may never have counted. Each time that it stands by, a gateway goes back to its bookmark.

use std::{
    fs,
    io::{self, ErrorKind, Write},
    path::PathBuf,
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use super::chain::Mark;
use crate::journal::{Folder, IoContext, JournalError, SegmentManager};

const INTERVAL: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Bookmark {
    pub(super) cluster: u64,
    /// Always between two records. `None` while the folder is only part of a copy.
    pub(super) mark: Option<Mark>,
}

impl Bookmark {
    pub(super) fn path(folder: &Folder) -> PathBuf {
        folder.path().join("cluster.json")
    }

    pub(super) fn read(folder: &Folder) -> Result<Option<Self>, JournalError> {
        let path = Self::path(folder);
        match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            read => serde_json::from_slice(&read.context("read", &path)?)
                .map_err(|_| JournalError::damaged(&path, 0, "it is not a bookmark")),
        }
    }

    pub(super) fn write(&self, folder: &Folder) -> Result<(), JournalError> {
        let draft = folder.path().join("cluster.part");
        let (mut file, json) =
            (Folder::create(&draft)?, serde_json::to_vec(self).unwrap_or_default());
        file.write_all(&json).and_then(|()| file.sync_all()).context("write", &draft)?;
        fs::rename(&draft, Self::path(folder)).context("rename", &draft)?;
        folder.sync()
    }
}

/// Moves the bookmark on, from a thread of its own, and a last time when it is dropped.
pub(super) struct Bookmarker {
    latest: watch::Sender<Bookmark>,
    thread: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Bookmarker {
    pub(super) fn start(
        mut written: Bookmark,
        segment_manager: Arc<SegmentManager>,
        fail: impl Fn(JournalError) + Send + 'static,
    ) -> io::Result<Self> {
        let ((latest, watched), (running, stopped)) = (watch::channel(written), mpsc::channel());
        let thread =
            thread::Builder::new().name("cluster-bookmark".to_owned()).spawn(move || {
                let mut is_running = true;
                while is_running {
                    is_running = stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout);
                    let bookmark = *watched.borrow();
                    if bookmark == written {
                        continue;
                    }
                    // The journal first, so that no power cut leaves the bookmark beyond its end.
                    if let Err(error) = segment_manager.sync() {
                        return fail(error);
                    }
                    // An old bookmark only makes the next start longer, and a full disk has its alarm.
                    if bookmark.write(segment_manager.folder()).is_ok() {
                        written = bookmark;
                    }
                }
            })?;
        Ok(Self { latest, thread: Some((running, thread)) })
    }

    pub(super) fn set(&self, mark: Mark) {
        self.latest.send_modify(|bookmark| bookmark.mark = Some(mark));
    }
}

impl Drop for Bookmarker {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.thread.take() {
            drop(running);
            let _ = thread.join();
        }
    }
}
