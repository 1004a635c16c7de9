use std::{
    io::{self, IsTerminal},
    path::PathBuf,
};

use varco_fix::Timestamp;
use varco_surveillance::audit::{self, Found, Query, SearchError};

use crate::output::{self, Failure, Outcome};

/// Search the journal: an order's history, refusals and their reasons, operators' actions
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
    /// One order's history. Give its OrderID, or any of its ClOrdIDs (the member's or the
    /// upstream's)
    #[arg(long, value_name = "ID", visible_alias = "cl-ord-id", allow_hyphen_values = true)]
    order: Option<String>,
    /// Only this CompID: a member's, or an upstream's
    #[arg(long, value_name = "COMP_ID")]
    member: Option<String>,
    /// Only this firm's members
    #[arg(long)]
    firm: Option<String>,
    /// Only messages that name this Symbol or SecurityID
    #[arg(long, visible_alias = "instrument")]
    symbol: Option<String>,
    /// Only refusals with this code, such as PRICE_COLLAR or THROTTLED
    #[arg(long, value_parser = audit::parse_code)]
    code: Option<&'static str>,
    /// Only refusals
    #[arg(long)]
    refused: bool,
    /// Only operators' actions
    #[arg(long, conflicts_with_all = ["code", "refused"])]
    operators: bool,
    /// From this time on: 2026-12-18T09:30, 09:30, 10m or now
    #[arg(long, value_name = "TIME", value_parser = audit::parse_time)]
    since: Option<Timestamp>,
    /// Before this time
    #[arg(long, value_name = "TIME", value_parser = audit::parse_time, conflicts_with = "follow")]
    until: Option<Timestamp>,
    /// Wait for new events, until Ctrl-C
    #[arg(long, short)]
    follow: bool,
    /// Show every field of each message, as --order does
    #[arg(long)]
    full: bool,
    /// The output format
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A line for each event
    Text,
    /// The raw FIX messages, one per line
    Fix,
    /// CSV with a header row
    Csv,
    /// One JSON object per line
    Json,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        if self.since.zip(self.until).is_some_and(|(since, until)| since >= until) {
            return Err(Failure::usage("--since must be earlier than --until"));
        }
        let data_dir = self.data_dir()?;
        let format = self.format();
        match audit::search(&data_dir, &self.into_query(), format, &mut output::stdout()) {
            Ok(Found::Events) => Ok(()),
            Ok(Found::Nothing(explanation)) => {
                output::note(explanation);
                Ok(())
            }
            Err(SearchError::Write(error)) => output::write_failed(error),
            Err(error) => Err(error.into()),
        }
    }

    fn data_dir(&self) -> Result<PathBuf, Failure> {
        if self.source.is_dir() {
            return Ok(self.source.clone());
        }
        let config = varco_config::load_without_secrets(&self.source).map_err(|faults| {
            faults.iter().for_each(output::note);
            Failure::new("the config cannot be read; its data directory may be given in its place")
        })?;
        Ok(config.settings.data_dir)
    }

    fn format(&self) -> audit::Format {
        let format = if self.json { Format::Json } else { self.format };
        match format {
            Format::Text if self.full || self.order.is_some() => audit::Format::FullText,
            Format::Text => audit::Format::Text,
            Format::Fix if io::stdout().is_terminal() => audit::Format::PrintableFix,
            Format::Fix => audit::Format::Fix,
            Format::Csv => audit::Format::Csv,
            Format::Json => audit::Format::Json,
        }
    }

    fn into_query(self) -> Query {
        let mut query = Query::default();
        query.order = self.order;
        query.member = self.member;
        query.firm = self.firm;
        query.symbol = self.symbol;
        query.code = self.code;
        query.only_refusals = self.refused;
        query.only_operator_actions = self.operators;
        query.since = self.since;
        query.until = self.until;
        query.follow = self.follow;
        query
    }
}
