//! The queues and reference prices of one instrument or combination.

use std::{collections::BTreeMap, ops::RangeInclusive, sync::Arc};

use varco_fix::Timestamp;
use varco_validator::{Catalog, Limits, Price, Quantity, Side, Variation};

use super::{Order, OrderId, State};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct BookId(pub(crate) usize);

/// What trading has made of a book, besides its orders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Status {
    /// The catalog's static price when the prices below were made.
    pub(crate) listed_at: Option<Price>,
    /// It takes the static price's place for Y.
    pub(crate) auction_price: Option<Price>,
    pub(crate) last_price: Option<Price>,
    pub(crate) halted_until: Option<Timestamp>,
}

/// A place in a queue: by price, then shown before hidden, then by time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    price: i64,
    hidden: bool,
    arrival: u64,
}

/// Orders with the price that ranks them, best first.
struct Queue {
    /// 1 puts low prices first, and -1 high ones.
    sign: i64,
    orders: BTreeMap<Rank, OrderId>,
}

impl Queue {
    const fn new(sign: i64) -> Self {
        Self { sign, orders: BTreeMap::new() }
    }

    fn iter(&self) -> impl Iterator<Item = (Price, OrderId)> {
        self.orders.iter().map(|(rank, &id)| (Price::from_raw(rank.price * self.sign), id))
    }

    /// Takes the first order if it ranks at `price` or ahead of it.
    fn pop_reached(&mut self, price: Price) -> Option<OrderId> {
        let first = self.orders.first_entry()?;
        (first.key().price <= price.raw() * self.sign).then(|| first.remove())
    }
}

pub(crate) struct Book {
    /// An instrument's symbol, or a combination's legs.
    pub(crate) name: Arc<[u8]>,
    pub(crate) status: Status,
    /// A combination has none, nor has an instrument that is no longer listed.
    pub(super) limits: Option<Limits>,
    bids: Queue,
    offers: Queue,
    buy_stops: Queue,
    sell_stops: Queue,
}

impl Book {
    pub(super) fn new(name: Arc<[u8]>) -> Self {
        Self {
            name,
            status: Status::default(),
            limits: None,
            bids: Queue::new(-1),
            offers: Queue::new(1),
            buy_stops: Queue::new(1),
            sell_stops: Queue::new(-1),
        }
    }

    /// Takes up the catalog's limits. A new static price supersedes the prices traded before it.
    pub(super) fn list(&mut self, catalog: &Catalog) {
        self.limits = catalog.by_symbol(&self.name).map(|id| catalog.limits(id).clone());
        let listed_at = self.limits.as_ref().and_then(Limits::static_price);
        if listed_at != self.status.listed_at {
            self.status =
                Status { listed_at, auction_price: None, last_price: None, ..self.status };
        }
        if let Some(price) = self.status.last_price {
            self.set_last_price(price);
        }
    }

    pub(super) fn set_last_price(&mut self, price: Price) {
        self.status.last_price = Some(price);
        if let Some(limits) = &mut self.limits {
            limits.set_last_trade(price);
        }
    }

    pub(super) fn is_halted(&self) -> bool {
        self.status.halted_until.is_some()
    }

    pub(super) fn dynamic_price(&self) -> Option<Price> {
        self.status.last_price.or(self.status.listed_at)
    }

    /// The prices at which a trade breaches neither Y nor Z.
    pub(super) fn corridor(&self) -> RangeInclusive<Price> {
        let around = |limit: fn(&Limits) -> Option<Variation>, centre: Option<Price>| {
            let variation = self.limits.as_ref().and_then(limit);
            variation.zip(centre).map_or(ANY_PRICE, |(variation, centre)| variation.around(centre))
        };
        let y = around(Limits::y, self.status.auction_price.or(self.status.listed_at));
        let z = around(Limits::z, self.dynamic_price());
        *y.start().max(z.start())..=*y.end().min(z.end())
    }

    /// The working orders that an order on `side` would meet, best first.
    pub(super) fn facing(&self, side: Side) -> impl Iterator<Item = (Price, OrderId)> {
        match side {
            Side::Buy => self.offers.iter(),
            Side::Sell => self.bids.iter(),
        }
    }

    /// Takes a stop order that the last trade has reached out of its queue.
    pub(super) fn pop_elected(&mut self) -> Option<OrderId> {
        let price = self.status.last_price?;
        self.buy_stops.pop_reached(price).or_else(|| self.sell_stops.pop_reached(price))
    }

    pub(super) fn insert(&mut self, order: &Order) {
        if let Some((queue, rank)) = self.place_of(order) {
            queue.orders.insert(rank, order.id);
        }
    }

    pub(super) fn remove(&mut self, order: &Order) {
        if let Some((queue, rank)) = self.place_of(order) {
            queue.orders.remove(&rank);
        }
    }

    fn place_of(&mut self, order: &Order) -> Option<(&mut Queue, Rank)> {
        let (queue, price) = match (order.state, order.side) {
            (State::Working, Side::Buy) => (&mut self.bids, order.terms.price?),
            (State::Working, Side::Sell) => (&mut self.offers, order.terms.price?),
            (State::Parked, Side::Buy) => (&mut self.buy_stops, order.terms.stop_price?),
            (State::Parked, Side::Sell) => (&mut self.sell_stops, order.terms.stop_price?),
            _ => return None,
        };
        let (price, hidden) = (price.raw() * queue.sign, order.shown == Quantity::ZERO);
        Some((queue, Rank { price, hidden, arrival: order.arrival }))
    }
}

pub(super) const ANY_PRICE: RangeInclusive<Price> =
    Price::from_raw(i64::MIN)..=Price::from_raw(i64::MAX);
