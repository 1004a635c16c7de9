use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use jiff::civil::Date;
use varco_config::Config;
use varco_surveillance::{Options, Report, Section};
use varco_validator::Catalog;

use super::check::values;
use crate::output::{self, Failure, Outcome};

/// Report on a day's trading
///
/// Reads the journal, while the gateway runs or after, and gives order-to-trade ratios, liquidity
/// providers' obligations, stressed periods and EuroTLX's reference prices.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The gateway.toml
    config: PathBuf,
    /// The trading day [default: the journal's latest]
    #[arg(long, value_name = "YYYY-MM-DD")]
    date: Option<Date>,
    /// Give only this part; may be repeated
    #[arg(long, value_enum, value_name = "PART")]
    only: Vec<Part>,
    /// Count orders as RTS 9 does: an amendment 2, a quote 2, an amended quote 4
    #[arg(long)]
    rts9: bool,
    /// The output format [default: that of --output's extension, or else table]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Print the result as JSON
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Write the report to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write an instrument file with the reference prices as its static prices
    #[arg(long, value_name = "FILE")]
    next_instruments: Option<PathBuf>,
    /// Exit with 1 if a ratio or an obligation is breached
    #[arg(long)]
    fail_on_breach: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Part {
    Ratios,
    Obligations,
    Stress,
    ReferencePrices,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
    Html,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let config = varco_config::load_without_secrets(&self.config).map_err(Failure::faults)?;
        config.obligation_warnings(&self.config).iter().for_each(output::note);
        let mut options = Options::default();
        options.date = self.date;
        options.rts9 = self.rts9;
        let mut report = Report::read(&config, &options)?;
        if !self.only.is_empty() {
            report.retain(|section| self.only.iter().any(|part| part.section() == section));
        }
        let write = |out: &mut dyn Write| match self.format() {
            Format::Table => report.write_table(out),
            Format::Csv => report.write_csv(out),
            Format::Json => report.write_json(out),
            Format::Html => report.write_html(out),
        };
        match &self.output {
            Some(path) => save(path, write)?,
            None => output::stream(write)?,
        }
        if let Some(path) = &self.next_instruments {
            let catalog = next_catalog(config, &report)?;
            save(path, |out| values::write_instruments(out, &catalog))?;
        }
        if self.fail_on_breach && report.breaches() > 0 {
            Err(Failure::check_failed())
        } else {
            Ok(())
        }
    }

    fn format(&self) -> Format {
        let extension = self.output.as_deref().and_then(Path::extension).and_then(|e| e.to_str());
        let implied = extension.and_then(|name| clap::ValueEnum::from_str(name, true).ok());
        self.format.or(self.json.then_some(Format::Json)).or(implied).unwrap_or(Format::Table)
    }
}

impl Part {
    const fn section(self) -> Section {
        match self {
            Self::Ratios => Section::Ratios,
            Self::Obligations => Section::Obligations,
            Self::Stress => Section::Stress,
            Self::ReferencePrices => Section::ReferencePrices,
        }
    }
}

fn next_catalog(config: Config, report: &Report) -> Result<Catalog, Failure> {
    let mut catalog = config.catalog;
    for &(id, price) in report.reference_prices() {
        catalog.set_static_price(id, price).map_err(|error| {
            let symbol = &catalog.instrument(id).symbol;
            Failure::new(format_args!("{symbol} cannot have the static price {price}: {error}"))
        })?;
    }
    Ok(catalog)
}

fn save(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let saved = File::create(path).map(BufWriter::new).and_then(|mut out| {
        write(&mut out)?;
        out.flush()
    });
    saved.map_err(|error| Failure::new(format_args!("cannot write {}: {error}", path.display())))
}
