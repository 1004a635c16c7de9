//! Writes a report for terminals, spreadsheets and programs.

mod html;

use std::io::{self, Write};

use comfy_table::{CellAlignment, presets::ASCII_FULL_CONDENSED};
use serde_json::{Map, Value, json};

use crate::{
    Report, Section,
    table::{Cell, Table},
};

impl Report {
    /// Writes tables for a terminal.
    pub fn write_table(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}\n{}", self.title(), self.subtitle())?;
        self.notes_on(None).try_for_each(|note| writeln!(out, "{note}"))?;
        for table in &self.tables {
            writeln!(out, "\n{}: {}", table.title, summary(table))?;
            if !table.rows.is_empty() {
                writeln!(out, "{}", grid(table))?;
            }
            self.notes_on(Some(table.section))
                .try_for_each(|note| writeln!(out, "Note: {note}"))?;
        }
        Ok(())
    }

    /// Writes one CSV table with the columns of all its parts. `section` says which a row is from.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut keys = Vec::new();
        for (key, _) in self.tables.iter().flat_map(|table| table.columns) {
            if !keys.contains(key) {
                keys.push(*key);
            }
        }
        let mut file = csv::Writer::from_writer(out);
        file.write_record(["date", "section"].iter().chain(&keys)).map_err(into_io)?;
        for table in &self.tables {
            let place = |key: &&str| table.columns.iter().position(|(own, _)| own == key);
            let places: Vec<_> = keys.iter().map(place).collect();
            for row in &table.rows {
                let cells =
                    places.iter().map(|place| place.map_or(String::new(), |at| csv_cell(&row[at])));
                let start = [self.date.to_string(), table.section.key().to_owned()];
                file.write_record(start.into_iter().chain(cells)).map_err(into_io)?;
            }
        }
        file.flush()
    }

    /// Writes one JSON document. Counts are numbers; other figures are strings, to stay exact.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer_pretty(&mut *out, &self.to_json())?;
        writeln!(out)
    }

    pub(crate) fn to_json(&self) -> Value {
        let notes = self
            .notes
            .iter()
            .map(|(section, text)| json!({ "section": section.map(Section::key), "text": text }));
        let mut document = json!({
            "gateway": self.gateway,
            "date": self.date.to_string(),
            "time_zone": self.time_zone,
            "rulebook": self.rulebook,
            "rts9": self.rts9,
            "breaches": self.breaches(),
            "notes": notes.collect::<Value>(),
        });
        for table in &self.tables {
            let object = |row: &Vec<Cell>| {
                let keys = table.columns.iter().map(|(key, _)| (*key).to_owned());
                keys.zip(row.iter().map(json_cell)).collect::<Map<_, _>>()
            };
            document[table.section.key()] = table.rows.iter().map(object).collect();
        }
        document
    }

    fn title(&self) -> String {
        format!("{}: trading day {}", self.gateway, self.date)
    }

    fn subtitle(&self) -> String {
        let counting =
            if self.rts9 { "Orders are counted as in RTS 9" } else { "Each message counts once" };
        format!("Rulebook {}. Times are in {}. {counting}.", self.rulebook, self.time_zone)
    }

    fn notes_on(&self, section: Option<Section>) -> impl Iterator<Item = &str> {
        self.notes.iter().filter(move |(about, _)| *about == section).map(|(_, text)| text.as_str())
    }
}

fn summary(table: &Table) -> String {
    match (table.rows.len(), table.section) {
        (0, _) => "none".to_owned(),
        (rows, Section::Ratios | Section::Obligations) => {
            format!("{} of {rows} in breach", table.breaches())
        }
        (rows, _) => rows.to_string(),
    }
}

fn grid(table: &Table) -> comfy_table::Table {
    let columns = table.used_columns();
    let mut grid = comfy_table::Table::new();
    let headings = columns.iter().map(|&column| table.columns[column].1.replacen(' ', "\n", 1));
    grid.load_style(ASCII_FULL_CONDENSED).set_header(headings);
    for row in &table.rows {
        grid.add_row(columns.iter().map(|&column| {
            let alignment =
                if row[column].is_number() { CellAlignment::Right } else { CellAlignment::Left };
            comfy_table::Cell::new(row[column].to_display_text()).set_alignment(alignment)
        }));
    }
    grid
}

/// A spreadsheet would run text that starts like a formula.
fn csv_cell(cell: &Cell) -> String {
    match cell {
        Cell::Text(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
            format!("'{text}")
        }
        _ => cell.to_plain_text(),
    }
}

fn json_cell(cell: &Cell) -> Value {
    match cell {
        Cell::Empty => Value::Null,
        Cell::Count(count) => (*count).into(),
        _ => cell.to_plain_text().into(),
    }
}

/// Keeps the error's kind, so that the caller can recognise a closed pipe.
fn into_io(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error.to_string()),
        _ => error.into(),
    }
}
