//! One table of a TOML document, read key by key.

use std::{cell::RefCell, fmt::Display, path::Path};

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::{Document, Stray, value::Value};
use crate::{Fault, spelling};

/// Each getter records its own fault and gives `None`, so reading goes on to the next key.
pub(crate) struct Table<'a> {
    document: &'a Document<'a>,
    entries: &'a DeTable<'a>,
    /// Such as `upstream.tls`; empty at the top level.
    name: String,
    /// Such as ` in [[member]]`; empty at the top level.
    place: String,
    line: Option<usize>,
    known: RefCell<Vec<&'static str>>,
}

impl<'a> Table<'a> {
    pub(super) fn root(document: &'a Document<'a>, entries: &'a DeTable<'a>) -> Self {
        let (name, place) = Default::default();
        Self { document, entries, name, place, line: None, known: RefCell::default() }
    }

    /// The folder that the document's paths are relative to.
    pub(crate) fn folder(&self) -> &'a Path {
        self.document.path.parent().unwrap_or(Path::new(""))
    }

    pub(crate) fn has(&self, key: &'static str) -> bool {
        self.entry(key).is_some()
    }

    pub(crate) fn optional<T>(
        &self,
        key: &'static str,
        parse: impl FnOnce(Value) -> Result<T, String>,
    ) -> Option<T> {
        self.parse(key, self.entry(key)?, parse)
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

    /// A list's sound items. An absent list is empty, and a lone value is a list of one.
    pub(crate) fn list<T>(
        &self,
        key: &'static str,
        mut parse: impl FnMut(Value) -> Result<T, String>,
    ) -> Vec<T> {
        self.items(key).iter().filter_map(|item| self.parse(key, item, &mut parse)).collect()
    }

    /// Whether the key holds `[]`.
    pub(crate) fn is_empty_list(&self, key: &'static str) -> bool {
        self.has(key) && self.items(key).is_empty()
    }

    /// `[key]`, if present.
    pub(crate) fn table<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&Table) -> Option<T>,
    ) -> Option<T> {
        let header = format!("[{}]", self.child_name(key));
        self.descend(key, self.entry(key)?, &header, read)
    }

    /// Every sound `[[key]]`.
    pub(crate) fn tables<T>(
        &self,
        key: &'static str,
        mut read: impl FnMut(&Table) -> Option<T>,
    ) -> Vec<T> {
        let header = format!("[[{}]]", self.child_name(key));
        let items = self.items(key).iter();
        items.filter_map(|item| self.descend(key, item, &header, &mut read)).collect()
    }

    /// The sound entries of `[key]`, a table whose keys are the user's own.
    pub(crate) fn map<T>(
        &self,
        key: &'static str,
        mut parse: impl FnMut(&str, Value) -> Result<T, String>,
    ) -> Vec<T> {
        let Some(entries) = self.entry(key).and_then(|entry| self.as_table(key, entry)) else {
            return Vec::new();
        };
        let parsed = entries.iter().filter_map(|(name, entry)| {
            let label = format!("{key}.{}", name.get_ref());
            self.parse(&label, entry, |value| parse(name.get_ref(), value))
        });
        parsed.collect()
    }

    /// Records an error on the key's line, or on the table's if the key is absent.
    pub(crate) fn error(&self, key: &'static str, cause: impl Display) {
        self.report(Fault::error(self.document.path, self.line_of(key), self.about(key, cause)));
    }

    pub(crate) fn warn(&self, key: &'static str, cause: impl Display) {
        self.report(Fault::warning(self.document.path, self.line_of(key), self.about(key, cause)));
    }

    pub(crate) fn missing(&self, what: impl Display) {
        // It may be on a line that could not be parsed.
        if self.document.broken_lines.is_empty() {
            let message = format!("missing {what}{}", self.place);
            self.report(Fault::error(self.document.path, self.line, message));
        }
    }

    /// The key's line, or the table's if the key is absent.
    pub(crate) fn line_of(&self, key: &'static str) -> Option<usize> {
        self.entry(key).map(|entry| self.line_at(entry)).or(self.line)
    }

    /// Notes the keys that were not asked for, and gives those that were.
    pub(super) fn close(self) -> Vec<&'static str> {
        let known = self.known.take();
        let strays = self.entries.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        self.document.strays.borrow_mut().extend(strays.map(|key| Stray {
            line: self.line_at(key),
            key: key.get_ref().to_string(),
            place: self.place.clone(),
            nearest: spelling::nearest(key.get_ref(), known.iter().copied()),
        }));
        known
    }

    fn entry(&self, key: &'static str) -> Option<&'a Spanned<DeValue<'a>>> {
        self.known.borrow_mut().push(key);
        self.entries.get(key)
    }

    fn items(&self, key: &'static str) -> &'a [Spanned<DeValue<'a>>] {
        let Some(entry) = self.entry(key) else { return &[] };
        entry.get_ref().as_array().map_or(std::slice::from_ref(entry), |items| items)
    }

    fn parse<T>(
        &self,
        key: &str,
        entry: &Spanned<DeValue>,
        parse: impl FnOnce(Value) -> Result<T, String>,
    ) -> Option<T> {
        if self.document.broken_lines.contains_key(&self.line_at(entry)) {
            return None;
        }
        let value = Value { raw: entry.get_ref(), folder: self.folder() };
        parse(value).map_err(|cause| self.refuse(key, entry, cause)).ok()
    }

    fn as_table(&self, key: &str, entry: &'a Spanned<DeValue<'a>>) -> Option<&'a DeTable<'a>> {
        let found = entry.get_ref();
        if !found.is_table() {
            self.refuse(key, entry, format_args!("expected a table, found {}", found.type_str()));
        }
        found.as_table()
    }

    fn descend<T>(
        &self,
        key: &str,
        entry: &'a Spanned<DeValue<'a>>,
        header: &str,
        read: impl FnOnce(&Table) -> Option<T>,
    ) -> Option<T> {
        let child = Self {
            name: self.child_name(key),
            place: format!(" in {header}"),
            line: Some(self.line_at(entry)),
            ..Self::root(self.document, self.as_table(key, entry)?)
        };
        let result = read(&child);
        child.close();
        result
    }

    fn child_name(&self, key: &str) -> String {
        if self.name.is_empty() { key.to_owned() } else { format!("{}.{key}", self.name) }
    }

    fn line_at<T>(&self, item: &Spanned<T>) -> usize {
        self.document.line_at(item.span().start)
    }

    fn about(&self, key: &str, cause: impl Display) -> String {
        format!("`{key}`{}: {cause}", self.place)
    }

    fn refuse(&self, key: &str, entry: &Spanned<DeValue>, cause: impl Display) {
        let line = Some(self.line_at(entry));
        self.report(Fault::error(self.document.path, line, self.about(key, cause)));
    }

    fn report(&self, fault: Fault) {
        self.document.faults.borrow_mut().push(fault);
    }
}
