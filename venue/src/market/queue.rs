//! Orders in the sequence in which they trade.

use std::collections::BTreeMap;

use varco_validator::{Price, Quantity};

use super::{Level, OrderId};

/// A place in a queue: by price, then shown before hidden, then by time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    pub(super) price: i64,
    pub(super) hidden: bool,
    pub(super) arrival: u64,
}

/// Orders with the price that ranks them, best first.
pub(super) struct Queue {
    /// 1 puts low prices first, and -1 high ones.
    pub(super) sign: i64,
    pub(super) orders: BTreeMap<Rank, OrderId>,
    /// What working orders show at each ranking price. A sum can outgrow a `Quantity`.
    shown: BTreeMap<i64, i128>,
}

impl Queue {
    pub(super) const fn new(sign: i64) -> Self {
        Self { sign, orders: BTreeMap::new(), shown: BTreeMap::new() }
    }

    pub(super) fn add_displayed(&mut self, price: i64, change: i64) {
        let total = self.shown.entry(price).or_default();
        *total += i128::from(change);
        if *total == 0 {
            self.shown.remove(&price);
        }
    }

    pub(super) fn best(&self) -> Option<Level> {
        let (price, &total) = self.shown.first_key_value()?;
        let size = i64::try_from(total).map_or(Quantity::MAX, Quantity::from_raw);
        Some(Level { price: Price::from_raw(price * self.sign), size: size.min(Quantity::MAX) })
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Price, OrderId)> {
        self.orders.iter().map(|(rank, &id)| (Price::from_raw(rank.price * self.sign), id))
    }

    /// Takes the first order if it ranks at `price` or ahead of it.
    pub(super) fn pop_reached(&mut self, price: Price) -> Option<OrderId> {
        let first = self.orders.first_entry()?;
        (first.key().price <= price.raw() * self.sign).then(|| first.remove())
    }
}
