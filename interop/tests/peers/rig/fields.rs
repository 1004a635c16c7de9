//! A message as text, with `|` between its fields.

use std::fmt;

#[derive(Clone)]
pub struct Fields(String);

impl Fields {
    pub fn new(message: &str) -> Self {
        Self(message.replace('\x01', "|"))
    }

    pub fn get(&self, tag: u32) -> Option<&str> {
        self.all(tag).next()
    }

    pub fn all(&self, tag: u32) -> impl Iterator<Item = &str> {
        pairs(&self.0).filter(move |pair| pair.0 == tag).map(|pair| pair.1)
    }

    /// In `pattern`, `58=` wants no such field, and `58=ABC*` one that starts with ABC.
    pub fn matches(&self, pattern: &str) -> bool {
        pairs(pattern).all(|(tag, wanted)| match wanted.strip_suffix('*') {
            Some(start) => self.all(tag).any(|value| value.starts_with(start)),
            None if wanted.is_empty() => self.get(tag).is_none(),
            None => self.all(tag).any(|value| value == wanted),
        })
    }

    /// These fields, to be sent back.
    pub fn echo(&self, tags: &[u32]) -> String {
        tags.iter().filter_map(|&tag| Some(format!("{tag}={}|", self.get(tag)?))).collect()
    }
}

pub(super) fn pairs(text: &str) -> impl Iterator<Item = (u32, &str)> {
    let fields = text.split('|').filter(|field| !field.is_empty());
    fields.map(|field| field.split_once('=').unwrap()).map(|(tag, v)| (tag.parse().unwrap(), v))
}

impl std::ops::Index<u32> for Fields {
    type Output = str;

    fn index(&self, tag: u32) -> &str {
        self.get(tag).unwrap_or_else(|| panic!("no tag {tag} in {self}"))
    }
}

impl fmt::Display for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
