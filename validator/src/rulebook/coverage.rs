//! Proves that each instrument gets one figure for each limit: no hole and no overlap.

use std::sync::Arc;

use super::{Fact, Limit, Listing, Rule, Selection};
use crate::draft::Mistake;

/// The holes and overlaps that the file at `layer` leaves. `replaced` are the rules of the
/// inherited tables that it redefined.
pub(super) fn check(listings: &[Listing], layer: usize, replaced: &[Arc<Rule>]) -> Vec<Mistake> {
    let mut mistakes: Vec<Mistake> = Vec::new();
    for listing in listings {
        // Inherited rules were checked with their own file. Only order limits are checked again.
        let is_touched = Limit::ALL.map(|limit| {
            limit.syntax().is_none()
                || listing.rules(limit).first().is_some_and(|rule| rule.cell.layer == layer)
                || replaced.iter().any(|rule| rule.limit == limit)
        });
        for limit in Limit::ALL.into_iter().filter(|limit| is_touched[*limit as usize]) {
            let mut found = overlaps(listing, limit, layer);
            found.extend(hole(listing, limit, layer, replaced));
            // One mistake shows in every column and class of its table.
            for mistake in found {
                if mistakes.iter().all(|known| known.line.is_none() || known.line != mistake.line) {
                    mistakes.push(mistake);
                }
            }
        }
    }
    mistakes
}

fn overlaps(listing: &Listing, limit: Limit, layer: usize) -> Vec<Mistake> {
    let rules: Vec<_> = listing
        .rules(limit)
        .iter()
        .filter(|rule| rule.limit == limit && rule.cell.layer == layer)
        .collect();
    let overlap = |(index, rule): (usize, &&Arc<Rule>)| {
        let other =
            rules[..index].iter().find(|other| other.selection.overlaps_with(&rule.selection))?;
        let both = rule.selection.and(&other.selection).conditions;
        let example: Vec<_> =
            both.iter().filter_map(|(fact, bands)| Some(fact.describe(*bands.first()?))).collect();
        let message = format!(
            "limits.{}: overlap: line {} also sets {} for {}",
            rule.cell.table.name,
            other.cell.line(),
            limit.key(),
            subject(listing, &example),
        );
        Some(Mistake::at(rule.cell.line(), message))
    };
    rules.iter().enumerate().filter_map(overlap).collect()
}

fn hole(listing: &Listing, limit: Limit, layer: usize, replaced: &[Arc<Rule>]) -> Option<Mistake> {
    let rules = listing.rules(limit);
    let was_set = |rule: &&Arc<Rule>| {
        rule.limit == limit && rule.selection.includes(&listing.market, &listing.class)
    };
    // A limit must not vanish unnoticed. A lost tick is noticed: the instrument fails to load.
    let lost = replaced.iter().find(was_set).filter(|_| limit != Limit::Tick);
    let is_needed = limit == Limit::X
        || (limit == Limit::SpotTradingDays && !listing.rules(Limit::MaxPositionSpot).is_empty());
    let has_own = rules.iter().any(|rule| rule.limit == limit);
    if !has_own && lost.is_none() && !is_needed {
        return None;
    }
    let selections: Vec<_> = rules.iter().map(|rule| &rule.selection).collect();
    let is_asked =
        |fact: &Fact| selections.iter().any(|selection| selection.condition(*fact).is_some());
    // No market has every role or group.
    let must_cover = |fact: &Fact| !matches!(fact, Fact::Role | Fact::Group);
    let facts: Vec<_> = Fact::ALL.into_iter().filter(must_cover).filter(is_asked).collect();
    let example = uncovered(&selections, &facts)?;
    let mut message = format!(
        "hole: no table sets {} for {}: give a figure, or \"off\"",
        limit.key(),
        subject(listing, &example)
    );
    if let Some(lost) = lost {
        message += &format!(
            " (the inherited limits.{} did, and this file replaces it whole)",
            lost.cell.table.name
        );
    }
    let line =
        rules.first().filter(|rule| rule.cell.layer == layer).map(|rule| rule.cell.table.line);
    Some(Mistake { line, message })
}

/// Describes an instrument that none of `selections` takes, going through `facts` one by one.
fn uncovered(selections: &[&Selection], facts: &[Fact]) -> Option<Vec<String>> {
    if selections.is_empty() {
        return Some(Vec::new());
    }
    let (&fact, rest) = facts.split_first()?;
    let edges = selections.iter().filter_map(|selection| selection.condition(fact)).flatten();
    fact.domain().split(edges.copied()).into_iter().find_map(|part| {
        let takes = |selection: &&Selection| {
            selection
                .condition(fact)
                .is_none_or(|bands| bands.iter().any(|band| band.contains(part.low)))
        };
        let left: Vec<_> = selections.iter().copied().filter(takes).collect();
        let mut example = uncovered(&left, rest)?;
        if part != fact.domain() {
            example.insert(0, fact.describe(part));
        }
        Some(example)
    })
}

fn subject(listing: &Listing, facts: &[String]) -> String {
    let with = if facts.is_empty() { "" } else { " with " };
    format!("{} {}{with}{}", listing.market, listing.class, facts.join(" and "))
}
