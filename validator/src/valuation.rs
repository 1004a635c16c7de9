//! Exact arithmetic between quantity, price and value in euro.

use std::cmp::Ordering;

use ethnum::U256;
use rust_decimal::Decimal;

use crate::{Price, Quantity, Value};

/// The decimals that a raw quantity times a raw price has beyond those of a raw value.
const EXTRA_DECIMALS: u32 = Quantity::DECIMALS + Price::DECIMALS - Value::DECIMALS;

const POWERS_OF_TEN: [u128; 39] = {
    let mut powers = [1; 39];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// The euro value of one unit at a price of one. Products are taken in 256 bits, which two
/// 64-bit amounts and a 96-bit mantissa cannot overflow. Signs are ignored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Valuation(Decimal);

impl Valuation {
    pub(crate) const UNIT: Self = Self(Decimal::ONE);

    /// The product of positive `factors`, unless it has more digits than a decimal holds.
    pub(crate) fn product(factors: &[Decimal]) -> Option<Self> {
        let (mut mantissa, mut scale) = (1_i128, 0);
        for factor in factors.iter().map(Decimal::normalize) {
            mantissa = mantissa.checked_mul(factor.mantissa())?;
            scale += factor.scale();
        }
        Decimal::try_from_i128_with_scale(mantissa, scale).ok().filter(|_| mantissa > 0).map(Self)
    }

    pub(crate) fn compare(self, quantity: Quantity, price: Price, limit: Value) -> Ordering {
        if let Some((numerator, denominator)) = self.small_fraction(quantity, price) {
            let limit = u128::from(limit.raw().unsigned_abs());
            return numerator.cmp(&(limit * u128::from(denominator)));
        }
        self.numerator(quantity, price).cmp(&(wide(limit.raw()) * self.denominator()))
    }

    pub(crate) fn rounded_up(self, quantity: Quantity, price: Price) -> Value {
        if let Some((numerator, denominator)) = self.small_fraction(quantity, price) {
            let raw = numerator.div_ceil(denominator.into());
            return Value::from_raw(raw.try_into().unwrap_or(i64::MAX));
        }
        let denominator = self.denominator();
        Value::from_raw(narrow((self.numerator(quantity, price) + denominator - 1) / denominator))
    }

    pub(crate) fn rounded_down(self, quantity: Quantity, price: Price) -> Value {
        Value::from_raw(narrow(self.numerator(quantity, price) / self.denominator()))
    }

    /// The largest quantity worth no more than `value` at `price`.
    pub(crate) fn quantity_worth(self, value: Value, price: Price) -> Quantity {
        let per_raw_unit = self.numerator(Quantity::from_raw(1), price);
        let raw = (wide(value.raw()) * self.denominator()).checked_div(per_raw_unit);
        Quantity::from_raw(raw.map_or(i64::MAX, narrow)).min(Quantity::MAX)
    }

    /// The smallest quantity worth at least `value` at `price`.
    pub(crate) fn quantity_for(self, value: Value, price: Price) -> Quantity {
        let quantity = self.quantity_worth(value, price);
        let is_short = self.compare(quantity, price, value).is_lt();
        quantity + Quantity::from_raw(is_short.into())
    }

    /// The numerator and the denominator, where they need no 256 bits, as for nearly every order.
    #[inline(always)]
    fn small_fraction(self, quantity: Quantity, price: Price) -> Option<(u128, u64)> {
        let mantissa = u64::try_from(self.0.mantissa()).ok()?;
        let units = quantity.raw().unsigned_abs().checked_mul(mantissa)?;
        let denominator = POWERS_OF_TEN[(self.0.scale() + EXTRA_DECIMALS) as usize];
        let numerator = u128::from(units) * u128::from(price.raw().unsigned_abs());
        Some((numerator, denominator.try_into().ok()?))
    }

    fn numerator(self, quantity: Quantity, price: Price) -> U256 {
        let amount =
            u128::from(quantity.raw().unsigned_abs()) * u128::from(price.raw().unsigned_abs());
        U256::new(amount) * U256::new(self.0.mantissa().unsigned_abs())
    }

    fn denominator(self) -> U256 {
        U256::new(POWERS_OF_TEN[(self.0.scale() + EXTRA_DECIMALS) as usize])
    }
}

fn wide(raw: i64) -> U256 {
    U256::from(raw.unsigned_abs())
}

fn narrow(raw: U256) -> i64 {
    i64::try_from(raw).unwrap_or(i64::MAX)
}
