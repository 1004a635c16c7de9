//! All the instruments of a trading day, found by symbol or ISIN.

use std::{collections::HashMap, hash::BuildHasher, sync::Arc};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use jiff::civil::Date;

use crate::{Context, Instrument, Limits, ListingError, Price, Rulebook};

/// An instrument's place in the [`Catalog`] that issued it, and in that catalog's copies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InstrumentId(u32);

impl InstrumentId {
    /// From 0, in the order of insertion.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// Instruments with their compiled limits. Clones share the reference data.
///
/// Methods that take an [`InstrumentId`] panic if it comes from a larger catalog.
#[derive(Clone, Debug)]
pub struct Catalog {
    rulebook: Arc<Rulebook>,
    context: Context,
    shared: Arc<InstrumentIndex>,
    /// Overrides entries of `shared` while a clone holds it too, to avoid copying them all.
    amended: HashMap<InstrumentId, Arc<Instrument>, RandomState>,
    limits: Vec<Limits>,
}

/// The tables hold only ids, so that no name is stored twice.
#[derive(Clone, Debug, Default)]
struct InstrumentIndex {
    instruments: Vec<Instrument>,
    hasher: RandomState,
    by_symbol: HashTable<InstrumentId>,
    /// The first and last listing of each ISIN, which `next_listing` links together.
    by_isin: HashTable<(InstrumentId, InstrumentId)>,
    next_listing: Vec<Option<InstrumentId>>,
}

impl Catalog {
    /// A catalog with no instruments.
    pub fn new(rulebook: Arc<Rulebook>, context: Context) -> Self {
        Self {
            rulebook,
            context,
            shared: Arc::default(),
            amended: HashMap::default(),
            limits: Vec::new(),
        }
    }

    /// Compiles and adds an instrument, with its market and class in the rulebook's spelling.
    pub fn insert(&mut self, mut instrument: Instrument) -> Result<InstrumentId, ListingError> {
        let compiled = self.rulebook.compile(&instrument, &self.context);
        if let Some(problem) = self.symbol_problem(&instrument.symbol) {
            let mut error = compiled.err().unwrap_or(ListingError::NONE);
            error.add("symbol", problem);
            return Err(error);
        }
        let limits = compiled?;
        self.use_rulebook_spelling(&mut instrument)?;
        let id = u32::try_from(self.len()).map(InstrumentId);
        let id = id.map_err(|_| {
            ListingError::new("symbol", "there are too many instruments".to_owned())
        })?;
        Arc::make_mut(&mut self.shared).push(id, instrument);
        self.limits.push(limits);
        Ok(id)
    }

    /// Changes one instrument's reference data and compiles it again. It keeps its last trade,
    /// and its symbol and ISIN cannot change. On an error nothing changes, and clones never do.
    pub fn amend(
        &mut self,
        id: InstrumentId,
        change: impl FnOnce(&mut Instrument),
    ) -> Result<(), ListingError> {
        let old = self.instrument(id);
        let mut new = old.clone();
        change(&mut new);
        for (column, is_same) in
            [("symbol", new.symbol == old.symbol), ("isin", new.isin == old.isin)]
        {
            if !is_same {
                let message = format!("`{column}` cannot be amended: list a new instrument");
                return Err(ListingError::new(column, message));
            }
        }
        let mut limits = self.rulebook.compile(&new, &self.context)?;
        self.use_rulebook_spelling(&mut new)?;
        if let Some(price) = self.limits(id).last_trade() {
            limits.set_last_trade(price);
        }
        self.limits[id.index()] = limits;
        if let Some(shared) = Arc::get_mut(&mut self.shared) {
            shared.instruments[id.index()] = new;
            self.amended.remove(&id);
        } else {
            self.amended.insert(id, Arc::new(new));
        }
        Ok(())
    }

    /// Moves the static price, and with it the collar and every limit that depends on that price.
    pub fn set_static_price(&mut self, id: InstrumentId, price: Price) -> Result<(), ListingError> {
        self.amend(id, |instrument| instrument.static_price = Some(price))
    }

    fn use_rulebook_spelling(&self, instrument: &mut Instrument) -> Result<(), ListingError> {
        let listing = self.rulebook.listing(instrument)?;
        instrument.market.clone_from(&listing.market);
        instrument.class.clone_from(&listing.class);
        Ok(())
    }

    fn symbol_problem(&self, symbol: &str) -> Option<String> {
        if symbol.is_empty() {
            return Some("`symbol` is empty: give each instrument its own".to_owned());
        }
        let repeated = self.by_symbol(symbol.as_bytes());
        repeated.map(|_| format!("`symbol` {symbol:?} is repeated: give each instrument its own"))
    }

    /// The instrument with exactly this symbol.
    #[inline]
    pub fn by_symbol(&self, symbol: &[u8]) -> Option<InstrumentId> {
        let InstrumentIndex { instruments, hasher, by_symbol, .. } = &*self.shared;
        by_symbol.find(hasher.hash_one(symbol), |&id| symbol_of(instruments, id) == symbol).copied()
    }

    /// Every listing of exactly this ISIN, in the order of insertion.
    pub fn by_isin(&self, isin: &[u8]) -> impl Iterator<Item = InstrumentId> + Clone + use<'_> {
        let InstrumentIndex { instruments, hasher, by_isin, next_listing, .. } = &*self.shared;
        let ends =
            by_isin.find(hasher.hash_one(isin), |&(first, _)| isin_of(instruments, first) == isin);
        std::iter::successors(ends.map(|&(first, _)| first), |id| next_listing[id.index()])
    }

    /// An instrument's reference data.
    #[inline]
    pub fn instrument(&self, id: InstrumentId) -> &Instrument {
        self.amended.get(&id).map_or(&self.shared.instruments[id.index()], |amended| amended)
    }

    /// An instrument's limits.
    pub fn limits(&self, id: InstrumentId) -> &Limits {
        &self.limits[id.index()]
    }

    /// An instrument's limits, to record a trade.
    pub fn limits_mut(&mut self, id: InstrumentId) -> &mut Limits {
        &mut self.limits[id.index()]
    }

    /// Every instrument, in the order of insertion.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = InstrumentId> + Clone + use<> {
        (0..self.len() as u32).map(InstrumentId)
    }

    /// The number of instruments.
    pub fn len(&self) -> usize {
        self.limits.len()
    }

    /// Whether there are no instruments.
    pub fn is_empty(&self) -> bool {
        self.limits.is_empty()
    }

    /// The rulebook behind the limits.
    pub const fn rulebook(&self) -> &Arc<Rulebook> {
        &self.rulebook
    }

    /// The day and the rates behind the limits.
    pub const fn context(&self) -> &Context {
        &self.context
    }

    /// The same instruments, ids and amendments on another day, with no last trades. An instrument
    /// that the rulebook does not admit on that day is closed.
    #[must_use]
    pub fn for_date(&self, trading_date: Date) -> Self {
        let context = self.context.on(trading_date);
        let recompile = |id| {
            let compiled = self.rulebook.compile(self.instrument(id), &context);
            compiled.unwrap_or_else(|_| self.limits(id).unlisted())
        };
        let limits = self.ids().map(recompile).collect();
        Self {
            rulebook: Arc::clone(&self.rulebook),
            context,
            shared: Arc::clone(&self.shared),
            amended: self.amended.clone(),
            limits,
        }
    }
}

impl InstrumentIndex {
    fn push(&mut self, id: InstrumentId, instrument: Instrument) {
        let Self { instruments, hasher, by_symbol, by_isin, next_listing } = self;
        instruments.push(instrument);
        next_listing.push(None);
        let symbol_hash = |&id: &InstrumentId| hasher.hash_one(symbol_of(instruments, id));
        by_symbol.insert_unique(symbol_hash(&id), id, symbol_hash);

        let isin = isin_of(instruments, id);
        if isin.is_empty() {
            return;
        }
        let hash = hasher.hash_one(isin);
        if let Some((_, last)) =
            by_isin.find_mut(hash, |&(first, _)| isin_of(instruments, first) == isin)
        {
            next_listing[last.index()] = Some(id);
            *last = id;
        } else {
            by_isin.insert_unique(hash, (id, id), |&(first, _)| {
                hasher.hash_one(isin_of(instruments, first))
            });
        }
    }
}

fn symbol_of(instruments: &[Instrument], id: InstrumentId) -> &[u8] {
    instruments[id.index()].symbol.as_bytes()
}

fn isin_of(instruments: &[Instrument], id: InstrumentId) -> &[u8] {
    instruments[id.index()].isin.as_deref().unwrap_or_default().as_bytes()
}
