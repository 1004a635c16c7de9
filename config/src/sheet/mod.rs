//! Reads a table out of a CSV file or a workbook, however a spreadsheet saved it.
//!
//! Each row becomes one record and is handed over before the next is parsed.

mod cell;
pub(crate) mod date;
mod delimited;
mod header;
mod locale;
pub(crate) mod number;
mod record;
mod row;
mod source;
mod workbook;

use std::path::PathBuf;

use encoding_rs::Encoding;

pub(crate) use self::{
    cell::{Cell, Kind},
    row::Row,
};
use self::{
    date::DateOrder, header::HeaderMatcher, locale::Locale, number::DecimalMark, record::Record,
    row::RowFaults, source::Source,
};
use crate::Fault;

const OPEN_QUOTE: &str = "a quote (\") is opened here and not closed within the row";

/// A file, and the user's settings for reading it.
pub(crate) struct Sheet {
    pub(crate) path: PathBuf,
    origin: Origin,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) worksheet: Option<String>,
    /// The file's own column names, each with ours, or with `None` to ignore it.
    pub(crate) renames: Vec<(String, Option<&'static str>)>,
}

/// Where a sheet's settings are given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// In this table of gateway.toml.
    Config(&'static str),
    /// On the command line, for another party's export: its other columns and notes are no fault.
    Import,
}

/// A column, and how its cell goes into a `T`.
pub(crate) struct Column<T> {
    heading: Heading,
    read: fn(&mut T, Cell) -> Result<(), String>,
}

#[derive(Clone, Copy)]
struct Heading {
    name: &'static str,
    kind: Kind,
    required: Required,
}

/// What a file must give for a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Required {
    No,
    /// Its name in the header.
    Heading,
    /// A value in every row.
    Value,
}

impl<T> Column<T> {
    pub(crate) const fn new(
        name: &'static str,
        kind: Kind,
        read: fn(&mut T, Cell) -> Result<(), String>,
    ) -> Self {
        Self { heading: Heading { name, kind, required: Required::No }, read }
    }

    pub(crate) const fn requires(mut self, required: Required) -> Self {
        self.heading.required = required;
        self
    }

    pub(crate) fn name(&self) -> &'static str {
        self.heading.name
    }
}

/// For a [`Column`]'s function: stores a cell's value, or passes on its error.
pub(crate) fn assign<T>(field: &mut T, value: Result<T, String>) -> Result<(), String> {
    *field = value?;
    Ok(())
}

impl Sheet {
    pub(crate) fn new(path: PathBuf, origin: Origin) -> Self {
        Self {
            path,
            origin,
            decimal_mark: None,
            date_order: None,
            encoding: None,
            worksheet: None,
            renames: Vec::new(),
        }
    }

    /// Calls `each` with every row, valid or not, and what could be read of it.
    pub(crate) fn read<T: Default>(
        &self,
        wanted: &[Column<T>],
        faults: &mut Vec<Fault>,
        mut each: impl FnMut(T, &mut Row),
    ) {
        let matcher =
            HeaderMatcher::new(self, wanted.iter().map(|column| column.heading).collect());
        let (source, header) = match Source::open(self, &matcher) {
            Ok((_, header)) if header.has_open_quote => {
                faults.push(self.error(Some(header.row), OPEN_QUOTE));
                return;
            }
            Ok(opened) => opened,
            Err(fault) => {
                faults.push(fault);
                return;
            }
        };
        let Some(columns) = matcher.match_columns(&header, faults) else { return };
        let locale = Locale::new(self, &source, &columns, header.row);
        let mut row_faults = RowFaults::new(self, faults);
        let mut first_short_row = None;
        let outcome = source.rows(header.row, |record| {
            if let Some(cause) = shape_error(record, &header, source.delimiter()) {
                row_faults.error(record.row, None, cause);
                return;
            }
            let is_note =
                || columns.iter().all(|column| record.cell(column.position).text.is_empty());
            if self.origin == Origin::Import && is_note() {
                return;
            }
            let mut row =
                Row { record, columns: &columns, row_faults: &mut row_faults, refused: vec![] };
            each(parse_row(wanted, &locale, &mut row), &mut row);
            let ends_early = columns.last().is_some_and(|last| record.len() <= last.position);
            if ends_early && row.is_valid() && source.delimiter().is_some() {
                first_short_row.get_or_insert(record.row);
            }
        });
        row_faults.finish();
        if let Err(cause) = outcome {
            faults.push(self.error(None, cause));
        }
        if first_short_row.is_some() {
            let cause = "this is the first row with fewer cells than the header; its last \
                         columns are read as empty, so check that the file was not cut short";
            faults.push(self.warning(first_short_row, cause));
        }
    }

    pub(crate) fn error(&self, row: Option<usize>, cause: impl Into<String>) -> Fault {
        Fault::error(&self.path, row, cause).in_sheet()
    }

    pub(crate) fn warning(&self, row: Option<usize>, cause: impl Into<String>) -> Fault {
        Fault::warning(&self.path, row, cause).in_sheet()
    }

    /// How to give a setting for this sheet.
    fn advice(&self, key: &str, value: &str) -> String {
        match self.origin {
            Origin::Config(table) => format!("in [{table}], set {key} = {value}"),
            Origin::Import if key == "decimal_mark" => format!("pass --decimal-mark {value}"),
            Origin::Import => "export the list again".to_owned(),
        }
    }
}

fn parse_row<T: Default>(wanted: &[Column<T>], locale: &Locale, row: &mut Row) -> T {
    let mut value = T::default();
    for matched in row.columns {
        let Heading { name, kind, required } = matched.heading;
        let raw = row.record.cell(matched.position);
        if raw.text.is_empty() {
            if required == Required::Value {
                row.refuse_cell(name, "it is empty, and every row needs one");
            }
        } else if raw.text == workbook::UNCALCULATED {
            row.refuse_cell(name, "its formula has no result: open the workbook and save it again");
        } else if let Err(cause) =
            (wanted[matched.index].read)(&mut value, Cell { raw, kind, locale })
        {
            row.refuse_cell(name, cause);
        }
    }
    value
}

/// Why the row's cells cannot be trusted to lie under their headings.
fn shape_error(record: &Record, header: &Record, delimiter: Option<u8>) -> Option<String> {
    let delimiter = delimiter?;
    if record.has_open_quote {
        return Some(OPEN_QUOTE.to_owned());
    }
    let named = (0..header.len()).rfind(|&at| !header.cell(at).text.is_empty())? + 1;
    let overflows = record.texts().skip(named).any(|text| !text.is_empty());
    // An unquoted 12,5 shifts the cells after it, even when only an empty one falls off the end.
    let is_shifted = delimiter == b',' && record.len() > header.len();
    (overflows || is_shifted).then(|| {
        let hint = match delimiter {
            b',' => ": a number with a comma needs quotes, or save the file with semicolons",
            _ => "",
        };
        format!("the row has {} cells and the header names {named}{hint}", record.len())
    })
}
