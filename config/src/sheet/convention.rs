//! Settles what `1.000` and `01/03/2030` mean in one file, or says that nothing does.

use std::cell::OnceCell;

use jiff::civil::Date;
use rust_decimal::Decimal;

use super::{
    Kind, Sheet,
    date::{self, DateOrder},
    header::Placed,
    number::{self, DecimalMark},
    source::Source,
};

/// An error from here follows the cell's quoted text.
pub(super) struct Convention<'a> {
    sheet: &'a Sheet,
    source: &'a Source,
    columns: &'a [Placed],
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

impl<'a> Convention<'a> {
    pub(super) fn new(
        sheet: &'a Sheet,
        source: &'a Source,
        columns: &'a [Placed],
        header_row: usize,
    ) -> Self {
        Self { sheet, source, columns, header_row, evidence: OnceCell::new() }
    }

    pub(super) fn number(&self, text: &str, kind: Kind) -> Result<Decimal, String> {
        let reading = number::read(text).ok_or("is not a number")?;
        match (reading, self.sheet.decimal_mark) {
            (number::Reading::Certain(_, Some(mark)), Some(stated)) if mark != stated => {
                Err(format!("is not a number when the decimal mark is \"{}\"", stated.char()))
            }
            (number::Reading::Certain(number, _), _) => Ok(number),
            (number::Reading::Ambiguous { mark, as_decimals, as_thousands }, stated) => {
                match stated.or_else(|| self.evident_mark(mark, kind)) {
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
    fn evident_mark(&self, written: DecimalMark, kind: Kind) -> Option<DecimalMark> {
        let delimiter = self.source.delimiter();
        let customary = match delimiter {
            Some(b',') => Some(DecimalMark::Point),
            Some(b';') => Some(DecimalMark::Comma),
            _ => None,
        };
        // Three decimals are ordinary in a price; in a size they are more often thousands.
        let reads_as_usual = customary == Some(written) && !kind.is_size();
        match self.evidence().marks[..] {
            // The plain form of the file, in which 12.345 has always meant what it says.
            [] => (reads_as_usual && delimiter == Some(b',')).then_some(written),
            // One stray cell must not multiply a price by a thousand.
            [mark] if mark != written && reads_as_usual => None,
            [mark] => Some(mark),
            _ => None,
        }
    }

    pub(super) fn date(&self, text: &str) -> Result<Date, String> {
        let reading = date::read(text).ok_or_else(|| match text.parse::<u16>() {
            // Spreadsheets count days from 1900 or from 1904, and the number does not say which.
            Ok(10_000..) => "is a spreadsheet's day number: format the column as dates",
            _ => "is not a date such as 2026-12-18 or 18/12/2026",
        })?;
        match (reading, self.sheet.date_order) {
            (date::Reading::Certain(_, Some(order)), Some(stated)) if order != stated => {
                Err("is not in the order that `date_order` states".to_owned())
            }
            (date::Reading::Certain(date, _), _) => Ok(date),
            (date::Reading::Ambiguous { day_first, month_first }, stated) => {
                match stated.or_else(|| self.evident_order()) {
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

    fn evident_order(&self) -> Option<DateOrder> {
        match self.evidence().orders[..] {
            [order] => Some(order),
            _ => None,
        }
    }

    /// From the whole file, so that no row's meaning depends on its place.
    fn evidence(&self) -> &Evidence {
        self.evidence.get_or_init(|| {
            let mut evidence = Evidence::default();
            // The pass that asked meets any error in reading too, and reports it.
            let _ = self.source.rows(self.header_row, |record| {
                for column in self.columns {
                    let raw = record.cell(column.position);
                    if !raw.is_typed && !raw.text.is_empty() {
                        evidence.weigh(raw.text, column.heading.kind);
                    }
                }
            });
            evidence
        })
    }
}

impl Evidence {
    fn weigh(&mut self, text: &str, kind: Kind) {
        fn note<T: PartialEq>(seen: &mut Vec<T>, sign: Option<T>) {
            seen.extend(sign.filter(|sign| !seen.contains(sign)));
        }
        match kind {
            Kind::Text => {}
            Kind::Date => {
                if let Some(date::Reading::Certain(_, order)) = date::read(text) {
                    note(&mut self.orders, order);
                }
            }
            _ => {
                if let Some(number::Reading::Certain(_, mark)) = number::read(kind.bare(text)) {
                    note(&mut self.marks, mark);
                }
            }
        }
    }
}
