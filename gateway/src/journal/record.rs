//! A record: length, checksum, time, then whatever one step of the engine wrote.

use serde::{Deserialize, Serialize};
use varco_fix::Timestamp;

use super::header::HEADER_BYTES;

/// The length and the checksum, which covers all that follows it.
const PREFIX_BYTES: usize = 8;
const TIME_BYTES: usize = 8;

/// A byte's place in the journal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) segment: u32,
    pub(crate) offset: u32,
}

impl Position {
    /// Stands for no position: segments count from 1.
    pub(crate) const NONE: Self = Self { segment: 0, offset: 0 };

    /// Where a segment's first record goes.
    pub(crate) const fn start_of(segment: u32) -> Self {
        Self { segment, offset: HEADER_BYTES as u32 }
    }

    pub(crate) const fn plus(self, bytes: usize) -> Self {
        Self { offset: self.offset.saturating_add(bytes as u32), ..self }
    }

    /// Seeded with the position, so that a record is valid nowhere but where it was written.
    fn checksum(self, bytes: &[u8]) -> [u8; 4] {
        let mut hasher =
            crc32fast::Hasher::new_with_initial(self.segment.rotate_right(8) ^ self.offset);
        hasher.update(bytes);
        hasher.finalize().to_le_bytes()
    }
}

pub(crate) struct Record<'a> {
    pub(crate) time: Timestamp,
    pub(crate) payload: &'a [u8],
    /// Where the record ends, and the next begins.
    pub(crate) end: Position,
}

impl<'a> Record<'a> {
    /// Whether `bytes` are as long as the record at their start says that it is.
    pub(crate) fn is_complete(bytes: &[u8]) -> bool {
        split_record(bytes).is_some()
    }

    /// The record at the start of `bytes`, which lie at `position`, if it is whole and its
    /// checksum is right.
    pub(crate) fn read(bytes: &'a [u8], position: Position) -> Option<Self> {
        let (prefix, covered) = split_record(bytes)?.0.split_first_chunk::<PREFIX_BYTES>()?;
        let (time, payload) = covered.split_first_chunk::<TIME_BYTES>()?;
        let time = Timestamp::from_nanos(u64::from_le_bytes(*time));
        let end = position.plus(PREFIX_BYTES + covered.len());
        (prefix[4..] == position.checksum(covered)).then_some(Self { time, payload, end })
    }
}

/// Splits after the first record, going by its length alone.
pub(super) fn split_record(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let length = u32::from_le_bytes(*bytes.first_chunk()?);
    bytes.split_at_checked(PREFIX_BYTES + length as usize)
}

/// Records on their way to the journal. They know their place in it before they are written.
pub(crate) struct Batch {
    start: Position,
    bytes: Vec<u8>,
    /// Where the record under construction starts.
    open: Option<usize>,
}

impl Batch {
    pub(crate) fn new(start: Position) -> Self {
        Self { start, bytes: Vec::with_capacity(64 << 10), open: None }
    }

    /// The buffer to append to. The first call after [`Batch::seal`] starts a record.
    pub(crate) fn payload(&mut self, time: Timestamp) -> &mut Vec<u8> {
        if self.open.is_none() {
            self.open = Some(self.bytes.len());
            self.bytes.extend_from_slice(&[0; PREFIX_BYTES]);
            self.bytes.extend_from_slice(&time.nanos().to_le_bytes());
        }
        &mut self.bytes
    }

    /// Where the next byte will lie.
    pub(crate) fn end(&self) -> Position {
        self.start.plus(self.bytes.len())
    }

    /// Ends the record under construction, if there is one.
    pub(crate) fn seal(&mut self) {
        let Some(at) = self.open.take() else { return };
        let (prefix, covered) = self.bytes[at..].split_at_mut(PREFIX_BYTES);
        prefix[..4].copy_from_slice(&(covered.len() as u32).to_le_bytes());
        prefix[4..].copy_from_slice(&self.start.plus(at).checksum(covered));
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What lies from `position` on, if that is in this batch.
    pub(crate) fn bytes_from(&self, position: Position) -> Option<&[u8]> {
        let offset = position.offset.checked_sub(self.start.offset)?;
        self.bytes.get(offset as usize..).filter(|_| position.segment == self.start.segment)
    }

    /// The records are written; the next go to `start`.
    pub(crate) fn restart(&mut self, start: Position) {
        self.bytes.clear();
        self.start = start;
        self.open = None;
    }
}
