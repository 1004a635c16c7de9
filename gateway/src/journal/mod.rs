//! The journal: checksummed records in numbered segment files, and snapshots of their outcome.
//!
//! It knows nothing of what a record means. docs/journal.md gives the format.

mod archive;
mod error;
mod folder;
mod header;
mod reader;
mod record;
mod segment;
mod segment_manager;
mod snapshot;
#[cfg(test)]
pub(crate) mod tests;
mod writer;

pub(crate) use archive::{Archive, SegmentArchive};
pub(crate) use error::IoContext;
pub use error::JournalError;
pub(crate) use folder::Folder;
pub(crate) use reader::{Tail, replay};
pub(crate) use record::{Batch, Position, Record};
pub(crate) use segment_manager::SegmentManager;
pub(crate) use snapshot::{SnapshotReader, SnapshotWriter};
pub(crate) use writer::{Journal, Space};
