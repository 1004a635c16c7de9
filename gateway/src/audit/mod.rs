//! Reads the journal as an audit trail. It takes no lock, so the gateway may be running.
//!
//! ```no_run
//! use varco_gateway::audit::{self, What};
//!
//! let mut parser = varco_fix::Parser::default();
//! audit::read("data".as_ref(), |event| {
//!     if let What::Noted { session, message, .. } = event.what {
//!         println!("{} {} {}", event.time, session.comp_id, parser.parse(message));
//!     }
//! })?;
//! # Ok::<(), varco_gateway::JournalError>(())
//! ```

mod cursor;
mod directory;
mod event;
mod narrator;
mod origins;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use self::event::{Cause, Event, Limits, Origin, Request, Session, What};
use self::{cursor::Cursor, directory::Directory, narrator::Narrator};
use crate::journal::{Folder, JournalError};

/// Hands `each` every event that the journal in `data_dir` still holds, oldest first.
pub fn read(data_dir: &Path, each: impl FnMut(&Event)) -> Result<(), JournalError> {
    Trail::open(data_dir)?.read_on(each)
}

/// A place in the journal, from which to read on as the gateway writes more.
pub struct Trail {
    cursor: Cursor,
    narrator: Narrator,
}

impl Trail {
    /// Starts at the oldest segment that retention has left.
    pub fn open(data_dir: &Path) -> Result<Self, JournalError> {
        let folder = Folder::new(data_dir);
        let first = folder.segments()?.first().copied();
        let first = first.ok_or_else(|| JournalError::Missing(folder.segment(1)))?;
        let directory = if first > 1 { Directory::load(&folder)? } else { Directory::default() };
        Ok(Self { cursor: Cursor::new(folder, first), narrator: Narrator::new(directory) })
    }

    /// Hands `each` the events written since the last call. It does not wait for more.
    pub fn read_on(&mut self, mut each: impl FnMut(&Event)) -> Result<(), JournalError> {
        self.cursor.read_on(&mut |record| self.narrator.tell(record, &mut each))
    }
}
