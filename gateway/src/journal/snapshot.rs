//! A snapshot file: a header, then records that hold a stream of items.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Read, Write},
    path::PathBuf,
};

use varco_fix::Timestamp;

use super::{
    error::{IoContext, JournalError},
    folder::{Folder, open_for_writing},
    header::{HEADER_BYTES, Header},
    record::{Batch, Position, Record},
};

const MAGIC: &[u8; 8] = b"VARCOSNP";
const RECORD_BYTES: usize = 256 << 10;

/// Writes under a temporary name, so that a snapshot is either whole or absent.
pub(crate) struct SnapshotWriter {
    folder: Folder,
    number: u32,
    path: PathBuf,
    file: File,
    batch: Batch,
}

impl SnapshotWriter {
    pub(crate) fn create(folder: &Folder, number: u32) -> Result<Self, JournalError> {
        let path = folder.path().join("snapshot.part");
        let mut file = open_for_writing(&path)?;
        let header = Header::new(number, 0).encode(MAGIC);
        file.set_len(0).and_then(|()| file.write_all(&header)).context("write", &path)?;
        let batch = Batch::new(Position::start_of(number));
        Ok(Self { folder: folder.clone(), number, path, file, batch })
    }

    /// Appends one item. No item straddles two records.
    pub(crate) fn put(&mut self, item: impl FnOnce(&mut Vec<u8>)) -> Result<(), JournalError> {
        item(self.batch.payload(Timestamp::default()));
        if self.batch.bytes().len() < RECORD_BYTES { Ok(()) } else { self.flush() }
    }

    pub(crate) fn finish(mut self) -> Result<(), JournalError> {
        self.flush()?;
        self.file.sync_all().context("sync", &self.path)?;
        fs::rename(&self.path, self.folder.snapshot(self.number)).context("rename", &self.path)?;
        self.folder.sync()
    }

    fn flush(&mut self) -> Result<(), JournalError> {
        self.batch.seal();
        self.file.write_all(self.batch.bytes()).context("write", &self.path)?;
        self.batch.restart(self.batch.end());
        Ok(())
    }
}

impl Drop for SnapshotWriter {
    fn drop(&mut self) {
        // After `finish` there is nothing to delete; before it, the space is better given back.
        let _ = fs::remove_file(&self.path);
    }
}

pub(crate) struct SnapshotReader {
    pub(crate) format: u32,
    path: PathBuf,
    file: BufReader<File>,
    record: Vec<u8>,
    /// How many bytes at the end of `record` are still to be taken.
    left: usize,
    next: Position,
}

impl SnapshotReader {
    pub(crate) fn open(folder: &Folder, number: u32) -> Result<Self, JournalError> {
        let path = folder.snapshot(number);
        let mut file = BufReader::new(File::open(&path).context("open", &path)?);
        let mut header = [0; HEADER_BYTES];
        file.read_exact(&mut header).context("read", &path)?;
        let Header { format, .. } = Header::decode(&header, MAGIC, &path)?;
        let next = Position::start_of(number);
        Ok(Self { format, path, file, record: Vec::new(), left: 0, next })
    }

    /// Reads one item. `item` decodes it from the unread bytes, and advances them past it.
    pub(crate) fn take<T>(
        &mut self,
        item: impl FnOnce(&mut &[u8]) -> Option<T>,
    ) -> Result<T, JournalError> {
        if self.left == 0 {
            self.read_record()?;
        }
        let mut bytes = &self.record[self.record.len() - self.left..];
        let taken = item(&mut bytes);
        self.left = bytes.len();
        taken.ok_or_else(|| self.damaged())
    }

    /// Whether every item has been taken.
    pub(crate) fn is_finished(&mut self) -> Result<bool, JournalError> {
        Ok(self.left == 0 && self.file.fill_buf().context("read", &self.path)?.is_empty())
    }

    pub(crate) fn damaged(&self) -> JournalError {
        JournalError::damaged(&self.path, self.next.offset as usize, "the snapshot is unreadable")
    }

    fn read_record(&mut self) -> Result<(), JournalError> {
        let mut length = [0; 4];
        self.file.read_exact(&mut length).map_err(|_| self.damaged())?;
        self.record.clear();
        self.record.extend(length);
        let checksum_and_body = 4 + u64::from(u32::from_le_bytes(length));
        let mut rest = self.file.by_ref().take(checksum_and_body);
        rest.read_to_end(&mut self.record).context("read", &self.path)?;
        let record = Record::read(&self.record, self.next).ok_or_else(|| self.damaged())?;
        self.left = record.payload.len();
        self.next = record.end;
        Ok(())
    }
}
