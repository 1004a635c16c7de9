//! Matches a header's names to the columns that a reader wants.

use std::collections::HashMap;

use super::{Heading, Origin, Required, Sheet, record::Record};
use crate::{
    Fault,
    spelling::{fold, quote},
};

/// Knows the names that a sheet's columns may have.
pub(super) struct HeaderMatcher<'a> {
    sheet: &'a Sheet,
    headings: Vec<Heading>,
    /// By folded name, the index of its heading, or `None` for a column to ignore.
    meanings: HashMap<String, Option<usize>>,
}

/// How much a row looks like the header. Greater is better.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HeaderScore {
    pub(super) has_all_required: bool,
    pub(super) known_columns: usize,
}

/// A wanted column, and where it is in the file.
pub(super) struct MatchedColumn {
    /// Among the reader's columns.
    pub(super) index: usize,
    /// Among the row's cells.
    pub(super) position: usize,
    pub(super) heading: Heading,
    /// How messages name it.
    pub(super) label: String,
}

impl<'a> HeaderMatcher<'a> {
    pub(super) fn new(sheet: &'a Sheet, headings: Vec<Heading>) -> Self {
        let index_of = |name| headings.iter().position(|heading| heading.name == name);
        let ours = headings.iter().map(|heading| (fold(heading.name), index_of(heading.name)));
        let theirs = sheet.renames.iter().map(|(name, ours)| (fold(name), ours.and_then(index_of)));
        let meanings = ours.chain(theirs).collect();
        Self { sheet, headings, meanings }
    }

    pub(super) fn score(&self, record: &Record) -> HeaderScore {
        let named: Vec<usize> =
            record.texts().filter_map(|name| *self.meanings.get(&fold(name))?).collect();
        HeaderScore {
            has_all_required: self.required().all(|(index, _)| named.contains(&index)),
            known_columns: named.len(),
        }
    }

    pub(super) fn no_header(&self) -> String {
        let names: Vec<&str> = self.required().map(|(_, heading)| heading.name).collect();
        format!("found no header row with the columns {}{}", names.join(", "), self.how_to_rename())
    }

    /// Finds the wanted columns in the header. `None` if it lacks a required one.
    pub(super) fn match_columns(
        &self,
        header: &Record,
        faults: &mut Vec<Fault>,
    ) -> Option<Vec<MatchedColumn>> {
        let mut error = |cause| faults.push(self.sheet.error(Some(header.row), cause));
        let mut matched = Vec::<MatchedColumn>::new();
        let mut unknown = Vec::new();
        for (position, name) in header.texts().enumerate().filter(|(_, name)| !name.is_empty()) {
            match self.meanings.get(&fold(name)) {
                None => unknown.push(name),
                Some(None) => {}
                Some(&Some(index)) => match matched.iter().find(|first| first.index == index) {
                    None => matched.push(self.matched_column(index, position, name)),
                    Some(first) => error(format!(
                        "duplicate column `{}`: columns {} and {} both give it",
                        first.heading.name,
                        first.position + 1,
                        position + 1,
                    )),
                },
            }
        }
        let mut absent = self.headings.clone();
        absent.retain(|heading| matched.iter().all(|found| found.heading.name != heading.name));
        let missing: Vec<_> =
            absent.iter().filter(|found| found.required != Required::No).collect();
        for Heading { name, .. } in &missing {
            error(format!("missing column `{name}`{}", self.how_to_rename()));
        }
        if let Origin::Config(table) = self.sheet.origin {
            self.report_unknown(header, &unknown, &absent, table, faults);
        }
        missing.is_empty().then_some(matched)
    }

    fn report_unknown(
        &self,
        header: &Record,
        unknown: &[&str],
        absent: &[Heading],
        table: &str,
        faults: &mut Vec<Fault>,
    ) {
        let row = Some(header.row);
        let mut ignored = Vec::new();
        for name in unknown {
            let folded = fold(name);
            let name = quote(name);
            let like = |test: fn(&str, &str) -> bool| {
                absent.iter().map(|heading| heading.name).find(|ours| test(&folded, &fold(ours)))
            };
            match (like(is_typo), like(is_similar)) {
                // An error, because ignoring it would silently drop a limit.
                (Some(ours), _) => faults.push(self.sheet.error(
                    row,
                    format!(
                        "unknown column {name}: did you mean `{ours}`? If not, set \
                         {name} = \"ignore\" in [{table}.columns]"
                    ),
                )),
                (None, Some(ours)) => ignored.push(format!("{name} (did you mean `{ours}`?)")),
                (None, None) => ignored.push(name),
            }
        }
        if !ignored.is_empty() {
            let advice =
                format!("map each to a known column or to \"ignore\" in [{table}.columns]");
            let message = format!("ignoring unknown columns {}: {advice}", ignored.join(", "));
            faults.push(self.sheet.warning(row, message));
        }
        for (theirs, ours) in &self.sheet.renames {
            if ours.is_some() && header.texts().all(|name| fold(name) != fold(theirs)) {
                let message =
                    format!("[{table}.columns] maps {}, which is not here", quote(theirs));
                faults.push(self.sheet.warning(row, message));
            }
        }
    }

    fn matched_column(&self, index: usize, position: usize, name: &str) -> MatchedColumn {
        let heading = self.headings[index];
        let label = match fold(name) == fold(heading.name) {
            true => format!("column `{}`", heading.name),
            false => format!("column {} (`{}`)", quote(name), heading.name),
        };
        MatchedColumn { index, position, heading, label }
    }

    fn required(&self) -> impl Iterator<Item = (usize, &Heading)> {
        self.headings.iter().enumerate().filter(|(_, heading)| heading.required != Required::No)
    }

    fn how_to_rename(&self) -> String {
        match self.sheet.origin {
            Origin::Config(table) => format!("; map the file's own names in [{table}.columns]"),
            Origin::Import => String::new(),
        }
    }
}

/// Whether `theirs` is probably a misspelling of `ours`.
fn is_typo(theirs: &str, ours: &str) -> bool {
    let allowed = match ours.len() {
        0..=2 => return false,
        3..=8 => 1,
        _ => 2,
    };
    theirs.len() < 64 && strsim::damerau_levenshtein(theirs, ours) <= allowed
}

/// Whether `theirs` may be another name for `ours`, as `lot_size` is for `lot`.
fn is_similar(theirs: &str, ours: &str) -> bool {
    (3..64).contains(&theirs.len())
        && ours.len() >= 3
        && (theirs.contains(ours)
            || ours.contains(theirs)
            || strsim::jaro_winkler(theirs, ours) >= 0.85)
}
