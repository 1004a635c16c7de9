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
    index: HashIndex,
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
        let number = self.list.push(fill) as u32;
        let has_its_key = |other| key_at(&self.list, other) == Some(fill.key);
        self.index.replace(self.hasher.hash_one(fill.key), number, has_its_key);
    }

    /// Indexes the fills that a snapshot has put in the list.
    pub(super) fn build_index(&mut self) {
        let entries = self.list.iter().map(|fill| self.hasher.hash_one(fill.key)).zip(0..);
        let key_at = |number| key_at(&self.list, number);
        self.index = HashIndex::build(entries, |index, hash, number| {
            index.replace(hash, number, |other| key_at(other) == key_at(number));
        });
    }

    fn find(&self, key: ExecKey) -> Option<u64> {
        let is_wanted = |number| key_at(&self.list, number) == Some(key);
        self.index.find(self.hasher.hash_one(key), is_wanted).map(u64::from)
    }
}

fn key_at(list: &Chunked<Fill, 4096>, number: u32) -> Option<ExecKey> {
    list.get(number.into()).map(|fill| fill.key)
}
