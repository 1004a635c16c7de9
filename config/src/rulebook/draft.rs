//! Reads the top level of a rulebook file, its markets and its tiers.

use varco_validator::draft::{Draft, Market, Quota};

use super::{
    File, tables,
    values::{self, flag, text, texts},
};
use crate::{
    Fault,
    document::{self, Entry, OnSyntaxError, Table, value::Value},
};

/// The rulebook that a file's `extends` names.
pub(super) struct Extends {
    pub(super) name: String,
    pub(super) line: usize,
}

pub(super) fn read(file: &File) -> Result<(Draft, Option<Extends>), Vec<Fault>> {
    let read = |top: &Table| read_top_level(top, &file.name);
    match document::read(&file.path, &file.text, OnSyntaxError::Stop, read) {
        (Some(result), faults) if faults.is_empty() => Ok(result),
        (_, faults) => Err(faults),
    }
}

fn read_top_level(top: &Table, name: &str) -> (Draft, Option<Extends>) {
    let mut draft = Draft::default();
    draft.name = name.to_owned();
    draft.guide = top.get("guide").map(text);
    draft.in_force = top.get("in_force").map(text);
    let extends = top.get("extends").map(|name| Extends { name: text(name), line: name.line() });
    draft.extends_assumed = top.get("extends_assumed").map(text);
    draft.restates = top.get("restates").is_some_and(flag);
    draft.assumed = top.get("assumed").map(texts).unwrap_or_default();
    if let Some(paths) = top.get("remove") {
        draft.remove = paths.one_or_many().map(|path| (text(path), path.line())).collect();
    }
    draft.markets = section(top, "markets", market);
    draft.tiers = section(top, "tiers", tier);
    draft.ticks = section(top, "ticks", tables::ticks);
    draft.limits = section(top, "limits", tables::limits);
    (draft, extends)
}

/// The named tables under `[key]`. Their names ignore letter case, which TOML's keys do not.
fn section<T>(top: &Table, key: &'static str, read: fn(String, &Entry, &Table) -> T) -> Vec<T> {
    let entries = top.get(key).map(values::entries).unwrap_or_default();
    let mut results = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        if entries[..index].iter().any(|earlier| earlier.name.eq_ignore_ascii_case(entry.name)) {
            entry.error(format!("{:?} is given twice", entry.name));
        }
        let name = values::name(entry);
        if let Some(table) = values::table(entry.value) {
            results.push(table.read(|table| read(name, entry, table)));
        }
    }
    results
}

fn market(name: String, entry: &Entry, keys: &Table) -> Market {
    let mut market = Market::default();
    market.name = name;
    market.line = entry.line;
    market.classes = keys.get("classes").map(texts).unwrap_or_default();
    market.bond_classes = keys.get("bond_classes").map(texts).unwrap_or_default();
    market
}

fn tier(name: String, entry: &Entry, keys: &Table) -> Quota {
    let mut tier = Quota::default();
    tier.name = name;
    tier.line = entry.line;
    tier.tps = keys.get("tps").map(tps).unwrap_or_default();
    tier.supervisor = keys.get("supervisor").is_some_and(flag);
    tier.section = keys.get("section").map(text);
    tier
}

fn tps(value: Value) -> u32 {
    text(value).replace('_', "").parse().unwrap_or_else(|_| {
        value.error("`tps` should be a whole number, such as 50");
        0
    })
}
