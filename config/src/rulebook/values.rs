//! The kinds of value in a rulebook. Each function records a fault and returns a default if the
//! value is of another kind, so that one run finds every fault.

use crate::document::{Entry, Table, value::Value};

/// A string, or any other single value as it is written.
pub(super) fn text(value: Value) -> String {
    if value.is_array() || value.as_table().is_some() {
        report_wrong_type(value, "a single value");
        return String::new();
    }
    match value.str() {
        Ok(text) => printable(text, |message| value.error(message)),
        Err(_) => value.source().trim_start_matches('+').to_owned(),
    }
}

/// A list of values, or one on its own.
pub(super) fn texts(value: Value) -> Vec<String> {
    value.one_or_many().map(text).collect()
}

pub(super) fn flag(value: Value) -> bool {
    value.as_bool().unwrap_or_else(|| {
        report_wrong_type(value, "true or false");
        false
    })
}

pub(super) fn list(value: Value<'_>) -> Vec<Value<'_>> {
    if !value.is_array() {
        report_wrong_type(value, "a list in square brackets");
        return Vec::new();
    }
    value.one_or_many().collect()
}

pub(super) fn table(value: Value<'_>) -> Option<Table<'_>> {
    let table = value.as_table();
    if table.is_none() {
        report_wrong_type(value, "a table of keys");
    }
    table
}

/// The entries of a table whose keys the author chooses.
pub(super) fn entries(value: Value<'_>) -> Vec<Entry<'_>> {
    table(value).map(Table::into_entries).unwrap_or_default()
}

pub(super) fn name(entry: &Entry) -> String {
    printable(entry.name, |message| entry.error(message))
}

/// Collapses white space. Any text in a rulebook may reach a terminal, so other control
/// characters are an error.
fn printable(text: &str, report: impl FnOnce(String)) -> String {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    if text.contains(char::is_control) {
        report(format!("{text:?} has a control character"));
    }
    text
}

fn report_wrong_type(value: Value, expected: &str) {
    value.error(format!("expected {expected}, not this {}", value.type_name()));
}
