use std::path::PathBuf;

use varco_config::DecimalMark;

use crate::output::{self, Failure, Outcome};

/// Convert an exchange's list of instruments into an instrument file
#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    list: List,
}

#[derive(clap::Subcommand)]
enum List {
    /// The equity list that Euronext's web site exports; keeps the Milan markets, for borsa-70
    ///
    /// The instrument file goes to standard output. What was assumed and skipped goes to standard
    /// error.
    Euronext {
        /// The list, as CSV or .xlsx
        file: PathBuf,
        /// "," or ".", for a list whose numbers do not show which it uses
        #[arg(long, value_name = "MARK")]
        decimal_mark: Option<DecimalMark>,
        /// Print the instruments and the notes as JSON
        #[arg(long)]
        json: bool,
    },
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let List::Euronext { file, decimal_mark, json } = self.list;
        let import = varco_config::import_euronext(&file, decimal_mark).map_err(Failure::faults)?;
        import.notes.iter().for_each(output::note);
        if json { output::json(&import) } else { output::stream(|out| import.write_csv(out)) }
    }
}
