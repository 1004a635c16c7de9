//! Works out one instrument's limits from the rulebook and its reference data.

use std::sync::Arc;

use rust_decimal::Decimal;

use crate::{
    Context, Instrument, Limits, LiquidityBand, ListingError, Maturity, Override, PositionLimits,
    Price, Quantity, Rulebook, Value, Variation, draft,
    limits::{DynamicLimit, MaxQuantity, NO_MAX_QUANTITY, NO_MAX_VALUE},
    refusal::Halt,
    rulebook::{Fact, Facts, Figure, Limit, Listing, Lookup, Rule},
    ticks::Ticks,
    valuation::Valuation,
    variation::Percent,
};

const ONE_PERCENT: Decimal = Decimal::from_parts(1, 0, 0, false, 2);

impl Rulebook {
    /// The limits of `instrument` on the day of `context`, or every reason why it cannot be listed.
    pub fn compile(
        &self,
        instrument: &Instrument,
        context: &Context,
    ) -> Result<Limits, ListingError> {
        let listing = self.listing(instrument)?;
        let facts = Facts::new(instrument, context);
        let error = instrument.faults();
        let mut compiler = Compiler { rulebook: self, listing, instrument, context, facts, error };
        let limits = compiler.limits();
        compiler.error.into_result(limits)
    }
}

impl Limits {
    /// The same limits, refusing every order.
    pub(crate) fn unlisted(&self) -> Self {
        Self {
            halt: Some(Halt::Unlisted),
            dynamic_price: self.static_price,
            has_traded: false,
            ..self.clone()
        }
    }
}

/// After a fault it carries on with a default value, so that one run finds every fault.
struct Compiler<'a> {
    rulebook: &'a Rulebook,
    listing: &'a Listing,
    instrument: &'a Instrument,
    context: &'a Context,
    facts: Facts,
    error: ListingError,
}

/// What a size limit is worked out from.
#[derive(Clone, Copy)]
struct Sizing {
    rate: Decimal,
    valuation: Valuation,
    lot: Quantity,
}

impl<'a> Compiler<'a> {
    fn limits(&mut self) -> Limits {
        let instrument = self.instrument;
        let static_price = instrument.static_price.unwrap_or_default();
        let x = self.variation(Limit::X, instrument.x);
        let collar = x.map_or(Price::ZERO..=Price::from_raw(i64::MAX), |x| x.around(static_price));
        let sizing = self.sizing();
        let max_value = self.max_value(Limit::MaxValue);
        let max_value_call = self.max_value(Limit::MaxValueCall);
        Limits {
            listing: self.listing.index,
            halt: self.halt(),
            static_price,
            dynamic_price: static_price,
            has_traded: false,
            lowest: *collar.start(),
            highest: *collar.end(),
            ticks: self.ticks(),
            lot: sizing.lot,
            max_quantity: MaxQuantity {
                continuous: self.max_quantity(Limit::MaxQty, max_value, sizing),
                call: self.max_quantity(Limit::MaxQtyCall, max_value_call, sizing),
                combination: self.max_quantity(Limit::MaxQtyCombination, max_value, sizing),
                cross: self.max_quantity(Limit::MaxQtyCross, max_value, sizing),
            },
            max_value,
            max_value_call,
            valuation: sizing.valuation,
            percent_of_nominal: self.listing.percent_of_nominal,
            iceberg_value: self.figure(Limit::IcebergMinValue).value().unwrap_or_default(),
            iceberg_lots: self.figure(Limit::IcebergMinLots).count().unwrap_or_default(),
            x,
            y: self.variation(Limit::Y, instrument.y),
            z: self.dynamic_limit(),
            positions: self.positions(),
        }
    }

    /// The rule for `limit`, unless the instrument sets that itself.
    fn rule(&mut self, limit: Limit) -> Option<&'a Rule> {
        match self.listing.lookup(limit, &self.facts) {
            Lookup::Rule(rule) if rule.figure == Figure::NotAdmitted => {
                self.report_not_admitted(rule)
            }
            _ if limit.is_set_by(self.instrument) == Some(true) => {}
            Lookup::Rule(rule) if rule.figure == Figure::Required => {
                self.report_missing(limit.general().key(), "")
            }
            Lookup::Rule(rule) => return Some(rule),
            // Without a static price every order is refused anyway.
            Lookup::Needs(fact) if fact.is_price() => {}
            Lookup::Needs(Fact::ResidualDays) => {
                self.report_missing("maturity", ", a date or perpetual")
            }
            // Y and Z refuse no order, so an option may trade without these two columns.
            Lookup::Needs(Fact::ExpiryRank | Fact::StrikeOffset)
                if matches!(limit, Limit::Y | Limit::Z) => {}
            Lookup::Needs(Fact::Leverage) => {
                self.report_missing("leverage", ", a whole number other than zero")
            }
            Lookup::Needs(Fact::PriceClass) => self.report_missing("price_class", ", from 1 to 5"),
            Lookup::Needs(fact) => self.report_missing(fact.column(), ""),
            Lookup::NoRule if limit == Limit::Tick => {
                self.report_missing("tick", ", as the rulebook gives none")
            }
            Lookup::NoRule => {}
        }
        None
    }

    fn figure(&mut self, limit: Limit) -> &'a Figure {
        self.rule(limit).map_or(&Figure::Off, |rule| &rule.figure)
    }

    fn report_missing(&mut self, column: &'static str, detail: &str) {
        let Listing { market, class, .. } = self.listing;
        self.error.add(column, format!("{market} {class} needs `{column}`{detail}"));
    }

    fn report_not_admitted(&mut self, rule: &Rule) {
        let Listing { market, class, .. } = self.listing;
        let selector = draft::describe(&rule.cell.selector());
        let with = if selector.is_empty() { "" } else { " with " };
        let rulebook = self.rulebook.name();
        let table = &rule.cell.table.name;
        let message = format!(
            "{market} {class}{with}{selector} cannot be listed under {rulebook}: limits.{table} says n.a."
        );
        self.error.add("class", message);
    }

    fn halt(&self) -> Option<Halt> {
        match self.instrument.maturity {
            Some(Maturity::On(date)) if date < self.context.trading_date() => {
                Some(Halt::Matured(date))
            }
            _ => self.instrument.static_price.is_none().then_some(Halt::NoStaticPrice),
        }
    }

    fn variation(&mut self, limit: Limit, own: Option<Override<Decimal>>) -> Option<Variation> {
        if let Figure::Variation(variation) = self.figure(limit) {
            return Some(*variation);
        }
        let own = own.and_then(Override::value)?;
        let percent = Percent::new(own);
        if percent.is_none() {
            self.error.add(
                limit.key(),
                format!("`{}` {own} must be {}, or off", limit.key(), Percent::RANGE),
            );
        }
        percent.map(Variation::symmetric)
    }

    fn dynamic_limit(&mut self) -> DynamicLimit {
        match self.rule(Limit::Z) {
            Some(Rule { z_by_price: Some(z_by_price), .. }) => {
                DynamicLimit::ByPrice(Arc::clone(z_by_price))
            }
            Some(Rule { figure: Figure::Variation(z), .. }) => DynamicLimit::Fixed(Some(*z)),
            _ => DynamicLimit::Fixed(self.variation(Limit::Z, self.instrument.z)),
        }
    }

    fn ticks(&mut self) -> Ticks {
        let table = match self.figure(Limit::Tick) {
            Figure::Tick(tick) => return Ticks::Fixed(*tick),
            Figure::TickTable(name) => self.rulebook.tick_table(name),
            _ => None,
        };
        match (table, self.instrument.liquidity_band) {
            (Some(table), _) if !table.by_liquidity => {
                Ticks::Table(Arc::clone(table), LiquidityBand::Number(1))
            }
            (Some(table), Some(band)) => Ticks::Table(Arc::clone(table), band),
            (Some(_), None) => {
                self.report_missing("liquidity_band", " (1 to 6, or any), or else `tick`");
                Ticks::OFF
            }
            (None, _) => self.instrument.tick.map_or(Ticks::OFF, Ticks::Fixed),
        }
    }

    fn sizing(&mut self) -> Sizing {
        let currency = self.instrument.currency.as_deref().unwrap_or("EUR");
        let rate = self.context.rate(currency).filter(|&rate| rate > Decimal::ZERO).unwrap_or_else(|| {
            let message = format!("`currency` {currency:?} has no exchange rate: give its euros per unit under [fx]");
            self.error.add("currency", message);
            Decimal::ONE
        });
        let multiplier = self.instrument.multiplier.unwrap_or(Decimal::ONE);
        let quotation = if self.listing.percent_of_nominal { ONE_PERCENT } else { Decimal::ONE };
        let valuation = Valuation::product(&[multiplier, rate, quotation]).unwrap_or_else(|| {
            let message = format!("`multiplier` {multiplier} times the rate {rate} has more than 28 digits: round them");
            self.error.add("multiplier", message);
            Valuation::UNIT
        });
        Sizing { rate, valuation, lot: self.instrument.lot.unwrap_or(Quantity::ONE) }
    }

    fn max_value(&mut self, limit: Limit) -> Value {
        let from_rulebook = self.figure(limit).value();
        let own = self.instrument.max_value.and_then(Override::value).and_then(|euros| {
            let refuse =
                |error| self.error.add("max_value", format!("`max_value` {euros} {error}"));
            Value::from_decimal(euros).map_err(refuse).ok()
        });
        own.or(from_rulebook).unwrap_or(NO_MAX_VALUE)
    }

    fn max_quantity(&mut self, limit: Limit, max_value: Value, sizing: Sizing) -> Quantity {
        let instrument = self.instrument;
        let max = match *self.figure(limit) {
            Figure::Quantity(max) => Some(max),
            Figure::EmsIfGiven => instrument.ems,
            Figure::EmsTimes(multiple) => {
                if instrument.ems.is_none() {
                    self.report_missing("ems", ", or else `max_qty`");
                }
                instrument
                    .ems
                    .map(|ems| Quantity::from_raw(ems.raw().saturating_mul(multiple.into())))
            }
            Figure::Nominal(euros) => Valuation::product(&[sizing.rate]).map(|per_unit| {
                let max = per_unit.quantity_worth(euros, Price::ONE);
                // With a whole lot the fraction decides nothing, and would only clutter a reject.
                if round_down_to_whole(sizing.lot) == sizing.lot {
                    round_down_to_whole(max)
                } else {
                    max
                }
            }),
            Figure::FromMaxValue => (instrument.static_price.filter(|_| max_value != NO_MAX_VALUE))
                .map(|price| {
                    round_down_to_whole(sizing.valuation.quantity_worth(max_value, price))
                }),
            _ => instrument.max_qty.and_then(Override::value),
        };
        max.unwrap_or(NO_MAX_QUANTITY)
    }

    fn positions(&mut self) -> Option<Box<PositionLimits>> {
        let spot = self.figure(Limit::MaxPositionSpot).quantity().filter(|_| self.is_spot_month());
        let per_maturity = spot.or(self.figure(Limit::MaxPosition).quantity());
        let share = self.figure(Limit::MaxPositionShare).share();
        let share_above = self.figure(Limit::ShareAboveOpenInterest).quantity().unwrap_or_default();
        let limits =
            PositionLimits { per_maturity, spot_month: spot.is_some(), share, share_above };
        (per_maturity.is_some() || share.is_some()).then(|| Box::new(limits))
    }

    fn is_spot_month(&mut self) -> bool {
        match (self.figure(Limit::SpotTradingDays).count(), self.instrument.maturity) {
            (Some(days), Some(Maturity::On(date))) => {
                self.context.is_within_trading_days(days, date)
            }
            (Some(_), None) => {
                self.report_missing("maturity", ", for the position limit of the spot month");
                false
            }
            _ => false,
        }
    }
}

fn round_down_to_whole(quantity: Quantity) -> Quantity {
    Quantity::from_raw(quantity.raw() - quantity.raw() % Quantity::ONE.raw())
}
