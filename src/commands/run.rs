use std::path::PathBuf;

use tracing::Level;

use crate::{
    logging,
    output::{self, Failure, Outcome},
    site,
};

/// Run the gateway
///
/// It prints `listening on ADDRESS` once it is ready, and logs to standard error. SIGTERM or
/// Ctrl-C logs everyone out and syncs the journal.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The gateway.toml to run
    config: PathBuf,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let config = varco_config::load(&self.config).map_err(Failure::faults)?;
        config.warnings.iter().for_each(output::note);
        let _log = logging::start(Level::INFO);
        let (gateway, _simulators) = site::open(config)?;
        output::line(format_args!("listening on {}", gateway.address()))?;
        Ok(gateway.run()?)
    }
}
