//! How the figures for quotes, RFQs, liquidity providers and linkups are written.

use std::time::Duration;

use jiff::civil::Time;
use rust_decimal::Decimal;

use super::figure::{self, Figure};
use crate::Price;

#[derive(Clone, Copy)]
pub(crate) enum Syntax {
    Flag,
    Count,
    Counts,
    Names,
    Factor,
    Percent,
    Price,
    Quantity,
    Euros,
    Size,
    Duration,
    Time,
    Hours,
    /// A percentage, or a multiple of Y.
    Move,
    /// A count, or a percentage of one.
    Tps,
    Word(&'static [&'static str]),
    Or(&'static Self, &'static str),
}

impl Syntax {
    /// `text` is in lower case.
    pub(super) fn parse(self, text: &str) -> Option<Figure> {
        let items = || text.split(',').map(str::trim);
        match self {
            Self::Flag => text.parse().ok().map(|on| if on { Figure::On } else { Figure::Off }),
            Self::Count => figure::amount(text).map(Figure::Count),
            Self::Counts => items().map(figure::amount).collect::<Option<_>>().map(Figure::Counts),
            Self::Names => Some(Figure::Names(items().map(str::to_owned).collect())),
            Self::Factor => factor(text).map(Figure::Factor),
            Self::Percent => figure::percent(text).map(Figure::Share),
            Self::Price => figure::tick(text).map(Figure::Tick),
            Self::Quantity => figure::amount(text).map(Figure::Quantity),
            Self::Euros => figure::amount(text).map(Figure::Value),
            Self::Size => size(&text.replace(' ', "")),
            Self::Duration => duration(text).map(Figure::Duration),
            Self::Time => time(text).map(Figure::Time),
            Self::Hours => text.parse().ok().map(Figure::Hours),
            Self::Move => match text.replace(' ', "").strip_suffix("xy") {
                Some(multiple) => factor(multiple).map(Figure::Factor),
                None => Self::Percent.parse(text),
            },
            Self::Tps if text.ends_with('%') => Self::Percent.parse(text),
            Self::Tps => Self::Count.parse(text),
            Self::Word(words) => words.iter().find(|word| **word == text).map(|w| Figure::Word(w)),
            Self::Or(_, word) if word == text => Some(Figure::Word(word)),
            Self::Or(syntax, _) => syntax.parse(text),
        }
    }

    pub(super) fn expected(self) -> String {
        let text = match self {
            Self::Flag => "true or false",
            Self::Count => "a whole number above zero",
            Self::Counts => "whole numbers such as \"10, 25\"",
            Self::Names => "names with commas between them",
            Self::Factor => "a factor from 0.0001 to 1000",
            Self::Percent => "a percentage such as 7.5",
            Self::Price => "a price above zero",
            Self::Quantity => "a quantity such as 5000",
            Self::Euros => "an amount in euro such as 50_000",
            Self::Size => "a quantity, \"0.1 x EMS\", \"2500 EUR\", \"50_000 EUR nominal\"",
            Self::Duration => "a time up to a day, such as \"0.6 s\" or \"15 min\"",
            Self::Time => "a time of day such as \"09:00\"",
            Self::Hours => "hours such as \"09:00 to 17:30\"",
            Self::Move => "a percentage such as 15, a multiple such as \"2 x Y\"",
            Self::Tps => "a whole number, a percentage such as \"75%\"",
            Self::Word(words) => return format!("\"{}\"", words.join("\", \"")),
            Self::Or(syntax, word) => return format!("{}, \"{word}\"", syntax.expected()),
        };
        text.to_owned()
    }
}

/// Bounded, so that no product of figures can overflow.
fn factor(text: &str) -> Option<Decimal> {
    let number = text.parse::<Price>().ok()?.to_decimal();
    (number > Decimal::ZERO && number <= Decimal::ONE_THOUSAND && number.scale() <= 4)
        .then_some(number)
}

fn size(text: &str) -> Option<Figure> {
    if let Some(multiple) = text.strip_suffix("xems") {
        factor(multiple).map(Figure::Factor)
    } else if let Some(euros) = text.strip_suffix("eurnominal") {
        figure::amount(euros).map(Figure::Nominal)
    } else if let Some(euros) = text.strip_suffix("eur") {
        figure::amount(euros).map(Figure::Value)
    } else {
        figure::amount(text).map(Figure::Quantity)
    }
}

fn duration(text: &str) -> Option<Duration> {
    let in_minutes = text.strip_suffix("min").map(|number| (number, 60));
    let (number, seconds) = in_minutes.or(text.strip_suffix('s').map(|number| (number, 1)))?;
    let raw = u64::try_from(number.trim().parse::<Price>().ok()?.raw()).ok()?;
    let nanos = raw.checked_mul(seconds * 10_u64.pow(9 - Price::DECIMALS))?;
    Some(Duration::from_nanos(nanos)).filter(|&duration| duration <= Duration::from_secs(86_400))
}

pub(crate) fn time(text: &str) -> Option<Time> {
    let text = text.trim();
    Time::strptime("%H:%M:%S", text).or_else(|_| Time::strptime("%H:%M", text)).ok()
}
