//! Reads records while the gateway may be writing the next.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
};

use super::InvalidRecord;
use crate::journal::{self, Folder, JournalError, Position, Record};

const CHUNK_BYTES: u64 = 64 << 10;

type Visit<'a> = &'a mut dyn FnMut(&Record) -> Result<(), InvalidRecord>;

pub(super) struct Cursor {
    folder: Folder,
    /// The end of the last record read. Its offset is 0 before the first.
    at: Position,
    /// Some of that record's events may have been emitted, so it must not be visited again.
    hit_invalid_record: bool,
}

impl Cursor {
    pub(super) fn new(folder: Folder, segment: u32) -> Self {
        Self { folder, at: Position { segment, offset: 0 }, hit_invalid_record: false }
    }

    pub(super) fn read_new(&mut self, visit: Visit) -> Result<(), JournalError> {
        if self.at.offset > 0 && !self.next_segment_has_begun() {
            // If this fails, the full replay below fails too, with a better error.
            if self.read_appended(visit).is_ok() {
                return Ok(());
            }
        }
        // A record that is written while we read looks like damage. Real damage gives the same
        // error twice in a row.
        let Err(first) = self.replay(visit) else { return Ok(()) };
        let Err(second) = self.replay(visit) else { return Ok(()) };
        let may_be_a_race = matches!(second, JournalError::Damaged { .. })
            && !self.hit_invalid_record
            && second.to_string() != first.to_string();
        if !may_be_a_race {
            return Err(second);
        }
        match self.replay(visit) {
            Err(third) if third.to_string() == second.to_string() => Err(third),
            _ => Ok(()),
        }
    }

    /// Reads whole segments, with all of recovery's checks.
    fn replay(&mut self, visit: Visit) -> Result<(), JournalError> {
        let folder = self.folder.clone();
        let segments = self.at.segment..u32::MAX;
        let visit_if_new = |record: &Record| {
            if record.end <= self.at {
                return Ok(());
            }
            self.visit_and_advance(record, visit)
        };
        journal::replay(&folder, segments, visit_if_new)?;
        Ok(())
    }

    /// Reads only what was appended to the current segment, which is far cheaper than a replay.
    fn read_appended(&mut self, visit: Visit) -> io::Result<()> {
        let mut file = File::open(self.folder.segment(self.at.segment))?;
        let mut bytes = Vec::new();
        let mut wanted = CHUNK_BYTES;
        loop {
            let start = self.at.offset;
            bytes.clear();
            file.seek(SeekFrom::Start(start.into()))?;
            file.by_ref().take(wanted).read_to_end(&mut bytes)?;
            while let Some(record) =
                Record::read(&bytes[(self.at.offset - start) as usize..], self.at)
            {
                self.visit_and_advance(&record, visit)
                    .map_err(|InvalidRecord| io::ErrorKind::InvalidData)?;
            }
            if self.at.offset == start {
                // No whole record was read: either the data ends here, or the chunk is too small.
                let may_be_longer = bytes.len() as u64 == wanted && !bytes.starts_with(&[0; 4]);
                if !may_be_longer {
                    return Ok(());
                }
                wanted *= 4;
            }
        }
    }

    fn visit_and_advance(&mut self, record: &Record, visit: Visit) -> Result<(), InvalidRecord> {
        if self.hit_invalid_record || visit(record).is_err() {
            self.hit_invalid_record = true;
            return Err(InvalidRecord);
        }
        self.at = record.end;
        Ok(())
    }

    /// A segment is preallocated, and is all zeros until it is used.
    fn next_segment_has_begun(&self) -> bool {
        let mut first = [0];
        let file = File::open(self.folder.segment(self.at.segment.saturating_add(1)));
        file.and_then(|mut file| file.read_exact(&mut first)).is_ok() && first != [0]
    }
}
