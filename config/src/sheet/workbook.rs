//! Rows of an .xlsx worksheet.

use std::{collections::HashSet, io::Cursor};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::record::{Record, Visitor};

/// A small archive can unpack to more than memory holds.
const MAX_UNPACKED_BYTES: u128 = 1 << 30;
/// As many as Excel has.
const MAX_COLUMNS: usize = 16_384;
/// Excel's serial numbers for the years 1900 to 9999, in either of its date systems.
const DATE_SERIALS: std::ops::Range<f64> = 0.0..2_958_466.0;

/// Stands for a formula with no result. No cell can hold it, since XML has no NUL.
pub(super) const UNCALCULATED: &str = "=\0";

/// A cell's row and column, from 0.
pub(super) type Address = (u32, u32);

pub(super) struct Workbook<'a>(Xlsx<Cursor<&'a [u8]>>);

impl<'a> Workbook<'a> {
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self, String> {
        let archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
        if archive.decompressed_size().is_some_and(|size| size > MAX_UNPACKED_BYTES) {
            return Err(format!("the workbook unpacks to over {} GiB", MAX_UNPACKED_BYTES >> 30));
        }
        Xlsx::new(Cursor::new(bytes)).map(Self).map_err(unreadable)
    }

    /// Each worksheet's name, and whether it is visible.
    pub(super) fn worksheets(&self) -> Vec<(String, bool)> {
        let sheets = self.0.sheets_metadata().iter();
        let sheets = sheets.filter(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    /// `is_formula` is asked about each cell that has no value.
    pub(super) fn scan(
        &mut self,
        worksheet: &str,
        is_formula: &dyn Fn(Address) -> bool,
        visit: Visitor,
    ) -> Result<(), String> {
        self.visit_rows(worksheet, is_formula, visit).map_err(unreadable)
    }

    /// The formulas with no saved result, as a script leaves them. They must not be read as empty.
    pub(super) fn uncalculated(&mut self, worksheet: &str) -> HashSet<Address> {
        let Ok(mut cells) = self.0.worksheet_cells_reader(worksheet) else { return HashSet::new() };
        // The main pass over the rows hits any read error too, and reports it.
        let cells = std::iter::from_fn(|| cells.next_cell_with_formula().ok()?);
        let formulas = cells.filter(|cell| cell.formula.is_some() && cell.value == DataRef::Empty);
        formulas.map(|cell| cell.pos).collect()
    }

    fn visit_rows(
        &mut self,
        worksheet: &str,
        is_formula: &dyn Fn(Address) -> bool,
        visit: Visitor,
    ) -> Result<(), XlsxError> {
        let mut cells = self.0.worksheet_cells_reader(worksheet)?;
        let formats = cells.styles().iter().map(|style| style.number_format.as_ref());
        let percent_styles: Vec<bool> =
            formats.map(|format| format.is_some_and(|f| is_percent(&f.format_code))).collect();
        let mut record = Record::default();
        while let Some((cell, style)) = cells.next_cell_with_style_id()? {
            let (row, column) = cell.get_position();
            let (row, column) = (row as usize + 1, column as usize);
            if row != record.row {
                if !record.is_blank() && visit(&record).is_break() {
                    return Ok(());
                }
                record.start(row);
            }
            if !(record.len()..MAX_COLUMNS).contains(&column) {
                return Err(XlsxError::Unexpected("a row's cells are out of order"));
            }
            (record.len()..column).for_each(|_| record.push("", false));
            match cell.get_value() {
                DataRef::Empty if is_formula(cell.get_position()) => {
                    record.push(UNCALCULATED, false)
                }
                value => push(&mut record, value, percent_styles.get(style) == Some(&true)),
            }
        }
        if !record.is_blank() {
            let _ = visit(&record);
        }
        Ok(())
    }
}

fn push(record: &mut Record, value: &DataRef, is_percent: bool) {
    match value {
        DataRef::Empty => record.push("", false),
        DataRef::SharedString(text) => record.push(text, false),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            record.push(text, false);
        }
        DataRef::Int(number) => record.push(&as_typed(*number as f64, is_percent), true),
        DataRef::Float(number) => record.push(&as_typed(*number, is_percent), true),
        DataRef::Bool(yes) => record.push(if *yes { "TRUE" } else { "FALSE" }, false),
        DataRef::DateTime(date) if date.is_datetime() && DATE_SERIALS.contains(&date.as_f64()) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            record.push(&format!("{year:04}-{month:02}-{day:02}"), false);
        }
        DataRef::DateTime(_) => record.push("#TIME", false),
        DataRef::Error(error) => record.push(&error.to_string(), false),
    }
}

/// The number that was typed: Excel keeps 15 digits, and the rest is binary noise.
fn as_typed(number: f64, is_percent: bool) -> String {
    let (number, unit) = if is_percent { (number * 100.0, "%") } else { (number, "") };
    format!("{}{unit}", format!("{number:.14e}").parse().unwrap_or(number))
}

/// Whether a number format shows 0.1 as 10%. A quoted or escaped sign is only a label.
fn is_percent(format: &str) -> bool {
    format.split('"').step_by(2).any(|unquoted| unquoted.replace("\\%", "").contains('%'))
}

fn unreadable(error: impl std::fmt::Display) -> String {
    format!("not a readable .xlsx workbook ({error}): save it again as .xlsx or CSV")
}
