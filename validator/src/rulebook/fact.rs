//! The attributes by which a table may select instruments. Each is mapped to an integer, so that
//! one kind of band and one search for holes serve them all.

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

pub(crate) const ROLES: &[&str] = &[
    "specialist",
    "bid-specialist",
    "market-maker",
    "appointed-intermediary",
    "lpu",
    "lps",
    "slm",
    "mma",
    "mms",
    "mmx",
];

/// What tells apart the linkup tables of one market.
pub(super) const GROUPS: &[&str] =
    &["leveraged", "unleveraged", "domestic-mot", "euro-mot", "future", "option"];

/// Where a certificate's underlying trades. The first is the default.
pub(crate) const UNDERLYING_MARKETS: &[&str] = &[
    "milan",
    "europe",
    "finland",
    "denmark",
    "norway",
    "austria",
    "hungary",
    "greece",
    "poland",
    "turkey",
    "cocoa",
    "asia",
    "israel",
    "india",
    "malaysia",
    "thailand",
    "america",
    "america-commodity",
    "orange-juice",
    "egypt",
    "south-africa",
    "oceania",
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
    Rfe,
    Ccp,
    Liquid,
    TurnoverGroup,
    UnderlyingMarket,
    BidPrice,
    Role,
    Group,
    Instruments,
}

impl Fact {
    pub(crate) const ALL: [Self; 19] = [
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
        Self::Rfe,
        Self::Ccp,
        Self::Liquid,
        Self::TurnoverGroup,
        Self::UnderlyingMarket,
        Self::BidPrice,
        Self::Role,
        Self::Group,
        Self::Instruments,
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
            Self::Rfe => "rfe",
            Self::Ccp => "ccp",
            Self::Liquid => "liquid",
            Self::TurnoverGroup => "turnover_group",
            Self::UnderlyingMarket => "underlying_market",
            Self::BidPrice => "bid_price",
            Self::Role => "role",
            Self::Group => "group",
            Self::Instruments => "instruments",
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
        matches!(self, Self::StaticPrice | Self::DynamicPrice | Self::BidPrice)
    }

    /// The names of its values, if they have any.
    const fn names(self) -> &'static [&'static str] {
        match self {
            Self::SingleCall | Self::Ccp | Self::Liquid => &["false", "true"],
            Self::UnderlyingMarket => UNDERLYING_MARKETS,
            Self::Role => ROLES,
            Self::Group => GROUPS,
            _ => &[],
        }
    }

    /// Whether its values form a scale, which the rows of a table must cover, or a list of names.
    pub(crate) const fn is_scale(self) -> bool {
        self.names().is_empty()
            && !matches!(self, Self::Underlying | Self::PriceClass | Self::IssuerCountry)
    }

    /// Every value that it can take.
    pub(crate) const fn domain(self) -> Band {
        match self {
            Self::ResidualDays | Self::IssuerCountry => Band::from(0),
            Self::Leverage
            | Self::ExpiryRank
            | Self::StaticPrice
            | Self::DynamicPrice
            | Self::BidPrice
            | Self::Instruments => Band::from(1),
            Self::StrikeOffset => Band::ALL,
            Self::Underlying => Band { low: 0, high: UNDERLYINGS.len() as i64 - 1 },
            Self::PriceClass => Band { low: 1, high: 5 },
            Self::Rfe => Band { low: 0, high: 2 },
            Self::TurnoverGroup => Band { low: 1, high: 7 },
            Self::SingleCall
            | Self::Ccp
            | Self::Liquid
            | Self::UnderlyingMarket
            | Self::Role
            | Self::Group => Band { low: 0, high: self.names().len() as i64 - 1 },
        }
    }

    pub(crate) fn parse(self, text: &str) -> Result<Band, String> {
        let names = self.names();
        let any_name = self.names().join(" or ");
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
            _ if !names.is_empty() => {
                let index = names.iter().position(|name| name.eq_ignore_ascii_case(text));
                (index.map(|index| Band::only(index as i64)), any_name.as_str())
            }
            _ if self.is_price() => (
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
            _ if !self.names().is_empty() => {
                let names = (0..).zip(self.names()).filter(|(index, _)| band.contains(*index));
                names.map(|(_, name)| *name).collect::<Vec<_>>().join(", ")
            }
            _ if self.is_price() => describe_prices(band),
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
    pub(crate) const NONE: Self = Self([None; Fact::ALL.len()]);

    /// Adds a fact that the caller supplies, such as a role or a bid price.
    pub(crate) const fn with(mut self, given: Option<(Fact, i64)>) -> Self {
        if let Some((fact, value)) = given {
            self.0[fact as usize] = Some(value);
        }
        self
    }

    pub(crate) fn new(instrument: &Instrument, context: &Context) -> Self {
        Self(Fact::ALL.map(|fact| {
            read(fact, instrument, context).filter(|&value| fact.domain().contains(value))
        }))
    }

    pub(crate) const fn get(&self, fact: Fact) -> Option<i64> {
        self.0[fact as usize]
    }
}

fn read(fact: Fact, instrument: &Instrument, context: &Context) -> Option<i64> {
    let particulars = instrument.particulars.as_deref();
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
        Fact::Rfe => particulars?.rfe?.into(),
        Fact::Ccp => particulars.and_then(|particulars| particulars.ccp).unwrap_or(true).into(),
        Fact::Liquid => {
            particulars.and_then(|particulars| particulars.liquid).unwrap_or(false).into()
        }
        Fact::TurnoverGroup => {
            particulars.and_then(|particulars| particulars.turnover_group).unwrap_or(1).into()
        }
        Fact::UnderlyingMarket => {
            match particulars.and_then(|particulars| particulars.underlying_market) {
                Some(given) => UNDERLYING_MARKETS.iter().position(|name| *name == given)? as i64,
                None => 0,
            }
        }
        Fact::BidPrice | Fact::Role | Fact::Group | Fact::Instruments => return None,
    })
}
