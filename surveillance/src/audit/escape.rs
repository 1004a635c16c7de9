//! Escapes a peer's text, so that it cannot control a terminal or run as a spreadsheet formula.

use std::{
    borrow::Cow,
    fmt::{self, Write},
};

/// Decodes as UTF-8 if the bytes are valid, and otherwise as Latin-1, FIX's own character set.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => bytes.iter().map(|&byte| char::from(byte)).collect(),
    }
}

/// Control characters, and the invisible characters that reorder or hide text.
pub(super) fn is_unprintable(c: char) -> bool {
    c.is_control() || !c.is_ascii() && c.escape_debug().len() > 1
}

/// One value in a line of text, quoted if it could be mistaken for several.
pub(super) struct Word<'a>(pub(super) &'a [u8]);

impl fmt::Display for Word<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = decode(self.0);
        let is_special = |c| matches!(c, ' ' | '"' | '=' | '\\') || is_unprintable(c);
        if text.is_empty() || text.contains(is_special) {
            write!(f, "{text:?}")
        } else {
            f.write_str(&text)
        }
    }
}

/// Text with its unprintable characters written as escapes.
pub(super) struct Visible<'a>(pub(super) &'a str);

impl fmt::Display for Visible<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match is_unprintable(c) {
            true => write!(f, "{}", c.escape_debug()),
            false => f.write_char(c),
        })
    }
}

/// Puts an apostrophe before whatever a spreadsheet would take for a formula. With Italian
/// settings, a spreadsheet starts a new cell at each semicolon, even inside quotes.
pub(super) fn csv_cell(text: &str) -> String {
    let is_negative_number = |part: &str| {
        let digits = part.strip_prefix('-').filter(|digits| !digits.is_empty());
        digits.is_some_and(|digits| digits.bytes().all(|b| b.is_ascii_digit() || b == b'.'))
    };
    let mut cell = String::with_capacity(text.len());
    for part in Visible(text).to_string().split_inclusive(';') {
        let start = part.trim_start_matches([' ', '"']);
        if start.starts_with(['=', '+', '-', '@']) && !is_negative_number(text) {
            cell.push('\'');
        }
        cell.push_str(part);
    }
    cell
}
