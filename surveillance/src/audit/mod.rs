//! Searches the journal and prints what matches. This is `varco audit`.
//!
//! ```no_run
//! use varco_surveillance::audit::{self, Format, Query};
//!
//! let mut query = Query::default();
//! query.order = Some("A17".to_owned());
//! audit::search("data".as_ref(), &query, Format::Json, &mut std::io::stdout())?;
//! # Ok::<(), audit::SearchError>(())
//! ```

mod escape;
mod export;
mod order_history;
mod query;
mod reader;
mod row;
mod text;
mod time;

use std::{
    io::{self, Write},
    path::Path,
    thread,
    time::Duration,
};

use varco_gateway::JournalError;

use self::{
    export::{Csv, Fix, Json},
    order_history::OrderHistory,
    reader::RowReader,
    row::Row,
    text::Text,
    time::Utc,
};
pub use self::{
    query::{Query, parse_code},
    time::parse_time,
};

const FOLLOW_INTERVAL: Duration = Duration::from_millis(200);

/// How [`search`] prints each event.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Format {
    /// A line for each event, for people to read.
    Text,
    /// As `Text`, with every field of each message.
    FullText,
    /// The FIX messages alone, byte for byte, one to a line.
    Fix,
    /// As `Fix`, with `|` for SOH and control characters escaped.
    PrintableFix,
    /// CSV with a header.
    Csv,
    /// One JSON object to a line.
    Json,
}

/// Whether a search printed anything.
#[derive(Debug)]
pub enum Found {
    /// At least one event matched.
    Events,
    /// None did. The text is for the user, and gives the period that the journal covers.
    Nothing(String),
}

/// Why a search stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SearchError {
    /// The data directory holds no journal.
    #[error("no journal can be read in that folder: {0}")]
    NoJournal(JournalError),
    /// The journal cannot be read. Matches before the damage have been printed.
    #[error(transparent)]
    Journal(#[from] JournalError),
    /// The output cannot be written.
    #[error(transparent)]
    Write(#[from] io::Error),
}

/// Prints the events in the journal in `data_dir` that match `query`, oldest first.
///
/// The gateway may be running. With [`Query::follow`], this returns only on an error.
pub fn search(
    data_dir: &Path,
    query: &Query,
    format: Format,
    out: &mut dyn Write,
) -> Result<Found, SearchError> {
    let mut reader = RowReader::open(data_dir).map_err(|error| match error {
        JournalError::Missing(_) => SearchError::NoJournal(error),
        _ => SearchError::Journal(error),
    })?;
    let mut history = match &query.order {
        Some(id) => Some(OrderHistory::find(data_dir, id, query)?),
        None => None,
    };
    let printer = format.printer();
    printer.print_header(out)?;
    let mut has_matched = false;
    loop {
        let mut write_result = Ok(());
        let mut print_if_matching = |row: &Row| {
            if write_result.is_ok() && query.matches(row) {
                has_matched = true;
                write_result = printer.print(row, out);
            }
        };
        let read_result = reader.read_new(|row| match &mut history {
            Some(history) => history.filter(row, &mut print_if_matching),
            None => print_if_matching(row),
        });
        write_result?;
        out.flush()?;
        read_result?;
        if !query.follow {
            break;
        }
        thread::sleep(FOLLOW_INTERVAL);
    }
    if has_matched {
        return Ok(Found::Events);
    }
    Ok(Found::Nothing(match reader.period() {
        Some((first, last)) => {
            format!("nothing matches; the journal runs from {} to {}", Utc(first), Utc(last))
        }
        None => "the journal is empty".to_owned(),
    }))
}

trait Printer {
    fn print_header(&self, _: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }

    fn print(&self, row: &Row, out: &mut dyn Write) -> io::Result<()>;
}

impl Format {
    fn printer(self) -> &'static dyn Printer {
        match self {
            Self::Text => &Text { full: false },
            Self::FullText => &Text { full: true },
            Self::Fix => &Fix { printable: false },
            Self::PrintableFix => &Fix { printable: true },
            Self::Csv => &Csv,
            Self::Json => &Json,
        }
    }
}
