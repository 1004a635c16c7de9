//! Appends to the journal on the engine's thread, while a [`Keeper`] does the slow parts.

use std::{
    fs::{self, File},
    io::ErrorKind,
    mem,
    path::PathBuf,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
};

use super::{
    Folder, JournalError, Position, Tail,
    error::Doing,
    segment::{HEADER_BYTES, Header, SEGMENT_MAGIC, Segment},
};

const MIN_SEGMENT_BYTES: u64 = 1 << 20;
const MAX_SEGMENT_BYTES: u64 = 32 << 20;
/// A segment is left with this much to spare at most, so that any one batch finds room.
const MAX_HEADROOM_BYTES: usize = 1 << 20;

/// How much more the journal can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Space {
    Ample,
    /// The disk refused the next segment, so what is left of this one is the reserve.
    Low,
    /// The reserve is used up, but for enough to log everyone out.
    Gone,
}

pub(crate) struct Journal {
    current: Segment,
    keeper: Arc<Keeper>,
    _lock: File,
}

/// The journal's work that may block, for other threads to do.
pub(crate) struct Keeper {
    folder: Folder,
    segment_bytes: usize,
    spare: Mutex<Spare>,
    short_of_space: AtomicBool,
    unsynced: Mutex<Unsynced>,
    /// Held during a sync, so that a second caller cannot finish before the first.
    syncing: Mutex<()>,
}

struct Spare {
    number: u32,
    segment: Option<Segment>,
    closed: bool,
}

struct Unsynced {
    sealed: Vec<Segment>,
    current: (Arc<File>, PathBuf),
    /// The segments before this one are whole and on disk.
    sealed_until: u32,
}

impl Journal {
    /// Goes on from `tail`. Without `segment_bytes`, segments are sized to the disk.
    pub(crate) fn resume(
        folder: &Folder,
        lock: File,
        tail: Tail,
        segment_bytes: Option<usize>,
    ) -> Result<Self, JournalError> {
        let mut journal = Self::reopen(folder, lock, tail, segment_bytes)?;
        journal.roll_if_full().map(|()| journal)
    }

    /// As [`Journal::resume`], but it stays in the tail's segment however full that is.
    pub(crate) fn reopen(
        folder: &Folder,
        lock: File,
        tail: Tail,
        segment_bytes: Option<usize>,
    ) -> Result<Self, JournalError> {
        let Position { segment: number, offset } = tail.end;
        let used = if tail.has_header { offset as usize } else { 0 };
        folder.settle_around(number)?;
        let fitting = (folder.free_bytes()? / 8).clamp(MIN_SEGMENT_BYTES, MAX_SEGMENT_BYTES);
        let segment_bytes = segment_bytes.unwrap_or(fitting as usize);
        let mut current = Segment::claim(folder, number, used, segment_bytes).or_else(|error| {
            // A full disk must not stop a start-up: it is then an alarm like any other.
            Segment::claim(folder, number, used, used.max(HEADER_BYTES)).map_err(|_| error)
        })?;
        if tail.has_header {
            current.raise_format()?;
        } else {
            current.write(&Header::new(number, 0).encode(SEGMENT_MAGIC))?;
        }
        folder.sync()?;
        let file = (current.file.clone(), current.path.clone());
        let keeper = Arc::new(Keeper {
            folder: folder.clone(),
            segment_bytes,
            spare: Mutex::new(Spare { number: number + 1, segment: None, closed: false }),
            short_of_space: AtomicBool::new(false),
            unsynced: Mutex::new(Unsynced {
                sealed: Vec::new(),
                current: file,
                sealed_until: number,
            }),
            syncing: Mutex::new(()),
        });
        keeper.prepare_spare();
        Ok(Self { current, keeper, _lock: lock })
    }

    pub(crate) fn keeper(&self) -> &Arc<Keeper> {
        &self.keeper
    }

    /// Where the next record goes.
    pub(crate) fn end(&self) -> Position {
        Position { segment: self.current.number, offset: self.current.used as u32 }
    }

    /// Once this returns, the records survive the death of the process.
    pub(crate) fn append(&mut self, records: &[u8]) -> Result<(), JournalError> {
        self.current.append(records)
    }

    /// Gets ready for the next append. Call it once the replies to the last one are sent.
    pub(crate) fn touch_ahead(&mut self) {
        self.current.touch_ahead();
    }

    pub(crate) fn space(&self) -> Space {
        if self.is_full() {
            Space::Gone
        } else if self.keeper.short_of_space.load(Ordering::Relaxed) {
            Space::Low
        } else {
            Space::Ample
        }
    }

    /// Moves to the next segment if this one is nearly full and there is one to be had.
    pub(crate) fn roll_if_full(&mut self) -> Result<(), JournalError> {
        if !self.is_full() || self.keeper.short_of_space.load(Ordering::Relaxed) {
            return Ok(());
        }
        self.keeper.take_spare().map_or(Ok(()), |next| self.move_to(next))
    }

    /// Moves to the next segment now, as a standby must where the active gateway did.
    pub(crate) fn roll(&mut self) -> Result<(), JournalError> {
        let next = self.keeper.take_spare().ok_or(ErrorKind::StorageFull);
        self.move_to(next.doing("claim a segment in", self.keeper.folder.path())?)
    }

    fn move_to(&mut self, mut next: Segment) -> Result<(), JournalError> {
        let header = Header::new(next.number, self.current.used as u32);
        next.write(&header.encode(SEGMENT_MAGIC))?;
        let mut unsynced = lock(&self.keeper.unsynced);
        unsynced.current = (next.file.clone(), next.path.clone());
        unsynced.sealed.push(mem::replace(&mut self.current, next));
        Ok(())
    }

    /// Syncs, and leaves no file longer than its records.
    pub(crate) fn close(&mut self) -> Result<(), JournalError> {
        self.keeper.sync()?;
        self.current.close()?;
        let mut spare = lock(&self.keeper.spare);
        spare.closed = true;
        spare.segment.take().map_or(Ok(()), |s| fs::remove_file(&s.path).doing("delete", &s.path))
    }

    fn is_full(&self) -> bool {
        self.current.room() < MAX_HEADROOM_BYTES.min(self.keeper.segment_bytes / 4)
    }
}

impl Keeper {
    pub(crate) fn folder(&self) -> &Folder {
        &self.folder
    }

    /// Claims the next segment, unless that is done.
    pub(crate) fn prepare_spare(&self) {
        self.fill(&mut lock(&self.spare));
    }

    /// Puts on disk all that was appended before the call. Returns the first unsealed segment.
    pub(crate) fn sync(&self) -> Result<u32, JournalError> {
        let _turn = lock(&self.syncing);
        let (sealed, (file, path), mut sealed_until) = {
            let mut unsynced = lock(&self.unsynced);
            (mem::take(&mut unsynced.sealed), unsynced.current.clone(), unsynced.sealed_until)
        };
        for mut segment in sealed {
            segment.close()?;
            self.folder.sync()?;
            sealed_until = segment.number + 1;
        }
        file.sync_data().doing("sync", &path)?;
        lock(&self.unsynced).sealed_until = sealed_until;
        Ok(sealed_until)
    }

    /// Claims the segment here and now if the keeper's thread has not yet had its turn.
    fn take_spare(&self) -> Option<Segment> {
        let mut spare = lock(&self.spare);
        self.fill(&mut spare);
        let segment = spare.segment.take()?;
        spare.number += 1;
        Some(segment)
    }

    fn fill(&self, spare: &mut Spare) {
        if spare.segment.is_some() || spare.closed {
            return;
        }
        let claim = Segment::claim(&self.folder, spare.number, 0, self.segment_bytes);
        let was_short = self.short_of_space.swap(claim.is_err(), Ordering::Relaxed);
        match claim {
            Ok(segment) => spare.segment = Some(segment),
            Err(error) if !was_short => tracing::error!("ALARM: {error}"),
            Err(_) => {}
        }
    }
}

/// What these locks guard is whole at every step, so a panic elsewhere does not spoil it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
