//! Which of a member's orders a mass cancel or a mass status request is about.

use varco_fix::{Message, Printable, RejectReason, Version, tag};
use varco_validator::{Catalog, InstrumentId};

use crate::engine::{
    ledger::{Ledger, Order, is_buy},
    refusal::{Refusal, refuse},
    request::{InstrumentRef, fields, is_quote, market_named, opens_order},
    versions::character,
};

#[derive(Clone, Copy)]
pub(super) enum Extent {
    Instrument,
    /// The request may still name a market.
    All,
    Market,
}

#[derive(Default)]
pub(super) struct Selection {
    /// Compared by symbol, so that orders in an instrument since delisted are still found.
    symbol: Option<Vec<u8>>,
    market: Option<String>,
    buys: Option<bool>,
}

impl Selection {
    pub(super) fn read(
        request: &Message,
        extent: Extent,
        ledger: &Ledger,
        catalog: &Catalog,
    ) -> Result<Self, Refusal> {
        let side =
            request.optional(tag::SIDE)?.map(|side| fields::side(side, tag::SIDE, Version::Fix44));
        let mut selection =
            Self { buys: side.transpose()?.map(|side| side == b'1'), ..Self::default() };
        let market_tags = [tag::MARKET_SEGMENT_ID, tag::MARKET_ID, tag::SECURITY_EXCHANGE];
        match (extent, market_tags.into_iter().find_map(|tag| request.get(tag))) {
            (Extent::Instrument, _) => {
                let named = InstrumentRef::read(request)?;
                let traded = named.symbol.filter(|symbol| ledger.listings.find(symbol).is_some());
                selection.symbol = Some(match (named.resolve(catalog), traded) {
                    (Ok(id), _) => catalog.instrument(id).symbol.clone().into(),
                    (Err(_), Some(symbol)) if catalog.by_symbol(symbol).is_none() => symbol.into(),
                    (Err(refusal), _) => return Err(refusal),
                });
            }
            (Extent::All, None) => {}
            (Extent::Market, None) => {
                return Err(RejectReason::RequiredTagMissing.at(tag::MARKET_ID).into());
            }
            (Extent::All | Extent::Market, Some(name)) => {
                let Some(market) = market_named(catalog, name) else {
                    refuse!(UnknownInstrument, "there is no market {}", Printable(name));
                };
                selection.market = Some(market.to_owned());
            }
        }
        Ok(selection)
    }

    /// A quote has no one `side`: both of its sides are included.
    pub(super) fn includes(&self, catalog: &Catalog, symbol: &[u8], side: Option<u8>) -> bool {
        let market_of = |id: InstrumentId| &catalog.instrument(id).market;
        self.symbol.as_ref().is_none_or(|wanted| wanted == symbol)
            && self.buys.zip(side).is_none_or(|(buys, side)| buys == is_buy(side))
            && self
                .market
                .as_ref()
                .is_none_or(|wanted| catalog.by_symbol(symbol).map(market_of) == Some(wanted))
    }

    pub(super) fn includes_order(&self, ledger: &Ledger, catalog: &Catalog, order: &Order) -> bool {
        self.includes(catalog, ledger.listings.symbol(order.listing), Some(order.side))
    }

    pub(super) fn includes_queued(&self, catalog: &Catalog, order: &Message) -> bool {
        let id = InstrumentRef::read(order).ok().and_then(|named| named.resolve(catalog).ok());
        let symbol = id.map_or("", |id| &catalog.instrument(id).symbol);
        (opens_order(order) || is_quote(order))
            && self.includes(catalog, symbol.as_bytes(), character(order, tag::SIDE))
    }
}
