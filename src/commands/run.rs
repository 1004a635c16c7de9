use std::path::PathBuf;

use sd_notify::NotifyState;

use crate::{
    logging,
    output::{self, Failure, Outcome},
    startup,
};

/// Run the gateway
///
/// It prints `listening on ADDRESS` once it is ready, and logs to standard error. SIGHUP reloads
/// the config. SIGTERM or Ctrl-C logs every session out and syncs the journal.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The gateway.toml to run
    config: PathBuf,
    #[command(flatten)]
    log: logging::Options,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let config = varco_config::load(&self.config).map_err(Failure::faults)?;
        let _log = self.log.start();
        config.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let has_tls = config.settings.admin.as_ref().is_some_and(|admin| admin.tls.is_some());
        let cluster = config.settings.cluster.as_ref().map(|cluster| cluster.name.clone());
        let (mut gateway, _simulators) = startup::open_gateway(config)?;
        gateway.reload_with(move || varco_config::load(&self.config));
        gateway.reload_on_hangup()?;
        output::line(format_args!("listening on {}", gateway.address()))?;
        if let Some(address) = gateway.admin_address() {
            output::line(format_args!(
                "console on http{}://{address}",
                if has_tls { "s" } else { "" }
            ))?;
        }
        if let Some(name) = cluster {
            output::line(format_args!(
                "members are let in while it is the active gateway of {name}"
            ))?;
        }
        // It does nothing unless systemd started us.
        if let Err(error) = sd_notify::notify(&[NotifyState::Ready]) {
            tracing::warn!("cannot tell systemd that the gateway is ready: {error}");
        }
        Ok(gateway.run()?)
    }
}
