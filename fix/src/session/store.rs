use std::collections::BTreeMap;

use crate::SeqNum;

/// Where a session keeps what it has sent.
pub trait Store {
    /// An application message or a Reject has taken the number `seq`.
    fn keep(&mut self, seq: SeqNum, message: &[u8]);

    /// A message that is never sent again has taken the number `seq`.
    ///
    /// Its bytes are withheld, so that no store can come to hold a password.
    fn skip(&mut self, seq: SeqNum);

    /// Puts the message numbered `seq` in the empty buffer `into`. Returning false gap-fills it.
    fn fetch(&mut self, seq: SeqNum, into: &mut Vec<u8>) -> bool;

    /// Numbers start again from 1. The peer may lack the messages from `delivered` on.
    fn reset(&mut self, delivered: SeqNum);
}

/// A [`Store`] in memory, for tools and tests. It holds the latest messages only.
#[derive(Debug)]
pub struct MemoryStore {
    messages: BTreeMap<SeqNum, Box<[u8]>>,
    capacity: usize,
}

impl MemoryStore {
    /// A store of the latest `capacity` messages.
    pub fn new(capacity: usize) -> Self {
        Self { messages: BTreeMap::new(), capacity }
    }
}

impl Default for MemoryStore {
    fn default() -> Self {
        Self::new(1_000_000)
    }
}

impl Store for MemoryStore {
    fn keep(&mut self, seq: SeqNum, message: &[u8]) {
        if self.capacity > 0 {
            self.messages.insert(seq, message.into());
        }
        if self.messages.len() > self.capacity {
            self.messages.pop_first();
        }
    }

    fn skip(&mut self, _: SeqNum) {}

    fn fetch(&mut self, seq: SeqNum, into: &mut Vec<u8>) -> bool {
        let Some(message) = self.messages.get(&seq) else { return false };
        into.extend_from_slice(message);
        true
    }

    fn reset(&mut self, _: SeqNum) {
        self.messages.clear();
    }
}
