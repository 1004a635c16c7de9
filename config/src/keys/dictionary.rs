//! A member's or an upstream's `dictionary`.

use std::{
    cell::RefCell,
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use varco_fix::{Dictionary, Version};

use crate::{
    document::value::{self, Value},
    text,
};

/// Each file is read once, however many sessions name it.
#[derive(Default)]
pub(super) struct Dictionaries(RefCell<HashMap<PathBuf, Arc<Dictionary>>>);

impl Dictionaries {
    /// `version` is the session's, if that is valid.
    pub(super) fn read(
        &self,
        value: Value,
        version: Option<Version>,
    ) -> Result<Arc<Dictionary>, String> {
        let path = value::readable_file(value)?;
        let known = self.0.borrow().get(&path).cloned();
        let dictionary = known.map_or_else(|| parse(&path), Ok)?;
        self.0.borrow_mut().insert(path.clone(), dictionary.clone());
        match version.filter(|&version| dictionary.version() != Some(version)) {
            Some(version) => {
                Err(format!("{} is not a dictionary of FIX {version}", path.display()))
            }
            None => Ok(dictionary),
        }
    }
}

fn parse(path: &Path) -> Result<Arc<Dictionary>, String> {
    let xml = text::read(path).map_err(|fault| fault.message)?;
    Dictionary::parse(&xml).map(Arc::new).map_err(|error| format!("{}, {error}", path.display()))
}
