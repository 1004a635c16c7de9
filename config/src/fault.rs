//! An error or a warning about a user's file, with its line.

use std::{fmt, path::PathBuf};

/// One problem in a config, an instrument file or a rulebook.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Fault {
    /// Whether it stops the gateway from starting.
    pub severity: Severity,
    /// The file, or the name of a built-in rulebook.
    pub file: PathBuf,
    /// The line or spreadsheet row, from 1.
    pub line: Option<usize>,
    /// The cause and, where one is known, the fix.
    pub message: String,
    #[serde(skip)]
    in_sheet: bool,
}

/// Whether a [`Fault`] stops the gateway from starting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// It does.
    Error,
    /// It does not.
    Warning,
}

impl Fault {
    pub(crate) fn error(
        file: impl Into<PathBuf>,
        line: Option<usize>,
        message: impl Into<String>,
    ) -> Self {
        let (file, message) = (file.into(), message.into());
        Self { severity: Severity::Error, file, line, message, in_sheet: false }
    }

    pub(crate) fn warning(
        file: impl Into<PathBuf>,
        line: Option<usize>,
        message: impl Into<String>,
    ) -> Self {
        Self { severity: Severity::Warning, ..Self::error(file, line, message) }
    }

    /// Calls the line a row, as a spreadsheet does.
    pub(crate) fn in_sheet(self) -> Self {
        Self { in_sheet: true, ..self }
    }

    /// Whether it stops the gateway from starting.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = match self.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        };
        write!(f, "{severity}: ")?;
        write_escaped(f, &self.file.to_string_lossy())?;
        if let Some(line) = self.line {
            write!(f, ", {} {line}", if self.in_sheet { "row" } else { "line" })?;
        }
        f.write_str(": ")?;
        write_escaped(f, &self.message)
    }
}

/// Messages quote the file, whose control characters must not drive a terminal or forge a line.
fn write_escaped(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    text.chars().try_for_each(|c| match c.is_control() {
        true => write!(f, "{}", c.escape_default()),
        false => write!(f, "{c}"),
    })
}
