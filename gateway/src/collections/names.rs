//! An arena for identifiers such as ClOrdIDs.

use super::chunked::Chunked;

/// The longest identifier that the gateway keeps.
pub(crate) const MAX_NAME_BYTES: usize = 255;
const BLOCK_BYTES: usize = 16 << 10;

/// Where a name lies in [`Names`]: block (40 bits), offset (16) and length (8) in one word.
#[derive(Clone, Copy, Default)]
pub(crate) struct NameRef(u64);

/// Short byte strings packed end to end, and dropped in the order in which they came.
#[derive(Default)]
pub(crate) struct Names {
    blocks: Chunked<[u8; BLOCK_BYTES], 16>,
    /// What is left of the last block.
    room: usize,
}

impl Names {
    /// Keeps the first [`MAX_NAME_BYTES`] of `name`.
    pub(crate) fn push(&mut self, name: &[u8]) -> NameRef {
        let name = &name[..name.len().min(MAX_NAME_BYTES)];
        if self.room <= name.len() {
            self.add_block();
        }
        let block = self.blocks.indices().end - 1;
        let offset = BLOCK_BYTES - self.room;
        if let Some(bytes) = self.blocks.get_mut(block) {
            bytes[offset..offset + name.len()].copy_from_slice(name);
        }
        self.room -= name.len();
        NameRef(block << 24 | (offset as u64) << 8 | name.len() as u64)
    }

    /// Starts a block now if the next name might not fit in this one.
    pub(crate) fn prefault(&mut self) {
        if self.room <= MAX_NAME_BYTES {
            self.add_block();
        }
    }

    /// Out of line, to keep a block-sized frame off the order path's stack.
    #[inline(never)]
    fn add_block(&mut self) {
        self.blocks.push([0; BLOCK_BYTES]);
        self.room = BLOCK_BYTES;
    }

    pub(crate) fn get(&self, NameRef(word): NameRef) -> &[u8] {
        let offset = usize::from((word >> 8) as u16);
        let length = usize::from(word as u8);
        let block = self.blocks.get(word >> 24);
        block.and_then(|block| block.get(offset..offset + length)).unwrap_or_default()
    }

    /// Frees the blocks that hold only names older than this one.
    pub(crate) fn drop_before(&mut self, NameRef(word): NameRef) {
        while self.blocks.indices().start < word >> 24 {
            self.blocks.drop_front();
        }
    }
}
