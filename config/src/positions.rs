//! The file of start-of-day positions.

use std::collections::HashMap;

use varco_validator::{InstrumentId, Quantity};

use crate::{
    Fault, codes,
    instruments::InstrumentLoader,
    sheet::{Column, Kind, Required, Sheet, assign},
    spelling::quote,
};

/// What a firm holds of one instrument at the start of the day.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The `firm` of at least one member.
    pub firm: String,
    /// The instrument, in the same config's catalog.
    pub instrument: InstrumentId,
    /// Positive when long, negative when short.
    pub quantity: Quantity,
}

#[derive(Default)]
pub(crate) struct Entry {
    firm: String,
    symbol: String,
    quantity: Quantity,
}

pub(crate) const COLUMNS: &[Column<Entry>] = &[
    Column::<Entry>::new("firm", Kind::Text, |entry, cell| {
        assign(&mut entry.firm, codes::symbol(cell.text()))
    })
    .requires(Required::Value),
    Column::<Entry>::new("symbol", Kind::Text, |entry, cell| {
        assign(&mut entry.symbol, codes::symbol(cell.text()))
    })
    .requires(Required::Value),
    Column::<Entry>::new("position", Kind::Count, |entry, cell| {
        assign(&mut entry.quantity, cell.number())
    })
    .requires(Required::Value),
];

pub(crate) fn read(
    sheet: &Sheet,
    firms: &[String],
    loader: &InstrumentLoader,
    faults: &mut Vec<Fault>,
) -> Vec<Position> {
    let mut positions = Vec::new();
    let mut rows = HashMap::new();
    sheet.read(COLUMNS, faults, |Entry { firm, symbol, quantity }, row| {
        let firm = as_configured(firm, firms);
        let symbol = if loader.row_of(&symbol).is_some() { symbol } else { symbol.to_uppercase() };
        // An error, because a misspelt name would leave a real position uncounted.
        if !firms.contains(&firm) {
            row.refuse_cell("firm", format_args!("{} is not the firm of any member", quote(&firm)));
        }
        if loader.row_of(&symbol).is_none() && !loader.is_empty() {
            let symbol = quote(row.text("symbol"));
            row.refuse_cell("symbol", format_args!("{symbol} is not in the instrument file"));
        }
        let Some(instrument) = loader.id_of(&symbol) else { return };
        let first = *rows.entry((firm.clone(), instrument)).or_insert(row.number());
        if first != row.number() {
            let symbol = quote(&symbol);
            let cause = format!("duplicate {symbol} for this firm, already in row {first}");
            row.refuse_cell("symbol", cause);
        }
        positions.push(Position { firm, instrument, quantity });
    });
    positions
}

/// The config's spelling of `firm`, if only the letter case differs and it can mean just one.
fn as_configured(firm: String, firms: &[String]) -> String {
    let mut alike = firms.iter().filter(|known| known.eq_ignore_ascii_case(&firm));
    match alike.next() {
        Some(first) if alike.all(|other| other == first) => first.clone(),
        _ => firm,
    }
}
