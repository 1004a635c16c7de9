//! One journal file, with its space claimed before it is needed.

use std::{
    fs::File,
    io,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{Ordering, compiler_fence},
    },
};

use memmap2::MmapMut;
use rustix::fs::FallocateFlags;

use super::{Folder, JournalError, error::Doing, folder::open_for_writing, record::split_record};
use crate::collections::prefetch;

/// The format of segments and snapshots that this release writes.
const FORMAT: u32 = 2;
pub(super) const SEGMENT_MAGIC: &[u8; 8] = b"VARCOJNL";
pub(super) const HEADER_BYTES: usize = 24;
const PAGE_BYTES: usize = 4096;
/// Pages are touched this far ahead of use, so that no order takes a page fault.
const TOUCH_AHEAD_BYTES: usize = 2 * PAGE_BYTES;
const USUAL_RECORD_BYTES: usize = 448;
const CACHE_LINE_BYTES: usize = 64;

/// What starts a segment or a snapshot.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) format: u32,
    pub(super) number: u32,
    /// The length of the segment before, which shows whether its end has been lost.
    pub(super) previous_bytes: u32,
}

impl Header {
    pub(super) fn new(number: u32, previous_bytes: u32) -> Self {
        Self { format: FORMAT, number, previous_bytes }
    }

    pub(super) fn encode(self, magic: &[u8; 8]) -> Vec<u8> {
        let words = [self.format, self.number, self.previous_bytes].map(u32::to_le_bytes);
        let mut bytes = [magic, words.as_flattened()].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    pub(super) fn decode(bytes: &[u8], magic: &[u8; 8], path: &Path) -> Result<Self, JournalError> {
        let bad = || JournalError::damaged(path, 0, "the file's header is wrong");
        let header = bytes.get(..HEADER_BYTES).filter(|b| b.starts_with(magic)).ok_or_else(bad)?;
        let &[_, _, format, number, previous, checksum] = header.as_chunks().0 else {
            return Err(bad());
        };
        let [format, number, previous_bytes] = [format, number, previous].map(u32::from_le_bytes);
        if crc32fast::hash(&header[..HEADER_BYTES - 4]).to_le_bytes() != checksum {
            Err(bad())
        } else if format > FORMAT {
            Err(JournalError::Newer { path: path.to_owned(), format })
        } else {
            Ok(Self { format, number, previous_bytes })
        }
    }
}

pub(super) struct Segment {
    pub(super) number: u32,
    pub(super) path: PathBuf,
    pub(super) file: Arc<File>,
    /// Absent where a store to a mapped page could need new space, and so raise SIGBUS.
    map: Option<MmapMut>,
    pub(super) used: usize,
    claimed: usize,
    touched: usize,
    /// The last batch was large. So is the next likely to be, and it will not use the map.
    in_burst: bool,
}

impl Segment {
    /// Keeps the file's first `used` bytes, and claims disk space for `bytes` in all.
    pub(super) fn claim(
        folder: &Folder,
        number: u32,
        used: usize,
        bytes: usize,
    ) -> Result<Self, JournalError> {
        let path = folder.segment(number);
        let file = open_for_writing(&path)?;
        let claimed = bytes.max(used);
        file.set_len(used as u64).doing("trim", &path)?;
        if let Err(error) = allocate(&file, used, claimed) {
            // A claim that failed half-way would hold on to the last of the disk.
            file.set_len(used as u64).doing("trim", &path)?;
            return Err(error).doing("claim space for", &path);
        }
        let map = overwrites_in_place(&file).then(|| map(&file)).transpose().doing("map", &path)?;
        Ok(Self {
            number,
            path,
            file: Arc::new(file),
            map,
            used,
            claimed,
            touched: used,
            in_burst: false,
        })
    }

    /// Marks a segment of an earlier release as ours before we add to it. That release then
    /// asks for a later one, where it would have taken our records for damage.
    pub(super) fn raise_format(&self) -> Result<(), JournalError> {
        let mut bytes = [0; HEADER_BYTES];
        self.file.read_exact_at(&mut bytes, 0).doing("read", &self.path)?;
        let header = Header::decode(&bytes, SEGMENT_MAGIC, &self.path)?;
        if header.format == FORMAT {
            return Ok(());
        }
        let raised = Header { format: FORMAT, ..header }.encode(SEGMENT_MAGIC);
        self.file.write_all_at(&raised, 0).doing("write", &self.path)?;
        self.file.sync_data().doing("sync", &self.path)
    }

    /// The claimed bytes that are left.
    pub(super) fn room(&self) -> usize {
        self.claimed.saturating_sub(self.used)
    }

    /// A few records go through the map, which costs no system call. Many go faster by one call.
    pub(super) fn append(&mut self, mut records: &[u8]) -> Result<(), JournalError> {
        if records.is_empty() {
            return Ok(());
        }
        self.in_burst = records.len() > TOUCH_AHEAD_BYTES;
        let end = self.used + records.len();
        let Some(map) = self.map.as_mut().filter(|_| end <= self.touched) else {
            return self.write(records);
        };
        // One at a time: a kill must never leave a later record whole behind a torn one.
        while let Some((record, rest)) = split_record(records) {
            map[self.used..self.used + record.len()].copy_from_slice(record);
            compiler_fence(Ordering::Release);
            self.used += record.len();
            records = rest;
        }
        Ok(())
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<(), JournalError> {
        self.file.write_all_at(bytes, self.used as u64).doing("write", &self.path)?;
        self.used += bytes.len();
        Ok(())
    }

    pub(super) fn touch_ahead(&mut self) {
        let Some(map) = self.map.as_ref().filter(|_| !self.in_burst) else { return };
        let from = self.touched.max(self.used);
        let until = (self.used + TOUCH_AHEAD_BYTES).next_multiple_of(PAGE_BYTES).min(map.len());
        // Unlike a store, this reports a page that cannot be had; we then stay with `write`.
        if from < until && populate(map, from, until - from).is_ok() {
            self.touched = until;
        }
        let next = self.used..self.touched.min(self.used + USUAL_RECORD_BYTES);
        map.get(next).unwrap_or_default().iter().step_by(CACHE_LINE_BYTES).for_each(prefetch);
    }

    /// Gives back the space that was not used, and syncs.
    pub(super) fn close(&mut self) -> Result<(), JournalError> {
        (self.map, self.claimed) = (None, self.used);
        self.file.set_len(self.used as u64).doing("trim", &self.path)?;
        self.file.sync_all().doing("sync", &self.path)
    }
}

fn allocate(file: &File, from: usize, until: usize) -> io::Result<()> {
    match rustix::fs::fallocate(file, FallocateFlags::empty(), 0, until as u64) {
        Err(rustix::io::Errno::OPNOTSUPP) => file.write_all_at(&vec![0; until - from], from as u64),
        outcome => Ok(outcome?),
    }
}

#[allow(unsafe_code)]
fn map(file: &File) -> io::Result<MmapMut> {
    // SAFETY: the folder's lock keeps other writers out, and we shorten the file only after
    // dropping the map. Our own `write` calls never overlap a live reference into it.
    let map = unsafe { MmapMut::map_mut(file) }?;
    // Otherwise touching one page reads megabytes ahead, which stops the engine for milliseconds.
    map.advise(memmap2::Advice::Random).map(|()| map)
}

#[cfg(target_os = "linux")]
fn populate(map: &MmapMut, offset: usize, length: usize) -> io::Result<()> {
    map.advise_range(memmap2::Advice::PopulateWrite, offset, length)
}

#[cfg(not(target_os = "linux"))]
fn populate(_: &MmapMut, _: usize, _: usize) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

fn overwrites_in_place(file: &File) -> bool {
    const EXT4: u64 = 0xEF53;
    const XFS: u64 = 0x5846_5342;
    const TMPFS: u64 = 0x0102_1994;
    let kind = rustix::fs::fstatfs(file).map(|stats| stats.f_type as u64);
    cfg!(target_os = "linux") && matches!(kind, Ok(EXT4 | XFS | TMPFS))
}
