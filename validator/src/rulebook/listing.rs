//! The rules of one class on one market.

use std::{cmp::Reverse, sync::Arc};

use super::{Fact, Facts, Limit, Rule, selection::Match};

#[derive(Clone, Debug)]
pub(crate) struct Listing {
    /// Its place among the rulebook's listings.
    pub(crate) index: u32,
    pub(crate) market: String,
    pub(crate) class: String,
    pub(crate) percent_of_nominal: bool,
    /// By limit, in order of precedence.
    rules: [Vec<Arc<Rule>>; Limit::ALL.len()],
}

pub(crate) enum Lookup<'a> {
    Rule(&'a Rule),
    /// The rule depends on a fact that the instrument lacks.
    Needs(Fact),
    NoRule,
}

impl Listing {
    pub(super) fn new(
        market: &str,
        class: &str,
        percent_of_nominal: bool,
        all: &[Arc<Rule>],
    ) -> Self {
        let own: Vec<_> =
            all.iter().filter(|rule| rule.selection.includes(market, class)).collect();
        let rules = Limit::ALL.map(|limit| {
            let sets = |rule: &&Arc<Rule>| rule.limit == limit || rule.limit == limit.general();
            let mut rules: Vec<_> = own.iter().copied().filter(sets).cloned().collect();
            // A file that lowers `max_value` lowers it in the call phase too, unless it says
            // otherwise.
            rules.sort_by_key(|rule| (Reverse(rule.cell.layer), rule.limit != limit));
            rules
        });
        Self {
            index: 0,
            market: market.to_owned(),
            class: class.to_owned(),
            percent_of_nominal,
            rules,
        }
    }

    pub(crate) fn rules(&self, limit: Limit) -> &[Arc<Rule>] {
        &self.rules[limit as usize]
    }

    pub(crate) fn lookup(&self, limit: Limit, facts: &Facts) -> Lookup<'_> {
        for rule in self.rules(limit) {
            match rule.selection.test(facts) {
                Match::Yes => return Lookup::Rule(rule),
                Match::Needs(fact) => return Lookup::Needs(fact),
                Match::No => {}
            }
        }
        Lookup::NoRule
    }
}
