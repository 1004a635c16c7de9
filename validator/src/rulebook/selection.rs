//! Which instruments a cell holds for.

use super::{Band, Fact, Facts};
use crate::{
    draft::{Market, Selector},
    listing_error::suggest,
};

/// A parsed [`Selector`]: an instrument must pass every test.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    markets: Vec<Names>,
    classes: Vec<Names>,
    /// At most one for each fact.
    pub(super) conditions: Vec<(Fact, Vec<Band>)>,
}

#[derive(Clone, Debug)]
struct Names {
    names: Vec<String>,
    negated: bool,
}

pub(crate) enum Match {
    Yes,
    No,
    /// It depends on a fact that the instrument lacks.
    Needs(Fact),
}

impl Selection {
    pub(super) fn parse(selector: &Selector, markets: &[Market]) -> Result<Self, String> {
        let mut selection = Self::default();
        for (key, terms) in selector {
            selection.narrow(key, terms, markets)?;
        }
        Ok(selection)
    }

    fn narrow(&mut self, key: &str, terms: &[String], markets: &[Market]) -> Result<(), String> {
        let fact = Fact::named(key);
        if fact.is_none() && !matches!(key, "market" | "class") {
            let keys = Fact::ALL.map(Fact::key).into_iter().chain(["market", "class"]);
            return Err(format!("{key:?} does not select instruments: {}", suggest(key, keys)));
        }
        if terms == ["any"] {
            return Ok(());
        }
        let (terms, negated) = without_not(key, terms)?;
        if let Some(fact) = fact {
            let bands = terms.iter().map(|term| fact.parse(term)).collect::<Result<Vec<_>, _>>()?;
            self.restrict(fact, &if negated { fact.domain().without(&bands) } else { bands });
        } else if key == "market" {
            let known = markets.iter().map(|market| market.name.as_str());
            self.markets.push(Names::parse(key, &terms, negated, known)?);
        } else {
            let known =
                markets.iter().flat_map(|market| market.classes.iter().chain(&market.bond_classes));
            self.classes.push(Names::parse(key, &terms, negated, known.map(String::as_str))?);
        }
        Ok(())
    }

    fn restrict(&mut self, fact: Fact, bands: &[Band]) {
        let common = intersect(&self.bands(fact), bands);
        self.conditions.retain(|(known, _)| *known != fact);
        self.conditions.push((fact, common));
    }

    /// The instruments that both select.
    pub(super) fn and(&self, other: &Self) -> Self {
        let mut both = self.clone();
        both.markets.extend_from_slice(&other.markets);
        both.classes.extend_from_slice(&other.classes);
        for (fact, bands) in &other.conditions {
            both.restrict(*fact, bands);
        }
        both
    }

    pub(super) fn condition(&self, fact: Fact) -> Option<&[Band]> {
        self.conditions.iter().find(|(known, _)| *known == fact).map(|(_, bands)| bands.as_slice())
    }

    /// The values of `fact` that it selects.
    pub(super) fn bands(&self, fact: Fact) -> Vec<Band> {
        self.condition(fact).map_or_else(|| vec![fact.domain()], <[_]>::to_vec)
    }

    /// Whether it selects any instrument of this market and class.
    pub(super) fn includes(&self, market: &str, class: &str) -> bool {
        self.markets.iter().all(|names| names.accepts(market))
            && self.classes.iter().all(|names| names.accepts(class))
            && self.conditions.iter().all(|(_, bands)| !bands.is_empty())
    }

    /// Whether some instrument could meet the conditions of both.
    pub(super) fn overlaps_with(&self, other: &Self) -> bool {
        self.conditions.iter().all(|(fact, ours)| {
            other.condition(*fact).is_none_or(|theirs| !intersect(ours, theirs).is_empty())
        })
    }

    /// Whether it selects by market and class alone.
    pub(crate) const fn is_unconditional(&self) -> bool {
        self.conditions.is_empty()
    }

    /// Tests all but the market and the class.
    pub(super) fn test(&self, facts: &Facts) -> Match {
        let mut lacking: Option<Fact> = None;
        for (fact, bands) in &self.conditions {
            match facts.get(*fact) {
                Some(value) if bands.iter().any(|band| band.contains(value)) => {}
                Some(_) => return Match::No,
                None => lacking = Some(lacking.map_or(*fact, |first| first.min(*fact))),
            }
        }
        lacking.map_or(Match::Yes, Match::Needs)
    }
}

impl Names {
    fn parse<'a>(
        key: &str,
        terms: &[&str],
        negated: bool,
        known: impl Iterator<Item = &'a str> + Clone,
    ) -> Result<Self, String> {
        match terms.iter().find(|term| !known.clone().any(|name| name.eq_ignore_ascii_case(term))) {
            Some(term) => {
                Err(format!("{key} {term:?} is not under [markets]: {}", suggest(term, known)))
            }
            None => {
                Ok(Self { names: terms.iter().map(|&term| term.to_owned()).collect(), negated })
            }
        }
    }

    fn accepts(&self, name: &str) -> bool {
        self.names.iter().any(|known| known.eq_ignore_ascii_case(name)) != self.negated
    }
}

/// The terms without their leading "not", and whether they had one.
fn without_not<'a>(key: &str, terms: &'a [String]) -> Result<(Vec<&'a str>, bool), String> {
    let negated: Vec<_> =
        terms.iter().filter_map(|term| term.strip_prefix("not ")).map(str::trim).collect();
    if terms.is_empty() {
        Err(format!("{key} has an empty list, which selects nothing"))
    } else if negated.is_empty() {
        Ok((terms.iter().map(String::as_str).collect(), false))
    } else if negated.len() == terms.len() {
        Ok((negated, true))
    } else {
        Err(format!("{key} mixes terms with and without \"not\": use one kind"))
    }
}

fn intersect(ours: &[Band], theirs: &[Band]) -> Vec<Band> {
    ours.iter().flat_map(|band| theirs.iter().filter_map(|other| band.intersect(*other))).collect()
}
