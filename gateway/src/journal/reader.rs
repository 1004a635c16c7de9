//! Reads the journal's records in order, and tells a torn last record from damage.

use std::{fs::File, io::Read, ops::Range, path::Path};

use super::{
    error::{IoContext, JournalError},
    folder::Folder,
    header::{HEADER_BYTES, Header, SEGMENT_MAGIC},
    record::{Position, Record},
};

/// Where the journal's valid records end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tail {
    pub(crate) end: Position,
    /// False for a new journal, whose first header is not written yet.
    pub(crate) has_header: bool,
    /// The length of a record cut short at `end`. Nothing that it held was ever sent.
    pub(crate) torn_bytes: usize,
}

/// Hands each record of the segments in `wanted` to `apply`. If that fails, the journal counts as
/// damaged there. Reading stops early at the journal's end.
pub(crate) fn replay<E>(
    folder: &Folder,
    wanted: Range<u32>,
    mut apply: impl FnMut(&Record) -> Result<(), E>,
) -> Result<Tail, JournalError> {
    let end = Position::start_of(wanted.start);
    let mut tail = Tail { end, has_header: false, torn_bytes: 0 };
    let mut bytes = Vec::new();
    let numbers = folder.segments()?.into_iter().filter(|number| wanted.contains(number));
    for (number, expected) in numbers.zip(wanted.clone()) {
        // Even a blank segment shows that the one before it once existed.
        if number != expected {
            return Err(JournalError::Missing(folder.segment(expected)));
        }
        let path = folder.segment(number);
        bytes.clear();
        File::open(&path)
            .and_then(|mut file| file.read_to_end(&mut bytes))
            .context("read", &path)?;
        let header = match Header::decode(&bytes, SEGMENT_MAGIC, &path) {
            // A segment allocated ahead of use, whose header is absent or was cut short.
            Err(JournalError::Damaged { .. }) if written_bytes(&bytes) < HEADER_BYTES => continue,
            header => header?,
        };
        check_continuity(folder, tail, number, header)?;
        tail = replay_segment(&bytes, Position::start_of(number), &path, &mut apply)?;
    }
    if !tail.has_header && wanted.start > 1 {
        return Err(JournalError::Missing(folder.segment(wanted.start)));
    }
    Ok(tail)
}

fn check_continuity(
    folder: &Folder,
    before: Tail,
    number: u32,
    header: Header,
) -> Result<(), JournalError> {
    let expected = before.end.segment.saturating_add(before.has_header.into());
    if number != expected {
        Err(JournalError::damaged(&folder.segment(expected), 0, "its header is gone"))
    } else if header.number != number {
        Err(JournalError::damaged(&folder.segment(number), 0, "it holds another segment"))
    } else if before.has_header && header.previous_bytes != before.end.offset {
        let (path, offset) = (folder.segment(before.end.segment), before.end.offset as usize);
        Err(JournalError::damaged(&path, offset, "its records stop short of the next segment"))
    } else {
        Ok(())
    }
}

fn replay_segment<E>(
    bytes: &[u8],
    mut position: Position,
    path: &Path,
    apply: &mut impl FnMut(&Record) -> Result<(), E>,
) -> Result<Tail, JournalError> {
    let damaged = |at: Position, cause| JournalError::damaged(path, at.offset as usize, cause);
    while let Some(record) = Record::read(&bytes[position.offset as usize..], position) {
        apply(&record).map_err(|_| damaged(position, "this release cannot apply the record"))?;
        position = record.end;
    }
    let rest = &bytes[position.offset as usize..];
    let torn_bytes = written_bytes(rest);
    if (1..torn_bytes).any(|skip| starts_like_a_record(&rest[skip..], position.plus(skip))) {
        return Err(damaged(position, "a record fails its checksum, and sound ones follow it"));
    }
    Ok(Tail { end: position, has_header: true, torn_bytes })
}

/// Long records are passed over, or a tail of noise would take minutes to search.
fn starts_like_a_record(bytes: &[u8], position: Position) -> bool {
    const MAX_SOUGHT_BYTES: usize = 256 << 10;
    Record::read(&bytes[..bytes.len().min(MAX_SOUGHT_BYTES)], position).is_some()
}

/// The length without the zeros at the end.
fn written_bytes(bytes: &[u8]) -> usize {
    const ZEROS: [u8; 4096] = [0; 4096];
    let blank: usize = (bytes.rchunks(ZEROS.len()))
        .take_while(|block| **block == ZEROS[..block.len()])
        .map(<[u8]>::len)
        .sum();
    bytes[..bytes.len() - blank].iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)
}
