//! Follows the venue's prices and trading status, where an upstream is set to.

use varco_fix::msg_type;
use varco_validator::{InstrumentId, MarketView};

use super::Received;
use crate::engine::{
    Engine,
    ledger::{Entry, MarketState, SessionId},
    trades::set_last_price,
    upstream::{MarketChange, MarketUpdate, dialect},
};

const SYMBOLS_PER_REQUEST: usize = 200;

impl Engine {
    pub(in crate::engine) fn subscribe(&mut self, upstream: SessionId) {
        if !self.follows(upstream) {
            return;
        }
        let routed: Vec<_> =
            self.catalog.ids().filter(|&id| self.route(id).ok() == Some(upstream)).collect();
        for instruments in routed.chunks(SYMBOLS_PER_REQUEST) {
            let id = self.next_own_id();
            self.reply(upstream, msg_type::MARKET_DATA_REQUEST, |engine, w| {
                let symbols =
                    instruments.iter().map(|&id| engine.catalog.instrument(id).symbol.as_str());
                dialect::write_subscription(w, id, symbols);
            });
        }
    }

    pub(super) fn handle_market_data(&mut self, from: Received, updates: &[MarketUpdate]) {
        if !self.follows(from.upstream) {
            return self.pass_over(from);
        }
        self.note(from.upstream, from.message);
        for &MarketUpdate { symbol, change } in updates {
            if let Some(instrument) = self.served_by(from.upstream, symbol) {
                self.change_market(instrument, change);
            }
        }
    }

    fn change_market(&mut self, instrument: InstrumentId, change: MarketChange) {
        let listing = self.listing(instrument);
        let mut state = self.ledger().market.get(&listing).copied().unwrap_or_default();
        match change {
            MarketChange::Trade(price) => {
                return set_last_price(
                    &mut self.books,
                    &mut self.catalog,
                    (instrument, listing),
                    Some(price),
                );
            }
            MarketChange::BookCleared => state.best = Default::default(),
            MarketChange::Best { buys, price } => *state.best.get_mut(buys) = price,
            MarketChange::StaticPrice(price) => state.static_price = Some(price),
            MarketChange::Phase(phase) => state.phase = phase,
        }
        self.books.record(Entry::Market { listing, state });
        self.apply_market_state(instrument);
    }

    /// One venue's data never moves the limits of what is sent to another.
    fn served_by(&self, upstream: SessionId, symbol: &[u8]) -> Option<InstrumentId> {
        self.catalog.by_symbol(symbol).filter(|&id| self.route(id).ok() == Some(upstream))
    }

    fn follows(&self, upstream: SessionId) -> bool {
        self.upstream(upstream).is_some_and(|upstream| upstream.market_data)
    }

    pub(in crate::engine) fn market_state(&self, instrument: InstrumentId) -> Option<MarketState> {
        let listing =
            self.ledger().listings.find(self.catalog.instrument(instrument).symbol.as_bytes())?;
        let is_followed = self.route(instrument).is_ok_and(|upstream| self.follows(upstream));
        self.ledger().market.get(&listing).copied().filter(|_| is_followed)
    }

    pub(in crate::engine) fn market_view(&self, instrument: InstrumentId) -> MarketView {
        let (listings, best) =
            (&self.ledger().listings, self.market_state(instrument).unwrap_or_default().best);
        let listing = listings.find(self.catalog.instrument(instrument).symbol.as_bytes());
        let last_trade = listing.and_then(|listing| listings.last_trades.get(&listing).copied());
        MarketView { best_bid: best.bid, best_offer: best.offer, last_trade }
    }
}
