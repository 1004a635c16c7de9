mod escape;
mod export;
mod life;
mod names;
mod row;
mod rows;
mod search;
mod text;
mod time;

use std::{
    io::{self, IsTerminal, Write},
    path::PathBuf,
    thread,
    time::Duration,
};

use varco_gateway::JournalError;

use self::{
    export::{Csv, Fix, Json},
    life::Life,
    row::Row,
    rows::Rows,
    search::Search,
    text::Text,
};
use crate::output::{self, Failure, Outcome};

const FOLLOW_INTERVAL: Duration = Duration::from_millis(200);

/// Search the journal: an order's life, refusals and their reasons, operators' actions
///
/// It only reads, so the gateway may be running. Times are in UTC.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  varco audit gateway.toml --order A17                  Why was it refused, or what became of it?
  varco audit gateway.toml --member MEMBER1 --since 10m
  varco audit gateway.toml --refused --since now --follow
  varco audit data --code PRICE_COLLAR --format csv > collars.csv")]
pub(crate) struct Args {
    /// A gateway.toml, or the folder that holds the journal
    #[arg(value_name = "CONFIG_OR_DATA_DIR")]
    source: PathBuf,
    /// One order's whole life, by any of its ClOrdIDs, the member's or the upstream's, or its OrderID
    #[arg(long, value_name = "ID", visible_alias = "cl-ord-id", allow_hyphen_values = true)]
    order: Option<String>,
    #[command(flatten)]
    search: Search,
    /// Wait for new events, until Ctrl-C
    #[arg(long, short)]
    follow: bool,
    /// Show every field of each message, as --order does
    #[arg(long)]
    full: bool,
    /// How to print
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// For people
    Text,
    /// The messages alone, one to a line
    Fix,
    /// With a header
    Csv,
    /// An object to a line
    Json,
}

trait Printer {
    fn begin(&mut self, _: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }

    fn print(&mut self, row: &Row, out: &mut dyn Write) -> io::Result<()>;
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        self.search.check().map_err(Failure::usage)?;
        let data_dir = self.data_dir()?;
        let rows = Rows::open(&data_dir).map_err(|error| match error {
            JournalError::Missing(_) => {
                Failure::new(format_args!("no journal can be read in that folder: {error}"))
            }
            other => other.into(),
        })?;
        let life = self.order.as_ref().map(|id| Life::find(&data_dir, id, &self.search));
        let life = life.transpose()?;
        let mut outcome = Ok(());
        output::stream(|out| self.show(rows, life, out).map(|shown| outcome = shown))?;
        outcome
    }

    fn data_dir(&self) -> Result<PathBuf, Failure> {
        if self.source.is_dir() {
            return Ok(self.source.clone());
        }
        let config = varco_config::load_without_secrets(&self.source).map_err(|faults| {
            faults.iter().for_each(output::note);
            Failure::new("the config cannot be read; its data folder may be given in its place")
        })?;
        Ok(config.settings.data_dir)
    }

    fn printer(&self) -> Box<dyn Printer> {
        match if self.json { Format::Json } else { self.format } {
            Format::Text => Box::new(Text::new(self.full || self.order.is_some())),
            Format::Fix => Box::new(Fix { for_terminal: io::stdout().is_terminal() }),
            Format::Csv => Box::new(Csv),
            Format::Json => Box::new(Json),
        }
    }

    /// What was read before a damaged record is printed all the same.
    fn show(
        &self,
        mut rows: Rows,
        mut life: Option<Life>,
        out: &mut dyn Write,
    ) -> io::Result<Outcome> {
        let (mut printer, mut found) = (self.printer(), false);
        printer.begin(out)?;
        loop {
            let mut written = Ok(());
            let mut print = |row: &Row| {
                if written.is_ok() && self.search.takes(row) {
                    (written, found) = (printer.print(row, out), true);
                }
            };
            let read = rows.read_on(|row| match &mut life {
                Some(life) => life.sift(row, &mut print),
                None => print(row),
            });
            written.and_then(|()| out.flush())?;
            if let Err(error) = read {
                return Ok(Err(error.into()));
            }
            if !self.follow {
                break;
            }
            thread::sleep(FOLLOW_INTERVAL);
        }
        if !found {
            output::note(match rows.span() {
                Some([first, last]) => format!(
                    "nothing matches; the journal runs from {} to {}",
                    time::Utc(first),
                    time::Utc(last)
                ),
                None => "the journal is empty".to_owned(),
            });
        }
        Ok(Ok(()))
    }
}
