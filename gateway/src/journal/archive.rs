//! Reads single messages back from the journal by their position, as a resend needs.

use std::{fs::File, io, os::unix::fs::FileExt};

use super::{folder::Folder, record::Position};

/// Gives the engine what it journalled earlier, without its touching a file.
pub(crate) trait Archive: Send {
    /// Fills `into` with the bytes at `position`.
    fn read(&mut self, position: Position, into: &mut [u8]) -> io::Result<()>;
}

pub(crate) struct SegmentArchive {
    folder: Folder,
    /// The segment last read, kept open because a resend reads many messages from the same one.
    open: Option<(u32, File)>,
}

impl SegmentArchive {
    pub(crate) fn new(folder: &Folder) -> Self {
        Self { folder: folder.clone(), open: None }
    }
}

impl Archive for SegmentArchive {
    fn read(&mut self, position: Position, into: &mut [u8]) -> io::Result<()> {
        let Position { segment, offset } = position;
        let (_, file) = match &mut self.open {
            Some(open) if open.0 == segment => open,
            other => other.insert((segment, File::open(self.folder.segment(segment))?)),
        };
        file.read_exact_at(into, offset.into())
    }
}
