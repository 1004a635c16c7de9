use std::path::PathBuf;

use serde_json::json;
use varco_config::{Dialect, Starter};

use crate::output::{self, Failure, Outcome};

/// Write a working config and instrument file, with fresh passwords
///
/// The gateway it describes listens on 127.0.0.1:9880 and trades with the built-in simulator.
/// No file is overwritten.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder to write into; it is created if needed
    dir: PathBuf,
    /// Write a config for this exchange instead, to fill in with what it has assigned to you
    #[arg(long)]
    venue: Option<Venue>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Venue {
    Optiq,
    Millennium,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let dialect = match self.venue {
            None => Dialect::Standard,
            Some(Venue::Optiq) => Dialect::Optiq,
            Some(Venue::Millennium) => Dialect::Millennium,
        };
        let starter = varco_config::init_for_venue(&self.dir, dialect)
            .map_err(|fault| Failure::faults([fault]))?;
        let Starter { config, instruments, passwords, logins, .. } = &starter;
        let [config, instruments, passwords] =
            [config, instruments, passwords].map(|path| path.to_string_lossy());
        if self.json {
            return output::json(&json!({
                "config": config,
                "instruments": instruments,
                "passwords": passwords,
                "members": output::logins_json(logins),
            }));
        }
        output::stream(|out| {
            writeln!(out, "Wrote {config}, {instruments} and {passwords}.\n")?;
            output::write_logins(out, logins)?;
            match self.venue {
                None => writeln!(out, "\nStart the gateway with: varco run {config}"),
                Some(_) => {
                    writeln!(out, "\nFill in the first two, and then run: varco check {config}")
                }
            }
        })
    }
}
