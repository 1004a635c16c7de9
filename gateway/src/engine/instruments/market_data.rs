//! What a venue's market data does to an instrument's static price and phase. An operator's
//! override comes first.

use varco_validator::{InstrumentId, MarketView, Price};

use super::{Instruments, LastPrice};
use crate::engine::{
    ledger::{Entry, Ledger, Level, MarketState, OverrideKey, Setting},
    sessions::Sessions,
    store::Store,
    upstream::MarketChange,
};

impl Instruments {
    pub(crate) fn handle_market_change(
        &mut self,
        store: &mut Store,
        sessions: &Sessions,
        id: InstrumentId,
        change: MarketChange,
    ) {
        let listing = self.record_listing(store, id);
        let mut state = store.ledger().market.get(&listing).copied().unwrap_or_default();
        match change {
            MarketChange::Trade(price) => {
                self.set_last_price(store, id, listing, LastPrice::Set(price));
                return;
            }
            MarketChange::BookCleared => state.best = Default::default(),
            MarketChange::Best { buys, price } => *state.best.get_mut(buys) = price,
            MarketChange::StaticPrice(price) => state.static_price = Some(price),
            MarketChange::Phase(phase) => state.phase = phase,
        }
        store.record(Entry::Market { listing, state });
        self.apply_market_state(store.ledger(), sessions, id);
    }

    /// The best prices and the last trade, which an RFQ's price is checked against.
    pub(crate) fn market_view(
        &self,
        ledger: &Ledger,
        sessions: &Sessions,
        id: InstrumentId,
    ) -> MarketView {
        let best = self.market_state(ledger, sessions, id).unwrap_or_default().best;
        let listing = ledger.listings.find(self.symbol(id));
        let last_trade = listing.and_then(|listing| ledger.listings.last_trades.get(&listing));
        MarketView { best_bid: best.bid, best_offer: best.offer, last_trade: last_trade.copied() }
    }

    /// After a start, a reload or a new day.
    pub(super) fn apply_market_states(&mut self, ledger: &Ledger, sessions: &Sessions) {
        self.venue_phases.clear();
        for &listing in ledger.market.keys() {
            if let Some(id) = self.catalog.by_symbol(ledger.listings.symbol(listing)) {
                self.apply_market_state(ledger, sessions, id);
            }
        }
    }

    /// Makes the instrument's phase and static price those that the journal has for it.
    fn apply_market_state(&mut self, ledger: &Ledger, sessions: &Sessions, id: InstrumentId) {
        let state = self.market_state(ledger, sessions, id).unwrap_or_default();
        let earlier_phase = match state.phase {
            Some(phase) => self.venue_phases.insert(id, phase),
            None => self.venue_phases.remove(&id),
        };
        if earlier_phase != state.phase {
            self.mark_limits_changed(id);
        }
        if let Some(price) = state.static_price {
            self.follow_static_price(ledger, id, price);
        }
    }

    fn follow_static_price(&mut self, ledger: &Ledger, id: InstrumentId, price: Price) {
        if let Some(original) = self.overrides.originals.get_mut(&id) {
            original.static_price = Some(price);
        }
        if self.limits(id).static_price() == Some(price) {
            return;
        }
        let name = self.get(id).symbol.clone();
        let key = OverrideKey { level: Level::Symbol, name, setting: Setting::StaticPrice };
        if ledger.overrides.in_force.contains_key(&key) {
            return;
        }
        match self.catalog.set_static_price(id, price) {
            Ok(()) => self.mark_limits_changed(id),
            Err(error) => {
                tracing::warn!("{}: the venue's static price is not used: {error}", key.name);
            }
        }
    }

    /// Nothing, unless the instrument's upstream is set to follow market data.
    fn market_state(
        &self,
        ledger: &Ledger,
        sessions: &Sessions,
        id: InstrumentId,
    ) -> Option<MarketState> {
        let upstream = sessions.upstream(self.route(id).ok()?)?;
        if !upstream.market_data {
            return None;
        }
        ledger.market.get(&ledger.listings.find(self.symbol(id))?).copied()
    }
}
