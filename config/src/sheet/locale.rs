//! Decides what `1.000` and `01/03/2030` mean in one file, or reports that they are ambiguous.

use std::cell::OnceCell;

use jiff::civil::Date;
use rust_decimal::Decimal;

use super::{
    Kind, Sheet,
    date::{self, DateOrder},
    header::MatchedColumn,
    number::{self, DecimalMark},
    source::Source,
};

/// One file's decimal mark and date order. Its errors are worded to follow the cell's quoted text.
pub(super) struct Locale<'a> {
    sheet: &'a Sheet,
    source: &'a Source,
    columns: &'a [MatchedColumn],
    header_row: usize,
    /// Gathered only for a file that turns out to need it.
    evidence: OnceCell<Evidence>,
}

/// What the file's unambiguous cells reveal.
#[derive(Default)]
struct Evidence {
    marks: Vec<DecimalMark>,
    orders: Vec<DateOrder>,
}

impl<'a> Locale<'a> {
    pub(super) fn new(
        sheet: &'a Sheet,
        source: &'a Source,
        columns: &'a [MatchedColumn],
        header_row: usize,
    ) -> Self {
        Self { sheet, source, columns, header_row, evidence: OnceCell::new() }
    }

    pub(super) fn number(&self, text: &str, kind: Kind) -> Result<Decimal, String> {
        let parsed = number::read(text).ok_or("is not a number")?;
        match (parsed, self.sheet.decimal_mark) {
            (number::Parsed::Certain(_, Some(mark)), Some(stated)) if mark != stated => {
                Err(format!("is not a number when the decimal mark is \"{}\"", stated.char()))
            }
            (number::Parsed::Certain(number, _), _) => Ok(number),
            (number::Parsed::Ambiguous { mark, as_decimals, as_thousands }, stated) => {
                match stated.or_else(|| self.inferred_mark(mark, kind)) {
                    Some(decimal) if decimal == mark => Ok(as_decimals),
                    Some(_) => Ok(as_thousands),
                    None => Err(format!(
                        "is ambiguous: {} if it is {as_decimals}, or \"{}\" if it is {as_thousands}",
                        self.sheet.advice("decimal_mark", &format!("\"{}\"", mark.char())),
                        mark.other().char(),
                    )),
                }
            }
        }
    }

    /// The decimal mark by which to read a cell that has `written` before three digits.
    fn inferred_mark(&self, written: DecimalMark, kind: Kind) -> Option<DecimalMark> {
        let delimiter = self.source.delimiter();
        let usual_for_delimiter = match delimiter {
            Some(b',') => Some(DecimalMark::Point),
            Some(b';') => Some(DecimalMark::Comma),
            _ => None,
        };
        // Three decimals are ordinary in a price; in a size they are more often thousands.
        let reads_as_usual = usual_for_delimiter == Some(written) && !kind.is_size();
        match self.evidence().marks[..] {
            // In a plain comma-separated file, the point in 12.345 is a decimal point.
            [] => (reads_as_usual && delimiter == Some(b',')).then_some(written),
            // One stray cell must not multiply a price by a thousand.
            [mark] if mark != written && reads_as_usual => None,
            [mark] => Some(mark),
            _ => None,
        }
    }

    pub(super) fn date(&self, text: &str) -> Result<Date, String> {
        let parsed = date::read(text).ok_or_else(|| match text.parse::<u16>() {
            // Spreadsheets count days from 1900 or from 1904, and the number does not say which.
            Ok(10_000..) => "is a spreadsheet's day number: format the column as dates",
            _ => "is not a date such as 2026-12-18 or 18/12/2026",
        })?;
        match (parsed, self.sheet.date_order) {
            (date::Parsed::Certain(_, Some(order)), Some(stated)) if order != stated => {
                Err("is not in the order that `date_order` states".to_owned())
            }
            (date::Parsed::Certain(date, _), _) => Ok(date),
            (date::Parsed::Ambiguous { day_first, month_first }, stated) => {
                match stated.or_else(|| self.inferred_order()) {
                    Some(DateOrder::DayFirst) => Ok(day_first),
                    Some(DateOrder::MonthFirst) => Ok(month_first),
                    None => Err(format!(
                        "is ambiguous: {} if it is {day_first}, or \"month-first\" if it is \
                         {month_first}",
                        self.sheet.advice("date_order", "\"day-first\""),
                    )),
                }
            }
        }
    }

    fn inferred_order(&self) -> Option<DateOrder> {
        match self.evidence().orders[..] {
            [order] => Some(order),
            _ => None,
        }
    }

    /// From the whole file, so that no row's meaning depends on its place.
    fn evidence(&self) -> &Evidence {
        self.evidence.get_or_init(|| {
            let mut evidence = Evidence::default();
            // The main pass over the rows hits any read error too, and reports it.
            let _ = self.source.rows(self.header_row, |record| {
                for column in self.columns {
                    let raw = record.cell(column.position);
                    if !raw.is_numeric && !raw.text.is_empty() {
                        evidence.add(raw.text, column.heading.kind);
                    }
                }
            });
            evidence
        })
    }
}

impl Evidence {
    fn add(&mut self, text: &str, kind: Kind) {
        fn add_distinct<T: PartialEq>(seen: &mut Vec<T>, found: Option<T>) {
            if let Some(found) = found
                && !seen.contains(&found)
            {
                seen.push(found);
            }
        }
        match kind {
            Kind::Text => {}
            Kind::Date => {
                if let Some(date::Parsed::Certain(_, order)) = date::read(text) {
                    add_distinct(&mut self.orders, order);
                }
            }
            _ => {
                if let Some(number::Parsed::Certain(_, mark)) =
                    number::read(kind.without_unit(text))
                {
                    add_distinct(&mut self.marks, mark);
                }
            }
        }
    }
}
