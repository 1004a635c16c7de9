//! One row's cells, whichever kind of file they came from.

use std::ops::{ControlFlow, Range};

/// Called with each row that is not blank.
pub(super) type Visitor<'a> = &'a mut dyn FnMut(&Record) -> ControlFlow<()>;

/// Reused from row to row, so reading allocates nothing per cell.
#[derive(Clone, Default)]
pub(super) struct Record {
    /// From 1.
    pub(super) row: usize,
    /// A cell's opening quote was never closed, and it took in what followed.
    pub(super) has_open_quote: bool,
    text: String,
    cells: Vec<(Range<usize>, bool)>,
}

/// A cell's text, trimmed.
#[derive(Clone, Copy, Default)]
pub(super) struct RawCell<'a> {
    pub(super) text: &'a str,
    /// A workbook held it as a number, so its decimal mark is a point for certain.
    pub(super) is_numeric: bool,
}

impl Record {
    pub(super) fn start(&mut self, row: usize) {
        self.row = row;
        self.text.clear();
        self.cells.clear();
    }

    pub(super) fn push(&mut self, text: &str, is_numeric: bool) {
        let start = self.text.len();
        self.text.push_str(text.trim_matches(is_padding));
        self.cells.push((start..self.text.len(), is_numeric));
    }

    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn is_blank(&self) -> bool {
        self.text.is_empty()
    }

    /// Empty past the row's end.
    pub(super) fn cell(&self, index: usize) -> RawCell<'_> {
        self.cells.get(index).map_or_else(RawCell::default, |(range, is_numeric)| RawCell {
            text: &self.text[range.clone()],
            is_numeric: *is_numeric,
        })
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.cell(index).text)
    }
}

/// Spaces, and the invisible characters that come with pasted text or end a DOS file.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{1a}')
}
