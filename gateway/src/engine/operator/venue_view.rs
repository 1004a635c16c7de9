//! What the venue's market data says of an instrument holds unless an operator says otherwise.

use varco_validator::{InstrumentId, Phase};

use crate::engine::{
    Engine,
    ledger::{Level, Setting, Topic},
};

impl Engine {
    /// A venue cannot open what the schedule has closed.
    pub(in crate::engine) fn venue_phase(&self, id: InstrumentId) -> Option<Phase> {
        self.overlay.venue_phases.get(&id).copied().filter(|_| self.period.phase != Phase::Closed)
    }

    /// Makes the instrument's limits and phase those of its journalled market state.
    pub(in crate::engine) fn apply_market_state(&mut self, id: InstrumentId) {
        let state = self.market_state(id).unwrap_or_default();
        let before = match state.phase {
            Some(phase) => self.overlay.venue_phases.insert(id, phase),
            None => self.overlay.venue_phases.remove(&id),
        };
        if before != state.phase {
            self.reference.listings[id.index()] = None;
        }
        let Some(price) = state.static_price else { return };
        if let Some(original) = self.overlay.originals.get_mut(&id) {
            original.static_price = Some(price);
        }
        if self.catalog.limits(id).static_price() == Some(price) {
            return;
        }
        let name = self.catalog.instrument(id).symbol.clone();
        let topic = Topic { level: Level::Symbol, name, setting: Setting::StaticPrice };
        if !self.ledger().directives.in_force.contains_key(&topic) {
            match self.catalog.set_static_price(id, price) {
                Ok(()) => self.reference.listings[id.index()] = None,
                Err(error) => {
                    tracing::warn!("{}: the venue's static price is not used: {error}", topic.name)
                }
            }
        }
    }

    /// After a start, a reload or a roll.
    pub(in crate::engine) fn apply_market_states(&mut self) {
        self.overlay.venue_phases.clear();
        let ledger = self.ledger();
        let listed = ledger
            .market
            .keys()
            .filter_map(|&id| self.catalog.by_symbol(ledger.listings.symbol(id)));
        listed.collect::<Vec<_>>().into_iter().for_each(|id| self.apply_market_state(id));
    }
}
