//! Walks a TOML document and gathers every fault, each with its line.
//!
//! Asking a [`Table`] for a key is what makes that key known, so a new key takes one line.

pub(crate) mod syntax;
mod table;
pub(crate) mod value;

use std::{cell::RefCell, collections::BTreeMap, path::Path};

use toml::de::DeTable;

pub(crate) use table::Table;

use crate::{Fault, spelling};

/// Reads the document with `read`, which is not called if syntax errors hide its structure.
pub(crate) fn read<T>(
    path: &Path,
    text: &str,
    read: impl FnOnce(&Table) -> T,
) -> (Option<T>, Vec<Fault>) {
    let (root, errors) = DeTable::parse_recoverable(text);
    let mut document = Document {
        path,
        line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
        broken_lines: BTreeMap::new(),
        faults: RefCell::default(),
        strays: RefCell::default(),
    };
    let lines: Vec<&str> = text.lines().collect();
    let mut structure_is_sound = true;
    for error in &errors {
        let line = document.line_at(error.span().map_or(0, |span| span.start));
        let source = lines.get(line - 1).copied().unwrap_or_default();
        structure_is_sound &= syntax::is_contained(source);
        document.broken_lines.entry(line).or_insert_with(|| syntax::explain(error, source));
    }
    let table = Table::root(&document, root.get_ref());
    let result = structure_is_sound.then(|| read(&table));
    let top_level_keys = if structure_is_sound { table.close() } else { Vec::new() };
    (result, document.into_faults(&top_level_keys))
}

struct Document<'a> {
    path: &'a Path,
    line_ends: Vec<usize>,
    /// What is wrong on each line that is not valid TOML.
    broken_lines: BTreeMap<usize, String>,
    faults: RefCell<Vec<Fault>>,
    strays: RefCell<Vec<Stray>>,
}

/// A key that no reader asked for.
struct Stray {
    line: usize,
    key: String,
    /// Such as ` in [[member]]`.
    place: String,
    nearest: Option<&'static str>,
}

impl Document<'_> {
    fn line_at(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    fn into_faults(self, top_level_keys: &[&str]) -> Vec<Fault> {
        let mut faults = self.faults.into_inner();
        for Stray { line, key, place, nearest } in self.strays.into_inner() {
            let mut message = format!("unknown key {}{place}", spelling::quote(&key));
            if top_level_keys.contains(&key.as_str()) {
                message += ": it belongs at the top of the file, before the first table";
            } else if let Some(nearest) = nearest {
                message += &format!(": the nearest known key is `{nearest}`");
            }
            faults.push(Fault::error(self.path, Some(line), message));
        }
        // What the parser salvaged from a broken line is not what its author meant.
        faults.retain(|fault| fault.line.is_none_or(|line| !self.broken_lines.contains_key(&line)));
        let broken = self.broken_lines.into_iter();
        faults.extend(broken.map(|(line, message)| Fault::error(self.path, Some(line), message)));
        faults.sort_by_key(|fault| fault.line);
        faults
    }
}
