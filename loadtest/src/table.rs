//! A report's table, for a terminal or for a page.

use std::fmt;

use comfy_table::{CellAlignment, presets::ASCII_FULL_CONDENSED};
use maud::{Markup, html};

/// Rows under a header. It prints with ASCII borders.
pub struct Table {
    header: Vec<String>,
    figures: Vec<usize>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// `figures` are the columns to align right.
    pub fn new(
        header: &[&str],
        figures: impl IntoIterator<Item = usize>,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        Self {
            header: header.iter().map(ToString::to_string).collect(),
            figures: figures.into_iter().collect(),
            rows: rows.into_iter().collect(),
        }
    }

    pub(crate) fn html(&self) -> Markup {
        let class = |column| if self.figures.contains(&column) { "figure" } else { "text" };
        html! {
            div.overview { table {
                tr { @for (at, name) in self.header.iter().enumerate() { th class=(class(at)) { (name) } } }
                @for row in &self.rows {
                    tr { @for (at, cell) in row.iter().enumerate() { td class=(class(at)) { (cell) } } }
                }
            } }
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = comfy_table::Table::new();
        table.load_style(ASCII_FULL_CONDENSED).set_header(&self.header).add_rows(&self.rows);
        for &index in &self.figures {
            if let Some(column) = table.column_mut(index) {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        table.fmt(f)
    }
}
