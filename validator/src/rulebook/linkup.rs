//! The transactions per second that a liquidity provider is granted on a market.

use super::{Fact, Facts, Figure, Limit, Listing, Lookup, Rule, Rulebook, Source, fact::GROUPS};
use crate::{ProviderRole, variation::Percent};

/// What a linkup grants before anything is bought, from [`Rulebook::grant`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Grant {
    /// Transactions per second.
    pub tps: u32,
    /// The table that says so.
    pub source: Source,
    /// The tiers that may be bought on top, each with what it adds.
    pub extras: Vec<(String, u32)>,
    /// The amounts that a CompID's share may be.
    pub amounts: Vec<u32>,
    /// A share may also be a multiple of one of these. If both lists are empty, any is allowed.
    pub multiples: Vec<u32>,
    column: usize,
}

impl Grant {
    /// Whether one CompID may be given `tps`.
    pub fn admits_share(&self, tps: u32) -> bool {
        (self.amounts.is_empty() && self.multiples.is_empty())
            || self.amounts.contains(&tps)
            || self.multiples.iter().any(|&step| tps.is_multiple_of(step))
    }

    /// Whether both come from one column of one table, which a firm may claim once on a market.
    pub fn is_same_entitlement(&self, other: &Self) -> bool {
        self.source.table == other.source.table && self.column == other.column
    }
}

impl Rulebook {
    /// What `role` is granted on `market` for supporting `count` instruments, or on IDEM
    /// underlyings. `group` picks the table where a market has several. The error says what to
    /// give.
    pub fn grant(
        &self,
        market: &str,
        role: ProviderRole,
        group: Option<&str>,
        count: u32,
    ) -> Result<Grant, String> {
        let listing = self.listings.iter().find(|listing| {
            listing.market.eq_ignore_ascii_case(market)
                && !listing.rules(Limit::LinkupTps).is_empty()
        });
        let listing =
            listing.ok_or_else(|| format!("{} grants no linkup on {market}", self.name()))?;
        let facts = |role: ProviderRole, group: Option<usize>| {
            Facts::NONE
                .with(Some((Fact::Role, role.0.into())))
                .with(Some((Fact::Instruments, count.into())))
                .with(group.map(|group| (Fact::Group, group as i64)))
        };
        let choices = || [None].into_iter().chain((0..GROUPS.len()).map(Some));
        let granting_rule = |role, group| {
            let rule = rule_for(listing, Limit::LinkupTps, &facts(role, group))?;
            // Otherwise a table that has no groups would match any group.
            (rule.selection.condition(Fact::Group).is_some() == group.is_some()).then_some(rule)
        };
        let is_given = |choice: &Option<usize>| match (choice, group) {
            (Some(index), Some(name)) => GROUPS[*index].eq_ignore_ascii_case(name),
            (choice, name) => choice.is_none() && name.is_none(),
        };
        let chosen = choices().find(is_given);
        if let Some((rule, group)) =
            chosen.and_then(|group| Some((granting_rule(role, group)?, group)))
        {
            return Ok(self.build_grant(listing, rule, &facts(role, group), count));
        }
        let granted_groups = |role| {
            choices().filter(|&group| granting_rule(role, group).is_some()).collect::<Vec<_>>()
        };
        let roles = ProviderRole::all().filter(|&role| !granted_groups(role).is_empty());
        let groups: Vec<_> =
            granted_groups(role).into_iter().flatten().map(|index| GROUPS[index]).collect();
        Err(if granted_groups(role).is_empty() {
            let roles: Vec<_> = roles.map(ProviderRole::name).collect();
            format!("{market} grants no linkup to a {role}: set `role` to {}", roles.join(" or "))
        } else if groups.is_empty() {
            format!("{market} has one table for a {role}: remove `group`")
        } else {
            format!("{market} has several tables: set `group` to {}", groups.join(" or "))
        })
    }

    fn build_grant(&self, listing: &Listing, rule: &Rule, facts: &Facts, count: u32) -> Grant {
        let figure =
            |limit| rule_for(listing, limit, facts).map_or(&Figure::Off, |rule| &rule.figure);
        let counts = |limit| match figure(limit) {
            Figure::Counts(counts) => counts.clone(),
            _ => Vec::new(),
        };
        let tiers =
            if let Figure::Names(names) = figure(Limit::LinkupTiers) { &names[..] } else { &[] };
        let share = |percent: Percent| {
            let tps = (i128::from(count) * percent.ppm() + Percent::WHOLE - 1) / Percent::WHOLE;
            u32::try_from(tps).unwrap_or(u32::MAX)
        };
        Grant {
            tps: rule.figure.count().or(rule.figure.share().map(share)).unwrap_or_default(),
            source: self.limits_source(&rule.cell.table, rule.cell.layer, rule.cell.is_assumed()),
            extras: tiers
                .iter()
                .filter_map(|name| Some((name.clone(), self.tier(name)?.tps)))
                .collect(),
            amounts: counts(Limit::LinkupAmounts),
            multiples: counts(Limit::LinkupMultiples),
            column: rule.cell.column,
        }
    }
}

fn rule_for<'a>(listing: &'a Listing, limit: Limit, facts: &Facts) -> Option<&'a Rule> {
    match listing.lookup(limit, facts) {
        Lookup::Rule(rule) if rule.figure != Figure::Off => Some(rule),
        _ => None,
    }
}
