//! Today's trades, so that a bust releases just what its trade took, and a copy counts once.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use varco_validator::{Quantity, Value};

use super::{
    ExecKey, FirmId, RequestId,
    codec::{Codec, stored_struct},
};
use crate::collections::{Chunked, HashIndex};

/// Past this many in a day, the oldest are forgotten; a bust of one then releases nothing.
const MAX_FILLS: u64 = 20_000_000;

#[derive(Clone, Copy)]
pub(super) struct Fill {
    pub(super) key: ExecKey,
    pub(super) order: RequestId,
    pub(super) firm: FirmId,
    /// Both are zero once the trade is bust.
    pub(super) quantity: Quantity,
    pub(super) value: Value,
}

stored_struct!(Fill { key, order, firm, quantity, value });

#[derive(Default)]
pub(crate) struct Fills {
    pub(super) list: Chunked<Fill, 4096>,
    pub(super) index: HashIndex,
    hasher: RandomState,
}

impl Fills {
    pub(crate) fn contains(&self, key: ExecKey) -> bool {
        self.find(key).is_some()
    }

    pub(super) fn get_mut(&mut self, key: ExecKey) -> Option<&mut Fill> {
        self.list.get_mut(self.find(key)?)
    }

    pub(super) fn push(&mut self, fill: Fill) {
        if let Some(oldest) = self.list.front().filter(|_| self.list.len() >= MAX_FILLS) {
            self.index.remove(self.hasher.hash_one(oldest.key), self.list.indices().start as u32);
            self.list.drop_front();
        }
        let hash = self.hasher.hash_one(fill.key);
        if let Some(earlier) = self.find(fill.key) {
            self.index.remove(hash, earlier as u32);
        }
        self.index.insert(hash, self.list.push(fill) as u32);
    }

    pub(super) fn build_index(&self) -> HashIndex {
        let entries = self.list.iter().map(|fill| self.hasher.hash_one(fill.key)).zip(0..);
        let key_of = |number: u32| self.list.get(number.into()).map(|fill| fill.key);
        HashIndex::build(entries, |one, other| key_of(one) == key_of(other))
    }

    fn find(&self, key: ExecKey) -> Option<u64> {
        let is_wanted = |number: u32| self.list.get(number.into()).is_some_and(|f| f.key == key);
        self.index.find(self.hasher.hash_one(key), is_wanted).map(u64::from)
    }
}
