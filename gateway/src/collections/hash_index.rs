//! A hash index that never rehashes more than one page.

use arrayvec::ArrayVec;

use super::{chunked::Chunked, prefetch};

const PAGE_SLOTS: usize = 256;
/// A page this full is split between orders.
const SPLIT_SOON_AT: u16 = 176;
/// A page this full is split by the insertion itself.
const SPLIT_NOW_AT: u16 = 192;
/// The hash's top bits pick a page and its low eight a slot, so they must not overlap.
const MAX_DEPTH: u8 = 24;
const BUILD_BATCH: usize = 64;

#[derive(Clone, Copy, Default)]
struct Slot {
    /// Zero marks an empty slot.
    hash: u32,
    value: u32,
}

#[derive(Clone, Copy)]
struct PageState {
    len: u16,
    /// How many top bits all of the page's hashes share.
    depth: u8,
}

/// Finds 32-bit values by the hash of a key that is kept elsewhere.
///
/// It is extendible hashing: a full page splits in two and no other is touched. An ordinary hash
/// table would stop for tens of milliseconds to rehash a day's orders.
pub(crate) struct HashIndex {
    /// Page numbers, indexed by the hash's top bits.
    directory: Vec<u32>,
    pages: Chunked<[Slot; PAGE_SLOTS], 128>,
    states: Chunked<PageState, 4096>,
    /// A hash whose page is due to be split.
    split_due: Option<u32>,
}

impl Default for HashIndex {
    fn default() -> Self {
        let directory = Vec::with_capacity(4096);
        let (pages, states) = (Chunked::default(), Chunked::default());
        let mut index = Self { directory, pages, states, split_due: None };
        let first = index.add_page(0);
        index.directory.push(first);
        index
    }
}

impl HashIndex {
    /// An index of many values at once, in batches whose cache misses overlap.
    pub(crate) fn build(
        mut entries: impl Iterator<Item = (u64, u32)>,
        add: impl Fn(&mut Self, u64, u32),
    ) -> Self {
        let mut index = Self::default();
        loop {
            let batch: ArrayVec<_, BUILD_BATCH> = entries.by_ref().take(BUILD_BATCH).collect();
            batch.iter().for_each(|&(hash, _)| index.prefetch(hash));
            batch.iter().for_each(|&(hash, value)| add(&mut index, hash, value));
            if !batch.is_full() {
                return index;
            }
        }
    }

    /// The first value under `hash` whose key is the one wanted.
    pub(crate) fn find(&self, hash: u64, mut is_wanted: impl FnMut(u32) -> bool) -> Option<u32> {
        let hash = shorten(hash);
        let page = self.pages.get(self.page_of(hash))?;
        let run = probe(hash).map(|at| page[at]).take_while(|slot| slot.hash != 0);
        run.filter(|slot| slot.hash == hash).map(|slot| slot.value).find(|&value| is_wanted(value))
    }

    /// Starts to fetch what a search for `hash` will read. In a large index that is never in the
    /// cache, and waiting for it takes longer than all of an order's checks.
    pub(crate) fn prefetch(&self, hash: u64) {
        let hash = shorten(hash);
        if let Some(page) = self.pages.get(self.page_of(hash)) {
            prefetch(&page[hash as usize % PAGE_SLOTS]);
        }
    }

    /// Callers never insert one key twice, so a page cannot fill with one hash.
    pub(crate) fn insert(&mut self, hash: u64, value: u32) {
        let hash = shorten(hash);
        match self.place(Slot { hash, value }) {
            Some(SPLIT_NOW_AT..) => self.split(hash),
            Some(SPLIT_SOON_AT..) => self.split_due = Some(hash),
            _ => {}
        }
    }

    /// Inserts `value` in place of the one, if any, that `has_its_key`, and returns that one.
    #[inline]
    pub(crate) fn replace(
        &mut self,
        hash: u64,
        value: u32,
        mut has_its_key: impl FnMut(u32) -> bool,
    ) -> Option<u32> {
        let short = shorten(hash);
        let page = self.pages.get_mut(self.page_of(short))?;
        let mut run = probe(short).take_while(|&at| page[at].hash != 0);
        match run.find(|&at| page[at].hash == short && has_its_key(page[at].value)) {
            Some(at) => Some(std::mem::replace(&mut page[at].value, value)),
            None => {
                self.insert(hash, value);
                None
            }
        }
    }

    /// Splits a page that is nearly full, so that no insertion has to.
    pub(crate) fn prefault(&mut self) {
        if let Some(hash) = self.split_due.take() {
            self.split(hash);
        }
    }

    /// Returns the value, if it was there.
    pub(crate) fn remove(&mut self, hash: u64, value: u32) -> Option<u32> {
        let hash = shorten(hash);
        let number = self.page_of(hash);
        let page = self.pages.get_mut(number)?;
        let mut run = probe(hash).take_while(|&at| page[at].hash != 0);
        let mut hole = run.find(|&at| page[at].hash == hash && page[at].value == value)?;
        // Later slots of the run move up, so that no search stops short at the hole.
        for at in probe(hole as u32).skip(1) {
            let slot = page[at];
            if slot.hash == 0 {
                break;
            }
            let distance_from_home = at.wrapping_sub(slot.hash as usize) % PAGE_SLOTS;
            let distance_from_hole = at.wrapping_sub(hole) % PAGE_SLOTS;
            if distance_from_home >= distance_from_hole {
                page[hole] = slot;
                hole = at;
            }
        }
        page[hole] = Slot::default();
        self.states.get_mut(number)?.len -= 1;
        Some(value)
    }

    fn page_of(&self, hash: u32) -> u64 {
        self.directory[self.entry_of(hash)].into()
    }

    fn entry_of(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.directory.len() as u64) >> 32) as usize
    }

    /// Returns the page's new length.
    fn place(&mut self, slot: Slot) -> Option<u16> {
        let number = self.page_of(slot.hash);
        let (page, state) = (self.pages.get_mut(number)?, self.states.get_mut(number)?);
        page[first_free_slot(page, slot.hash)?] = slot;
        state.len += 1;
        Some(state.len)
    }

    #[cold]
    fn split(&mut self, hash: u32) {
        self.split_due = None;
        let number = self.page_of(hash);
        let Some(state) = self.states.get_mut(number).filter(|state| state.depth < MAX_DEPTH)
        else {
            return;
        };
        state.depth += 1;
        let depth = state.depth;
        if self.directory.len() < 1 << depth {
            // Doubles the directory: each entry becomes two neighbours with the same page.
            self.directory.extend_from_within(..);
            for entry in (0..self.directory.len()).rev() {
                self.directory[entry] = self.directory[entry / 2];
            }
        }
        // The new page takes the upper half of the old page's entries.
        let entries_per_page = self.directory.len() >> depth;
        let upper = ((self.entry_of(hash) / entries_per_page) | 1) * entries_per_page;
        let sibling = self.add_page(depth);
        self.directory[upper..upper + entries_per_page].fill(sibling);
        // The bit that the two pages now differ in says which each slot goes to.
        let mut halves = [[Slot::default(); PAGE_SLOTS]; 2];
        let mut lengths = [0; 2];
        for &slot in self.pages.get(number).into_iter().flatten().filter(|slot| slot.hash != 0) {
            let half = (slot.hash >> (u32::BITS - u32::from(depth))) as usize & 1;
            let page = &mut halves[half];
            if let Some(at) = first_free_slot(page, slot.hash) {
                page[at] = slot;
                lengths[half] += 1;
            }
        }
        for (half, number) in [number, sibling.into()].into_iter().enumerate() {
            if let (Some(page), Some(state)) =
                (self.pages.get_mut(number), self.states.get_mut(number))
            {
                *page = halves[half];
                state.len = lengths[half];
            }
        }
    }

    fn add_page(&mut self, depth: u8) -> u32 {
        self.states.push(PageState { len: 0, depth });
        self.pages.push([Slot::default(); PAGE_SLOTS]) as u32
    }
}

fn first_free_slot(page: &[Slot; PAGE_SLOTS], hash: u32) -> Option<usize> {
    probe(hash).find(|&at| page[at].hash == 0)
}

/// Folds a hash to 32 bits, and never to zero.
fn shorten(hash: u64) -> u32 {
    ((hash >> 32) as u32 ^ hash as u32).max(1)
}

/// A page's slots in linear-probing order, from the hash's home slot.
fn probe(hash: u32) -> impl Iterator<Item = usize> {
    (0..PAGE_SLOTS).map(move |step| (hash as usize + step) % PAGE_SLOTS)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use proptest::prelude::*;

    use super::*;

    #[test]
    fn replacing_keeps_the_last_value_of_each_key() {
        let hash = |value: u32| u64::from(value % 1000 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let entries = (0..2000).map(|value| (hash(value), value));
        let index = HashIndex::build(entries, |index, hash, value| {
            index.replace(hash, value, |other| other % 1000 == value % 1000);
        });
        assert!((0..1000).all(|key| index.find(hash(key), |_| true) == Some(key + 1000)));
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(32))]

        #[test]
        fn it_agrees_with_a_set(keys in prop::collection::vec(0..4000_u32, 8000), odd in any::<u64>()) {
            // Pairs of keys share a hash, so that the key is what tells them apart.
            let hash = |key: u32| u64::from(key / 2 + 1).wrapping_mul(odd | 1);
            let (mut index, mut set) = (HashIndex::default(), HashSet::new());
            for key in keys {
                if set.remove(&key) {
                    prop_assert!(index.remove(hash(key), key).is_some());
                } else {
                    set.insert(key);
                    index.insert(hash(key), key);
                }
                if key % 64 == 0 {
                    index.prefault();
                }
            }
            for key in 0..4000 {
                prop_assert_eq!(index.find(hash(key), |value| value == key), set.get(&key).copied());
            }
        }
    }
}
