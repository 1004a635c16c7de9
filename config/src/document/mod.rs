//! The TOML reader behind gateway.toml and rulebooks. It collects every fault, each with its line.
//!
//! It works on TOML's own tree, not through serde, so that `0.003` never becomes a float.
//! A key is known if the caller asks a [`Table`] for it; every other key is reported as unknown.

mod syntax;
mod table;
pub(crate) mod value;

use std::{cell::RefCell, collections::BTreeMap, path::Path};

use toml::{Spanned, de::DeTable};

pub(crate) use table::{Entry, Table};

use crate::{Fault, spelling};

/// What to do with a document that is not valid TOML.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnSyntaxError {
    /// Report the first error and read nothing.
    Stop,
    /// Report every invalid line, and read the other lines if their tables can still be told.
    SkipLine,
}

/// Calls `read` with the top-level table, unless syntax errors prevent it.
pub(crate) fn read<T>(
    path: &Path,
    text: &str,
    on_syntax_error: OnSyntaxError,
    read: impl FnOnce(&Table) -> T,
) -> (Option<T>, Vec<Fault>) {
    let (root, mut errors) = DeTable::parse_recoverable(text);
    let mut is_readable = true;
    if on_syntax_error == OnSyntaxError::Stop {
        errors.truncate(1);
        is_readable = errors.is_empty();
    }
    let mut document = Document {
        path,
        text,
        line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
        invalid_lines: BTreeMap::new(),
        faults: RefCell::default(),
        unknown_keys: RefCell::default(),
    };
    let lines: Vec<&str> = text.lines().collect();
    for error in &errors {
        let line = document.line_at(error.span().map_or(0, |span| span.start));
        let source = lines.get(line - 1).copied().unwrap_or_default();
        is_readable &= syntax::affects_one_line(source);
        document.invalid_lines.entry(line).or_insert_with(|| syntax::explain(error, source));
    }
    if !is_readable {
        return (None, document.into_faults(&[]));
    }
    let table = Table::new(&document, root.get_ref());
    let result = read(&table);
    let top_level_keys = table.finish();
    (Some(result), document.into_faults(&top_level_keys))
}

struct Document<'a> {
    path: &'a Path,
    text: &'a str,
    line_ends: Vec<usize>,
    /// What is wrong on each line that is not valid TOML.
    invalid_lines: BTreeMap<usize, String>,
    faults: RefCell<Vec<Fault>>,
    unknown_keys: RefCell<Vec<UnknownKey>>,
}

/// A key that the caller did not ask for.
struct UnknownKey {
    line: usize,
    key: String,
    /// Such as ` in [[member]]`; empty if the message does not name the table.
    place: String,
    nearest: Option<&'static str>,
}

impl<'a> Document<'a> {
    fn folder(&self) -> &'a Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    fn line_at(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    fn line_of<T>(&self, item: &Spanned<T>) -> usize {
        self.line_at(item.span().start)
    }

    fn error(&self, line: Option<usize>, message: impl Into<String>) {
        self.faults.borrow_mut().push(Fault::error(self.path, line, message));
    }

    fn warn(&self, line: Option<usize>, message: impl Into<String>) {
        self.faults.borrow_mut().push(Fault::warning(self.path, line, message));
    }

    fn into_faults(self, top_level_keys: &[&str]) -> Vec<Fault> {
        let mut faults = self.faults.into_inner();
        for UnknownKey { line, key, place, nearest } in self.unknown_keys.into_inner() {
            let mut message = format!("unknown key {}{place}", spelling::quote(&key));
            if !place.is_empty() && top_level_keys.contains(&key.as_str()) {
                message += ": it belongs at the top of the file, before the first table";
            } else if let Some(nearest) = nearest {
                message += &format!(": the nearest known key is `{nearest}`");
            }
            faults.push(Fault::error(self.path, Some(line), message));
        }
        // What the parser recovered from an invalid line is not what its author meant.
        faults
            .retain(|fault| fault.line.is_none_or(|line| !self.invalid_lines.contains_key(&line)));
        for (line, message) in self.invalid_lines {
            faults.push(Fault::error(self.path, Some(line), message));
        }
        faults.sort_by_key(|fault| fault.line);
        faults
    }
}
