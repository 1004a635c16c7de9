//! A guide's tables, checked and indexed by market and class.

mod band;
mod coverage;
mod extend;
mod fact;
mod figure;
mod limit;
mod linkup;
mod listing;
mod provenance;
mod rule;
mod selection;
mod syntax;
mod tick_table;

use std::sync::Arc;

pub(crate) use band::Band;
pub(crate) use fact::{Fact, Facts, ROLES, UNDERLYING_MARKETS};
pub(crate) use figure::Figure;
pub(crate) use limit::Limit;
pub use linkup::Grant;
pub(crate) use listing::{Listing, Lookup};
pub use provenance::{Basis, Origin, Source};
pub(crate) use rule::Rule;
use selection::Selection;
pub(crate) use syntax::time;

use crate::{
    Instrument, ListingError,
    draft::{Market, Quota, Table},
    listing_error::suggest,
    ticks::TickTable,
};

/// The markets, limits and quotas of one version of a guide. The default is empty.
#[derive(Clone, Debug, Default)]
pub struct Rulebook {
    /// The files that make it up, the base first.
    layers: Vec<Layer>,
    markets: Vec<Market>,
    /// Each with its layer.
    tiers: Vec<(Quota, usize)>,
    ticks: Vec<Entry<Arc<TickTable>>>,
    limits: Vec<Entry<Vec<Arc<Rule>>>>,
    listings: Vec<Listing>,
}

#[derive(Clone, Debug)]
struct Layer {
    name: String,
    guide: Option<String>,
    in_force: Option<String>,
    assumed: Vec<String>,
    extends_assumed: Option<String>,
    restates: bool,
}

/// A table as written, and its parsed content.
#[derive(Clone, Debug)]
struct Entry<T> {
    table: Arc<Table>,
    layer: usize,
    content: T,
}

impl<T> Entry<T> {
    fn is_named(&self, name: &str) -> bool {
        self.table.name.eq_ignore_ascii_case(name)
    }
}

/// What a tier allows a CompID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tier {
    /// The most messages in any one second.
    pub tps: u32,
    /// Whether it cancels its firm's orders, and enters none.
    pub supervisor: bool,
}

impl Rulebook {
    /// The built-in name, or the path of the file.
    pub fn name(&self) -> &str {
        self.layers.last().map_or("", |layer| &layer.name)
    }

    /// The tier of this name, in any letter case.
    pub fn tier(&self, name: &str) -> Option<Tier> {
        let (tier, _) = self.tiers.iter().find(|(tier, _)| tier.name.eq_ignore_ascii_case(name))?;
        Some(Tier { tps: tier.tps, supervisor: tier.supervisor })
    }

    /// The names that [`tier`](Self::tier) knows.
    pub fn tier_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.tiers.iter().map(|(tier, _)| tier.name.as_str())
    }

    /// The names that an instrument's `market` may have.
    pub fn market_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.markets.iter().map(|market| market.name.as_str())
    }

    /// The markets with their classes.
    pub fn markets(&self) -> &[Market] {
        &self.markets
    }

    pub(crate) fn listings(&self) -> &[Listing] {
        &self.listings
    }

    pub(crate) fn tick_table(&self, name: &str) -> Option<&Arc<TickTable>> {
        self.ticks.iter().find(|entry| entry.is_named(name)).map(|entry| &entry.content)
    }

    pub(crate) fn listing(&self, instrument: &Instrument) -> Result<&Listing, ListingError> {
        let (market, class) = (instrument.market.trim(), instrument.class.trim());
        let mut listings = self.listings.as_slice();
        // Listings follow the order of the markets, so whole markets can be skipped.
        for known in &self.markets {
            let count = known.classes.len() + known.bond_classes.len();
            let Some((own, rest)) = listings.split_at_checked(count) else { break };
            if known.name.eq_ignore_ascii_case(market) {
                return own
                    .iter()
                    .find(|listing| listing.class.eq_ignore_ascii_case(class))
                    .ok_or_else(|| {
                        let hint = suggest(class, own.iter().map(|listing| listing.class.as_str()));
                        ListingError::new(
                            "class",
                            format!("`class` {class:?} is not listed on {}: {hint}", known.name),
                        )
                    });
            }
            listings = rest;
        }
        let hint = suggest(market, self.market_names());
        Err(ListingError::new(
            "market",
            format!("`market` {market:?} is not in the rulebook {}: {hint}", self.name()),
        ))
    }
}
