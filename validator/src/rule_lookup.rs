//! Looks up the figures that few instruments ever need, so that none has to store them.

use rust_decimal::Decimal;

use crate::{
    Catalog, Context, Instrument, InstrumentId, Limits, Particulars, Price, Quantity, Value,
    rulebook::{Fact, Facts, Figure, Limit, Listing, Lookup},
    valuation::Valuation,
};

/// Looks up one instrument's figures in the rulebook. No lookup allocates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RuleLookup<'a> {
    listing: Option<&'a Listing>,
    context: &'a Context,
    /// A fact that the caller supplies, such as a role, in addition to the instrument's own.
    given: Option<(Fact, i64)>,
    pub(crate) instrument: &'a Instrument,
    pub(crate) limits: &'a Limits,
}

impl Catalog {
    pub(crate) fn rule_lookup(&self, id: InstrumentId) -> RuleLookup<'_> {
        let instrument = self.instrument(id);
        let limits = self.limits(id);
        let listing = self.rulebook().listings().get(limits.listing as usize);
        RuleLookup { listing, context: self.context(), given: None, instrument, limits }
    }
}

impl<'a> RuleLookup<'a> {
    pub(crate) const fn given(self, fact: Fact, value: i64) -> Self {
        Self { given: Some((fact, value)), ..self }
    }

    /// `Off` if the rulebook has no rule, or the instrument lacks what the rule depends on.
    pub(crate) fn figure(&self, limit: Limit) -> &'a Figure {
        let Some(listing) = self.listing else { return &Figure::Off };
        match listing.rules(limit).first() {
            None => &Figure::Off,
            Some(rule) if rule.selection.is_unconditional() => &rule.figure,
            Some(_) => {
                let facts = Facts::new(self.instrument, self.context).with(self.given);
                match listing.lookup(limit, &facts) {
                    Lookup::Rule(rule) => &rule.figure,
                    Lookup::Needs(_) | Lookup::NoRule => &Figure::Off,
                }
            }
        }
    }

    pub(crate) fn is_on(&self, limit: Limit) -> bool {
        *self.figure(limit) == Figure::On
    }

    pub(crate) fn particulars(&self) -> Option<&'a Particulars> {
        self.instrument.particulars.as_deref()
    }

    /// A minimum size. `None` too if it is a multiple of an EMS that the instrument lacks.
    pub(crate) fn size(&self, limit: Limit) -> Option<Size> {
        match *self.figure(limit) {
            Figure::Quantity(quantity) => Some(Size::Quantity(quantity)),
            Figure::Value(euros) => Some(Size::Value(euros)),
            Figure::Factor(multiple) => {
                let raw = scale_up(self.instrument.ems?.raw(), multiple);
                Some(Size::Quantity(Quantity::from_raw(raw)))
            }
            Figure::Nominal(euros) => {
                let rate =
                    self.context.rate(self.instrument.currency.as_deref().unwrap_or("EUR"))?;
                Some(Size::Quantity(Valuation::product(&[rate])?.quantity_for(euros, Price::ONE)))
            }
            _ => None,
        }
    }
}

/// A minimum size, as a quantity or a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// A number of instruments, or a nominal amount in the instrument's currency.
    Quantity(Quantity),
    /// A value in euro, at the quote's own price.
    Value(Value),
}

impl std::fmt::Display for Size {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Quantity(quantity) => quantity.fmt(f),
            Self::Value(euros) => write!(f, "{euros} EUR"),
        }
    }
}

/// `raw` times `factor`, rounded up.
pub(crate) fn scale_up(raw: i64, factor: Decimal) -> i64 {
    let product = Decimal::from(raw).checked_mul(factor);
    product.and_then(|product| product.ceil().try_into().ok()).unwrap_or(i64::MAX)
}
