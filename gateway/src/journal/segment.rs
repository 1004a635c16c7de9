//! One journal file, with its disk space allocated before it is needed.

use std::{
    fs::File,
    io,
    os::unix::fs::FileExt,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{Ordering, compiler_fence},
    },
};

use memmap2::MmapMut;
use rustix::fs::FallocateFlags;

use super::{
    error::{IoContext, JournalError},
    folder::{Folder, open_for_writing},
    header::{FORMAT, HEADER_BYTES, Header, SEGMENT_MAGIC},
    record::split_record,
};
use crate::collections::prefetch;

const PAGE_BYTES: usize = 4096;
/// Pages are touched this far ahead of use, so that no order takes a page fault.
const TOUCH_AHEAD_BYTES: usize = 2 * PAGE_BYTES;
const USUAL_RECORD_BYTES: usize = 448;
const CACHE_LINE_BYTES: usize = 64;
/// The kernel can then cache the file in a few large pieces, which are cheap to write to.
const FILL_BYTES: usize = 256 << 10;

/// How often the journal is synced.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syncs {
    Periodically,
    BeforeEachSend,
}

pub(super) struct Segment {
    pub(super) number: u32,
    pub(super) path: PathBuf,
    pub(super) file: Arc<File>,
    /// Absent where a store to a mapped page could need new space, and so raise SIGBUS.
    map: Option<MmapMut>,
    pub(super) used: usize,
    allocated: usize,
    /// The pages up to this offset are faulted in, so a store to them cannot fail or block.
    touched: usize,
    /// The last batch was too large for the map. The next probably is too, so no page is touched.
    in_burst: bool,
    is_filled: bool,
}

impl Segment {
    /// Keeps the file's first `used` bytes, and allocates disk space for `bytes` in all.
    pub(super) fn allocate(
        folder: &Folder,
        number: u32,
        used: usize,
        bytes: usize,
    ) -> Result<Self, JournalError> {
        let path = folder.segment(number);
        let file = open_for_writing(&path)?;
        let allocated = bytes.max(used);
        file.set_len(used as u64).context("trim", &path)?;
        if let Err(error) = reserve_space(&file, used, allocated) {
            // An allocation that failed half-way would hold on to the last of the disk.
            file.set_len(used as u64).context("trim", &path)?;
            return Err(error).context("claim space for", &path);
        }
        let map =
            if overwrites_in_place(&file) { Some(map(&file).context("map", &path)?) } else { None };
        Ok(Self {
            number,
            path,
            file: Arc::new(file),
            map,
            used,
            allocated,
            touched: used,
            in_burst: false,
            is_filled: false,
        })
    }

    /// Stamps a segment of an earlier release with the current format, before we append to it.
    /// That release then reports a newer format, instead of taking our records for damage.
    pub(super) fn raise_format(&self) -> Result<(), JournalError> {
        let mut bytes = [0; HEADER_BYTES];
        self.file.read_exact_at(&mut bytes, 0).context("read", &self.path)?;
        let header = Header::decode(&bytes, SEGMENT_MAGIC, &self.path)?;
        if header.format == FORMAT {
            return Ok(());
        }
        let raised = Header { format: FORMAT, ..header }.encode(SEGMENT_MAGIC);
        self.file.write_all_at(&raised, 0).context("write", &self.path)?;
        self.file.sync_data().context("sync", &self.path)
    }

    /// Writes zeros over the room, which already reads as zeros. Appending to it then allocates no
    /// memory. It only saves time, so a failure is left for a real write or sync to report.
    pub(super) fn fill(&mut self, syncs: Syncs) {
        if self.is_filled || !overwrites_in_place(&self.file) {
            return;
        }
        self.is_filled = true;
        let zeros = vec![0; FILL_BYTES];
        let _ = (self.used..self.allocated).step_by(FILL_BYTES).try_for_each(|at| {
            self.file.write_all_at(&zeros[..FILL_BYTES.min(self.allocated - at)], at as u64)
        });
        if syncs == Syncs::BeforeEachSend {
            // A store to the map would fault after each sync, and dirty a whole large piece.
            self.map = None;
            // Later syncs then have no metadata to write. This goes through another descriptor, so
            // that the journal's own still reports a failure.
            let _ = File::open(&self.path).and_then(|file| file.sync_data());
        }
    }

    /// The allocated bytes that are left.
    pub(super) fn room(&self) -> usize {
        self.allocated.saturating_sub(self.used)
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
        self.file.write_all_at(bytes, self.used as u64).context("write", &self.path)?;
        self.used += bytes.len();
        Ok(())
    }

    pub(super) fn prefault(&mut self) {
        let Some(map) = self.map.as_ref().filter(|_| !self.in_burst) else { return };
        let from = self.touched.max(self.used);
        let until = (self.used + TOUCH_AHEAD_BYTES).next_multiple_of(PAGE_BYTES).min(map.len());
        // Unlike a store, this reports a page that cannot be had; we then stay with `write`.
        if from < until && populate(map, from, until - from).is_ok() {
            self.touched = until;
        }
        let next_record = self.used..self.touched.min(self.used + USUAL_RECORD_BYTES);
        map.get(next_record)
            .unwrap_or_default()
            .iter()
            .step_by(CACHE_LINE_BYTES)
            .for_each(prefetch);
    }

    /// Gives back the space that was not used, and syncs.
    pub(super) fn close(&mut self) -> Result<(), JournalError> {
        self.map = None;
        self.allocated = self.used;
        self.file.set_len(self.used as u64).context("trim", &self.path)?;
        self.file.sync_all().context("sync", &self.path)
    }
}

fn reserve_space(file: &File, from: usize, until: usize) -> io::Result<()> {
    match rustix::fs::fallocate(file, FallocateFlags::empty(), 0, until as u64) {
        Err(rustix::io::Errno::OPNOTSUPP) => file.write_all_at(&vec![0; until - from], from as u64),
        outcome => Ok(outcome?),
    }
}

#[allow(unsafe_code)]
fn map(file: &File) -> io::Result<MmapMut> {
    // SAFETY: the directory's lock keeps other writers out, and we shorten the file only after
    // dropping the map. Our own `write` calls never overlap a live reference into it.
    let map = unsafe { MmapMut::map_mut(file) }?;
    // Otherwise touching one page reads megabytes ahead, which stops the engine for milliseconds.
    map.advise(memmap2::Advice::Random)?;
    Ok(map)
}

#[cfg(target_os = "linux")]
fn populate(map: &MmapMut, offset: usize, length: usize) -> io::Result<()> {
    map.advise_range(memmap2::Advice::PopulateWrite, offset, length)
}

#[cfg(not(target_os = "linux"))]
fn populate(_: &MmapMut, _: usize, _: usize) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// A copy-on-write file system needs new space for every write, even to an allocated file.
fn overwrites_in_place(file: &File) -> bool {
    const EXT4: u64 = 0xEF53;
    const XFS: u64 = 0x5846_5342;
    const TMPFS: u64 = 0x0102_1994;
    let kind = rustix::fs::fstatfs(file).map(|stats| stats.f_type as u64);
    cfg!(target_os = "linux") && matches!(kind, Ok(EXT4 | XFS | TMPFS))
}
