//! Explains TOML syntax errors. No message quotes the file, which may hold a password.

pub(super) const BACKSLASH_ADVICE: &str =
    "write paths with forward slashes, as in \"data/instruments.csv\"";

pub(super) fn explain(error: &toml::de::Error, line: &str) -> String {
    let advice = if line.contains('\\') {
        format!("; a backslash starts an escape, so {BACKSLASH_ADVICE}")
    } else if line.contains(['“', '”', '‘', '’']) {
        "; replace the curly quotes with straight ones".to_owned()
    } else if line.contains('\u{a0}') {
        "; replace the no-break space with an ordinary one".to_owned()
    } else {
        String::new()
    };
    format!("not valid TOML: {}{advice}", error.message())
}

/// Whether an error on this line leaves the other lines in their own tables.
pub(super) fn affects_one_line(line: &str) -> bool {
    line.contains('=') && !line.contains(['[', '{'])
}
