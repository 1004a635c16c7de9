//! Takes TOML values apart, and notes each fault with its line.
//!
//! It works on TOML's own tree, not through serde, so that `0.003` never becomes a float.

use toml::{
    Spanned,
    de::{DeString, DeValue},
};

use super::File;
use crate::{Fault, spelling};

pub(super) type Node<'a> = Spanned<DeValue<'a>>;
pub(super) type Key<'a> = Spanned<DeString<'a>>;

pub(super) struct Reader<'a> {
    file: &'a File,
    line_starts: Vec<usize>,
    faults: Vec<Fault>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(file: &'a File) -> Self {
        let breaks = file.text.match_indices('\n').map(|(offset, _)| offset + 1);
        Self { file, line_starts: [0].into_iter().chain(breaks).collect(), faults: Vec::new() }
    }

    pub(super) fn finish<T>(mut self, value: T) -> Result<T, Vec<Fault>> {
        self.faults.sort_by_key(|fault| fault.line);
        if self.faults.is_empty() { Ok(value) } else { Err(self.faults) }
    }

    pub(super) fn line<T>(&self, at: &Spanned<T>) -> usize {
        self.line_starts.partition_point(|&start| start <= at.span().start)
    }

    pub(super) fn fault<T>(&mut self, at: &Spanned<T>, message: impl Into<String>) {
        self.faults.push(Fault::error(&self.file.path, Some(self.line(at)), message));
    }

    fn expected(&mut self, node: &Node<'_>, what: &str) {
        self.fault(node, format!("expected {what}, not this {}", node.get_ref().type_str()));
    }

    pub(super) fn unknown_key(&mut self, key: &Key<'_>, known: &[&str]) {
        let nearest = spelling::nearest(key.get_ref(), known.iter().copied());
        let hint = nearest
            .map(|known| format!(": the nearest known key is `{known}`"))
            .unwrap_or_default();
        self.fault(key, format!("unknown key {}{hint}", spelling::quote(key.get_ref())));
    }

    /// The keys of a table, in the order of the file.
    pub(super) fn entries<'n, 'i>(
        &mut self,
        node: &'n Node<'i>,
    ) -> Vec<(&'n Key<'i>, &'n Node<'i>)> {
        let Some(table) = node.get_ref().as_table() else {
            self.expected(node, "a table of keys");
            return Vec::new();
        };
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        entries
    }

    pub(super) fn items<'n, 'i>(&mut self, node: &'n Node<'i>) -> &'n [Node<'i>] {
        node.get_ref().as_array().map(|items| &items[..]).unwrap_or_else(|| {
            self.expected(node, "a list in square brackets");
            &[]
        })
    }

    /// A key that names something.
    pub(super) fn name(&mut self, key: &Key<'_>) -> String {
        self.printable(key, key.get_ref())
    }

    /// A single value as it is written.
    pub(super) fn text(&mut self, node: &Node<'_>) -> String {
        match node.get_ref() {
            DeValue::String(text) => self.printable(node, text),
            DeValue::Array(_) | DeValue::Table(_) => {
                self.expected(node, "a single value");
                String::new()
            }
            _ => self
                .file
                .text
                .get(node.span())
                .unwrap_or_default()
                .trim_start_matches('+')
                .to_owned(),
        }
    }

    /// A list of values, or one on its own.
    pub(super) fn texts(&mut self, node: &Node<'_>) -> Vec<String> {
        one_or_many(node).iter().map(|item| self.text(item)).collect()
    }

    pub(super) fn flag(&mut self, node: &Node<'_>) -> bool {
        node.get_ref().as_bool().unwrap_or_else(|| {
            self.expected(node, "true or false");
            false
        })
    }

    /// All that a rulebook says may reach a terminal, so it holds no control characters.
    fn printable<T>(&mut self, at: &Spanned<T>, text: &str) -> String {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        if text.contains(char::is_control) {
            self.fault(at, format!("{text:?} has a control character"));
        }
        text
    }
}

pub(super) fn one_or_many<'n, 'i>(node: &'n Node<'i>) -> &'n [Node<'i>] {
    node.get_ref().as_array().map_or(std::slice::from_ref(node), |items| items)
}
