//! What a table may ask about an instrument. Every answer is an integer, so that one kind of band
//! and one search for holes serve them all.

use rust_decimal::prelude::ToPrimitive;

use super::Band;
use crate::{Context, Instrument, Maturity, Price, Underlying};

const UNDERLYINGS: [(Underlying, &str); 6] = [
    (Underlying::Equity, "equity"),
    (Underlying::Commodity, "commodity"),
    (Underlying::Bond, "bond"),
    (Underlying::Fx, "fx"),
    (Underlying::Volatility, "volatility"),
    (Underlying::Other, "other"),
];

/// Stands for an issuer whose country is not given, which no country code selects.
const NO_COUNTRY: i64 = 0;

/// When an instrument lacks several facts, the first in this list is the one to ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fact {
    ResidualDays,
    Underlying,
    Leverage,
    ExpiryRank,
    StrikeOffset,
    PriceClass,
    IssuerCountry,
    SingleCall,
    StaticPrice,
    DynamicPrice,
}

impl Fact {
    pub(crate) const ALL: [Self; 10] = [
        Self::ResidualDays,
        Self::Underlying,
        Self::Leverage,
        Self::ExpiryRank,
        Self::StrikeOffset,
        Self::PriceClass,
        Self::IssuerCountry,
        Self::SingleCall,
        Self::StaticPrice,
        Self::DynamicPrice,
    ];

    pub(crate) fn named(key: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|fact| fact.key() == key)
    }

    pub(crate) const fn key(self) -> &'static str {
        match self {
            Self::ResidualDays => "residual_days",
            Self::Underlying => "underlying",
            Self::Leverage => "leverage",
            Self::ExpiryRank => "expiry_rank",
            Self::StrikeOffset => "strike_offset",
            Self::PriceClass => "price_class",
            Self::IssuerCountry => "issuer_country",
            Self::SingleCall => "single_call",
            Self::StaticPrice => "static_price",
            Self::DynamicPrice => "dynamic_price",
        }
    }

    /// The column of the instrument file that gives it.
    pub(crate) const fn column(self) -> &'static str {
        match self {
            Self::ResidualDays => "maturity",
            Self::DynamicPrice => "static_price",
            _ => self.key(),
        }
    }

    pub(crate) const fn is_price(self) -> bool {
        matches!(self, Self::StaticPrice | Self::DynamicPrice)
    }

    /// Whether its values form a scale, which the rows of a table must cover, or a list of names.
    pub(crate) const fn is_scale(self) -> bool {
        !matches!(
            self,
            Self::Underlying | Self::PriceClass | Self::IssuerCountry | Self::SingleCall
        )
    }

    /// Every value that it can take.
    pub(crate) const fn domain(self) -> Band {
        match self {
            Self::ResidualDays | Self::IssuerCountry => Band::from(0),
            Self::Leverage | Self::ExpiryRank | Self::StaticPrice | Self::DynamicPrice => {
                Band::from(1)
            }
            Self::StrikeOffset => Band::ALL,
            Self::Underlying => Band { low: 0, high: UNDERLYINGS.len() as i64 - 1 },
            Self::PriceClass => Band { low: 1, high: 5 },
            Self::SingleCall => Band { low: 0, high: 1 },
        }
    }

    pub(crate) fn parse(self, text: &str) -> Result<Band, String> {
        let (band, expected) = match self {
            Self::Underlying => {
                let index =
                    UNDERLYINGS.iter().position(|(_, name)| name.eq_ignore_ascii_case(text));
                (
                    index.map(|index| Band::only(index as i64)),
                    "equity, commodity, bond, fx, volatility or other",
                )
            }
            Self::IssuerCountry => {
                (country(text).filter(|_| text.len() == 2).map(Band::only), "a code such as \"IT\"")
            }
            Self::SingleCall => {
                (text.parse::<bool>().ok().map(|yes| Band::only(yes.into())), "true or false")
            }
            Self::StaticPrice | Self::DynamicPrice => (
                Band::parse(text, |number| number.parse().ok().map(Price::raw)),
                "a band of prices such as \"<= 0.003\" or \"> 0.003, <= 0.03\"",
            ),
            _ => (
                Band::parse(text, |number| number.parse::<i32>().ok().map(i64::from)),
                "a whole number in range, or a band such as \"0 to 180\" or \">= 181\"",
            ),
        };
        band.and_then(|band| band.intersect(self.domain()))
            .ok_or_else(|| format!("{} {text:?} should be {expected}", self.key()))
    }

    /// A band of this fact, much as a rulebook would write it.
    pub(crate) fn describe(self, band: Band) -> String {
        let text = match self {
            Self::Underlying => {
                let names = (0..).zip(UNDERLYINGS).filter(|(index, _)| band.contains(*index));
                names.map(|(_, (_, name))| name).collect::<Vec<_>>().join(", ")
            }
            Self::IssuerCountry if band.low == band.high && band.low != NO_COUNTRY => {
                String::from_utf8_lossy(&(band.low as u16).to_be_bytes()).into_owned()
            }
            Self::IssuerCountry => "of any other country".to_owned(),
            Self::SingleCall => (band.low == 1).to_string(),
            Self::StaticPrice | Self::DynamicPrice => describe_prices(band),
            _ => match (band.low, band.high) {
                (low, high) if low == high => low.to_string(),
                (low, i64::MAX) => format!(">= {low}"),
                (i64::MIN, high) => format!("<= {high}"),
                (low, high) => format!("{low} to {high}"),
            },
        };
        format!("{} {text}", self.key())
    }
}

pub(super) fn describe_prices(band: Band) -> String {
    let price = Price::from_raw;
    // Of the two ways to write an edge, the rounder is the one that was meant.
    let low = if band.low % 10 == 1 {
        format!("> {}", price(band.low - 1))
    } else {
        format!(">= {}", price(band.low))
    };
    match band.high {
        high if high == band.low => price(high).to_string(),
        i64::MAX => low,
        high if high % 10 == 9 => format!("{low}, < {}", price(high + 1)),
        high => format!("{low}, <= {}", price(high)),
    }
}

/// The two letters that open `text`.
fn country(text: &str) -> Option<i64> {
    let letters = text
        .as_bytes()
        .first_chunk::<2>()
        .filter(|pair| pair.iter().all(u8::is_ascii_alphabetic))?;
    Some(u16::from_be_bytes(letters.map(|letter| letter.to_ascii_uppercase())).into())
}

/// The facts of one instrument on one day.
pub(crate) struct Facts([Option<i64>; Fact::ALL.len()]);

impl Facts {
    pub(crate) fn new(instrument: &Instrument, context: &Context) -> Self {
        Self(Fact::ALL.map(|fact| {
            read(fact, instrument, context).filter(|&value| fact.domain().contains(value))
        }))
    }

    #[inline]
    pub(crate) const fn get(&self, fact: Fact) -> Option<i64> {
        self.0[fact as usize]
    }
}

fn read(fact: Fact, instrument: &Instrument, context: &Context) -> Option<i64> {
    Some(match fact {
        Fact::ResidualDays => match instrument.maturity? {
            Maturity::On(date) => context.days_until(date).max(0),
            Maturity::Perpetual => i64::MAX,
        },
        Fact::Underlying => {
            UNDERLYINGS.iter().position(|(kind, _)| Some(*kind) == instrument.underlying)? as i64
        }
        // A short certificate is listed with a negative leverage.
        Fact::Leverage => {
            instrument.leverage.filter(|leverage| leverage.is_integer())?.abs().to_i64()?
        }
        Fact::ExpiryRank => instrument.expiry_rank?.into(),
        Fact::StrikeOffset => instrument.strike_offset?.into(),
        Fact::PriceClass => instrument.price_class.unwrap_or(1).into(),
        Fact::IssuerCountry => {
            let code = instrument.issuer_country.as_deref().or(instrument.isin.as_deref());
            code.and_then(country).unwrap_or(NO_COUNTRY)
        }
        Fact::SingleCall => instrument.single_call.into(),
        Fact::StaticPrice | Fact::DynamicPrice => instrument.static_price?.raw(),
    })
}
