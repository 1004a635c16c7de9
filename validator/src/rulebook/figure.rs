//! What a cell of a table can say.

use std::{str::FromStr, time::Duration};

use jiff::civil::Time;
use rust_decimal::Decimal;

use super::Limit;
use crate::{Hours, Instrument, Price, Quantity, Value, Variation, variation::Percent};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Figure {
    /// There is no such limit.
    Off,
    /// The instrument cannot be listed.
    NotAdmitted,
    /// The instrument file must give the limit.
    Required,
    Variation(Variation),
    Share(Percent),
    Tick(Price),
    TickTable(String),
    Quantity(Quantity),
    EmsTimes(u32),
    EmsIfGiven,
    /// A nominal amount in euro, to convert to the instrument's currency.
    Nominal(Value),
    /// The maximum value over the static price.
    FromMaxValue,
    Value(Value),
    Count(u32),
    Counts(Vec<u32>),
    Names(Vec<String>),
    On,
    /// A multiple of what the limit is about: the EMS, Y, a spread.
    Factor(Decimal),
    Duration(Duration),
    Time(Time),
    Hours(Hours),
    Word(&'static str),
}

impl Figure {
    pub(crate) fn parse(limit: Limit, text: &str) -> Result<Self, String> {
        let lowercase = text.to_ascii_lowercase();
        if let Some(syntax) = limit.syntax().filter(|_| lowercase != "off") {
            return syntax.parse(&lowercase).ok_or_else(|| {
                format!("{} {text:?} should be {}, or \"off\"", limit.key(), syntax.expected())
            });
        }
        let can_be_required = limit.is_set_by(&Instrument::default()).is_some();
        let (figure, expected) = match (lowercase.as_str(), limit.general()) {
            ("off", _) => return Ok(Self::Off),
            ("n.a.", _) => return Ok(Self::NotAdmitted),
            ("required", _) if can_be_required => return Ok(Self::Required),
            (text, Limit::X | Limit::Y | Limit::Z) => (
                variation(text).map(Self::Variation),
                "a percentage such as 7.5, or two such as \"+900 -95\"",
            ),
            (_, Limit::Tick) if text.starts_with(char::is_alphabetic) => {
                return Ok(Self::TickTable(text.to_owned()));
            }
            (text, Limit::Tick) => {
                (tick(text).map(Self::Tick), "a price above zero, or the name of a tick table")
            }
            (text, Limit::MaxQty) => (
                max_quantity(text),
                "a quantity such as 5000, \"400 x EMS\", \"EMS if given\", \"5_000_000 EUR nominal\", \"max_value / static_price\"",
            ),
            (text, Limit::MaxValue | Limit::IcebergMinValue) => {
                (amount(text).map(Self::Value), "an amount in euro such as 50_000")
            }
            (text, Limit::IcebergMinLots | Limit::SpotTradingDays) => {
                (amount(text).map(Self::Count), "a whole number above zero")
            }
            (text, Limit::MaxPositionShare) => (percent(text).map(Self::Share), Percent::RANGE),
            (text, _) => (amount(text).map(Self::Quantity), "a number of contracts such as 1500"),
        };
        figure.ok_or_else(|| format!("{} {text:?} should be {expected}, or \"off\"", limit.key()))
    }

    pub(crate) const fn quantity(&self) -> Option<Quantity> {
        if let Self::Quantity(quantity) = *self { Some(quantity) } else { None }
    }

    pub(crate) const fn value(&self) -> Option<Value> {
        if let Self::Value(value) = *self { Some(value) } else { None }
    }

    pub(crate) const fn count(&self) -> Option<u32> {
        if let Self::Count(count) = *self { Some(count) } else { None }
    }

    pub(crate) const fn share(&self) -> Option<Percent> {
        if let Self::Share(share) = *self { Some(share) } else { None }
    }

    pub(crate) fn percent(&self) -> Option<Decimal> {
        self.share().map(Percent::to_decimal)
    }

    pub(crate) const fn price(&self) -> Option<Price> {
        if let Self::Tick(price) = *self { Some(price) } else { None }
    }

    pub(crate) const fn factor(&self) -> Option<Decimal> {
        if let Self::Factor(factor) = *self { Some(factor) } else { None }
    }

    pub(crate) const fn duration(&self) -> Option<Duration> {
        if let Self::Duration(duration) = *self { Some(duration) } else { None }
    }

    pub(crate) const fn hours(&self) -> Option<Hours> {
        if let Self::Hours(hours) = *self { Some(hours) } else { None }
    }
}

pub(super) fn tick(text: &str) -> Option<Price> {
    text.parse().ok().filter(|&tick| tick > Price::ZERO)
}

pub(super) fn percent(text: &str) -> Option<Percent> {
    // A price is read more strictly than a decimal.
    Percent::new(text.trim_end_matches('%').trim().parse::<Price>().ok()?.to_decimal())
}

fn variation(text: &str) -> Option<Variation> {
    match text.strip_prefix('+').and_then(|both| both.split_once('-')) {
        Some((up, down)) => Some(Variation { up: percent(up.trim())?, down: percent(down)? }),
        None => percent(text).map(Variation::symmetric),
    }
}

fn max_quantity(text: &str) -> Option<Figure> {
    let text = text.replace(' ', "");
    if let Some(multiple) = text.strip_suffix("xems").or(text.strip_suffix("*ems")) {
        return amount(multiple).map(Figure::EmsTimes);
    }
    if let Some(euros) = text.strip_suffix("eurnominal") {
        return amount(euros).map(Figure::Nominal);
    }
    match text.as_str() {
        "ems" => Some(Figure::EmsTimes(1)),
        "emsifgiven" => Some(Figure::EmsIfGiven),
        "max_value/static_price" => Some(Figure::FromMaxValue),
        number => amount(number).map(Figure::Quantity),
    }
}

/// A number above zero. The guides print five thousand as 5.000, so that form is refused.
pub(super) fn amount<T: FromStr + Default + PartialOrd>(text: &str) -> Option<T> {
    let ambiguous = text
        .split_once('.')
        .is_some_and(|(whole, fraction)| whole.len() <= 3 && fraction.len() == 3);
    text.replace('_', "").parse().ok().filter(|number| !ambiguous && *number > T::default())
}
