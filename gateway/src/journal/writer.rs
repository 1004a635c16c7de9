//! Appends to the journal on the engine's thread. The [`SegmentManager`] does what can block.

use std::{fs::File, io::ErrorKind, mem, sync::Arc};

use super::{
    error::{IoContext, JournalError},
    folder::Folder,
    header::{HEADER_BYTES, Header, SEGMENT_MAGIC},
    reader::Tail,
    record::Position,
    segment::{Segment, Syncs},
    segment_manager::SegmentManager,
};

const MIN_SEGMENT_BYTES: u64 = 1 << 20;
const MAX_SEGMENT_BYTES: u64 = 32 << 20;
/// A segment counts as full when it has less room than this, so that any one batch finds room.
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
    segment_manager: Arc<SegmentManager>,
    _lock: File,
}

impl Journal {
    /// Opens the journal to append at `tail`. Without `segment_bytes`, segments are sized to the
    /// disk.
    pub(crate) fn resume(
        folder: &Folder,
        lock: File,
        tail: Tail,
        segment_bytes: Option<usize>,
    ) -> Result<Self, JournalError> {
        let mut journal = Self::reopen(folder, lock, tail, segment_bytes)?;
        journal.roll_if_full()?;
        Ok(journal)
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
        folder.prepare_to_resume(number)?;
        let sized_to_disk = (folder.free_bytes()? / 8).clamp(MIN_SEGMENT_BYTES, MAX_SEGMENT_BYTES);
        let segment_bytes = segment_bytes.unwrap_or(sized_to_disk as usize);
        let mut current =
            Segment::allocate(folder, number, used, segment_bytes).or_else(|error| {
                // A full disk must not stop a start-up: it is then an alarm like any other.
                Segment::allocate(folder, number, used, used.max(HEADER_BYTES)).map_err(|_| error)
            })?;
        if tail.has_header {
            current.raise_format()?;
        } else {
            current.write(&Header::new(number, 0).encode(SEGMENT_MAGIC))?;
        }
        folder.sync()?;
        let segment_manager = Arc::new(SegmentManager::new(folder, segment_bytes, &current));
        segment_manager.prepare_spare();
        Ok(Self { current, segment_manager, _lock: lock })
    }

    pub(crate) fn segment_manager(&self) -> &Arc<SegmentManager> {
        &self.segment_manager
    }

    /// Makes each sync as cheap as it can be, for `durability = "disk"`.
    pub(crate) fn expect_sync_before_each_send(&mut self) {
        self.current.fill(Syncs::BeforeEachSend);
        self.segment_manager.expect_sync_before_each_send();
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
    pub(crate) fn prefault(&mut self) {
        self.current.prefault();
    }

    pub(crate) fn space(&self) -> Space {
        if self.is_full() {
            Space::Gone
        } else if self.segment_manager.is_short_of_space() {
            Space::Low
        } else {
            Space::Ample
        }
    }

    /// Moves to the next segment if this one is nearly full and there is one to be had.
    pub(crate) fn roll_if_full(&mut self) -> Result<(), JournalError> {
        if !self.is_full() || self.segment_manager.is_short_of_space() {
            return Ok(());
        }
        match self.segment_manager.take_spare() {
            Some(next) => self.move_to(next),
            None => Ok(()),
        }
    }

    /// Moves to the next segment now, as a standby must where the active gateway did.
    pub(crate) fn roll(&mut self) -> Result<(), JournalError> {
        let next = self.segment_manager.take_spare().ok_or(ErrorKind::StorageFull);
        self.move_to(next.context("claim a segment in", self.segment_manager.folder().path())?)
    }

    fn move_to(&mut self, mut next: Segment) -> Result<(), JournalError> {
        let header = Header::new(next.number, self.current.used as u32);
        next.write(&header.encode(SEGMENT_MAGIC))?;
        let sealed = mem::replace(&mut self.current, next);
        self.segment_manager.note_roll(sealed, &self.current);
        Ok(())
    }

    /// Syncs, and leaves no file longer than its records.
    pub(crate) fn close(&mut self) -> Result<(), JournalError> {
        self.segment_manager.sync()?;
        self.current.close()?;
        self.segment_manager.close()
    }

    fn is_full(&self) -> bool {
        self.current.room() < MAX_HEADROOM_BYTES.min(self.segment_manager.segment_bytes() / 4)
    }
}
