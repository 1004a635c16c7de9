//! What is wrong in a file that someone wrote, and where.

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
        Self { severity: Severity::Error, file: file.into(), line, message: message.into() }
    }

    pub(crate) fn warning(
        file: impl Into<PathBuf>,
        line: Option<usize>,
        message: impl Into<String>,
    ) -> Self {
        Self { severity: Severity::Warning, ..Self::error(file, line, message) }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = match self.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        };
        write!(f, "{severity}: ")?;
        write_as_text(f, &self.file.to_string_lossy())?;
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        f.write_str(": ")?;
        write_as_text(f, &self.message)
    }
}

/// Messages quote the file, whose control characters must not drive a terminal or forge a line.
fn write_as_text(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    text.chars().try_for_each(|c| match c.is_control() {
        true => write!(f, "{}", c.escape_default()),
        false => write!(f, "{c}"),
    })
}
