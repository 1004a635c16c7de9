//! What a command prints and how it ends. `println!` panics on a closed pipe; nothing here does.

use std::{
    error::Error,
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

use serde_json::json;
use varco_config::{Fault, Login};

/// How a command ends.
pub(crate) type Outcome = Result<(), Failure>;

/// An exit code other than 0, and the lines for standard error that explain it.
pub(crate) struct Failure {
    code: u8,
    lines: Vec<String>,
}

impl Failure {
    /// The command could not do its job.
    pub(crate) fn new(cause: impl Display) -> Self {
        Self { code: 1, lines: vec![format!("error: {cause}")] }
    }

    /// The arguments are wrong in a way that clap cannot see.
    pub(crate) fn usage(cause: impl Display) -> Self {
        Self { code: 2, ..Self::new(cause) }
    }

    /// A check failed, and the command's output has already said why.
    pub(crate) fn check_failed() -> Self {
        Self { code: 1, lines: Vec::new() }
    }

    /// A file could not be used.
    pub(crate) fn faults(faults: impl IntoIterator<Item = Fault>) -> Self {
        Self { code: 1, lines: faults.into_iter().map(|fault| fault.to_string()).collect() }
    }

    pub(crate) fn report(self) -> ExitCode {
        self.lines.iter().for_each(note);
        ExitCode::from(self.code)
    }
}

impl<E: Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

/// Buffered standard output. The caller flushes it, and passes any error to [`write_failed`].
pub(crate) fn stdout() -> impl Write {
    io::BufWriter::new(io::stdout().lock())
}

/// How a command ends when standard output fails. A closed pipe, as with `| head`, is no failure.
pub(crate) fn write_failed(error: io::Error) -> Outcome {
    if error.kind() == io::ErrorKind::BrokenPipe {
        return Ok(());
    }
    Err(Failure::new(format_args!("cannot write to standard output: {error}")))
}

/// Lets `write` print to standard output.
pub(crate) fn stream(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let mut out = stdout();
    write(&mut out).and_then(|()| out.flush()).or_else(write_failed)
}

/// Prints a line on standard output.
pub(crate) fn line(text: impl Display) -> Outcome {
    stream(|out| writeln!(out, "{text}"))
}

/// Prints a JSON document on standard output.
pub(crate) fn json(value: &impl serde::Serialize) -> Outcome {
    stream(|out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        writeln!(out)
    })
}

/// Prints a line on standard error.
pub(crate) fn note(text: impl Display) {
    // There is nowhere left to report a failure to.
    let _ = writeln!(io::stderr(), "{text}");
}

/// A table of members and their passwords.
pub(crate) fn write_logins(out: &mut dyn Write, logins: &[Login]) -> io::Result<()> {
    writeln!(out, "CompID   FIX     Password")?;
    logins.iter().try_for_each(|Login { comp_id, version, password, .. }| {
        writeln!(out, "{comp_id:8} {:7} {}", version.name(), password.reveal())
    })
}

pub(crate) fn logins_json(logins: &[Login]) -> serde_json::Value {
    let entries = logins.iter().map(|Login { comp_id, version, password, .. }| {
        json!({ "comp_id": comp_id, "fix": version.name(), "password": password.reveal() })
    });
    entries.collect()
}
