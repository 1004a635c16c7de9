//! Turns the equity list that Euronext's web site exports into an instrument file.

use std::{
    collections::{BTreeMap, HashSet},
    io::{self, Write},
    path::Path,
};

use varco_validator::Price;

use crate::{
    DecimalMark, Fault, codes,
    sheet::{Cell, Column, Kind, Origin, Required, Row, Sheet},
    spelling::quote,
};

/// The list's names for Borsa Italiana's markets, and their codes in `borsa-70`.
const MARKETS: [(&str, &str); 5] = [
    ("Euronext Milan", "EXM"),
    ("Euronext Growth Milan", "EGM"),
    ("Euronext Global Equity Market", "GEM"),
    ("Trading After Hours", "TAH"),
    ("EuroTLX", "TLX-EQUITY"),
];

const CLASS: &str = "share";
const LIQUIDITY_BAND: &str = "any";

/// Instruments taken from an exchange's list.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Import {
    instruments: Vec<Share>,
    /// What was assumed, changed and skipped.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, serde::Serialize)]
struct Share {
    symbol: String,
    isin: String,
    market: &'static str,
    class: &'static str,
    currency: String,
    static_price: Option<String>,
    liquidity_band: &'static str,
}

impl Import {
    /// Writes the instrument file.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        // Buffered, because the CSV writer would hide a closed pipe's error kind.
        let mut csv = csv::Writer::from_writer(Vec::new());
        self.instruments.iter().try_for_each(|share| csv.serialize(share))?;
        out.write_all(&csv.into_inner().map_err(|error| error.into_error())?)
    }
}

/// A bad price is reported only once its row is known to be of a market that is imported.
#[derive(Default)]
struct Entry {
    closing_price: Option<Result<Price, String>>,
}

const COLUMNS: &[Column<Entry>] = &[
    Column::new("Symbol", Kind::Text, ignore_cell).requires(Required::Heading),
    Column::new("ISIN", Kind::Text, ignore_cell).requires(Required::Heading),
    Column::new("Market", Kind::Text, ignore_cell).requires(Required::Heading),
    Column::new("Currency", Kind::Text, ignore_cell).requires(Required::Heading),
    Column::new("Closing Price", Kind::Price, closing_price).requires(Required::Heading),
    // These only help to tell the decimal mark.
    Column::new("Open Price", Kind::Price, ignore_cell),
    Column::new("Turnover", Kind::Amount, ignore_cell),
];

fn ignore_cell(_: &mut Entry, _: Cell) -> Result<(), String> {
    Ok(())
}

fn closing_price(entry: &mut Entry, cell: Cell) -> Result<(), String> {
    let is_absent = cell.is("-") || cell.number() == Ok(Price::ZERO);
    entry.closing_price = (!is_absent).then(|| cell.positive());
    Ok(())
}

/// Reads Euronext's equity list and keeps the Milan markets, for the rulebook `borsa-70`.
pub fn import_euronext(
    path: &Path,
    decimal_mark: Option<DecimalMark>,
) -> Result<Import, Vec<Fault>> {
    let mut sheet = Sheet::new(path.to_owned(), Origin::Import);
    sheet.decimal_mark = decimal_mark;
    let mut faults = Vec::new();
    let mut importer = Importer::default();
    sheet.read(COLUMNS, &mut faults, |entry, row| importer.add(entry, row));
    if !faults.iter().any(Fault::is_error) && importer.shares.is_empty() {
        let markets = MARKETS.map(|(name, _)| name).join(", ");
        faults.push(sheet.error(None, format!("no row is of a Milan market: {markets}")));
    }
    if faults.iter().any(Fault::is_error) {
        return Err(faults);
    }
    let mut notes = importer.notes();
    notes.extend(faults.iter().map(Fault::to_string));
    Ok(Import { instruments: importer.shares, notes })
}

#[derive(Default)]
struct Importer {
    shares: Vec<Share>,
    symbols: HashSet<String>,
    renamed: Vec<String>,
    /// Rows by the name of their market.
    skipped: BTreeMap<String, usize>,
}

impl Importer {
    fn add(&mut self, entry: Entry, row: &mut Row) {
        let name = row.text("Market");
        let Some(&(_, market)) = MARKETS.iter().find(|(ours, _)| ours.eq_ignore_ascii_case(name))
        else {
            *self.skipped.entry(name.to_owned()).or_default() += 1;
            return;
        };
        let isin = codes::isin(row.text("ISIN"));
        let currency = codes::currency(row.text("Currency"));
        let isin = isin.map_err(|cause| row.refuse_cell("ISIN", cause));
        let currency = currency.map_err(|cause| row.refuse_cell("Currency", cause));
        let price = entry.closing_price.transpose();
        let price = price.map_err(|cause| row.refuse_cell("Closing Price", cause));
        if let (Ok(isin), Ok(currency), Ok(price)) = (isin, currency, price) {
            let symbol = self.symbol(row, &isin, market);
            let static_price = price.map(|price| price.to_string());
            self.shares.push(Share {
                symbol,
                isin,
                market,
                class: CLASS,
                currency,
                static_price,
                liquidity_band: LIQUIDITY_BAND,
            });
        }
    }

    /// The row's own symbol if it is unique and no spreadsheet would take it for a formula.
    fn symbol(&mut self, row: &Row, isin: &str, market: &str) -> String {
        let own = row.text("Symbol");
        let is_plain = own.len() <= 32
            && own.starts_with(|c: char| c.is_ascii_alphanumeric())
            && own.chars().all(|c| c.is_ascii_alphanumeric() || " .-_/&".contains(c));
        let stem = if is_plain { own } else { isin };
        let mut symbol = stem.to_owned();
        if self.symbols.contains(&symbol) {
            symbol = format!("{stem}.{market}");
        }
        while !self.symbols.insert(symbol.clone()) {
            symbol += &format!(".{}", row.number());
        }
        if symbol != own {
            let why = if is_plain { "is taken" } else { "is not plain text" };
            let number = row.number();
            let own = quote(own);
            self.renamed.push(format!("renamed: row {number} is {symbol}, as {own} {why}"));
        }
        symbol
    }

    fn notes(&self) -> Vec<String> {
        let count = |test: &dyn Fn(&Share) -> bool| self.shares.iter().filter(|s| test(s)).count();
        let markets = MARKETS.map(|(_, code)| format!("{code} {}", count(&|s| s.market == code)));
        let mut notes = vec![
            format!(
                "imported: {} instruments for borsa-70 ({})",
                self.shares.len(),
                markets.join(", ")
            ),
            format!(
                "assumed: class is {CLASS}; the list does not mark FTSE MIB shares, STAR, warrants or rights"
            ),
            "assumed: static_price is the closing price".to_owned(),
            format!(
                "assumed: liquidity_band is {LIQUIDITY_BAND} and the lot is 1; the list gives neither"
            ),
        ];
        if let unpriced @ 1.. = count(&|share| share.static_price.is_none()) {
            notes.push(format!(
                "no closing price: {unpriced} instruments, whose orders will be refused"
            ));
        }
        if let foreign @ 1.. = count(&|share| share.currency != "EUR") {
            notes.push(format!("not in euro: {foreign} instruments, which need a rate in [fx]"));
        }
        notes.extend(self.renamed.iter().cloned());
        if !self.skipped.is_empty() {
            let total: usize = self.skipped.values().sum();
            let each = self.skipped.iter().map(|(name, rows)| format!("{} {rows}", quote(name)));
            notes.push(format!(
                "skipped: {total} rows of other markets ({})",
                each.collect::<Vec<_>>().join(", ")
            ));
        }
        notes
    }
}
