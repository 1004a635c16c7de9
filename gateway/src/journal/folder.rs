//! The files in the data directory: its lock, segments and snapshots.

use std::{
    fs::{self, DirBuilder, File, OpenOptions, TryLockError},
    os::unix::fs::{DirBuilderExt, FileExt, OpenOptionsExt},
    path::{Path, PathBuf},
    time::Duration,
};

use super::{
    error::{IoContext, JournalError},
    header::{HEADER_BYTES, Header, SEGMENT_MAGIC},
};

/// What comes before and after the number in a file's name.
const SEGMENT: (&str, &str) = ("journal-", ".log");
const SNAPSHOT: (&str, &str) = ("snapshot-", ".bin");
/// The latest, and one to fall back on.
const KEPT_SNAPSHOTS: usize = 2;

#[derive(Clone)]
pub(crate) struct Folder(PathBuf);

impl Folder {
    pub(crate) fn new(path: &Path) -> Self {
        Self(path.to_owned())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    /// Creates the directory if need be. The lock lasts until the file is closed or the process
    /// dies.
    pub(crate) fn lock(&self) -> Result<File, JournalError> {
        DirBuilder::new().recursive(true).mode(0o750).create(&self.0).context("create", &self.0)?;
        let path = self.0.join("lock");
        let file = open_for_writing(&path)?;
        match file.try_lock() {
            Ok(()) => Ok(file),
            Err(TryLockError::WouldBlock) => Err(JournalError::Locked(self.0.clone())),
            Err(TryLockError::Error(error)) => Err(error).context("lock", &path),
        }
    }

    pub(crate) fn segment(&self, number: u32) -> PathBuf {
        self.numbered(SEGMENT, number)
    }

    /// The snapshot of the state at the start of this segment.
    pub(crate) fn snapshot(&self, number: u32) -> PathBuf {
        self.numbered(SNAPSHOT, number)
    }

    pub(crate) fn segments(&self) -> Result<Vec<u32>, JournalError> {
        self.numbers(SEGMENT)
    }

    pub(crate) fn snapshots(&self) -> Result<Vec<u32>, JournalError> {
        self.numbers(SNAPSHOT)
    }

    /// The length of a sealed (finished) segment, as the next one's header gives it.
    pub(crate) fn sealed_bytes(&self, number: u32) -> Result<u32, JournalError> {
        let (path, mut header) = (self.segment(number + 1), [0; HEADER_BYTES]);
        File::open(&path)
            .and_then(|file| file.read_exact_at(&mut header, 0))
            .context("read", &path)?;
        Ok(Header::decode(&header, SEGMENT_MAGIC, &path)?.previous_bytes)
    }

    /// An empty file, with the journal's permissions.
    pub(crate) fn create(path: &Path) -> Result<File, JournalError> {
        let file = open_for_writing(path)?;
        file.set_len(0).context("write", path)?;
        Ok(file)
    }

    pub(crate) fn drop_snapshots_after(&self, last: u32) -> Result<(), JournalError> {
        for number in self.snapshots()?.into_iter().filter(|&number| number > last) {
            let path = self.snapshot(number);
            fs::remove_file(&path).context("delete", &path)?;
        }
        Ok(())
    }

    /// Moves the journal, if there is one, into a new subdirectory, and returns its path.
    pub(crate) fn set_aside(&self) -> Result<Option<PathBuf>, JournalError> {
        let mut files: Vec<_> =
            self.segments()?.into_iter().map(|number| self.segment(number)).collect();
        files.extend(self.snapshots()?.into_iter().map(|number| self.snapshot(number)));
        let mut names = (1..).map(|number| self.0.join(format!("old-{number}")));
        let Some(aside) = names.find(|name| !name.exists()).filter(|_| !files.is_empty()) else {
            return Ok(None);
        };
        DirBuilder::new().mode(0o750).create(&aside).context("create", &aside)?;
        for file in files {
            fs::rename(&file, aside.join(file.file_name().unwrap_or_default()))
                .context("move", &file)?;
        }
        self.sync()?;
        Ok(Some(aside))
    }

    /// Makes the names of new files survive a power cut.
    pub(crate) fn sync(&self) -> Result<(), JournalError> {
        File::open(&self.0).and_then(|folder| folder.sync_all()).context("sync", &self.0)
    }

    /// Deletes the blank segments after `last`, and syncs those before it that no snapshot
    /// covers: a process that was killed may have left them in memory only.
    pub(super) fn prepare_to_resume(&self, last: u32) -> Result<(), JournalError> {
        let covered = self.snapshots()?.pop().unwrap_or(0);
        // From the end, so that a kill here leaves no gap in the numbers.
        for number in self.segments()?.into_iter().rev() {
            let path = self.segment(number);
            if number > last {
                fs::remove_file(&path).context("delete", &path)?;
            } else if (covered..last).contains(&number) {
                File::open(&path).and_then(|file| file.sync_data()).context("sync", &path)?;
            }
        }
        Ok(())
    }

    pub(crate) fn free_bytes(&self) -> Result<u64, JournalError> {
        let stats = rustix::fs::statvfs(&self.0).context("measure", &self.0)?;
        Ok(stats.f_bavail.saturating_mul(stats.f_frsize))
    }

    /// Deletes old snapshots, and the segments before `needed` that are older than `retention`
    /// and that no remaining snapshot needs.
    pub(crate) fn prune(&self, needed: u32, retention: Duration) -> Result<(), JournalError> {
        let snapshots = self.snapshots()?;
        let (old, kept) = snapshots.split_at(snapshots.len().saturating_sub(KEPT_SNAPSHOTS));
        for path in old.iter().map(|&number| self.snapshot(number)) {
            fs::remove_file(&path).context("delete", &path)?;
        }
        let [fallback, _latest] = kept else { return Ok(()) };
        let first_kept = needed.min(*fallback);
        for number in self.segments()?.into_iter().take_while(|&number| number < first_kept) {
            let path = self.segment(number);
            let modified =
                fs::metadata(&path).and_then(|file| file.modified()).context("read", &path)?;
            if !modified.elapsed().is_ok_and(|age| age >= retention) {
                break;
            }
            fs::remove_file(&path).context("delete", &path)?;
        }
        Ok(())
    }

    fn numbered(&self, (prefix, suffix): (&str, &str), number: u32) -> PathBuf {
        self.0.join(format!("{prefix}{number:08}{suffix}"))
    }

    fn numbers(&self, (prefix, suffix): (&str, &str)) -> Result<Vec<u32>, JournalError> {
        let mut numbers = Vec::new();
        for entry in fs::read_dir(&self.0).context("list", &self.0)? {
            let name = entry.context("list", &self.0)?.file_name();
            let digits =
                name.to_str().and_then(|name| name.strip_prefix(prefix)?.strip_suffix(suffix));
            numbers.extend(digits.and_then(|digits| digits.parse::<u32>().ok()));
        }
        numbers.sort_unstable();
        Ok(numbers)
    }
}

/// Members' orders are for the gateway's own user and group alone.
pub(super) fn open_for_writing(path: &Path) -> Result<File, JournalError> {
    let mut options = OpenOptions::new();
    options.read(true).write(true).create(true).truncate(false).mode(0o640);
    options.open(path).context("open", path)
}
