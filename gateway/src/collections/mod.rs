//! Tables that grow a small piece at a time, so that no order ever waits for a rehash or a copy.

mod chunked;
mod hash_index;
mod names;

pub(crate) use chunked::Chunked;
pub(crate) use hash_index::HashIndex;
pub(crate) use names::{MAX_NAME_BYTES, NameRef, Names};
