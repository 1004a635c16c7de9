//! The API's answers, for a terminal.

use std::io::{self, Write};

use serde_json::Value;

use crate::commands::rules::write_table;

/// One line for each field.
pub(super) fn write_fields(out: &mut dyn Write, object: &Value) -> io::Result<()> {
    let mut fields = object.as_object().into_iter().flatten();
    fields.try_for_each(|(name, value)| writeln!(out, "{name:14} {}", cell(value)))
}

/// `columns` are the fields to show, with spaces between them.
pub(super) fn write_list(out: &mut dyn Write, columns: &str, items: &[Value]) -> io::Result<()> {
    if items.is_empty() {
        return writeln!(out, "none");
    }
    let rows = items.iter().map(|item| columns.split(' ').map(|name| cell(&item[name])).collect());
    write_table(out, columns.split(' ').map(str::to_owned).collect(), rows)
}

pub(super) fn write_done(out: &mut dyn Write, done: &Value) -> io::Result<()> {
    let list = |name: &str| done[name].as_array().into_iter().flatten().map(cell);
    writeln!(out, "{}", cell(&done["done"]))?;
    list("warnings").try_for_each(|warning| writeln!(out, "{warning}"))?;
    list("needs_restart")
        .try_for_each(|key| writeln!(out, "`{key}` has changed, and needs a restart"))
}

/// A value as one line of text. Control characters are escaped, since members' text is in it.
pub(super) fn cell(value: &Value) -> String {
    let parts: Vec<_> = match value {
        Value::Null => Vec::new(),
        Value::Bool(flag) => vec![if *flag { "yes" } else { "no" }.to_owned()],
        Value::Number(number) => vec![number.to_string()],
        Value::String(text) => vec![text.clone()],
        Value::Array(items) => items.iter().map(cell).collect(),
        Value::Object(fields) => fields.iter().map(|(k, v)| format!("{k}={}", cell(v))).collect(),
    };
    let escape =
        |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    if parts.is_empty() { "-".to_owned() } else { parts.join(", ").chars().map(escape).collect() }
}
