//! One table of a TOML document, read key by key.

use std::{cell::RefCell, fmt::Display, path::Path};

use toml::de::DeTable;

use super::{Document, UnknownKey, value::Value};
use crate::spelling;

/// Each getter records its own fault and returns `None`, so reading goes on to the next key.
pub(crate) struct Table<'a> {
    document: &'a Document<'a>,
    entries: &'a DeTable<'a>,
    /// Such as `upstream.tls`; empty at the top level.
    name: String,
    /// How messages name the table, such as ` in [[member]]`. It may be empty.
    place: String,
    line: Option<usize>,
    /// The keys that have been asked for.
    known: RefCell<Vec<&'static str>>,
}

/// A key that the user chose, such as the name of a market, with its value.
pub(crate) struct Entry<'a> {
    pub(crate) name: &'a str,
    /// The key's line. That of its value may be a later one.
    pub(crate) line: usize,
    pub(crate) value: Value<'a>,
}

impl Entry<'_> {
    /// Records an error on the key's line.
    pub(crate) fn error(&self, message: impl Into<String>) {
        self.value.document.error(Some(self.line), message);
    }
}

impl<'a> Table<'a> {
    /// A table that messages do not name.
    pub(super) fn new(document: &'a Document<'a>, entries: &'a DeTable<'a>) -> Self {
        Self {
            document,
            entries,
            name: String::new(),
            place: String::new(),
            line: None,
            known: RefCell::default(),
        }
    }

    /// The folder that the document's paths are relative to.
    pub(crate) fn folder(&self) -> &'a Path {
        self.document.folder()
    }

    /// The key's value, unparsed. Asking for a key makes it known.
    pub(crate) fn get(&self, key: &'static str) -> Option<Value<'a>> {
        self.known.borrow_mut().push(key);
        Some(Value::new(self.document, self.entries.get(key)?))
    }

    /// Those of `keys` that are present, in the order of the file.
    pub(crate) fn get_all(
        &self,
        keys: impl Iterator<Item = &'static str>,
    ) -> Vec<(&'static str, Value<'a>)> {
        let mut found: Vec<_> = keys.filter_map(|key| Some((key, self.get(key)?))).collect();
        found.sort_by_key(|(_, value)| value.offset());
        found
    }

    /// Every entry in the order of the file, for a table whose keys the user chooses.
    pub(crate) fn into_entries(self) -> Vec<Entry<'a>> {
        let mut entries: Vec<_> = self.entries.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let entries = entries.into_iter().map(|(key, value)| Entry {
            name: key.get_ref(),
            line: self.document.line_of(key),
            value: Value::new(self.document, value),
        });
        entries.collect()
    }

    /// Calls `read`, and then reports the keys that it did not ask for.
    pub(crate) fn read<T>(self, read: impl FnOnce(&Self) -> T) -> T {
        let result = read(&self);
        self.finish();
        result
    }

    pub(crate) fn has(&self, key: &'static str) -> bool {
        self.get(key).is_some()
    }

    pub(crate) fn optional<T>(
        &self,
        key: &'static str,
        parse: impl FnOnce(Value) -> Result<T, String>,
    ) -> Option<T> {
        self.parse(key, self.get(key)?, parse)
    }

    pub(crate) fn required<T>(
        &self,
        key: &'static str,
        parse: impl FnOnce(Value) -> Result<T, String>,
    ) -> Option<T> {
        if !self.has(key) {
            self.missing(format_args!("`{key}`"));
        }
        self.optional(key, parse)
    }

    /// A list's valid items. An absent list is empty, and a single value is a list of one.
    pub(crate) fn list<T>(
        &self,
        key: &'static str,
        mut parse: impl FnMut(Value) -> Result<T, String>,
    ) -> Vec<T> {
        self.items(key).filter_map(|item| self.parse(key, item, &mut parse)).collect()
    }

    /// Whether the key holds `[]`.
    pub(crate) fn is_empty_list(&self, key: &'static str) -> bool {
        self.has(key) && self.items(key).next().is_none()
    }

    /// `[key]`, if present.
    pub(crate) fn table<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&Table) -> Option<T>,
    ) -> Option<T> {
        let header = format!("[{}]", self.child_name(key));
        self.child(key, self.get(key)?, &header)?.read(read)
    }

    /// Every valid `[[key]]`.
    pub(crate) fn tables<T>(
        &self,
        key: &'static str,
        mut read: impl FnMut(&Table) -> Option<T>,
    ) -> Vec<T> {
        let header = format!("[[{}]]", self.child_name(key));
        self.items(key).filter_map(|item| self.child(key, item, &header)?.read(&mut read)).collect()
    }

    /// The valid entries of `[key]`, a table whose keys the user chooses.
    pub(crate) fn map<T>(
        &self,
        key: &'static str,
        mut parse: impl FnMut(&str, Value) -> Result<T, String>,
    ) -> Vec<T> {
        let Some(table) = self.get(key).and_then(|value| self.expect_table(key, value)) else {
            return Vec::new();
        };
        let parsed = table.entries.iter().filter_map(|(name, value)| {
            let name = name.get_ref();
            let value = Value::new(self.document, value);
            self.parse(&format!("{key}.{name}"), value, |value| parse(name, value))
        });
        parsed.collect()
    }

    /// Records an error on the key's line, or on the table's if the key is absent.
    pub(crate) fn error(&self, key: &'static str, cause: impl Display) {
        self.document.error(self.line_of(key), self.message(key, cause));
    }

    pub(crate) fn warn(&self, key: &'static str, cause: impl Display) {
        self.document.warn(self.line_of(key), self.message(key, cause));
    }

    pub(crate) fn missing(&self, what: impl Display) {
        // Otherwise it may be on a line that could not be parsed.
        if self.document.invalid_lines.is_empty() {
            self.document.error(self.line, format!("missing {what}{}", self.place));
        }
    }

    /// The key's line, or the table's if the key is absent.
    pub(crate) fn line_of(&self, key: &'static str) -> Option<usize> {
        self.get(key).map(Value::line).or(self.line)
    }

    /// Records the keys that were not asked for, and returns those that were.
    pub(super) fn finish(self) -> Vec<&'static str> {
        let known = self.known.take();
        let unknown = self.entries.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        self.document.unknown_keys.borrow_mut().extend(unknown.map(|key| UnknownKey {
            line: self.document.line_of(key),
            key: key.get_ref().to_string(),
            place: self.place.clone(),
            nearest: spelling::nearest(key.get_ref(), known.iter().copied()),
        }));
        known
    }

    fn items(&self, key: &'static str) -> impl Iterator<Item = Value<'a>> {
        self.get(key).into_iter().flat_map(Value::one_or_many)
    }

    fn parse<T>(
        &self,
        key: &str,
        value: Value,
        parse: impl FnOnce(Value) -> Result<T, String>,
    ) -> Option<T> {
        if self.document.invalid_lines.contains_key(&value.line()) {
            return None;
        }
        match parse(value) {
            Ok(parsed) => Some(parsed),
            Err(cause) => {
                value.error(self.message(key, cause));
                None
            }
        }
    }

    fn expect_table(&self, key: &str, value: Value<'a>) -> Option<Self> {
        let table = value.as_table();
        if table.is_none() {
            value.error(self.message(key, value.expected("a table")));
        }
        table
    }

    fn child(&self, key: &str, value: Value<'a>, header: &str) -> Option<Self> {
        Some(Self {
            name: self.child_name(key),
            place: format!(" in {header}"),
            line: Some(value.line()),
            ..self.expect_table(key, value)?
        })
    }

    fn child_name(&self, key: &str) -> String {
        if self.name.is_empty() { key.to_owned() } else { format!("{}.{key}", self.name) }
    }

    fn message(&self, key: &str, cause: impl Display) -> String {
        format!("`{key}`{}: {cause}", self.place)
    }
}
