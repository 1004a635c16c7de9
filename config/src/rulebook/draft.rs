//! Reads the top level of a rulebook file, its markets and its tiers.

use toml::de::{DeTable, DeValue};
use varco_validator::draft::{Draft, Market, Quota};

use super::{
    File,
    reader::{Key, Node, Reader, one_or_many},
    table,
};
use crate::{Fault, document::syntax};

const KEYS: &[&str] = &[
    "guide",
    "in_force",
    "extends",
    "extends_assumed",
    "restates",
    "assumed",
    "remove",
    "markets",
    "tiers",
    "ticks",
    "limits",
];

/// The name that a file extends, and its line.
pub(super) type Extends = Option<(String, usize)>;

pub(super) fn read(file: &File) -> Result<(Draft, Extends), Vec<Fault>> {
    let mut reader = Reader::new(file);
    let (mut draft, mut extends) = (Draft::default(), None);
    draft.name.clone_from(&file.name);
    let root = match DeTable::parse(&file.text) {
        Ok(root) => Node::new(root.span(), DeValue::Table(root.into_inner())),
        Err(error) => {
            let at = toml::Spanned::new(error.span().unwrap_or_default(), ());
            let line = file.text.lines().nth(reader.line(&at) - 1).unwrap_or_default();
            reader.fault(&at, syntax::explain(&error, line));
            return reader.finish((draft, extends));
        }
    };
    for (key, node) in reader.entries(&root) {
        match key.get_ref().as_ref() {
            "guide" => draft.guide = Some(reader.text(node)),
            "in_force" => draft.in_force = Some(reader.text(node)),
            "extends" => extends = Some((reader.text(node), reader.line(node))),
            "extends_assumed" => draft.extends_assumed = Some(reader.text(node)),
            "restates" => draft.restates = reader.flag(node),
            "assumed" => draft.assumed = reader.texts(node),
            "remove" => {
                draft.remove = one_or_many(node)
                    .iter()
                    .map(|path| (reader.text(path), reader.line(path)))
                    .collect()
            }
            "markets" => draft.markets = section(&mut reader, node, market),
            "tiers" => draft.tiers = section(&mut reader, node, tier),
            "ticks" => draft.ticks = section(&mut reader, node, table::ticks),
            "limits" => draft.limits = section(&mut reader, node, table::limits),
            _ => reader.unknown_key(key, KEYS),
        }
    }
    reader.finish((draft, extends))
}

/// The named entries of a section. Names ignore letter case, which TOML's do not.
fn section<T>(
    reader: &mut Reader<'_>,
    node: &Node<'_>,
    entry: fn(&mut Reader<'_>, &Key<'_>, &Node<'_>) -> T,
) -> Vec<T> {
    let entries = reader.entries(node);
    for (index, (name, _)) in entries.iter().enumerate() {
        if entries[..index]
            .iter()
            .any(|(earlier, _)| earlier.get_ref().eq_ignore_ascii_case(name.get_ref()))
        {
            reader.fault(name, format!("{:?} is given twice", name.get_ref()));
        }
    }
    entries.into_iter().map(|(name, node)| entry(reader, name, node)).collect()
}

fn market(reader: &mut Reader<'_>, name: &Key<'_>, node: &Node<'_>) -> Market {
    let mut market = Market::default();
    (market.name, market.line) = (reader.name(name), reader.line(name));
    for (key, node) in reader.entries(node) {
        match key.get_ref().as_ref() {
            "classes" => market.classes = reader.texts(node),
            "bond_classes" => market.bond_classes = reader.texts(node),
            _ => reader.unknown_key(key, &["classes", "bond_classes"]),
        }
    }
    market
}

fn tier(reader: &mut Reader<'_>, name: &Key<'_>, node: &Node<'_>) -> Quota {
    let mut tier = Quota::default();
    (tier.name, tier.line) = (reader.name(name), reader.line(name));
    for (key, node) in reader.entries(node) {
        match key.get_ref().as_ref() {
            "tps" => match reader.text(node).replace('_', "").parse() {
                Ok(tps) => tier.tps = tps,
                Err(_) => reader.fault(node, "`tps` should be a whole number, such as 50"),
            },
            "supervisor" => tier.supervisor = reader.flag(node),
            "section" => tier.section = Some(reader.text(node)),
            _ => reader.unknown_key(key, &["tps", "supervisor", "section"]),
        }
    }
    tier
}
