//! What a liquidity provider must quote.

use std::{fmt, str::FromStr};

use ethnum::I256;
use rust_decimal::Decimal;

use crate::{
    Catalog, Hours, InstrumentId, Price, Quantity, Size, Value,
    listing_error::suggest,
    rule_lookup::{RuleLookup, scale_up},
    rulebook::{Fact, Figure, Limit, ROLES},
    valuation::Valuation,
};

/// What a firm has undertaken to be, as the guides name it: `specialist`, `bid-specialist`,
/// `market-maker`, `appointed-intermediary`, `lpu`, `lps`, `slm`, `mma`, `mms` or `mmx`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ProviderRole(pub(crate) u8);

impl ProviderRole {
    /// The role `specialist`.
    pub const SPECIALIST: Self = Self(0);

    /// Every role.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..ROLES.len() as u8).map(Self)
    }

    /// As a config or a rulebook writes it.
    pub const fn name(self) -> &'static str {
        ROLES[self.0 as usize]
    }
}

impl FromStr for ProviderRole {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = if text.eq_ignore_ascii_case("spe") { Self::SPECIALIST.name() } else { text };
        let role = Self::all().find(|role| role.name().eq_ignore_ascii_case(name));
        role.ok_or_else(|| {
            format!("{text:?} is not a role: {}", suggest(text, ROLES.iter().copied()))
        })
    }
}

impl fmt::Display for ProviderRole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The sides that a role quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sides {
    /// A bid and an offer.
    BidAsk,
    /// A bid alone.
    BidOnly,
    /// Either, as the firm has undertaken.
    Either,
}

/// A role's obligations in one instrument, from [`Catalog::obligation`]. Where the guide leaves a
/// figure to a notice it is `None`, and may be set. Percentages are in percent.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Obligation {
    /// The sides to quote.
    pub sides: Sides,
    /// The widest spread, over the midpoint.
    pub max_spread: Option<Decimal>,
    /// The minimum size of each side.
    pub min_size: Option<Size>,
    /// Outside these hours a second spread and size hold.
    pub core_hours: Option<Hours>,
    /// The minimum share of the time for which the quote must be on the book.
    pub presence: Option<Decimal>,
    /// When the obligations hold, if not in continuous trading.
    pub hours: Option<Hours>,
    /// The maximum spread applies only in these hours, which may be empty.
    pub spread_hours: Option<Hours>,
    /// Whether the obligations go on while the instrument is halted.
    pub holds_in_halts: bool,
    /// The quantity that the provider must be ready to trade in a day.
    pub min_daily_quantity: Option<Quantity>,
    outer_spread: Option<Decimal>,
    outer_size: Option<Size>,
    spread_cap: Option<Decimal>,
    size_cap: Option<Quantity>,
    stress_spread: Decimal,
    stress_size: Decimal,
    stress_min_quantity: Quantity,
    valuation: Valuation,
}

/// What a quote must be at one moment, from [`Obligation::requirement`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Requirement {
    max_spread: Option<Decimal>,
    min_size: Option<Size>,
    size_cap: Option<Quantity>,
    min_quantity: Quantity,
    valuation: Valuation,
}

impl Catalog {
    /// The obligations of `role` in an instrument, if its market has that role.
    pub fn obligation(&self, id: InstrumentId, role: ProviderRole) -> Option<Obligation> {
        let rules = self.rule_lookup(id).given(Fact::Role, role.0.into());
        let sides = match rules.figure(Limit::Sides) {
            Figure::Word("bid-ask") => Sides::BidAsk,
            Figure::Word("bid-only") => Sides::BidOnly,
            Figure::Word(_) => Sides::Either,
            _ => return None,
        };
        let factor = |limit| rules.figure(limit).factor().unwrap_or(Decimal::ONE);
        let spread = |limit| Some(rules.figure(limit).percent()? * factor(Limit::SpreadFactor));
        let x = rules.limits.x().filter(|_| rules.is_on(Limit::SpreadWithinX));
        let lots = rules.figure(Limit::StressMinLots).count().unwrap_or_default();
        Some(Obligation {
            sides,
            max_spread: spread(Limit::MaxSpread),
            min_size: rules.size(Limit::MinSize),
            core_hours: rules.figure(Limit::CoreHours).hours(),
            presence: rules.figure(Limit::Presence).percent(),
            hours: rules.figure(Limit::Hours).hours(),
            spread_hours: spread_hours(&rules),
            holds_in_halts: rules.is_on(Limit::HoldsInHalts),
            min_daily_quantity: match rules.size(Limit::MinDailyQty) {
                Some(Size::Quantity(quantity)) => Some(quantity),
                Some(Size::Value(euros)) => (rules.limits.static_price())
                    .map(|price| rules.limits.valuation.quantity_for(euros, price)),
                None => None,
            },
            outer_spread: spread(Limit::OuterMaxSpread),
            outer_size: rules.size(Limit::OuterMinSize),
            spread_cap: x.map(|x| x.up().min(x.down())),
            size_cap: rules.figure(Limit::MinSizeCap).quantity(),
            stress_spread: factor(Limit::StressSpread),
            stress_size: factor(Limit::StressSize),
            stress_min_quantity: Quantity::from_raw(
                rules.limits.lot.raw().saturating_mul(lots.into()),
            ),
            valuation: rules.limits.valuation,
        })
    }
}

fn spread_hours(rules: &RuleLookup) -> Option<Hours> {
    let midnight = jiff::civil::Time::midnight();
    match rules.figure(Limit::SpreadHours) {
        Figure::Word(_) => Some(Hours { from: midnight, until: midnight }),
        figure => figure.hours(),
    }
}

impl Obligation {
    /// What a quote must be, in or out of the core hours, in normal or stressed conditions.
    pub fn requirement(&self, in_core_hours: bool, is_stressed: bool) -> Requirement {
        let mut max_spread = self.max_spread;
        let mut min_size = self.min_size;
        if !in_core_hours {
            max_spread = self.outer_spread.or(max_spread);
            min_size = self.outer_size.or(min_size);
        }
        let (spread_factor, size_factor, min_quantity) = match is_stressed {
            true => (self.stress_spread, self.stress_size, self.stress_min_quantity),
            false => (Decimal::ONE, Decimal::ONE, Quantity::ZERO),
        };
        let reduce = |quantity: Quantity| Quantity::from_raw(scale_up(quantity.raw(), size_factor));
        Requirement {
            max_spread: max_spread.map(|spread| {
                let spread = spread.saturating_mul(spread_factor);
                self.spread_cap.map_or(spread, |cap| spread.min(cap)).normalize()
            }),
            min_size: min_size.map(|size| match size {
                Size::Quantity(quantity) => Size::Quantity(reduce(quantity).max(min_quantity)),
                Size::Value(euros) => {
                    Size::Value(Value::from_raw(scale_up(euros.raw(), size_factor)))
                }
            }),
            size_cap: self.size_cap.map(reduce),
            min_quantity,
            valuation: self.valuation,
        }
    }
}

impl Requirement {
    /// The widest spread, in percent of the midpoint.
    pub const fn max_spread(&self) -> Option<Decimal> {
        self.max_spread
    }

    /// The minimum size of each side.
    pub const fn min_size(&self) -> Option<Size> {
        self.min_size
    }

    /// Whether one side of a quote is large enough.
    pub fn is_large_enough(&self, quantity: Quantity, price: Price) -> bool {
        let has_size = match self.min_size {
            Some(Size::Quantity(min)) => quantity >= min,
            Some(Size::Value(min)) => self.valuation.compare(quantity, price, min).is_ge(),
            None => true,
        };
        quantity >= self.min_quantity
            && (has_size || self.size_cap.is_some_and(|cap| quantity >= cap))
    }

    /// Whether the spread is narrow enough. One exactly on the limit is.
    pub fn is_narrow_enough(&self, bid: Price, offer: Price) -> bool {
        let (bid, offer) = (I256::from(bid.raw()), I256::from(offer.raw()));
        self.max_spread.is_none_or(|max| {
            (offer - bid) * 200 * 10_i128.pow(max.scale()) <= (offer + bid) * max.mantissa()
        })
    }
}
