//! Rebuilds the ledger from the latest snapshot and the records since, and writes snapshots.

use std::time::Duration;

use crate::{
    engine::ledger::Ledger,
    journal::{self, Folder, JournalError, SnapshotReader, SnapshotWriter, Tail},
};

/// A snapshot that has been written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Snapshot {
    pub(crate) number: u32,
    /// The first segment that holds a message which a peer may still lack.
    pub(crate) needs_from: u32,
}

/// The ledger as it stood at the start of segment `until`, or at the journal's end.
pub(crate) fn recover(folder: &Folder, until: u32) -> Result<(Ledger, Tail), JournalError> {
    let (mut ledger, from) = load_snapshot(folder, until)?;
    let tail = journal::replay(folder, from..until, |record| ledger.replay(record))?;
    Ok((ledger, tail))
}

/// Writes the snapshot for the start of segment `at`, and deletes the files that it makes needless.
/// It works from the files alone, so the engine never stops for it.
pub(crate) fn take_snapshot(
    folder: &Folder,
    at: u32,
    retention: Duration,
) -> Result<Snapshot, JournalError> {
    let (ledger, tail) = recover(folder, at)?;
    if tail.torn_bytes > 0 {
        let path = folder.segment(tail.end.segment);
        let offset = tail.end.offset as usize;
        return Err(JournalError::damaged(&path, offset, "a record fails its checksum"));
    }
    let mut writer = SnapshotWriter::create(folder, at)?;
    ledger.save(&mut writer)?;
    writer.finish()?;
    let needs_from = ledger.oldest_needed_segment().unwrap_or(at);
    folder.prune(needs_from, retention)?;
    Ok(Snapshot { number: at, needs_from })
}

/// Loads the latest snapshot before segment `until`, and returns the segment to replay from.
/// One that cannot be read is skipped, as long as the segments before it remain.
fn load_snapshot(folder: &Folder, until: u32) -> Result<(Ledger, u32), JournalError> {
    let first_segment = folder.segments()?.first().copied().unwrap_or(1);
    let mut numbers = folder.snapshots()?;
    numbers.retain(|&number| number < until);
    while let Some(number) = numbers.pop() {
        let fallback = numbers.last().copied().unwrap_or(1);
        let reader = SnapshotReader::open(folder, number);
        match reader.and_then(|mut reader| Ledger::load(&mut reader)) {
            Ok(ledger) => return Ok((ledger, number)),
            Err(error @ JournalError::Newer { .. }) => return Err(error),
            Err(error) if fallback < first_segment => return Err(error),
            Err(error) => tracing::warn!("{error}; going back to segment {fallback}"),
        }
    }
    Ok((Ledger::default(), 1))
}
