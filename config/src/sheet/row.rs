//! The row being read, and the faults found so far.

use std::{collections::BTreeMap, fmt::Display};

use super::{Sheet, header::MatchedColumn, record::Record};
use crate::Fault;

/// Counted per column, so that one wrong column cannot bury the faults of another.
const MAX_FAULTS_PER_COLUMN: usize = 100;

pub(crate) struct Row<'a, 'b> {
    pub(super) record: &'a Record,
    pub(super) columns: &'a [MatchedColumn],
    pub(super) row_faults: &'a mut RowFaults<'b>,
    /// The columns at fault.
    pub(super) refused: Vec<&'static str>,
}

impl Row<'_, '_> {
    pub(crate) fn number(&self) -> usize {
        self.record.row
    }

    /// Whether no fault has been found in it.
    pub(crate) fn is_valid(&self) -> bool {
        self.refused.is_empty()
    }

    /// A cell as it was written; empty if the file has no such column.
    pub(crate) fn text(&self, column: &str) -> &str {
        self.find_column(column).map_or("", |matched| self.record.cell(matched.position).text)
    }

    /// Records a fault in one cell, under the column's name.
    pub(crate) fn refuse_cell(&mut self, column: &'static str, cause: impl Display) {
        let label = self.find_column(column).map(|matched| matched.label.clone());
        let label = label.unwrap_or_else(|| format!("column `{column}`"));
        self.refuse(column, format_args!("{label}: {cause}"));
    }

    /// The columns in which a fault has been found.
    pub(crate) fn refused(&self) -> &[&'static str] {
        &self.refused
    }

    /// Records a cell's first fault; any later one only follows from it.
    pub(crate) fn refuse(&mut self, column: &'static str, message: impl Display) {
        if !self.refused.contains(&column) {
            self.refused.push(column);
            self.row_faults.error(self.record.row, Some(column), message);
        }
    }

    fn find_column(&self, column: &str) -> Option<&MatchedColumn> {
        self.columns.iter().find(|matched| matched.heading.name == column)
    }
}

pub(super) struct RowFaults<'a> {
    sheet: &'a Sheet,
    faults: &'a mut Vec<Fault>,
    counts: BTreeMap<Option<&'static str>, usize>,
}

impl<'a> RowFaults<'a> {
    pub(super) fn new(sheet: &'a Sheet, faults: &'a mut Vec<Fault>) -> Self {
        Self { sheet, faults, counts: BTreeMap::new() }
    }

    pub(super) fn error(&mut self, row: usize, column: Option<&'static str>, cause: impl Display) {
        let count = self.counts.entry(column).or_default();
        *count += 1;
        if *count <= MAX_FAULTS_PER_COLUMN {
            self.faults.push(self.sheet.error(Some(row), cause.to_string()));
        }
    }

    /// Says how many faults were left out.
    pub(super) fn finish(self) {
        for (column, count) in self.counts {
            if let Some(more @ 1..) = count.checked_sub(MAX_FAULTS_PER_COLUMN) {
                let place = column.map(|name| format!(" in column `{name}`")).unwrap_or_default();
                self.faults.push(self.sheet.error(None, format!("{more} more faults{place}")));
            }
        }
    }
}
