//! What `conform`, `load` and `bench` share: progress bars and report files.

use std::{
    env,
    fmt::Display,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    str::FromStr,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::output::{self, Failure, Outcome};

/// A price or a quantity.
pub(super) fn positive<T: FromStr<Err: Display> + Default + Ord>(text: &str) -> Result<T, String> {
    let amount: T = text.parse().map_err(|error: T::Err| error.to_string())?;
    if amount > T::default() { Ok(amount) } else { Err("it must be above zero".into()) }
}

pub(super) fn this_program() -> Result<PathBuf, Failure> {
    env::current_exe().map_err(|error| Failure::new(format_args!("cannot find varco: {error}")))
}

/// On standard error, if that is a terminal. It vanishes when dropped.
pub(super) fn progress_bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("[{bar:30}] {pos}/{len} {elapsed} {wide_msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// The same, for work of unknown length.
pub(super) fn spinner() -> ProgressBar {
    let style = ProgressStyle::with_template("{elapsed} {wide_msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_spinner());
    ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear)
}

pub(super) fn print(report: &(impl Display + serde::Serialize), json: bool) -> Outcome {
    if json { output::json(report) } else { output::stream(|out| write!(out, "{report}")) }
}

/// Fails before a long run rather than after it. It leaves an earlier report as it is.
pub(super) fn require_writable(path: &Path) -> Outcome {
    let is_new = fs::symlink_metadata(path).is_err();
    File::options().append(true).create(true).open(path).map_err(cannot_write(path))?;
    if is_new { fs::remove_file(path).map_err(cannot_write(path)) } else { Ok(()) }
}

pub(super) fn save(path: Option<&Path>, render: impl FnOnce() -> io::Result<String>) -> Outcome {
    let Some(path) = path else { return Ok(()) };
    render().and_then(|text| fs::write(path, text)).map_err(cannot_write(path))
}

pub(super) fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Failure {
    move |error| Failure::new(format_args!("cannot write {}: {error}", path.display()))
}
