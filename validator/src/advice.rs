//! What a trader could change so that a refused order passes.

use crate::{Limits, Order, Phase, Price, Quantity, Side, rulebook::Band};

impl Limits {
    /// The price closest to `wanted` that is inside the collar and on a tick. Of two as close,
    /// the one that is better for `side`.
    pub fn nearest_price(&self, wanted: Price, side: Side) -> Option<Price> {
        let collar =
            Band { low: self.lowest.raw().max(1), high: self.highest.min(Price::MAX).raw() };
        let candidates = self.ticks.grids().into_iter().filter_map(|(band, tick)| {
            let band = band.intersect(collar)?;
            let tick = tick.raw();
            let first = (band.low + tick - 1) / tick * tick;
            let last = band.high / tick * tick;
            if first > last {
                return None;
            }
            let below = wanted.raw().clamp(first, last) / tick * tick;
            Some([below, last.min(below + tick)])
        });
        let preference = |raw: i64| if side == Side::Buy { raw } else { -raw };
        let nearest =
            candidates.flatten().min_by_key(|&raw| (raw.abs_diff(wanted.raw()), preference(raw)));
        nearest.map(Price::from_raw)
    }

    /// The largest multiple of the lot within the quantity and value limits, at the prices of
    /// `order`. Zero if one lot is already too much; `None` if there is no limit.
    pub fn largest_quantity(&self, order: &Order, phase: Phase) -> Option<Quantity> {
        let by_value = self
            .max_value(phase)
            .map(|max| self.valuation.quantity_worth(max, self.valued_at(order)));
        let max = self.max_quantity(order.kind, phase).into_iter().chain(by_value).min()?;
        Some(Quantity::from_raw(max.raw() - max.raw() % self.lot.raw()))
    }
}
