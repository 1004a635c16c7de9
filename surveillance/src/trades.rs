//! The day's fills and trades, and their weighted averages.

use std::{collections::BTreeMap, time::Duration};

use hashbrown::HashMap;
use varco_fix::Timestamp;
use varco_validator::{Catalog, InstrumentId, Price, Quantity, Side, Value};

use crate::{aggregator::FirmId, event::Level};

/// Two fills further apart than this are not the two sides of one trade.
const MAX_TIME_BETWEEN_SIDES: Duration = Duration::from_secs(1);

pub(crate) struct Fill {
    pub(crate) time: Timestamp,
    pub(crate) firm: FirmId,
    pub(crate) instrument: InstrumentId,
    pub(crate) order: u64,
    pub(crate) side: Side,
    pub(crate) level: Level,
}

#[derive(Default)]
pub(crate) struct Trades {
    /// A busted fill leaves a gap.
    fills: Vec<Option<Fill>>,
    by_id: HashMap<u64, usize>,
    market_trades: BTreeMap<InstrumentId, Vec<(Timestamp, Level)>>,
}

/// One instrument's trades, each once, in order of time.
pub(crate) struct Tape {
    /// From market data, and so the whole market's.
    pub(crate) is_whole_market: bool,
    pub(crate) trades: Vec<(Timestamp, Level)>,
}

impl Trades {
    /// A second copy of a fill changes nothing.
    pub(crate) fn add_fill(&mut self, id: u64, fill: Fill) {
        if !self.by_id.contains_key(&id) {
            self.by_id.insert(id, self.fills.len());
            self.fills.push(Some(fill));
        }
    }

    pub(crate) fn bust(&mut self, id: u64) {
        if let Some(&index) = self.by_id.get(&id) {
            self.fills[index] = None;
        }
    }

    pub(crate) fn add_market_trade(
        &mut self,
        instrument: InstrumentId,
        time: Timestamp,
        level: Level,
    ) {
        self.market_trades.entry(instrument).or_default().push((time, level));
    }

    pub(crate) fn fills(&self) -> impl Iterator<Item = &Fill> {
        self.fills.iter().flatten()
    }

    /// Market data where there is any, and else the members' own fills.
    pub(crate) fn into_tapes(self) -> BTreeMap<InstrumentId, Tape> {
        let mut tapes = BTreeMap::new();
        let mut unpaired = HashMap::new();
        for fill in self.fills().filter(|fill| !self.market_trades.contains_key(&fill.instrument)) {
            // When both sides are members, one trade is reported twice.
            let key =
                |is_buy: bool| (fill.instrument, fill.level.price, fill.level.quantity, is_buy);
            let is_buy = fill.side == Side::Buy;
            let other = unpaired.get_mut(&key(!is_buy)).and_then(Vec::pop);
            if other.is_none_or(|time| fill.time.since(time) > MAX_TIME_BETWEEN_SIDES) {
                unpaired.entry(key(is_buy)).or_insert_with(Vec::new).push(fill.time);
                let tape = Tape { is_whole_market: false, trades: Vec::new() };
                tapes.entry(fill.instrument).or_insert(tape).trades.push((fill.time, fill.level));
            }
        }
        let market_trades = self.market_trades.into_iter();
        tapes
            .extend(market_trades.map(|(id, trades)| (id, Tape { is_whole_market: true, trades })));
        tapes
    }
}

impl Tape {
    pub(crate) const fn source(&self) -> &'static str {
        if self.is_whole_market { "market data" } else { "own fills" }
    }

    pub(crate) fn turnover(&self, catalog: &Catalog, id: InstrumentId) -> Value {
        let value =
            |(_, level): &(_, Level)| catalog.limits(id).value(level.quantity, Some(level.price));
        self.trades.iter().map(value).fold(Value::ZERO, |sum, value| sum + value)
    }
}

/// Sums in raw units. They saturate, far beyond any real day.
#[derive(Clone, Copy, Default)]
pub(crate) struct Average {
    pub(crate) quantity: i128,
    pub(crate) amount: i128,
}

impl Average {
    pub(crate) fn add(&mut self, level: Level) {
        self.add_weighted(level, 1);
    }

    pub(crate) fn remove(&mut self, level: Level) {
        self.add_weighted(level, -1);
    }

    fn add_weighted(&mut self, level: Level, weight: i128) {
        let quantity = i128::from(level.quantity.raw()) * weight;
        self.quantity = self.quantity.saturating_add(quantity);
        self.amount = self.amount.saturating_add(quantity * i128::from(level.price.raw()));
    }

    /// Rounded to a price's last decimal.
    pub(crate) fn price(self) -> Option<Price> {
        let raw = self.amount.saturating_add(self.quantity / 2).checked_div(self.quantity)?;
        i64::try_from(raw).ok().map(Price::from_raw)
    }

    pub(crate) fn volume(self) -> Quantity {
        Quantity::from_raw(i64::try_from(self.quantity).unwrap_or(i64::MAX))
    }
}
