use std::{
    io,
    path::{Path, PathBuf},
};

/// Why the journal cannot be opened or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum JournalError {
    /// The operating system refused.
    #[error("cannot {action} {}: {source}", path.display())]
    Io {
        /// What was being done.
        action: &'static str,
        /// The file or directory.
        path: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// Another process holds the data directory's lock.
    #[error("the data directory {} is in use by another gateway", .0.display())]
    Locked(PathBuf),
    /// Going on would lose or double orders.
    #[error("{} is damaged at offset {offset}: {cause}", path.display())]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Where the first bad byte may be, at the earliest.
        offset: u64,
        /// What is wrong there.
        cause: &'static str,
    },
    /// A segment that recovery needs is not there.
    #[error("{} is missing, and the journal cannot be read without it", .0.display())]
    Missing(PathBuf),
    /// Joining the cluster would discard the journal that is in the data directory.
    #[error(
        "the journal in {} is not this cluster's: to join, move it away; to keep it, begin the \
         cluster with this gateway alone",
        .0.display()
    )]
    Foreign(PathBuf),
    /// The data directory is a cluster's, and the config has no `[cluster]`.
    #[error(
        "the data directory belongs to a cluster: restore [cluster], or to leave it for good, stop \
         the other gateways and delete {}",
        .0.display()
    )]
    Clustered(PathBuf),
    /// A later release wrote the file.
    #[error("{} has format {format}, which needs a later release of Varco", path.display())]
    Newer {
        /// The file.
        path: PathBuf,
        /// Its format version.
        format: u32,
    },
}

impl JournalError {
    pub(crate) fn damaged(path: &Path, offset: usize, cause: &'static str) -> Self {
        Self::Damaged { path: path.to_owned(), offset: offset as u64, cause }
    }
}

/// Names the action and the path in an I/O error.
pub(crate) trait IoContext<T> {
    fn context(self, action: &'static str, path: &Path) -> Result<T, JournalError>;
}

impl<T, E: Into<io::Error>> IoContext<T> for Result<T, E> {
    fn context(self, action: &'static str, path: &Path) -> Result<T, JournalError> {
        self.map_err(|error| JournalError::Io { action, path: path.into(), source: error.into() })
    }
}
