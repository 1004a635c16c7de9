//! Logs go to standard error from a thread of their own, so a slow terminal never holds up an order.

use tracing::Level;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};

/// Lines past this many waiting are dropped.
const MAX_WAITING_LINES: usize = 8192;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The least severe lines to log
    #[arg(long, value_name = "LEVEL", default_value = "info", ignore_case = true)]
    log_level: Severity,
    /// The form of the log's lines
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Severity {
    Error,
    Warn,
    Info,
    Debug,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

impl Options {
    /// As [`start`].
    pub(crate) fn start(&self) -> WorkerGuard {
        let level = match self.log_level {
            Severity::Error => Level::ERROR,
            Severity::Warn => Level::WARN,
            Severity::Info => Level::INFO,
            Severity::Debug => Level::DEBUG,
        };
        start_as(self.log_format, level)
    }
}

/// What is still waiting is written when the guard is dropped.
pub(crate) fn start(level: Level) -> WorkerGuard {
    start_as(Format::Text, level)
}

fn start_as(format: Format, level: Level) -> WorkerGuard {
    let builder = NonBlockingBuilder::default().buffered_lines_limit(MAX_WAITING_LINES);
    let (writer, guard) = builder.finish(std::io::stderr());
    let log =
        tracing_subscriber::fmt().with_target(false).with_max_level(level).with_writer(writer);
    match format {
        Format::Text => log.init(),
        Format::Json => log.json().flatten_event(true).init(),
    }
    guard
}
