//! Groups the identifiers that differ only in their last digit.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

/// Most identifiers end in a counter. An index holds only the newest of each group, which links
/// to the others. It is then a tenth of the size, and nine insertions in ten find it in the cache.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct NameGroup<'a> {
    /// What the names are unique within, such as a session.
    scope: u32,
    /// The last byte's high four bits, so that a group has 16 names at most.
    last: u8,
    stem: &'a [u8],
}

impl<'a> NameGroup<'a> {
    #[inline]
    pub(crate) fn of(scope: u32, name: &'a [u8]) -> Self {
        let (last, stem) = name.split_last().unwrap_or((&0, &[]));
        Self { scope, last: last >> 4, stem }
    }

    #[inline]
    pub(crate) fn hash(self, hasher: &RandomState) -> u64 {
        hasher.hash_one((self.scope, self.last, self.stem))
    }
}
