//! A rulebook as it is written: names, bands and figures still as text.
//!
//! `varco_config::load_rulebook` reads a TOML file into a [`Draft`], and
//! [`Rulebook::extend`](crate::Rulebook::extend) gives it meaning. Lines count from 1.

use std::fmt;

use crate::rulebook::Limit;

/// One rulebook file. An entry replaces the inherited one of the same name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Draft {
    /// The built-in name or the path.
    pub name: String,
    /// The document that the figures come from.
    pub guide: Option<String>,
    /// The day from which the guide held.
    pub in_force: Option<String>,
    /// Assumptions that apply to all tables and that no guide states.
    pub assumed: Vec<String>,
    /// Why it is only assumed that the inherited limits still hold.
    pub extends_assumed: Option<String>,
    /// Whether the guide prints the inherited tables again, so that they are credited to it.
    pub restates: bool,
    /// Inherited entries to drop, such as `markets.MTA`, each with its line.
    pub remove: Vec<(String, usize)>,
    /// The `[markets]` section.
    pub markets: Vec<Market>,
    /// The `[tiers]` section.
    pub tiers: Vec<Quota>,
    /// The `[ticks]` section.
    pub ticks: Vec<Table>,
    /// The `[limits]` section.
    pub limits: Vec<Table>,
}

/// A market or segment, and the classes of instrument that it lists.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Market {
    /// As in the `market` column of an instrument file.
    pub name: String,
    /// Where the entry starts.
    pub line: usize,
    /// Classes priced per unit.
    pub classes: Vec<String>,
    /// Classes priced in percent of nominal.
    pub bond_classes: Vec<String>,
}

/// A tier of CompID.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Quota {
    /// As in a member's `tier`.
    pub name: String,
    /// Where the entry starts.
    pub line: usize,
    /// The section of the guide.
    pub section: Option<String>,
    /// Transactions per second.
    pub tps: u32,
    /// Whether the CompID only cancels.
    pub supervisor: bool,
}

/// A grid of figures. A cell holds for the instruments that its table, row and column all select.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Table {
    /// Unique in its section of the rulebook.
    pub name: String,
    /// Where the entry starts.
    pub line: usize,
    /// The section of the guide.
    pub section: Option<String>,
    /// What was assumed where the guide is silent: for the cells marked `*`, or else for all.
    pub assumed: Option<String>,
    /// The instruments that the table is about.
    pub when: Selector,
    /// The keys that the headings of a row test.
    pub rows_by: Vec<String>,
    /// What each figure of a row sets, and for whom.
    pub columns: Vec<Column>,
    /// The figures.
    pub rows: Vec<Row>,
}

/// Keys, each with the names or bands that it may match. Empty selects everything.
pub type Selector = Vec<(String, Vec<String>)>;

/// A column of a [`Table`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Column {
    /// The limit that the column sets.
    pub limit: String,
    /// An instrument must match one of these, if there are any.
    pub any_of: Vec<Selector>,
}

/// A row of a [`Table`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Row {
    /// Where the row starts.
    pub line: usize,
    /// The names or bands for each key of `rows_by`.
    pub headings: Vec<Vec<String>>,
    /// One for each column.
    pub figures: Vec<String>,
}

/// A mistake in a [`Draft`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mistake {
    /// `None` if it belongs to no single line of this file.
    pub line: Option<usize>,
    /// The cause and the fix.
    pub message: String,
}

impl Mistake {
    pub(crate) fn at(line: usize, message: impl Into<String>) -> Self {
        Self { line: Some(line), message: message.into() }
    }
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Mistake {}

/// The limits that a column may set.
pub fn limit_names() -> impl Iterator<Item = &'static str> {
    Limit::ALL.into_iter().map(Limit::key)
}

/// A selector in words: `market MOT; residual_days 0 to 180`.
pub fn describe(selector: &Selector) -> String {
    let tests: Vec<_> =
        selector.iter().map(|(key, terms)| format!("{key} {}", terms.join(", "))).collect();
    tests.join("; ")
}
