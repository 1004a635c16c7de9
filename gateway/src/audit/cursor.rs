//! Reads records while the gateway may be writing the next.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
};

use crate::journal::{self, Folder, JournalError, Position, Record};

const CHUNK_BYTES: u64 = 64 << 10;

/// Returns `None` for a record that makes no sense.
type Visit<'a> = &'a mut dyn FnMut(&Record) -> Option<()>;

pub(super) struct Cursor {
    folder: Folder,
    /// The end of the last record read. Its offset is 0 before the first.
    at: Position,
    /// A record made no sense, and part of it may have been told.
    is_stuck: bool,
}

impl Cursor {
    pub(super) fn new(folder: Folder, segment: u32) -> Self {
        Self { folder, at: Position { segment, offset: 0 }, is_stuck: false }
    }

    pub(super) fn read_on(&mut self, visit: Visit) -> Result<(), JournalError> {
        if self.at.offset > 0 && !self.next_segment_has_begun() {
            // Whatever stops the short way, the long way will name.
            if self.read_appended(visit).is_ok() {
                return Ok(());
            }
        }
        // A record written as we read past its place looks like damage, but only once.
        let Err(first) = self.replay(visit) else { return Ok(()) };
        match self.replay(visit) {
            Err(second @ JournalError::Damaged { .. })
                if !self.is_stuck && second.to_string() != first.to_string() =>
            {
                self.replay(visit).or_else(|third| {
                    if third.to_string() == second.to_string() { Err(third) } else { Ok(()) }
                })
            }
            outcome => outcome,
        }
    }

    /// Reads whole segments, with all of recovery's checks.
    fn replay(&mut self, visit: Visit) -> Result<(), JournalError> {
        let (folder, wanted) = (self.folder.clone(), self.at.segment..u32::MAX);
        let unread = |record: &Record| match record.end > self.at {
            true => self.step(record, visit),
            false => Some(()),
        };
        journal::replay(&folder, wanted, unread).map(drop)
    }

    /// Reads just what was added to the present segment, which costs a live gateway little.
    fn read_appended(&mut self, visit: Visit) -> io::Result<()> {
        let mut file = File::open(self.folder.segment(self.at.segment))?;
        let (mut bytes, mut wanted) = (Vec::new(), CHUNK_BYTES);
        loop {
            let start = self.at.offset;
            bytes.clear();
            file.seek(SeekFrom::Start(start.into()))?;
            file.by_ref().take(wanted).read_to_end(&mut bytes)?;
            while let Some(record) =
                Record::read(&bytes[(self.at.offset - start) as usize..], self.at)
            {
                self.step(&record, visit).ok_or(io::ErrorKind::InvalidData)?;
            }
            if self.at.offset == start {
                let may_be_longer = bytes.len() as u64 == wanted && !bytes.starts_with(&[0; 4]);
                if !may_be_longer {
                    return Ok(());
                }
                wanted *= 4;
            }
        }
    }

    fn step(&mut self, record: &Record, visit: Visit) -> Option<()> {
        self.is_stuck = self.is_stuck || visit(record).is_none();
        (!self.is_stuck).then(|| self.at = record.end)
    }

    /// A segment is claimed ahead of use, and is blank until then.
    fn next_segment_has_begun(&self) -> bool {
        let mut first = [0];
        let file = File::open(self.folder.segment(self.at.segment.saturating_add(1)));
        file.and_then(|mut file| file.read_exact(&mut first)).is_ok() && first != [0]
    }
}
