//! A queue that grows a chunk at a time.

use std::{hint::black_box, mem::MaybeUninit, ops::Range};

/// A queue whose items keep their index for life. It grows by `N` items, and never moves one.
pub(crate) struct Chunked<T, const N: usize> {
    chunks: Vec<Vec<T>>,
    /// The index of the first slot of the first chunk.
    base: u64,
    /// The indices of the items in the queue.
    live: Range<u64>,
    /// The last chunk emptied, so that a queue of steady length allocates nothing.
    spare: Option<Vec<T>>,
}

impl<T, const N: usize> Default for Chunked<T, N> {
    fn default() -> Self {
        Self::starting_at(0)
    }
}

impl<T, const N: usize> Chunked<T, N> {
    /// `index` may come from a file, so it is capped low enough that counting on cannot overflow.
    pub(crate) fn starting_at(index: u64) -> Self {
        let index = index.min(u64::MAX / 2);
        Self { chunks: Vec::new(), base: index, live: index..index, spare: None }
    }

    pub(crate) fn indices(&self) -> Range<u64> {
        self.live.clone()
    }

    pub(crate) fn len(&self) -> u64 {
        self.live.end - self.live.start
    }

    /// The full index whose low 32 bits are `low`. It is unique, since no queue holds 2³² items.
    pub(crate) fn widen(&self, low: u32) -> u64 {
        self.live.start + u64::from(low.wrapping_sub(self.live.start as u32))
    }

    /// Returns the item's index.
    pub(crate) fn push(&mut self, item: T) -> u64 {
        match self.chunks.last_mut() {
            Some(last) if last.len() < N => last.push(item),
            _ => self.push_to_new_chunk(item),
        }
        self.live.end += 1;
        self.live.end - 1
    }

    /// Writes to the next item's place, so that the push itself takes no page fault.
    pub(crate) fn prefault(&mut self) {
        if self.chunks.last().is_none_or(|last| last.len() == N) {
            let chunk = self.empty_chunk();
            self.chunks.push(chunk);
        }
        if let Some([next, ..]) = self.chunks.last_mut().map(Vec::spare_capacity_mut) {
            *black_box(next) = MaybeUninit::zeroed();
        }
    }

    pub(crate) fn front(&self) -> Option<&T> {
        self.get(self.live.start)
    }

    pub(crate) fn drop_front(&mut self) {
        // Moves the start on by one, unless the queue is empty.
        self.live.next();
        if self.live.start - self.base == N as u64 {
            self.base = self.live.start;
            self.spare = Some(self.chunks.remove(0));
            if let Some(spare) = &mut self.spare {
                spare.clear();
            }
        }
    }

    pub(crate) fn get(&self, index: u64) -> Option<&T> {
        let (chunk, slot) = self.locate(index)?;
        self.chunks.get(chunk)?.get(slot)
    }

    pub(crate) fn get_mut(&mut self, index: u64) -> Option<&mut T> {
        let (chunk, slot) = self.locate(index)?;
        self.chunks.get_mut(chunk)?.get_mut(slot)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.chunks.iter().flatten().skip((self.live.start - self.base) as usize)
    }

    /// A queue that has filled a chunk with no pause for [`Chunked::prefault`] is growing fast.
    /// Its next pages then come cheaper by one system call than by a fault each.
    #[cold]
    fn push_to_new_chunk(&mut self, item: T) {
        let mut chunk = self.empty_chunk();
        if !self.chunks.is_empty() {
            populate(chunk.spare_capacity_mut());
        }
        chunk.push(item);
        self.chunks.push(chunk);
    }

    fn empty_chunk(&mut self) -> Vec<T> {
        self.spare.take().unwrap_or_else(|| Vec::with_capacity(N))
    }

    /// The chunk that holds `index`, and the slot within it.
    fn locate(&self, index: u64) -> Option<(usize, usize)> {
        // An index past the end finds no item in the chunks.
        if index < self.live.start {
            return None;
        }
        let offset = usize::try_from(index - self.base).ok()?;
        Some((offset / N, offset % N))
    }
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn populate<T>(memory: &mut [MaybeUninit<T>]) {
    const PAGE_BYTES: usize = 4096;
    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(PAGE_BYTES);
    let bytes = size_of_val(memory).saturating_sub(skipped);
    // SAFETY: the range is within `memory`, and this advice changes no byte of it. If it fails,
    // as on a kernel before 5.14, the pages are faulted in when they are used.
    unsafe { libc::madvise(start.wrapping_add(skipped).cast(), bytes, libc::MADV_POPULATE_WRITE) };
}

#[cfg(not(target_os = "linux"))]
fn populate<T>(_: &mut [MaybeUninit<T>]) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_start_at_the_largest_index_does_not_overflow() {
        let mut queue = Chunked::<u8, 4>::starting_at(u64::MAX);
        let index = queue.push(7);
        assert_eq!((queue.len(), queue.get(index)), (1, Some(&7)));
    }

    #[test]
    fn items_keep_their_index_as_the_front_is_dropped() {
        let mut queue = Chunked::<u64, 4>::starting_at(10);
        for value in 10..40 {
            assert_eq!(queue.push(value * 2), value);
            if value % 5 != 0 {
                queue.prefault();
            }
            if value % 3 != 0 {
                queue.drop_front();
            }
            assert!(queue.iter().copied().eq(queue.indices().map(|index| index * 2)));
            assert_eq!(queue.get(queue.indices().start - 1), None);
            assert_eq!(queue.get(value + 1), None);
        }
        assert_eq!(queue.indices(), 30..40);
        assert_eq!(queue.get(35), Some(&70));
    }
}
