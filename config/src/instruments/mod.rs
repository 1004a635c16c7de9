//! Loads the rows of an instrument file into a catalog.

mod columns;
mod dialects;

use std::collections::HashMap;

use varco_validator::{Catalog, Instrument, InstrumentId};

pub(crate) use self::{columns::COLUMNS, dialects::check_dialect_columns};
use crate::{
    Fault, Upstream,
    sheet::{Row, Sheet},
    spelling::quote,
    upstream::route,
};

/// More instruments than this with the same fault share one line.
const MAX_SEPARATE_FAULTS: usize = 10;

/// Builds the catalog, and remembers each symbol's row for error messages.
pub(crate) struct InstrumentLoader {
    /// Absent when the rulebook is at fault; the cells are still checked.
    pub(crate) catalog: Option<Catalog>,
    /// The row of each instrument in the catalog.
    rows: Vec<usize>,
    /// The row of each symbol that could not be listed.
    unlisted: HashMap<String, usize>,
}

impl InstrumentLoader {
    pub(crate) fn new(catalog: Option<Catalog>) -> Self {
        Self { catalog, rows: Vec::new(), unlisted: HashMap::new() }
    }

    pub(crate) fn read(&mut self, sheet: &Sheet, upstreams: &[Upstream], faults: &mut Vec<Fault>) {
        let before = faults.len();
        sheet.read(COLUMNS, faults, |instrument, row| self.add(instrument, row));
        let is_valid = !faults[before..].iter().any(Fault::is_error);
        if is_valid && self.is_empty() {
            faults.push(sheet.warning(None, "there are no instruments, so every order is refused"));
        }
        let is_routed = |market: &str| upstreams.is_empty() || route(upstreams, market).is_some();
        let has_no_price = |instrument: &Instrument| instrument.static_price.is_none();
        let cause = "no `static_price`, so orders are refused";
        faults.extend(self.warnings(sheet, cause, has_no_price));
        let cause = "a market that no upstream lists in `markets`, so orders are refused";
        faults.extend(self.warnings(sheet, cause, |instrument| !is_routed(&instrument.market)));
        let cause = "a symbol that is not ASCII, which orders must send in UTF-8; if it reads \
                     wrongly, set `encoding` in [instrument_file]";
        faults.extend(self.warnings(sheet, cause, |instrument| !instrument.symbol.is_ascii()));
    }

    pub(crate) fn id_of(&self, symbol: &str) -> Option<InstrumentId> {
        self.catalog.as_ref()?.by_symbol(symbol.as_bytes())
    }

    /// The row that gives `symbol`, whether or not it could be listed.
    pub(crate) fn row_of(&self, symbol: &str) -> Option<usize> {
        let listed = self.id_of(symbol).and_then(|id| self.rows.get(id.index()));
        listed.or_else(|| self.unlisted.get(symbol)).copied()
    }

    /// Whether no row was read at all.
    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.unlisted.is_empty()
    }

    fn add(&mut self, instrument: Instrument, row: &mut Row) {
        if let Some(first) = self.row_of(&instrument.symbol) {
            let symbol = quote(&instrument.symbol);
            row.refuse_cell("symbol", format_args!("duplicate {symbol}, already in row {first}"));
        }
        if let Some(currency) = instrument.currency.as_deref().filter(|&code| code != "EUR") {
            for column in ["static_price", "tick"] {
                if row.text(column).contains('€') {
                    row.refuse_cell(column, format_args!("it is in euro, not in {currency}"));
                }
            }
        }
        let problems = match &mut self.catalog {
            Some(catalog) if row.is_valid() => match catalog.insert(instrument) {
                Ok(_) => {
                    self.rows.push(row.number());
                    return;
                }
                Err(problems) => Some(problems),
            },
            Some(catalog) => catalog.rulebook().compile(&instrument, catalog.context()).err(),
            None => None,
        };
        // The rulebook takes a cell that could not be read for an empty one, and may ask for it.
        let unread: Vec<String> = row.refused().iter().map(|name| format!("`{name}`")).collect();
        for (column, message) in problems.iter().flat_map(|problems| problems.problems()) {
            if !unread.iter().any(|name| message.contains(name)) {
                row.refuse(column, message);
            }
        }
        if !row.text("symbol").is_empty() {
            self.unlisted.entry(row.text("symbol").to_owned()).or_insert(row.number());
        }
    }

    fn warnings(
        &self,
        sheet: &Sheet,
        cause: &str,
        applies: impl FnMut(&Instrument) -> bool,
    ) -> Vec<Fault> {
        self.faults(cause, applies, |row, message| sheet.warning(row, message))
    }

    /// One for each instrument that it `applies` to, or one for them all if there are many.
    fn faults(
        &self,
        cause: &str,
        mut applies: impl FnMut(&Instrument) -> bool,
        fault: impl Fn(Option<usize>, String) -> Fault,
    ) -> Vec<Fault> {
        let Some(catalog) = &self.catalog else { return Vec::new() };
        let all = catalog.ids().map(|id| catalog.instrument(id)).zip(&self.rows);
        let mut found = all
            .filter(|(instrument, _)| applies(instrument))
            .map(|(instrument, &row)| (quote(&instrument.symbol), row));
        let first: Vec<_> = found.by_ref().take(MAX_SEPARATE_FAULTS).collect();
        match found.count() {
            0 => first
                .iter()
                .map(|(symbol, row)| fault(Some(*row), format!("{symbol} has {cause}")))
                .collect(),
            more => {
                let examples =
                    first.iter().take(3).map(|(symbol, row)| format!("{symbol} in row {row}"));
                let examples = examples.collect::<Vec<_>>().join(", ");
                let count = first.len() + more;
                vec![fault(None, format!("{count} instruments ({examples}, ...) have {cause}"))]
            }
        }
    }
}
