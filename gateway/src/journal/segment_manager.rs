//! The journal's work that can block: allocating the next segment, and syncing.
//!
//! Maintenance threads do it, so that the engine's thread does not wait for the disk.

use std::{
    fs::{self, File},
    io, mem,
    path::PathBuf,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
};

use super::{
    error::{IoContext, JournalError},
    folder::Folder,
    segment::{Segment, Syncs},
};

pub(crate) struct SegmentManager {
    folder: Folder,
    segment_bytes: usize,
    spare: Mutex<Spare>,
    short_of_space: AtomicBool,
    unsynced: Mutex<Unsynced>,
    /// Held during a sync, so that a second caller cannot finish before the first. It says whether
    /// one has failed: the kernel reports that once, and the next sync would seem to succeed.
    has_sync_failed: Mutex<bool>,
}

/// The next segment, allocated before the current one is full.
struct Spare {
    number: u32,
    segment: Option<Segment>,
    /// Filling costs disk writes, so it is set only once the journal is known to be busy.
    fill_for: Option<Syncs>,
    /// The journal is closed, so no more are to be allocated.
    closed: bool,
}

/// What the next sync must put on disk.
struct Unsynced {
    /// Segments that the writer has finished with.
    sealed: Vec<Segment>,
    current: (Arc<File>, PathBuf),
    /// The segments before this one are whole and on disk.
    sealed_until: u32,
}

impl SegmentManager {
    pub(super) fn new(folder: &Folder, segment_bytes: usize, current: &Segment) -> Self {
        Self {
            folder: folder.clone(),
            segment_bytes,
            spare: Mutex::new(Spare {
                number: current.number + 1,
                segment: None,
                fill_for: None,
                closed: false,
            }),
            short_of_space: AtomicBool::new(false),
            unsynced: Mutex::new(Unsynced {
                sealed: Vec::new(),
                current: (current.file.clone(), current.path.clone()),
                sealed_until: current.number,
            }),
            has_sync_failed: Mutex::new(false),
        }
    }

    pub(crate) fn folder(&self) -> &Folder {
        &self.folder
    }

    pub(super) fn segment_bytes(&self) -> usize {
        self.segment_bytes
    }

    /// Whether the latest attempt to allocate a segment failed.
    pub(super) fn is_short_of_space(&self) -> bool {
        self.short_of_space.load(Ordering::Relaxed)
    }

    /// Allocates the next segment, unless there already is one.
    pub(crate) fn prepare_spare(&self) {
        let mut spare = lock(&self.spare);
        self.allocate(&mut spare);
        if let Spare { segment: Some(segment), fill_for: Some(syncs), .. } = &mut *spare {
            segment.fill(*syncs);
        }
    }

    pub(super) fn expect_sync_before_each_send(&self) {
        lock(&self.spare).fill_for = Some(Syncs::BeforeEachSend);
    }

    /// Puts on disk all that was appended before the call. Returns the first unsealed segment.
    pub(crate) fn sync(&self) -> Result<u32, JournalError> {
        let mut has_failed = lock(&self.has_sync_failed);
        if *has_failed {
            let cause = io::Error::other("an earlier sync failed");
            return Err(cause).context("sync", self.folder.path());
        }
        self.sync_files().inspect_err(|_| *has_failed = true)
    }

    fn sync_files(&self) -> Result<u32, JournalError> {
        let mut unsynced = lock(&self.unsynced);
        let sealed = mem::take(&mut unsynced.sealed);
        let (file, path) = unsynced.current.clone();
        let mut sealed_until = unsynced.sealed_until;
        // The writer takes this lock to change segments, and must not wait for the disk.
        drop(unsynced);
        for mut segment in sealed {
            segment.close()?;
            self.folder.sync()?;
            sealed_until = segment.number + 1;
        }
        file.sync_data().context("sync", &path)?;
        lock(&self.unsynced).sealed_until = sealed_until;
        Ok(sealed_until)
    }

    /// Allocates the segment on the caller's thread if maintenance has not done so yet.
    pub(super) fn take_spare(&self) -> Option<Segment> {
        let mut spare = lock(&self.spare);
        self.allocate(&mut spare);
        let segment = spare.segment.take()?;
        spare.number += 1;
        spare.fill_for.get_or_insert(Syncs::Periodically);
        Some(segment)
    }

    /// The writer has left `sealed` for `current`. The next sync covers both.
    pub(super) fn note_roll(&self, sealed: Segment, current: &Segment) {
        let mut unsynced = lock(&self.unsynced);
        unsynced.current = (current.file.clone(), current.path.clone());
        unsynced.sealed.push(sealed);
    }

    /// Deletes the spare segment, and allocates no other.
    pub(super) fn close(&self) -> Result<(), JournalError> {
        let mut spare = lock(&self.spare);
        spare.closed = true;
        if let Some(unused) = spare.segment.take() {
            fs::remove_file(&unused.path).context("delete", &unused.path)?;
        }
        Ok(())
    }

    fn allocate(&self, spare: &mut Spare) {
        if spare.segment.is_some() || spare.closed {
            return;
        }
        let allocation = Segment::allocate(&self.folder, spare.number, 0, self.segment_bytes);
        let was_short = self.short_of_space.swap(allocation.is_err(), Ordering::Relaxed);
        match allocation {
            Ok(segment) => spare.segment = Some(segment),
            Err(error) if !was_short => tracing::error!("ALARM: {error}"),
            Err(_) => {}
        }
    }
}

/// What these locks guard is consistent at every step, so a panic elsewhere does not spoil it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
