//! Applies one rulebook file to the rulebook that it extends.

use std::sync::Arc;

use super::{Entry, Figure, Layer, Listing, Rule, Rulebook, coverage, rule, tick_table};
use crate::{
    draft::{Draft, Market, Mistake, Quota, Table},
    listing_error::suggest,
};

impl Rulebook {
    /// This rulebook with `draft` applied to it. An entry replaces the one of the same name, and
    /// a new table wins over the inherited ones wherever it applies.
    ///
    /// Fails if a name, band or figure cannot be read, or if the tables leave a hole or overlap.
    pub fn extend(mut self, draft: Draft) -> Result<Self, Vec<Mistake>> {
        let Draft { name, guide, in_force, assumed, extends_assumed, restates, .. } = draft;
        let Draft { remove, markets, tiers, ticks, limits, .. } = draft;
        let layer = self.layers.len();
        self.layers.push(Layer { name, guide, in_force, assumed, extends_assumed, restates });

        let mut mistakes = Vec::new();
        for (path, line) in &remove {
            if let Err(message) = self.remove(path) {
                mistakes.push(Mistake::at(*line, message));
            }
        }
        for market in markets {
            mistakes.extend(self.put_market(market).err());
        }
        for tier in tiers {
            mistakes.extend(self.put_tier(tier, layer).err());
        }
        let mut broken_ticks = Vec::new();
        for table in ticks {
            broken_ticks.extend(self.put_ticks(table, layer).err());
        }
        let mut replaced = Vec::new();
        for table in limits {
            match self.put_limits(table, layer) {
                Ok(old) => replaced.extend(old),
                Err(found) => mistakes.extend(found),
            }
        }
        if broken_ticks.is_empty() {
            mistakes.extend(self.unknown_tick_tables(layer));
        }
        mistakes.extend(broken_ticks.into_iter().flatten());
        // A table that could not be read would show as a hole too.
        if mistakes.is_empty() {
            self.rebuild_listings();
            mistakes = coverage::check(&self.listings, layer, &replaced);
            mistakes.extend(self.unused_tables(layer));
        }
        mistakes.sort_by_key(|mistake| mistake.line);
        if mistakes.is_empty() { Ok(self) } else { Err(mistakes) }
    }

    fn remove(&mut self, path: &str) -> Result<(), String> {
        let before = self.paths();
        match path.split_once('.').unwrap_or_default() {
            ("markets", name) => {
                self.markets.retain(|market| !market.name.eq_ignore_ascii_case(name))
            }
            ("tiers", name) => self.tiers.retain(|(tier, _)| !tier.name.eq_ignore_ascii_case(name)),
            ("ticks", name) => self.ticks.retain(|entry| !entry.is_named(name)),
            ("limits", name) => self.limits.retain(|entry| !entry.is_named(name)),
            _ => {}
        }
        if self.paths().len() == before.len() {
            return Err(format!(
                "there is no {path:?} to remove: {}",
                suggest(path, before.iter().map(String::as_str))
            ));
        }
        Ok(())
    }

    fn paths(&self) -> Vec<String> {
        let markets = self.market_names().map(|name| format!("markets.{name}"));
        let tiers = self.tier_names().map(|name| format!("tiers.{name}"));
        let ticks = self.ticks.iter().map(|entry| format!("ticks.{}", entry.table.name));
        let limits = self.limits.iter().map(|entry| format!("limits.{}", entry.table.name));
        markets.chain(tiers).chain(ticks).chain(limits).collect()
    }

    fn put_market(&mut self, market: Market) -> Result<(), Mistake> {
        let classes: Vec<_> = market.classes.iter().chain(&market.bond_classes).collect();
        let repeated = (0..classes.len()).find(|&index| {
            classes[..index].iter().any(|class| class.eq_ignore_ascii_case(classes[index]))
        });
        let problem = match repeated {
            Some(index) => Some(format!("class {:?} is listed twice", classes[index])),
            None => classes.is_empty().then(|| "give its `classes` or `bond_classes`".to_owned()),
        };
        let mistake = problem
            .map(|problem| Mistake::at(market.line, format!("markets.{}: {problem}", market.name)));
        put(&mut self.markets, market, |market| &market.name);
        mistake.map_or(Ok(()), Err)
    }

    fn put_tier(&mut self, tier: Quota, layer: usize) -> Result<(), Mistake> {
        if tier.tps == 0 {
            return Err(Mistake::at(
                tier.line,
                format!("tiers.{}: give `tps`, above zero", tier.name),
            ));
        }
        put(&mut self.tiers, (tier, layer), |(tier, _)| &tier.name);
        Ok(())
    }

    fn put_ticks(&mut self, table: Table, layer: usize) -> Result<(), Vec<Mistake>> {
        let content = Arc::new(
            tick_table::read(&table).map_err(|found| prefix_table_name("ticks", &table, found))?,
        );
        put(&mut self.ticks, Entry { table: Arc::new(table), layer, content }, |entry| {
            &entry.table.name
        });
        Ok(())
    }

    /// Returns the rules that the table replaces.
    fn put_limits(&mut self, table: Table, layer: usize) -> Result<Vec<Arc<Rule>>, Vec<Mistake>> {
        let table = Arc::new(table);
        let rules = rule::read(&table, layer, &self.markets)
            .map_err(|found| prefix_table_name("limits", &table, found))?;
        let entry = Entry { table, layer, content: rules.into_iter().map(Arc::new).collect() };
        Ok(put(&mut self.limits, entry, |entry| &entry.table.name)
            .map(|old| old.content)
            .unwrap_or_default())
    }

    fn unknown_tick_tables(&self, layer: usize) -> Vec<Mistake> {
        let unknown = |rule: &Arc<Rule>| match &rule.figure {
            Figure::TickTable(name) if self.tick_table(name).is_none() => {
                let hint = suggest(name, self.ticks.iter().map(|entry| entry.table.name.as_str()));
                let message = format!(
                    "limits.{}: {name:?} is not under [ticks]: {hint}",
                    rule.cell.table.name
                );
                Some(Mistake {
                    line: (rule.cell.layer == layer).then(|| rule.cell.line()),
                    message,
                })
            }
            _ => None,
        };
        self.limits.iter().filter_map(|entry| entry.content.iter().find_map(unknown)).collect()
    }

    /// A table that selects no instrument is not what its author meant.
    fn unused_tables(&self, layer: usize) -> impl Iterator<Item = Mistake> {
        let applies = |rule: &Arc<Rule>| {
            self.listings
                .iter()
                .any(|listing| rule.selection.includes(&listing.market, &listing.class))
        };
        let unused = self
            .limits
            .iter()
            .filter(move |entry| entry.layer == layer && !entry.content.iter().any(applies));
        unused.map(|Entry { table, .. }| {
            Mistake::at(
                table.line,
                format!("limits.{}: no market lists an instrument that it selects", table.name),
            )
        })
    }

    fn rebuild_listings(&mut self) {
        let rules: Vec<_> = self.limits.iter().flat_map(|entry| &entry.content).cloned().collect();
        self.listings.clear();
        for market in &self.markets {
            for (classes, percent_of_nominal) in
                [(&market.classes, false), (&market.bond_classes, true)]
            {
                let listing =
                    |class: &String| Listing::new(&market.name, class, percent_of_nominal, &rules);
                self.listings.extend(classes.iter().map(listing));
            }
        }
        self.listings.iter_mut().zip(0..).for_each(|(listing, index)| listing.index = index);
    }
}

/// Adds `entry`. If it replaces one of the same name, returns that one.
fn put<T>(entries: &mut Vec<T>, entry: T, name: impl Fn(&T) -> &String) -> Option<T> {
    if let Some(old) = entries.iter_mut().find(|old| name(old).eq_ignore_ascii_case(name(&entry))) {
        return Some(std::mem::replace(old, entry));
    }
    entries.push(entry);
    None
}

fn prefix_table_name(section: &str, table: &Table, mut mistakes: Vec<Mistake>) -> Vec<Mistake> {
    for mistake in &mut mistakes {
        mistake.message = format!("{section}.{}: {}", table.name, mistake.message);
    }
    mistakes
}
