//! The header that starts a segment or a snapshot.

use std::path::Path;

use super::error::JournalError;

/// The format of segments and snapshots that this release writes.
pub(super) const FORMAT: u32 = 2;
pub(super) const SEGMENT_MAGIC: &[u8; 8] = b"VARCOJNL";
pub(super) const HEADER_BYTES: usize = 24;

#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) format: u32,
    pub(super) number: u32,
    /// The length of the segment before, which shows whether its end has been lost.
    pub(super) previous_bytes: u32,
}

impl Header {
    pub(super) fn new(number: u32, previous_bytes: u32) -> Self {
        Self { format: FORMAT, number, previous_bytes }
    }

    pub(super) fn encode(self, magic: &[u8; 8]) -> Vec<u8> {
        let words = [self.format, self.number, self.previous_bytes].map(u32::to_le_bytes);
        let mut bytes = [magic, words.as_flattened()].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    pub(super) fn decode(bytes: &[u8], magic: &[u8; 8], path: &Path) -> Result<Self, JournalError> {
        let damaged = || JournalError::damaged(path, 0, "the file's header is wrong");
        let header = bytes
            .get(..HEADER_BYTES)
            .filter(|header| header.starts_with(magic))
            .ok_or_else(damaged)?;
        // Words of four bytes, of which the first two are the magic.
        let &[_, _, format, number, previous, checksum] = header.as_chunks().0 else {
            return Err(damaged());
        };
        let [format, number, previous_bytes] = [format, number, previous].map(u32::from_le_bytes);
        if crc32fast::hash(&header[..HEADER_BYTES - 4]).to_le_bytes() != checksum {
            Err(damaged())
        } else if format > FORMAT {
            Err(JournalError::Newer { path: path.to_owned(), format })
        } else {
            Ok(Self { format, number, previous_bytes })
        }
    }
}
