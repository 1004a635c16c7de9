#[cfg(target_arch = "x86_64")]
use safe_arch::prefetch_t0 as prefetch;

use super::Chunked;

const PAGE_SLOTS: usize = 256;
const SPLIT_AT: u16 = 192;
/// The hash's top bits pick a page and its low eight a slot, so they must not overlap.
const MAX_DEPTH: u8 = 24;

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
    /// By the hash's top bits: a page.
    directory: Vec<u32>,
    pages: Chunked<[Slot; PAGE_SLOTS], 128>,
    states: Chunked<PageState, 4096>,
}

impl Default for HashIndex {
    fn default() -> Self {
        let directory = Vec::with_capacity(4096);
        let mut index = Self { directory, pages: Chunked::default(), states: Chunked::default() };
        let first = index.add_page(0);
        index.directory.push(first);
        index
    }
}

impl HashIndex {
    /// The first value under `hash` whose key is the one wanted.
    #[inline]
    pub(crate) fn find(&self, hash: u64, mut is_wanted: impl FnMut(u32) -> bool) -> Option<u32> {
        let hash = shorten(hash);
        let page = self.pages.get(self.page_of(hash))?;
        let run = probe(hash).map(|at| page[at]).take_while(|slot| slot.hash != 0);
        run.filter(|slot| slot.hash == hash).map(|slot| slot.value).find(|&value| is_wanted(value))
    }

    /// Starts to fetch what a search for `hash` will read. In a large index that is never in the
    /// cache, and waiting for it takes longer than all of an order's checks.
    #[inline]
    pub(crate) fn prefetch(&self, hash: u64) {
        let hash = shorten(hash);
        if let Some(page) = self.pages.get(self.page_of(hash)) {
            prefetch(&page[hash as usize % PAGE_SLOTS]);
            prefetch(&page[(hash as usize + 4) % PAGE_SLOTS]);
        }
    }

    /// Callers never insert one key twice, so a page cannot fill with one hash.
    #[inline]
    pub(crate) fn insert(&mut self, hash: u64, value: u32) {
        let hash = shorten(hash);
        if self.place(Slot { hash, value }).is_some_and(|len| len >= SPLIT_AT) {
            self.split(hash);
        }
    }

    pub(crate) fn remove(&mut self, hash: u64, value: u32) -> Option<()> {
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
            if at.wrapping_sub(slot.hash as usize) % PAGE_SLOTS
                >= at.wrapping_sub(hole) % PAGE_SLOTS
            {
                page[hole] = slot;
                hole = at;
            }
        }
        page[hole] = Slot::default();
        self.states.get_mut(number)?.len -= 1;
        Some(())
    }

    #[inline]
    fn page_of(&self, hash: u32) -> u64 {
        self.directory[self.entry_of(hash)].into()
    }

    #[inline]
    fn entry_of(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.directory.len() as u64) >> 32) as usize
    }

    /// Returns the page's new length.
    #[inline]
    fn place(&mut self, slot: Slot) -> Option<u16> {
        let number = self.page_of(slot.hash);
        let (page, state) = (self.pages.get_mut(number)?, self.states.get_mut(number)?);
        page[probe(slot.hash).find(|&at| page[at].hash == 0)?] = slot;
        state.len += 1;
        Some(state.len)
    }

    #[cold]
    fn split(&mut self, hash: u32) -> Option<()> {
        let number = self.page_of(hash);
        let state = self.states.get_mut(number).filter(|state| state.depth < MAX_DEPTH)?;
        *state = PageState { len: 0, depth: state.depth + 1 };
        let depth = state.depth;
        if self.directory.len() < 1 << depth {
            self.directory.extend_from_within(..);
            for entry in (0..self.directory.len()).rev() {
                self.directory[entry] = self.directory[entry / 2];
            }
        }
        let half = self.directory.len() >> depth;
        let upper = ((self.entry_of(hash) / half) | 1) * half;
        let sibling = self.add_page(depth);
        self.directory[upper..upper + half].fill(sibling);
        let slots = std::mem::replace(self.pages.get_mut(number)?, [Slot::default(); PAGE_SLOTS]);
        slots.into_iter().filter(|slot| slot.hash != 0).try_for_each(|s| self.place(s).map(drop))
    }

    fn add_page(&mut self, depth: u8) -> u32 {
        self.states.push(PageState { len: 0, depth });
        self.pages.push([Slot::default(); PAGE_SLOTS]) as u32
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch(_: &Slot) {}

fn shorten(hash: u64) -> u32 {
    ((hash >> 32) as u32 ^ hash as u32).max(1)
}

fn probe(hash: u32) -> impl Iterator<Item = usize> {
    (0..PAGE_SLOTS).map(move |step| (hash as usize + step) % PAGE_SLOTS)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use proptest::prelude::*;

    use super::*;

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
            }
            for key in 0..4000 {
                prop_assert_eq!(index.find(hash(key), |value| value == key), set.get(&key).copied());
            }
        }
    }
}
