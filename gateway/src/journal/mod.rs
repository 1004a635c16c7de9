//! The journal: checksummed records in numbered segment files, and snapshots of their outcome.
//!
//! It knows nothing of what a record means. docs/journal.md gives the format.

mod error;
mod folder;
mod reader;
mod record;
mod segment;
mod snapshot;
#[cfg(test)]
pub(crate) mod tests;
mod writer;

pub(crate) use error::Doing;
pub use error::JournalError;
pub(crate) use folder::Folder;
pub(crate) use reader::{Archive, SegmentArchive, Tail, replay};
pub(crate) use record::{Batch, Position, Record};
pub(crate) use snapshot::{SnapshotReader, SnapshotWriter};
pub(crate) use writer::{Journal, Keeper, Space};
