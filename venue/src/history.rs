//! The latest messages that a session has sent, for resends.

use std::collections::VecDeque;

use varco_fix::{SeqNum, Store};

#[derive(Clone, Copy)]
struct Entry {
    seq: SeqNum,
    /// Where the message starts, counting the bytes dropped before it.
    offset: u64,
    length: usize,
}

#[derive(Default)]
pub(crate) struct History {
    entries: VecDeque<Entry>,
    bytes: VecDeque<u8>,
    dropped_bytes: u64,
    /// How many of the latest entries came after [`History::mark_saved`].
    unsaved: usize,
    /// Whether numbers have started again since then.
    was_reset: bool,
}

impl History {
    pub(crate) fn size_bytes(&self) -> usize {
        self.bytes.len()
    }

    pub(crate) fn was_reset(&self) -> bool {
        self.was_reset
    }

    pub(crate) fn has_unsaved(&self) -> bool {
        self.unsaved > 0 || self.was_reset
    }

    /// Every message. Each may lie in two pieces, since the buffer is a ring.
    pub(crate) fn messages(&self) -> impl Iterator<Item = (SeqNum, [&[u8]; 2])> {
        self.messages_from(0)
    }

    pub(crate) fn unsaved_messages(&self) -> impl Iterator<Item = (SeqNum, [&[u8]; 2])> {
        self.messages_from(self.entries.len() - self.unsaved)
    }

    fn messages_from(&self, index: usize) -> impl Iterator<Item = (SeqNum, [&[u8]; 2])> {
        self.entries.range(index..).map(|entry| (entry.seq, self.pieces(entry)))
    }

    pub(crate) fn mark_saved(&mut self) {
        self.unsaved = 0;
        self.was_reset = false;
    }

    /// Drops the oldest messages. A request for them gets a gap fill.
    pub(crate) fn shrink_to(&mut self, size_bytes: usize) {
        while self.bytes.len() > size_bytes
            && let Some(entry) = self.entries.pop_front()
        {
            self.bytes.drain(..entry.length);
            self.dropped_bytes += entry.length as u64;
        }
        self.unsaved = self.unsaved.min(self.entries.len());
        if self.bytes.len() < self.bytes.capacity() / 4 {
            self.bytes.shrink_to(self.bytes.len() * 2);
            self.entries.shrink_to(self.entries.len() * 2);
        }
    }

    fn pieces(&self, entry: &Entry) -> [&[u8]; 2] {
        let (front, back) = self.bytes.as_slices();
        let start = (entry.offset - self.dropped_bytes) as usize;
        let (end, wrap) = (start + entry.length, front.len());
        [
            &front[start.min(wrap)..end.min(wrap)],
            &back[start.max(wrap) - wrap..end.max(wrap) - wrap],
        ]
    }
}

impl Store for History {
    fn keep(&mut self, seq: SeqNum, message: &[u8]) {
        let offset = self.dropped_bytes + self.bytes.len() as u64;
        self.entries.push_back(Entry { seq, offset, length: message.len() });
        self.bytes.extend(message);
        self.unsaved += 1;
    }

    fn skip(&mut self, _: SeqNum) {}

    fn fetch(&mut self, seq: SeqNum, into: &mut Vec<u8>) -> bool {
        let Ok(index) = self.entries.binary_search_by_key(&seq, |entry| entry.seq) else {
            return false;
        };
        for piece in self.pieces(&self.entries[index]) {
            into.extend_from_slice(piece);
        }
        true
    }

    fn reset(&mut self, _: SeqNum) {
        *self = Self { was_reset: true, ..Self::default() };
    }
}
