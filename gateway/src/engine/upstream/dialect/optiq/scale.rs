//! Optiq's prices and quantities are whole numbers: the figure times a power of ten.

use std::fmt::{self, Display};

use varco_fix::{Message, Tag};
use varco_validator::{Price, Quantity};

use crate::engine::ledger::VenueInstrument;

/// `None` if the instrument's scale cannot hold the price exactly.
pub(super) fn scaled_price(price: Price, instrument: VenueInstrument) -> Option<i64> {
    rescale(price.raw(), Price::DECIMALS, instrument.price_decimals)
}

pub(super) fn scaled_quantity(quantity: Quantity, instrument: VenueInstrument) -> Option<i64> {
    rescale(quantity.raw(), Quantity::DECIMALS, instrument.quantity_decimals)
}

fn rescale(raw: i64, from_decimals: u32, to_decimals: u8) -> Option<i64> {
    let widened = i128::from(raw).checked_mul(10_i128.checked_pow(to_decimals.into())?)?;
    let unit = 10_i128.pow(from_decimals);
    (widened % unit == 0).then(|| (widened / unit).try_into().ok())?
}

/// One of the venue's figures. It prints as a decimal.
#[derive(Clone, Copy)]
pub(super) struct Scaled {
    units: u64,
    decimals: u8,
}

impl Scaled {
    /// The venue writes -1 for a figure that it does not give.
    pub(super) fn read(message: &Message, tag: Tag, decimals: u8) -> Option<Self> {
        Some(Self { units: message.number(tag).ok()?, decimals })
    }
}

impl Display for Scaled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { mut units, mut decimals } = *self;
        while decimals > 0 && units.is_multiple_of(10) {
            (units, decimals) = (units / 10, decimals - 1);
        }
        let one = 10_u64.saturating_pow(decimals.into());
        match usize::from(decimals) {
            0 => write!(f, "{units}"),
            width => write!(f, "{}.{:0width$}", units / one, units % one),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_price_is_scaled_exactly_or_not_at_all(
            digits in 0..1_000_000_i64,
            zeros in 0..12_u32,
            decimals in 0..=12_u8,
        ) {
            let price = Price::from_raw(digits * 10_i64.pow(zeros));
            let instrument = VenueInstrument { price_decimals: decimals, ..Default::default() };
            let text = price.to_string();
            let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
            let width = usize::from(decimals);
            let expected = format!("{whole}{fraction:0<width$}").parse().ok();
            let expected = expected.filter(|_| fraction.len() <= width);
            prop_assert_eq!(scaled_price(price, instrument), expected);
            if let Some(units) = expected {
                prop_assert_eq!(Scaled { units: units as u64, decimals }.to_string(), text);
            }
        }
    }
}
