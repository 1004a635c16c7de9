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
mod decoder;
mod event;
mod names;
mod origins;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use self::event::{Cause, Event, Limits, Origin, Request, Session, What};
use self::{cursor::Cursor, decoder::Decoder, names::Names};
use crate::journal::{Folder, JournalError};

/// A record that cannot be decoded, or that refers to a firm, session or listing not yet defined.
struct InvalidRecord;

/// Calls `each` with every event in the journal in `data_dir`, oldest first.
pub fn read(data_dir: &Path, each: impl FnMut(&Event)) -> Result<(), JournalError> {
    Trail::open(data_dir)?.read_on(each)
}

/// Reads the journal incrementally, so that it can follow a running gateway.
pub struct Trail {
    cursor: Cursor,
    decoder: Decoder,
}

impl Trail {
    /// Starts at the oldest segment that has not been deleted.
    pub fn open(data_dir: &Path) -> Result<Self, JournalError> {
        let folder = Folder::new(data_dir);
        let first = folder.segments()?.first().copied();
        let first = first.ok_or_else(|| JournalError::Missing(folder.segment(1)))?;
        let names = if first > 1 { Names::load(&folder)? } else { Names::default() };
        Ok(Self { cursor: Cursor::new(folder, first), decoder: Decoder::new(names) })
    }

    /// Calls `each` with the events written since the last call. It does not wait for more.
    pub fn read_on(&mut self, mut each: impl FnMut(&Event)) -> Result<(), JournalError> {
        self.cursor.read_new(&mut |record| self.decoder.decode(record, &mut each))
    }
}
