//! Bytes that only some requests have, kept for as long as their request is.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::RequestId;
use crate::collections::Chunked;

/// A value of up to `N` bytes takes no allocation of its own.
#[derive(Default)]
pub(crate) struct ByRequest<const N: usize> {
    /// In request order.
    recent: Chunked<(RequestId, SmallVec<[u8; N]>), 256>,
    /// Of old requests whose order or quote is still there.
    retained: HashMap<RequestId, Vec<u8>>,
}

impl<const N: usize> ByRequest<N> {
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.recent.len() == 0 && self.retained.is_empty()
    }

    pub(crate) fn get(&self, id: RequestId) -> Option<&[u8]> {
        // No two have one request, so it is no further from the end than its number is.
        let mut places = self.recent.indices();
        if let Some((last, _)) = self.recent.get(places.end.wrapping_sub(1)) {
            let nearest = places.end.saturating_sub(last.0.saturating_sub(id.0).saturating_add(1));
            places.start = places.start.max(nearest);
        }
        while !places.is_empty() {
            let middle = places.start.midpoint(places.end);
            let (found, bytes) = self.recent.get(middle)?;
            match found.cmp(&id) {
                std::cmp::Ordering::Less => places.start = middle + 1,
                std::cmp::Ordering::Equal => return Some(bytes),
                std::cmp::Ordering::Greater => places.end = middle,
            }
        }
        self.retained.get(&id).map(Vec::as_slice)
    }

    /// `id` must be later than every other.
    pub(super) fn push(&mut self, id: RequestId, bytes: &[u8]) {
        self.recent.push((id, SmallVec::from_slice(bytes)));
    }

    /// `id` is the oldest request, which is being dropped, or moved aside if it `is_needed`.
    pub(super) fn forget(&mut self, id: RequestId, is_needed: bool) {
        let Some((_, bytes)) = self.recent.front().filter(|(oldest, _)| *oldest == id) else {
            return;
        };
        if is_needed {
            self.retained.insert(id, bytes.to_vec());
        }
        self.recent.drop_front();
    }

    pub(super) fn prune_retained(&mut self, is_needed: impl Fn(RequestId) -> bool) {
        self.retained.retain(|&id, _| is_needed(id));
    }

    /// How many there are, and all of them in request order.
    pub(super) fn all(&self) -> (u64, impl Iterator<Item = (RequestId, &[u8])>) {
        let mut retained: Vec<_> =
            self.retained.iter().map(|(&id, bytes)| (id, &**bytes)).collect();
        retained.sort_unstable();
        let recent = self.recent.iter().map(|(id, bytes)| (*id, &**bytes));
        (retained.len() as u64 + self.recent.len(), retained.into_iter().chain(recent))
    }

    /// Adds the next of a snapshot, whose recent requests start at `first_recent`.
    pub(super) fn restore(&mut self, id: RequestId, bytes: &[u8], first_recent: RequestId) {
        if id < first_recent {
            self.retained.insert(id, bytes.to_vec());
        } else {
            self.push(id, bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn each_request_finds_its_own_bytes_until_it_is_dropped(
            ids in prop::collection::btree_set(0..600_u64, 0..400),
            forgotten in 0..600_u64,
        ) {
            let mut table = ByRequest::<4>::default();
            ids.iter().for_each(|&id| table.push(RequestId(id), &id.to_le_bytes()));
            (0..forgotten).for_each(|id| table.forget(RequestId(id), id % 3 == 0));
            for id in 0..601 {
                let is_kept = ids.contains(&id) && (id >= forgotten || id % 3 == 0);
                let bytes = id.to_le_bytes();
                prop_assert_eq!(table.get(RequestId(id)), is_kept.then_some(&bytes[..]));
            }
        }
    }
}
