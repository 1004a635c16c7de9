//! The queues and reference prices of one instrument or combination.

use std::{collections::BTreeMap, ops::RangeInclusive, sync::Arc, time::Duration};

use varco_fix::Timestamp;
use varco_validator::{
    Catalog, InstrumentId, Limits, MarketView, Price, Quantity, Side, Variation,
};

use super::{
    Level, Order, OrderId, Party, State,
    queue::{Queue, Rank},
    quotes::LatestQuote,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct BookId(pub(crate) usize);

/// A book's reference prices and deadlines, which are saved with its orders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Status {
    /// The catalog's static price. The prices below are dropped when it changes.
    pub(crate) static_price_basis: Option<Price>,
    /// The last auction's price, which replaces the static price as the centre of the Y limit.
    pub(crate) auction_price: Option<Price>,
    pub(crate) last_price: Option<Price>,
    /// The latest valuation price and its time. It takes the static price's place for all limits.
    pub(crate) valuation: Option<(Price, Timestamp)>,
    pub(crate) next_valuation: Option<Timestamp>,
    pub(crate) halted_until: Option<Timestamp>,
    /// Whether the halt is a reservation, for the virtual offer price.
    pub(crate) is_reserved: bool,
    /// The end of the refresh period that the held orders wait for.
    pub(crate) refresh_until: Option<Timestamp>,
}

pub(crate) struct Book {
    /// An instrument's symbol, or a combination's legs.
    pub(crate) name: Arc<[u8]>,
    pub(crate) status: Status,
    /// A combination has none, nor has an instrument that is no longer listed.
    pub(super) limits: Option<Limits>,
    pub(super) listing: Option<InstrumentId>,
    /// On EuroTLX Quote, orders and quotes are interests that never trade.
    pub(super) is_interest_book: bool,
    /// The length of a reservation, where there is a virtual offer price.
    pub(super) reservation: Option<Duration>,
    pub(super) valuation_period: Option<Duration>,
    /// The refresh period of a request for execution, unless it is zero.
    pub(super) refresh: Option<Duration>,
    /// Everyone who has quoted.
    pub(super) quotes: BTreeMap<Party, LatestQuote>,
    /// The providers that the refresh period still waits for.
    pub(super) awaited_providers: Vec<Party>,
    pub(crate) last_size: Option<Quantity>,
    pub(super) has_subscribers: bool,
    held: Queue,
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
            listing: None,
            is_interest_book: false,
            reservation: None,
            valuation_period: None,
            refresh: None,
            quotes: BTreeMap::new(),
            awaited_providers: Vec::new(),
            last_size: None,
            has_subscribers: false,
            held: Queue::new(1),
            bids: Queue::new(-1),
            offers: Queue::new(1),
            buy_stops: Queue::new(1),
            sell_stops: Queue::new(-1),
        }
    }

    /// Takes the catalog's limits. A new static price supersedes the prices traded before it.
    pub(super) fn apply_catalog(&mut self, catalog: &Catalog) {
        self.listing = catalog.by_symbol(&self.name);
        self.limits = self.listing.map(|id| catalog.limits(id).clone());
        let quoting = self.listing.map(|id| catalog.quoting(id));
        self.is_interest_book = quoting.is_some_and(|rules| rules.is_open_to_all());
        self.valuation_period = quoting.and_then(|rules| rules.valuation_period());
        self.reservation = quoting.and_then(|rules| rules.reservation());
        self.refresh =
            quoting.and_then(|rules| rules.rfe_refresh()).filter(|period| !period.is_zero());
        let static_price_basis = self.limits.as_ref().and_then(Limits::static_price);
        if static_price_basis != self.status.static_price_basis {
            self.status = Status {
                static_price_basis,
                auction_price: None,
                last_price: None,
                valuation: None,
                ..self.status
            };
        }
        if let Some((id, (price, _))) = self.listing.zip(self.status.valuation) {
            let mut valued = catalog.instrument(id).clone();
            valued.static_price = Some(price);
            let limits = catalog.rulebook().compile(&valued, catalog.context());
            self.limits = limits.ok().or(self.limits.take());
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
        self.status.last_price.or(self.status.static_price_basis)
    }

    /// The prices at which a trade breaches neither Y, the limit around the static price, nor Z,
    /// the limit around the last trade.
    pub(super) fn tradable_range(&self) -> RangeInclusive<Price> {
        let around = |limit: fn(&Limits) -> Option<Variation>, centre: Option<Price>| {
            let variation = self.limits.as_ref().and_then(limit);
            variation.zip(centre).map_or(ANY_PRICE, |(variation, centre)| variation.around(centre))
        };
        let y = around(Limits::y, self.status.auction_price.or(self.status.static_price_basis));
        let z = around(Limits::z, self.dynamic_price());
        *y.start().max(z.start())..=*y.end().min(z.end())
    }

    /// The working orders that an order on `side` would meet, best first.
    pub(super) fn opposite_to(&self, side: Side) -> impl Iterator<Item = (Price, OrderId)> {
        match side {
            Side::Buy => self.offers.iter(),
            Side::Sell => self.bids.iter(),
        }
    }

    /// Whether a limit order on `side` at `price` would meet a working order.
    pub(super) fn meets(&self, side: Side, price: Price) -> bool {
        self.opposite_to(side).next().is_some_and(|(best, _)| match side {
            Side::Buy => best <= price,
            Side::Sell => best >= price,
        })
    }

    /// The best bid and offer on display.
    pub(super) fn best(&self) -> [Option<Level>; 2] {
        [self.bids.best(), self.offers.best()]
    }

    pub(super) fn view(&self) -> MarketView {
        let [best_bid, best_offer] = self.best().map(|level| Some(level?.price));
        MarketView { best_bid, best_offer, last_trade: self.status.last_price }
    }

    pub(crate) fn quoters(&self) -> impl Iterator<Item = &Party> {
        self.quotes.keys()
    }

    pub(super) fn first_held(&self) -> Option<OrderId> {
        self.held.iter().next().map(|(_, id)| id)
    }

    /// Takes a stop order that the last trade has reached out of its queue.
    pub(super) fn pop_elected(&mut self) -> Option<OrderId> {
        let price = self.status.last_price?;
        self.buy_stops.pop_reached(price).or_else(|| self.sell_stops.pop_reached(price))
    }

    pub(super) fn insert(&mut self, order: &Order) {
        if let Some((queue, rank)) = self.queue_and_rank(order) {
            queue.orders.insert(rank, order.id);
            if order.state == State::Working {
                queue.add_displayed(rank.price, order.shown.raw());
            }
        }
        if let Some(party) = order.party() {
            let latest = self.quotes.entry(party).or_default();
            latest.quote_id = Arc::clone(&order.cl_ord_id);
            if order.is_open() {
                latest.sides[order.side as usize] = Some(order.id);
            }
        }
    }

    pub(super) fn remove(&mut self, order: &Order) {
        if let Some((queue, rank)) = self.queue_and_rank(order) {
            queue.orders.remove(&rank);
            if order.state == State::Working {
                queue.add_displayed(rank.price, -order.shown.raw());
            }
        }
        if let Some(latest) = order.party().and_then(|party| self.quotes.get_mut(&party)) {
            let side = &mut latest.sides[order.side as usize];
            if *side == Some(order.id) {
                *side = None;
            }
        }
    }

    fn queue_and_rank(&mut self, order: &Order) -> Option<(&mut Queue, Rank)> {
        let (queue, price) = match (order.state, order.side) {
            (State::Working, Side::Buy) => (&mut self.bids, order.terms.price?),
            (State::Working, Side::Sell) => (&mut self.offers, order.terms.price?),
            (State::Unelected, Side::Buy) => (&mut self.buy_stops, order.terms.stop_price?),
            (State::Unelected, Side::Sell) => (&mut self.sell_stops, order.terms.stop_price?),
            (State::Held, _) => (&mut self.held, Price::ZERO),
            _ => return None,
        };
        let price = price.raw() * queue.sign;
        let hidden = order.shown == Quantity::ZERO && order.state != State::Held;
        Some((queue, Rank { price, hidden, arrival: order.arrival }))
    }
}

pub(super) const ANY_PRICE: RangeInclusive<Price> =
    Price::from_raw(i64::MIN)..=Price::from_raw(i64::MAX);
