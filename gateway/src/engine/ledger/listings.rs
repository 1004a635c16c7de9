//! Numbers the symbols that orders name, since an instrument's place in its file may change.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashMap;
use varco_validator::Price;

use super::ListingId;
use crate::collections::{Chunked, HashIndex, NameRef, Names};

#[derive(Default)]
pub(crate) struct Listings {
    symbols: Chunked<NameRef, 4096>,
    names: Names,
    index: HashIndex,
    hasher: RandomState,
    /// The price of today's latest trade, at which a market order is valued.
    pub(crate) last_trades: HashMap<ListingId, Price>,
}

impl Listings {
    pub(crate) fn next_id(&self) -> ListingId {
        ListingId(self.symbols.len() as u32)
    }

    #[inline]
    pub(crate) fn symbol(&self, id: ListingId) -> &[u8] {
        self.symbols.get(id.0.into()).map_or(&[], |&name| self.names.get(name))
    }

    pub(crate) fn find(&self, symbol: &[u8]) -> Option<ListingId> {
        let is_wanted = |id| self.symbol(ListingId(id)) == symbol;
        self.index.find(self.hasher.hash_one(symbol), is_wanted).map(ListingId)
    }

    pub(super) fn push(&mut self, symbol: &[u8]) {
        let id = self.symbols.push(self.names.push(symbol));
        self.index.insert(self.hasher.hash_one(symbol), id as u32);
    }
}
