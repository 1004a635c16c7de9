//! Logs go to standard error from a thread of their own, so a slow terminal never holds up an order.

use tracing::Level;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};

/// Lines past this many waiting are dropped.
const MAX_WAITING_LINES: usize = 8192;

/// What is still waiting is written when the guard is dropped.
pub(crate) fn start(level: Level) -> WorkerGuard {
    let builder = NonBlockingBuilder::default().buffered_lines_limit(MAX_WAITING_LINES);
    let (writer, guard) = builder.finish(std::io::stderr());
    tracing_subscriber::fmt().with_target(false).with_max_level(level).with_writer(writer).init();
    guard
}
