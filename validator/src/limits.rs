//! One instrument's limits, and the checks of an order against them.

use std::{ops::RangeInclusive, sync::Arc};

use crate::{
    Order, OrderKind, Phase, PositionLimits, Price, Quantity, Refusal, Value, Variation,
    refusal::{Cause, Halt, PriceField, Reference},
    rulebook::Band,
    ticks::Ticks,
    valuation::Valuation,
};

/// Stands for a size limit that is switched off. It is smaller than an `Option`, and there may be
/// a million instruments.
pub(crate) const NO_MAX_QUANTITY: Quantity = Quantity::from_raw(i64::MAX);
pub(crate) const NO_MAX_VALUE: Value = Value::from_raw(i64::MAX);

/// An instrument's limits for one trading day, from
/// [`Rulebook::compile`](crate::Rulebook::compile).
#[derive(Clone, Debug)]
pub struct Limits {
    /// The index of the instrument's market and class in the rulebook, for its other figures.
    pub(crate) listing: u32,
    pub(crate) halt: Option<Halt>,
    /// Zero when the instrument has none.
    pub(crate) static_price: Price,
    /// The last trade, or else the static price.
    pub(crate) dynamic_price: Price,
    pub(crate) has_traded: bool,
    pub(crate) lowest: Price,
    pub(crate) highest: Price,
    pub(crate) ticks: Ticks,
    pub(crate) lot: Quantity,
    pub(crate) max_quantity: MaxQuantity,
    pub(crate) max_value: Value,
    pub(crate) max_value_call: Value,
    pub(crate) valuation: Valuation,
    pub(crate) percent_of_nominal: bool,
    pub(crate) iceberg_value: Value,
    pub(crate) iceberg_lots: u32,
    pub(crate) x: Option<Variation>,
    pub(crate) y: Option<Variation>,
    pub(crate) z: DynamicLimit,
    pub(crate) positions: Option<Box<PositionLimits>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct MaxQuantity {
    pub(crate) continuous: Quantity,
    pub(crate) call: Quantity,
    pub(crate) combination: Quantity,
    pub(crate) cross: Quantity,
}

/// Z for each band of the dynamic price.
pub(crate) type ZByPrice = Vec<(Band, Option<Variation>)>;

#[derive(Clone, Debug)]
pub(crate) enum DynamicLimit {
    Fixed(Option<Variation>),
    ByPrice(Arc<ZByPrice>),
}

impl Limits {
    /// Runs the checks in the order of [`RejectCode`](crate::RejectCode), without allocating.
    ///
    /// An order is valued at its limit price, else its stop price, else the last trade, else the
    /// static price. Check a combination leg by leg.
    pub fn check(&self, order: &Order, phase: Phase) -> Result<(), Refusal> {
        self.check_open(phase)
            .and_then(|()| self.check_prices(order))
            .and_then(|()| self.check_size(order, phase))
            .and_then(|()| self.check_iceberg(order))
            .map_err(Refusal)
    }

    fn check_open(&self, phase: Phase) -> Result<(), Cause> {
        match (phase, self.halt) {
            (Phase::Closed, _) => Err(Cause::Closed),
            (_, Some(halt)) => Err(Cause::Halted(halt)),
            _ => Ok(()),
        }
    }

    fn check_prices(&self, order: &Order) -> Result<(), Cause> {
        let prices = [(PriceField::Limit, order.price), (PriceField::Stop, order.stop_price)];
        let first_failing = |fails: fn(&Self, Price) -> bool| {
            prices
                .into_iter()
                .find_map(|(field, price)| Some((field, price.filter(|&p| fails(self, p))?)))
        };
        if let Some((field, price)) = first_failing(|_, price| price <= Price::ZERO) {
            return Err(Cause::PriceNotPositive { field, price });
        }
        if let Some((field, price)) =
            first_failing(|limits, price| price < limits.lowest || price > limits.highest)
        {
            return Err(self.outside_collar(field, price));
        }
        if let Some((field, price)) = first_failing(|limits, price| !limits.ticks.accepts(price)) {
            return Err(Cause::OffTick { field, price, tick: self.tick_at(price) });
        }
        Ok(())
    }

    #[cold]
    fn outside_collar(&self, field: PriceField, price: Price) -> Cause {
        let reference_price = self.static_price;
        let (up, down) = self.x.map(|x| (x.up, x.down)).unwrap_or_default();
        let reference = Reference::StaticPrice;
        if price > self.highest {
            Cause::AboveCollar {
                field,
                price,
                bound: self.highest,
                reference,
                reference_price,
                x: up,
            }
        } else {
            Cause::BelowCollar {
                field,
                price,
                bound: self.lowest,
                reference,
                reference_price,
                x: down,
            }
        }
    }

    fn check_size(&self, order: &Order, phase: Phase) -> Result<(), Cause> {
        self.check_lot(order.quantity)?;
        let max_quantity = self.max_quantity(order.kind, phase);
        let max_value = self.max_value(phase);
        self.check_maximum(order.quantity, self.valued_at(order), max_quantity, max_value)
    }

    pub(crate) fn check_lot(&self, quantity: Quantity) -> Result<(), Cause> {
        if quantity <= Quantity::ZERO {
            return Err(Cause::QuantityNotPositive { quantity });
        }
        if quantity.raw() % self.lot.raw() != 0 {
            return Err(Cause::OffLot { quantity, lot: self.lot });
        }
        Ok(())
    }

    pub(crate) fn check_maximum(
        &self,
        quantity: Quantity,
        price: Price,
        max_quantity: Option<Quantity>,
        max_value: Option<Value>,
    ) -> Result<(), Cause> {
        if let Some(max) = max_quantity.filter(|&max| quantity > max) {
            return Err(Cause::QuantityTooLarge { quantity, max });
        }
        match max_value {
            Some(max) if self.valuation.compare(quantity, price, max).is_gt() => {
                Err(Cause::ValueTooLarge { value: self.valuation.rounded_up(quantity, price), max })
            }
            _ => Ok(()),
        }
    }

    fn check_iceberg(&self, order: &Order) -> Result<(), Cause> {
        let Some(shown) = order.display_quantity.filter(|&shown| shown < order.quantity) else {
            return Ok(());
        };
        let price = self.valued_at(order);
        if shown < Quantity::ZERO {
            Err(Cause::NegativeDisplay { shown })
        } else if self.valuation.compare(order.quantity, price, self.iceberg_value).is_lt() {
            let value = self.valuation.rounded_down(order.quantity, price);
            Err(Cause::IcebergTooSmall { value, min: self.iceberg_value })
        } else {
            match self.iceberg_min_display() {
                Some(min) if shown < min => Err(Cause::DisplayTooSmall { shown, min }),
                _ => Ok(()),
            }
        }
    }

    pub(crate) fn valued_at(&self, order: &Order) -> Price {
        order.price.or(order.stop_price).unwrap_or(self.dynamic_price)
    }

    /// The value in euro, rounded up. With no `price`, at the last trade or else the static price.
    pub fn value(&self, quantity: Quantity, price: Option<Price>) -> Value {
        self.valuation.rounded_up(quantity, price.unwrap_or(self.dynamic_price))
    }

    /// Records the price at which market orders are valued. One of zero or less is ignored.
    pub fn set_last_trade(&mut self, price: Price) {
        if price > Price::ZERO {
            self.dynamic_price = price;
            self.has_traded = true;
        }
    }

    /// Goes back to valuing market orders at the static price, as after the only trade is bust.
    pub fn clear_last_trade(&mut self) {
        self.dynamic_price = self.static_price;
        self.has_traded = false;
    }

    /// The price last given to [`set_last_trade`](Self::set_last_trade).
    pub fn last_trade(&self) -> Option<Price> {
        self.has_traded.then_some(self.dynamic_price)
    }

    /// The refusal that every order gets, if the instrument has matured or has no static price.
    pub fn halt(&self) -> Option<Refusal> {
        self.halt.map(|halt| Refusal(Cause::Halted(halt)))
    }

    /// The centre of the collar.
    pub fn static_price(&self) -> Option<Price> {
        Some(self.static_price).filter(|&price| price > Price::ZERO)
    }

    /// The lowest and highest price of an order.
    pub fn collar(&self) -> Option<RangeInclusive<Price>> {
        self.x.zip(self.static_price()).map(|(x, price)| x.around(price))
    }

    /// The tick at `price`; with an unknown liquidity band, the finest of them.
    pub fn tick_at(&self, price: Price) -> Price {
        self.ticks.finest_at(price)
    }

    /// The step of a quantity.
    pub const fn lot(&self) -> Quantity {
        self.lot
    }

    /// The largest quantity of an order.
    pub fn max_quantity(&self, kind: OrderKind, phase: Phase) -> Option<Quantity> {
        let max = match (kind, phase) {
            (OrderKind::Combination, _) => self.max_quantity.combination,
            (OrderKind::Cross, _) => self.max_quantity.cross,
            (OrderKind::Single, Phase::Call) => self.max_quantity.call,
            (OrderKind::Single, _) => self.max_quantity.continuous,
        };
        (max != NO_MAX_QUANTITY).then_some(max)
    }

    /// The largest value of an order.
    pub fn max_value(&self, phase: Phase) -> Option<Value> {
        let max = if phase == Phase::Call { self.max_value_call } else { self.max_value };
        (max != NO_MAX_VALUE).then_some(max)
    }

    /// The smallest value of an iceberg order.
    pub fn iceberg_min_value(&self) -> Option<Value> {
        Some(self.iceberg_value).filter(|&value| value > Value::ZERO)
    }

    /// The smallest quantity that an iceberg order may show.
    pub fn iceberg_min_display(&self) -> Option<Quantity> {
        let raw = self.lot.raw().saturating_mul(self.iceberg_lots.into());
        (raw > 0).then_some(Quantity::from_raw(raw))
    }

    /// Whether prices are in percent of the nominal amount, as those of bonds are.
    pub const fn percent_of_nominal(&self) -> bool {
        self.percent_of_nominal
    }

    /// How far an order may differ from the static price.
    pub const fn x(&self) -> Option<Variation> {
        self.x
    }

    /// How far a trade may differ from the static price before the venue halts the instrument.
    pub const fn y(&self) -> Option<Variation> {
        self.y
    }

    /// How far a trade may differ from the last one before the venue halts the instrument.
    /// For some certificates it changes with [`set_last_trade`](Self::set_last_trade).
    pub fn z(&self) -> Option<Variation> {
        self.z_at(self.dynamic_price)
    }

    pub(crate) fn z_at(&self, dynamic_price: Price) -> Option<Variation> {
        match &self.z {
            DynamicLimit::Fixed(z) => *z,
            DynamicLimit::ByPrice(z_by_price) => {
                z_by_price.iter().find(|(band, _)| band.contains(dynamic_price.raw()))?.1
            }
        }
    }

    /// The limits on a firm's position, for the futures that have them.
    pub fn position_limits(&self) -> Option<&PositionLimits> {
        self.positions.as_deref()
    }
}
