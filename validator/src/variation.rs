//! Percentages around a reference price: the guides' X, Y and Z.

use std::{fmt, ops::RangeInclusive};

use rust_decimal::Decimal;

use crate::Price;

/// A percentage with up to 4 decimals, which makes it parts per million.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Percent(u32);

impl Percent {
    const DECIMALS: u32 = 4;
    pub(crate) const WHOLE: i128 = 1_000_000;
    pub(crate) const RANGE: &str = "a percentage from 0 to 100000, with at most 4 decimals";

    pub(crate) fn new(percent: Decimal) -> Option<Self> {
        let percent = percent.normalize();
        let ppm = percent.mantissa() * 10_i128.pow(Self::DECIMALS.checked_sub(percent.scale())?);
        u32::try_from(ppm).ok().filter(|_| ppm <= 1000 * Self::WHOLE).map(Self)
    }

    pub(crate) fn ppm(self) -> i128 {
        self.0.into()
    }

    pub(crate) fn to_decimal(self) -> Decimal {
        Decimal::new(self.0.into(), Self::DECIMALS).normalize()
    }
}

impl fmt::Display for Percent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", self.to_decimal())
    }
}

/// How far a price may differ from a reference price. Only options differ up and down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variation {
    pub(crate) up: Percent,
    pub(crate) down: Percent,
}

impl Variation {
    pub(crate) const fn symmetric(percent: Percent) -> Self {
        Self { up: percent, down: percent }
    }

    /// The largest rise, in percent.
    pub fn up(self) -> Decimal {
        self.up.to_decimal()
    }

    /// The largest fall, in percent.
    pub fn down(self) -> Decimal {
        self.down.to_decimal()
    }

    /// The prices within this variation of `reference`, the bounds included and never below zero.
    pub fn around(self, reference: Price) -> RangeInclusive<Price> {
        // Rounding a bound inwards to the last decimal of a price changes no comparison.
        let raw = i128::from(reference.raw());
        let low = raw - raw * self.down.ppm() / Percent::WHOLE;
        let high = raw + raw * self.up.ppm() / Percent::WHOLE;
        let price = |raw: i128| Price::from_raw(raw.clamp(0, Price::MAX.raw().into()) as i64);
        price(low)..=price(high)
    }
}

impl fmt::Display for Variation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.up == self.down {
            write!(f, "{}", self.up)
        } else {
            write!(f, "+{} -{}", self.up, self.down)
        }
    }
}
