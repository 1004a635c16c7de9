//! One cell, read as the type that its column wants.

use std::{fmt::Display, ops::RangeInclusive, str::FromStr};

use jiff::civil::Date;
use rust_decimal::Decimal;

use super::{
    locale::Locale,
    number::{self, DecimalMark},
    record::RawCell,
};
use crate::spelling::quote;

/// What a column holds. That decides the unit it may have and how 1.000 is read in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    Date,
    /// A price or a tick. It may have a euro sign.
    Price,
    /// It may have a percent sign.
    Percent,
    /// A leverage or a multiplier.
    Ratio,
    /// A quantity or another count.
    Count,
    /// A sum of money. It may have a euro sign.
    Amount,
}

impl Kind {
    pub(super) fn is_size(self) -> bool {
        matches!(self, Self::Count | Self::Amount)
    }

    /// The number without its unit.
    pub(super) fn without_unit(self, text: &str) -> &str {
        let unit = match self {
            Self::Price | Self::Amount => '€',
            Self::Percent => '%',
            _ => return text,
        };
        text.strip_prefix(unit).or(text.strip_suffix(unit)).map_or(text, str::trim)
    }
}

/// A cell that is not empty. An error gives the cause; the reader adds the row and the column.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub(super) raw: RawCell<'a>,
    pub(super) kind: Kind,
    pub(super) locale: &'a Locale<'a>,
}

impl<'a> Cell<'a> {
    pub(crate) fn text(self) -> &'a str {
        self.raw.text
    }

    /// Whether the cell is this word, in any letter case.
    pub(crate) fn is(self, word: &str) -> bool {
        self.raw.text.eq_ignore_ascii_case(word)
    }

    /// A `Decimal`, a `Price` or a `Quantity`, exactly.
    pub(crate) fn number<T: FromStr<Err: Display>>(self) -> Result<T, String> {
        self.decimal()?.to_string().parse().map_err(|cause| self.refuse(cause))
    }

    pub(crate) fn positive<T: FromStr<Err: Display> + Default + Ord>(self) -> Result<T, String> {
        let number = Some(self.number()?).filter(|number| *number > T::default());
        number.ok_or_else(|| self.refuse("is not above zero"))
    }

    pub(crate) fn whole<T: FromStr + Display + Ord>(
        self,
        range: RangeInclusive<T>,
    ) -> Result<T, String> {
        let number = self.decimal()?.to_string().parse().ok();
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            let (low, high) = (range.start(), range.end());
            self.refuse(format_args!("is not a whole number from {low} to {high}"))
        })
    }

    pub(crate) fn date(self) -> Result<Date, String> {
        self.locale.date(self.raw.text).map_err(|cause| self.refuse(cause))
    }

    /// An error that starts with the cell's text.
    pub(crate) fn refuse(self, cause: impl Display) -> String {
        format!("{} {cause}", quote(self.raw.text))
    }

    fn decimal(self) -> Result<Decimal, String> {
        let text = self.kind.without_unit(self.raw.text);
        let number = match self.raw.is_numeric {
            true => {
                number::parse(text, DecimalMark::Point).ok_or_else(|| "is not a number".to_owned())
            }
            false => self.locale.number(text, self.kind),
        };
        number.map_err(|cause| self.refuse(cause))
    }
}
