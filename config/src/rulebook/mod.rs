//! Loads a rulebook, built in or a user's own, with all that it extends.

mod draft;
mod tables;
mod values;

use std::{
    path::{Path, PathBuf},
    sync::OnceLock,
};

use varco_validator::{Rulebook, draft::Draft};

use self::draft::Extends;
use crate::{Fault, text};

macro_rules! built_in {
    ($($name:literal),*) => {
        /// The names of the built-in rulebooks.
        pub const BUILT_IN_RULEBOOKS: &[&str] = &[$($name),*];
        const BUILT_IN_TEXTS: &[&str] = &[$(include_str!(concat!("../../rulebooks/", $name, ".toml"))),*];
    };
}

built_in!("eurotlx-1.2", "eurotlx-2.1", "eurotlx-2.2", "borsa-25", "borsa-68", "borsa-70");

/// Validating a rulebook takes tens of milliseconds, and the built-in ones never change.
static CACHE: [OnceLock<Rulebook>; BUILT_IN_TEXTS.len()] =
    [const { OnceLock::new() }; BUILT_IN_TEXTS.len()];

/// The tiers and the RTS 11 tick table, which every rulebook inherits.
const COMMON: &str = include_str!("../../rulebooks/common.toml");

/// Bounds the recursion, in case file links hide a cycle.
const MAX_DEPTH: usize = 32;

/// Loads the built-in rulebook of this name, or else the file at this path from `base_dir`.
pub fn load_rulebook(name_or_path: &str, base_dir: &Path) -> Result<Rulebook, Vec<Fault>> {
    let file = File::find(name_or_path, base_dir).map_err(|missing| vec![missing])?;
    let rulebook = file.load(&mut Vec::new())?;
    if rulebook.markets().is_empty() {
        let message =
            "the rulebook has no market: start it with `extends = \"borsa-70\"`, or give [markets]";
        return Err(vec![Fault::error(file.path, None, message)]);
    }
    Ok(rulebook)
}

struct File {
    /// As the config or the extending file writes it.
    name: String,
    path: PathBuf,
    text: String,
    cache: Option<&'static OnceLock<Rulebook>>,
}

impl File {
    fn built_in(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), path: name.into(), text: text.to_owned(), cache: None }
    }

    fn find(name_or_path: &str, base_dir: &Path) -> Result<Self, Fault> {
        let mut built_in = BUILT_IN_RULEBOOKS.iter().zip(BUILT_IN_TEXTS).zip(&CACHE);
        if let Some(((name, text), cache)) =
            built_in.find(|((name, _), _)| name.eq_ignore_ascii_case(name_or_path.trim()))
        {
            return Ok(Self { cache: Some(cache), ..Self::built_in(name, text) });
        }
        let path = base_dir.join(name_or_path);
        if !path.is_file() {
            let names = BUILT_IN_RULEBOOKS.join(", ");
            let message = format!("rulebook {name_or_path:?} is neither a file nor one of {names}");
            return Err(Fault::error(path, None, message));
        }
        Ok(Self { name: name_or_path.to_owned(), text: text::read(&path)?, path, cache: None })
    }

    /// `extending` are the files that extend this one and are still being loaded.
    fn load(&self, extending: &mut Vec<PathBuf>) -> Result<Rulebook, Vec<Fault>> {
        if let Some(rulebook) = self.cache.and_then(OnceLock::get) {
            return Ok(rulebook.clone());
        }
        let (draft, extends) = draft::read(self)?;
        let base = match extends {
            Some(Extends { name, line }) => self.load_base(&name, line, extending)?,
            None => {
                let common = Self::built_in("common", COMMON);
                let (common_draft, _) = draft::read(&common)?;
                common.extend(Rulebook::default(), common_draft)?
            }
        };
        let rulebook = self.extend(base, draft)?;
        if let Some(cache) = self.cache {
            cache.get_or_init(|| rulebook.clone());
        }
        Ok(rulebook)
    }

    /// Loads the rulebook that `extends` names on `line`.
    fn load_base(
        &self,
        name: &str,
        line: usize,
        extending: &mut Vec<PathBuf>,
    ) -> Result<Rulebook, Vec<Fault>> {
        let error_here = |message| vec![Fault::error(&self.path, Some(line), message)];
        let base = Self::find(name, self.path.parent().unwrap_or(Path::new("")));
        let base = base.map_err(|fault| {
            if fault.file.is_file() { vec![fault] } else { error_here(fault.message) }
        })?;
        extending.push(self.canonical_path());
        if extending.contains(&base.canonical_path()) || extending.len() > MAX_DEPTH {
            return Err(error_here(format!("`extends` goes in a circle through {name:?}")));
        }
        base.load(extending)
    }

    fn canonical_path(&self) -> PathBuf {
        self.path.canonicalize().unwrap_or_else(|_| self.path.clone())
    }

    fn extend(&self, base: Rulebook, draft: Draft) -> Result<Rulebook, Vec<Fault>> {
        base.extend(draft).map_err(|mistakes| {
            mistakes
                .into_iter()
                .map(|mistake| Fault::error(&self.path, mistake.line, mistake.message))
                .collect()
        })
    }
}
