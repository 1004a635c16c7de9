//! Where each figure comes from. None of this is stored per instrument.

use super::{Fact, Facts, Figure, Limit, Lookup, Rule, Rulebook};
use crate::{
    Context, Instrument, ListingError,
    draft::{self, Quota, Table},
};

/// The place in a guide behind a table or a figure.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Source {
    /// The latest rulebook whose guide prints it.
    pub rulebook: String,
    /// Its entry in the rulebook, such as `limits.equity-prices`.
    pub table: String,
    /// The section of the guide.
    pub section: Option<String>,
    /// What was assumed where the guide is silent.
    pub assumed: Vec<String>,
}

/// Why one limit of an instrument is what it is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Basis {
    /// The limit's name in a rulebook, such as `max_qty_call`.
    pub limit: &'static str,
    /// Where it comes from.
    pub origin: Origin,
}

/// Where a limit comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// A cell of a rulebook.
    #[non_exhaustive]
    Rule {
        /// The cell as written, such as `400 x EMS`.
        figure: String,
        /// What its row and column select besides the market and the class, if anything.
        selected_by: String,
        /// Its table, then the tick table that it names, if it does.
        sources: Vec<Source>,
    },
    /// This column of the instrument file.
    Instrument(&'static str),
    /// It is not set, because the rule needs this column of the instrument file.
    Lacks(&'static str),
    /// It is not set.
    Unset,
}

impl Rulebook {
    /// The origin of every limit of `instrument`, except those that depend on a role.
    pub fn explain(
        &self,
        instrument: &Instrument,
        context: &Context,
    ) -> Result<Vec<Basis>, ListingError> {
        let listing = self.listing(instrument)?;
        let facts = Facts::new(instrument, context);
        let particulars = instrument.particulars.as_deref().cloned().unwrap_or_default();
        let origin = |limit: Limit| match listing.lookup(limit, &facts) {
            _ if limit == Limit::RfqMaxQty && particulars.rfq_max_qty.is_some() => {
                Origin::Instrument(limit.key())
            }
            _ if limit == Limit::RfqMaxValue && particulars.rfq_max_value.is_some() => {
                Origin::Instrument(limit.key())
            }
            Lookup::NoRule if limit == Limit::RfqMaxQty && instrument.max_qty.is_some() => {
                Origin::Instrument("max_qty")
            }
            _ if limit.is_set_by(instrument) == Some(true) => {
                Origin::Instrument(limit.general().key())
            }
            Lookup::Rule(rule) => self.origin(rule),
            Lookup::Needs(fact) => Origin::Lacks(fact.column()),
            Lookup::NoRule => Origin::Unset,
        };
        Ok(Limit::ALL
            .into_iter()
            .filter(|limit| !limit.may_depend_on(Fact::Role))
            .map(|limit| Basis { limit: limit.key(), origin: origin(limit) })
            .collect())
    }

    fn origin(&self, rule: &Rule) -> Origin {
        let cell = &rule.cell;
        let mut sources = vec![self.limits_source(&cell.table, cell.layer, cell.is_assumed())];
        if let Figure::TickTable(name) = &rule.figure {
            let named =
                self.tick_tables().filter(|(table, _)| table.name.eq_ignore_ascii_case(name));
            sources.extend(named.map(|(_, source)| source));
        }
        let mut selector = cell.selector();
        selector.retain(|(key, _)| !matches!(key.as_str(), "market" | "class"));
        Origin::Rule {
            figure: cell.text().to_owned(),
            selected_by: draft::describe(&selector),
            sources,
        }
    }

    /// The document that the last file of the rulebook follows.
    pub fn guide(&self) -> Option<&str> {
        self.layers.last()?.guide.as_deref()
    }

    /// The day from which that document held.
    pub fn in_force(&self) -> Option<&str> {
        self.layers.last()?.in_force.as_deref()
    }

    /// Assumptions that apply to all tables and that no guide states.
    pub fn assumed(&self) -> impl Iterator<Item = &str> {
        self.layers.iter().flat_map(|layer| &layer.assumed).map(String::as_str)
    }

    /// The tables of limits in force, inherited ones too.
    pub fn limit_tables(&self) -> impl Iterator<Item = (&Table, Source)> {
        self.limits
            .iter()
            .map(|entry| (&*entry.table, self.limits_source(&entry.table, entry.layer, true)))
    }

    /// The tables of ticks by order price.
    pub fn tick_tables(&self) -> impl Iterator<Item = (&Table, Source)> {
        self.ticks
            .iter()
            .map(|entry| (&*entry.table, self.table_source("ticks", &entry.table, entry.layer)))
    }

    /// The tiers as written.
    pub fn quotas(&self) -> impl Iterator<Item = (&Quota, Source)> {
        self.tiers.iter().map(|(tier, layer)| {
            (tier, self.source(format!("tiers.{}", tier.name), &tier.section, *layer))
        })
    }

    pub(super) fn limits_source(&self, table: &Table, layer: usize, is_assumed: bool) -> Source {
        let mut source = self.table_source("limits", table, layer);
        if !is_assumed {
            source.assumed.clear();
        }
        source.assumed.extend(
            self.layers[layer + 1..].iter().filter_map(|later| later.extends_assumed.clone()),
        );
        source
    }

    fn table_source(&self, section: &str, table: &Table, layer: usize) -> Source {
        let source = self.source(format!("{section}.{}", table.name), &table.section, layer);
        Source { assumed: table.assumed.iter().cloned().collect(), ..source }
    }

    fn source(&self, table: String, section: &Option<String>, layer: usize) -> Source {
        let restated = self.layers[layer + 1..].iter().take_while(|later| later.restates).count();
        Source {
            rulebook: self.layers[layer + restated].name.clone(),
            table,
            section: section.clone(),
            assumed: Vec::new(),
        }
    }
}
