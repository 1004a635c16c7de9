//! QuickFIX-format XML dictionaries, for strict validation.

mod format;
mod load;
mod validate;

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use self::format::Format;
use crate::{Tag, Version};

/// Which fields each message may and must have, and what they may hold.
#[derive(Debug)]
pub struct Dictionary {
    version: Option<Version>,
    fields: HashMap<Tag, FieldRule>,
    header: Layout,
    trailer: Layout,
    messages: HashMap<Box<[u8]>, Layout>,
    /// FIXT keeps the header and the session messages in a dictionary of their own.
    transport: Option<Box<Dictionary>>,
}

#[derive(Debug)]
struct FieldRule {
    format: Format,
    /// Empty allows any value.
    values: HashSet<Box<[u8]>>,
}

/// The fields of a message, or of one entry of a repeating group, with components flattened.
#[derive(Clone, Debug, Default)]
struct Layout {
    /// Each entry of a group starts with this tag.
    first: Option<Tag>,
    /// For a NumInGroup field, the layout of its entries.
    members: HashMap<Tag, Option<Arc<Layout>>>,
    required: Vec<Tag>,
}

/// What is wrong with a dictionary's XML.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: {message}")]
pub struct DictionaryError {
    line: u32,
    message: String,
}

impl Dictionary {
    /// The version that the dictionary says it describes, if Varco speaks it.
    pub fn version(&self) -> Option<Version> {
        self.version
    }

    /// Adds the FIXT dictionary to a FIX 5.0 one. Without it, the header and the session
    /// messages get only the session's own checks.
    #[must_use]
    pub fn with_transport(self, transport: Self) -> Self {
        Self { transport: Some(Box::new(transport)), ..self }
    }
}
