//! A queue whose items can also be found by key.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::{chunked::Chunked, hash_index::HashIndex};

/// An item of a [`KeyedLog`].
pub(crate) trait Keyed {
    fn key(&self) -> u64;
}

/// Items in the order in which they came. A key finds the latest item with that key.
pub(crate) struct KeyedLog<T> {
    items: Chunked<T, 4096>,
    index: HashIndex,
    hasher: RandomState,
}

impl<T> Default for KeyedLog<T> {
    fn default() -> Self {
        Self { items: Chunked::default(), index: HashIndex::default(), hasher: Default::default() }
    }
}

impl<T: Keyed> KeyedLog<T> {
    pub(crate) fn len(&self) -> u64 {
        self.items.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.items.iter()
    }

    pub(crate) fn oldest(&self) -> Option<&T> {
        self.items.front()
    }

    pub(crate) fn newest_first(&self) -> impl Iterator<Item = &T> {
        self.items.indices().rev().filter_map(|number| self.items.get(number))
    }

    pub(crate) fn get(&self, key: u64) -> Option<&T> {
        self.items.get(self.find(key)?)
    }

    pub(crate) fn get_mut(&mut self, key: u64) -> Option<&mut T> {
        self.items.get_mut(self.find(key)?)
    }

    pub(crate) fn push(&mut self, item: T) {
        let key = item.key();
        let number = self.items.push(item) as u32;
        let has_its_key = |other| key_at(&self.items, other) == Some(key);
        self.index.replace(self.hasher.hash_one(key), number, has_its_key);
    }

    /// Drops the oldest item if it `is_done`.
    pub(crate) fn drop_oldest_if(&mut self, is_done: impl FnOnce(&T) -> bool) {
        if let Some(oldest) = self.items.front().filter(|oldest| is_done(oldest)) {
            let number = self.items.indices().start as u32;
            self.index.remove(self.hasher.hash_one(oldest.key()), number);
            self.items.drop_front();
        }
    }

    /// Adds an item of a snapshot. [`KeyedLog::build_index`] must follow the last.
    pub(crate) fn restore(&mut self, item: T) {
        self.items.push(item);
    }

    pub(crate) fn build_index(&mut self) {
        let entries = self.items.iter().map(|item| self.hasher.hash_one(item.key())).zip(0..);
        let key_at = |number| key_at(&self.items, number);
        self.index = HashIndex::build(entries, |index, hash, number| {
            index.replace(hash, number, |other| key_at(other) == key_at(number));
        });
    }

    fn find(&self, key: u64) -> Option<u64> {
        let is_wanted = |low| key_at(&self.items, low) == Some(key);
        self.index.find(self.hasher.hash_one(key), is_wanted).map(|low| self.items.widen(low))
    }
}

fn key_at<T: Keyed>(items: &Chunked<T, 4096>, low: u32) -> Option<u64> {
    items.get(items.widen(low)).map(T::key)
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Keyed for (u64, char) {
        fn key(&self) -> u64 {
            self.0
        }
    }

    #[test]
    fn a_key_finds_its_latest_item_until_that_is_dropped() {
        let mut log = KeyedLog::default();
        [(1, 'a'), (2, 'b'), (1, 'c')].into_iter().for_each(|item| log.push(item));
        log.drop_oldest_if(|_| true);
        log.drop_oldest_if(|_| false);
        assert_eq!([log.get(1), log.get(2)], [Some(&(1, 'c')), Some(&(2, 'b'))]);
        log.drop_oldest_if(|_| true);
        assert_eq!([log.get(1), log.get(2)], [Some(&(1, 'c')), None]);
    }
}
