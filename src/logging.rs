//! Logs go to standard error from a thread of their own, so a slow terminal never holds up an
//! order.

use tracing::Level;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::{
    filter::Targets, fmt, layer::SubscriberExt, registry, util::SubscriberInitExt,
};

/// When this many lines are queued, further ones are dropped.
const MAX_QUEUED_LINES: usize = 8192;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The lowest level to log
    #[arg(long, value_name = "LEVEL", default_value = "info", ignore_case = true)]
    log_level: Severity,
    /// The format of the log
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
    /// As [`start`], with the level and format from the command line.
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

/// Starts logging as text. Queued lines are written when the guard is dropped.
pub(crate) fn start(level: Level) -> WorkerGuard {
    start_as(Format::Text, level)
}

fn start_as(format: Format, level: Level) -> WorkerGuard {
    let builder = NonBlockingBuilder::default().buffered_lines_limit(MAX_QUEUED_LINES);
    let (writer, guard) = builder.finish(std::io::stderr());
    let log = fmt::layer().with_target(false).with_writer(writer);
    // The NATS client logs each attempt to reconnect; the gateway says what that means.
    let filtered =
        registry().with(Targets::new().with_default(level).with_target("async_nats", None));
    match format {
        Format::Text => filtered.with(log).init(),
        Format::Json => filtered.with(log.json().flatten_event(true)).init(),
    }
    guard
}
