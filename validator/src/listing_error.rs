//! Why an instrument cannot be listed.

use std::fmt;

/// Everything that keeps one instrument from being listed. Each problem names its column of the
/// instrument file and the fix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListingError {
    problems: Vec<(&'static str, String)>,
}

impl ListingError {
    pub(crate) const NONE: Self = Self { problems: Vec::new() };

    pub(crate) fn new(column: &'static str, message: String) -> Self {
        Self { problems: vec![(column, message)] }
    }

    /// Keeps the first problem of each column, as several limits may need the same one.
    pub(crate) fn add(&mut self, column: &'static str, message: String) {
        if self.problems.iter().all(|(known, _)| *known != column) {
            self.problems.push((column, message));
        }
    }

    /// `value` if there is no problem.
    pub(crate) fn into_result<T>(self, value: T) -> Result<T, Self> {
        if self.problems.is_empty() { Ok(value) } else { Err(self) }
    }

    /// Each column at fault, with a message that stands on its own.
    pub fn problems(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.problems.iter().map(|(column, message)| (*column, message.as_str()))
    }
}

impl fmt::Display for ListingError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (_, message)) in self.problems().enumerate() {
            write!(f, "{}{message}", if index == 0 { "" } else { "; " })?;
        }
        Ok(())
    }
}

impl std::error::Error for ListingError {}

/// The end of a message about an unknown name: the nearest known one, or else all of them.
pub(crate) fn suggest<'a>(unknown: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let mut known: Vec<_> = known.into_iter().collect();
    known.sort_unstable();
    known.dedup();
    let unknown: String = unknown.to_lowercase().chars().take(64).collect();
    let distance = |name: &str| strsim::damerau_levenshtein(&unknown, &name.to_lowercase());
    let nearest = known.iter().map(|name| (distance(name), name)).min();
    match nearest {
        Some((distance, name)) if distance <= name.len().div_ceil(3) => {
            format!("did you mean {name:?}?")
        }
        Some(_) => format!("use one of {}", known.join(", ")),
        None => "there is none".to_owned(),
    }
}
