//! Matches a header's names to the columns that a reader wants.

use std::collections::HashMap;

use super::{Heading, Need, Origin, Sheet, record::Record};
use crate::{
    Fault,
    spelling::{fold, quote},
};

/// The names that a sheet's columns may go by.
pub(super) struct Vocabulary<'a> {
    sheet: &'a Sheet,
    headings: Vec<Heading>,
    /// By folded name, the index of its heading, or `None` for a column to ignore.
    meanings: HashMap<String, Option<usize>>,
}

/// Where a wanted column lies in the file.
pub(super) struct Placed {
    /// Among the reader's columns.
    pub(super) index: usize,
    /// Among the row's cells.
    pub(super) position: usize,
    pub(super) heading: Heading,
    /// How messages name it.
    pub(super) label: String,
}

impl<'a> Vocabulary<'a> {
    pub(super) fn new(sheet: &'a Sheet, headings: Vec<Heading>) -> Self {
        let index_of = |name| headings.iter().position(|heading| heading.name == name);
        let ours = headings.iter().map(|heading| (fold(heading.name), index_of(heading.name)));
        let theirs = sheet.renames.iter().map(|(name, ours)| (fold(name), ours.and_then(index_of)));
        let meanings = ours.chain(theirs).collect();
        Self { sheet, headings, meanings }
    }

    /// Whether a row names every required column, and how many known columns it names.
    pub(super) fn merit(&self, record: &Record) -> (bool, usize) {
        let named: Vec<usize> =
            record.texts().filter_map(|name| *self.meanings.get(&fold(name))?).collect();
        (self.required().all(|(index, _)| named.contains(&index)), named.len())
    }

    pub(super) fn no_header(&self) -> String {
        let names: Vec<&str> = self.required().map(|(_, heading)| heading.name).collect();
        format!("found no header row with the columns {}{}", names.join(", "), self.how_to_rename())
    }

    /// Places the header's columns, unless it lacks a required one.
    pub(super) fn place(&self, header: &Record, faults: &mut Vec<Fault>) -> Option<Vec<Placed>> {
        let mut error = |cause| faults.push(self.sheet.error(Some(header.row), cause));
        let (mut placed, mut unknown) = (Vec::<Placed>::new(), Vec::new());
        for (position, name) in header.texts().enumerate().filter(|(_, name)| !name.is_empty()) {
            match self.meanings.get(&fold(name)) {
                None => unknown.push(name),
                Some(None) => {}
                Some(&Some(index)) => match placed.iter().find(|first| first.index == index) {
                    None => placed.push(self.placed(index, position, name)),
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
        absent.retain(|heading| placed.iter().all(|found| found.heading.name != heading.name));
        let missing: Vec<_> = absent.iter().filter(|found| found.need != Need::Nothing).collect();
        for Heading { name, .. } in &missing {
            error(format!("missing column `{name}`{}", self.how_to_rename()));
        }
        if let Origin::Config(table) = self.sheet.origin {
            self.report_unknown(header, &unknown, &absent, table, faults);
        }
        missing.is_empty().then_some(placed)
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
            let (folded, name) = (fold(name), quote(name));
            let like = |test: fn(&str, &str) -> bool| {
                absent.iter().map(|heading| heading.name).find(|ours| test(&folded, &fold(ours)))
            };
            match (like(is_slip), like(is_kin)) {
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

    fn placed(&self, index: usize, position: usize, name: &str) -> Placed {
        let heading = self.headings[index];
        let label = match fold(name) == fold(heading.name) {
            true => format!("column `{}`", heading.name),
            false => format!("column {} (`{}`)", quote(name), heading.name),
        };
        Placed { index, position, heading, label }
    }

    fn required(&self) -> impl Iterator<Item = (usize, &Heading)> {
        self.headings.iter().enumerate().filter(|(_, heading)| heading.need != Need::Nothing)
    }

    fn how_to_rename(&self) -> String {
        match self.sheet.origin {
            Origin::Config(table) => format!("; map the file's own names in [{table}.columns]"),
            Origin::Import => String::new(),
        }
    }
}

/// Whether `theirs` is a typing slip away from `ours`.
fn is_slip(theirs: &str, ours: &str) -> bool {
    let allowed = match ours.len() {
        0..=2 => return false,
        3..=8 => 1,
        _ => 2,
    };
    theirs.len() < 64 && strsim::damerau_levenshtein(theirs, ours) <= allowed
}

/// Whether `theirs` may be another name for `ours`, as `lot_size` is for `lot`.
fn is_kin(theirs: &str, ours: &str) -> bool {
    (3..64).contains(&theirs.len())
        && ours.len() >= 3
        && (theirs.contains(ours)
            || ours.contains(theirs)
            || strsim::jaro_winkler(theirs, ours) >= 0.85)
}
