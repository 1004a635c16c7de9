//! Tables that grow a small piece at a time, so that no order ever waits for a rehash or a copy.

mod chunked;
mod hash_index;
mod highest_names;
mod keyed_log;
mod name_group;
mod names;

pub(crate) use chunked::Chunked;
pub(crate) use hash_index::HashIndex;
pub(crate) use highest_names::HighestNames;
pub(crate) use keyed_log::{Keyed, KeyedLog};
pub(crate) use name_group::NameGroup;
pub(crate) use names::{MAX_NAME_BYTES, NameRef, Names};

/// Starts to bring `item` into the cache, where the processor has a way to ask for that.
pub(crate) fn prefetch<T>(_item: &T) {
    #[cfg(target_arch = "x86_64")]
    safe_arch::prefetch_t0(_item);
}
