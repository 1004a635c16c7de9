//! The state file: a header, then checksummed frames of records, each taken whole or not at all.
//!
//! A frame is appended before the replies in it are sent. Nothing is synced, so the file
//! survives the death of the process but not a power cut.

mod codec;
mod records;

use std::{
    fs::{self, File, TryLockError},
    io::{self, BufReader, ErrorKind, Read, Write},
    path::{Path, PathBuf},
};

use self::codec::Codec;
use crate::venue::Venue;

const HEADER: &[u8] = b"varco simulator state, format 2\n";
/// The length of the records, their checksum, and the checksum of those two.
const FRAME_HEAD_BYTES: usize = 16;
/// The file is written anew at twice its last fresh size, plus this.
const SLACK_BYTES: u64 = 256 << 20;
const REWRITE_FRAME_BYTES: usize = 1 << 20;

pub(crate) struct StateFile {
    path: PathBuf,
    /// `None` after a failed write, which may have left half a frame.
    file: Option<File>,
    size_bytes: u64,
    rewrite_at_bytes: u64,
    records: Vec<u8>,
    /// On a file of its own, since the state file is replaced.
    _lock: File,
}

impl StateFile {
    /// Restores `venue` from the file at `path`, if there is one.
    pub(crate) fn open(path: &Path, venue: &mut Venue) -> io::Result<Self> {
        Self::restore(path, venue).map_err(|error| in_file(path, &error))
    }

    fn restore(path: &Path, venue: &mut Venue) -> io::Result<Self> {
        if path.is_dir() {
            return Err(ErrorKind::IsADirectory.into());
        }
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        let lock = File::create(sibling(path, ".lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::other("another simulator is using it"),
            TryLockError::Error(error) => error,
        })?;
        match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            file => read(&mut BufReader::new(file?), venue)?,
        }
        let (path, records) = (path.to_owned(), Vec::new());
        let mut state =
            Self { path, file: None, size_bytes: 0, rewrite_at_bytes: 0, records, _lock: lock };
        state.rewrite(venue)?;
        Ok(state)
    }

    /// Writes what has changed since [`Venue::mark_saved`]. After an error it may be tried again.
    pub(crate) fn save(&mut self, venue: &mut Venue) -> io::Result<()> {
        let written = match self.file.take() {
            Some(file) if self.size_bytes < self.rewrite_at_bytes => self.append(file, venue),
            _ => self.rewrite(venue),
        };
        written.map_err(|error| in_file(&self.path, &error))
    }

    fn append(&mut self, mut file: File, venue: &mut Venue) -> io::Result<()> {
        self.start_frame();
        records::put_changes(venue, &mut self.records);
        self.size_bytes += write_frame(&mut file, &mut self.records)?;
        self.file = Some(file);
        Ok(())
    }

    /// The old file stays whole until the new one takes its name.
    fn rewrite(&mut self, venue: &Venue) -> io::Result<()> {
        let fresh = sibling(&self.path, ".new");
        let mut file = File::create(&fresh)?;
        file.write_all(HEADER)?;
        self.start_frame();
        records::put_everything(venue, &mut self.records, |frame| match frame.len() {
            ..REWRITE_FRAME_BYTES => Ok(()),
            _ => write_frame(&mut file, frame).map(drop),
        })?;
        write_frame(&mut file, &mut self.records)?;
        fs::rename(&fresh, &self.path)?;
        self.size_bytes = file.metadata()?.len();
        self.rewrite_at_bytes = self.size_bytes * 2 + SLACK_BYTES;
        self.file = Some(file);
        Ok(())
    }

    fn start_frame(&mut self) {
        self.records.resize(FRAME_HEAD_BYTES, 0);
        self.records.shrink_to(4 * REWRITE_FRAME_BYTES);
    }
}

/// `frame` starts with room for its head, and is left with that alone. Returns the bytes written.
fn write_frame(file: &mut File, frame: &mut Vec<u8>) -> io::Result<u64> {
    let (head, records) = frame.split_at_mut(FRAME_HEAD_BYTES);
    if records.is_empty() {
        return Ok(0);
    }
    head[..8].copy_from_slice(&(records.len() as u64).to_le_bytes());
    head[8..12].copy_from_slice(&crc32fast::hash(records).to_le_bytes());
    let head_checksum = crc32fast::hash(&head[..12]);
    head[12..].copy_from_slice(&head_checksum.to_le_bytes());
    file.write_all(frame)?;
    let written = frame.len() as u64;
    frame.truncate(FRAME_HEAD_BYTES);
    Ok(written)
}

/// A last frame that is cut short is ignored: none of its replies was sent.
fn read(file: &mut impl Read, venue: &mut Venue) -> io::Result<()> {
    let mut read_up_to = |count: u64| {
        let mut bytes = Vec::new();
        file.take(count).read_to_end(&mut bytes).map(|_| bytes)
    };
    let header = read_up_to(HEADER.len() as u64)?;
    if !header.is_empty() && header != HEADER {
        return Err(unusable("it is not a simulator's state file, or is from another version"));
    }
    let mut offset = header.len() as u64;
    loop {
        let damaged = || unusable(&format!("it is damaged at byte {offset}"));
        let head = read_up_to(FRAME_HEAD_BYTES as u64)?;
        let fields = &mut head.as_slice();
        let (Some(length), Some(checksum), Some(head_checksum)) =
            (u64::get(fields), u32::get(fields), u32::get(fields))
        else {
            return Ok(());
        };
        if crc32fast::hash(&head[..12]) != head_checksum {
            return Err(damaged());
        }
        let frame = read_up_to(length)?;
        if (frame.len() as u64) < length {
            return Ok(());
        }
        if crc32fast::hash(&frame) != checksum || records::restore(venue, &frame).is_err() {
            return Err(damaged());
        }
        offset += FRAME_HEAD_BYTES as u64 + length;
    }
}

fn sibling(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn unusable(why: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("{why}; move it away to start with empty books"))
}

fn in_file(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("the simulator's state file {}: {error}", path.display()))
}
