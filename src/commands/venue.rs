use std::{
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
    sync::Arc,
    time::Duration,
};

use tracing::Level;
use varco_config::{Endpoint, Upstream};
use varco_venue::{Simulator, SimulatorConfig};

use crate::{
    logging,
    output::{self, Failure, Outcome},
};

const DEFAULT_PORT: u16 = 9890;

/// Run the matching simulator alone, with a config's instruments
///
/// It accepts any SenderCompID with no password, and checks orders, quotes and RFQs against the
/// rulebook's limits.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The gateway.toml that names the rulebook and the instruments
    config: PathBuf,
    /// Where to listen [default: the upstream's address if on loopback, else 127.0.0.1:9890]
    #[arg(long, value_name = "ADDR")]
    listen: Option<SocketAddr>,
    /// The simulator's CompID [default: the first upstream's]
    #[arg(long, value_name = "ID")]
    comp_id: Option<String>,
    /// Keep order books and sequence numbers in this file across restarts
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// How long a breach of the Y or Z price limit halts an instrument; 0 never halts [default: 30]
    #[arg(long, value_name = "SECONDS")]
    halt: Option<u32>,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let loaded = varco_config::load_without_secrets(&self.config).map_err(Failure::faults)?;
        loaded.warnings.iter().for_each(output::note);
        let is_wanted = |up: &&Upstream| self.comp_id.as_ref().is_none_or(|id| *id == up.comp_id);
        let upstream = loaded.settings.upstreams.iter().find(is_wanted);
        let comp_id = self.comp_id.as_ref().or(upstream.map(|upstream| &upstream.comp_id));
        let comp_id = comp_id.ok_or_else(|| Failure::usage("no upstream: give --comp-id"))?;
        let listen = self.listen.or_else(|| loopback_address(upstream?));
        let listen = listen.unwrap_or((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into());
        let instruments = loaded.catalog.len();

        let mut config = SimulatorConfig::new(listen, comp_id, Arc::new(loaded.catalog));
        config.state_file = self.state;
        config.check_limits = true;
        config.halt = self.halt.map_or(config.halt, |seconds| Duration::from_secs(seconds.into()));
        let _log = logging::start(Level::INFO);
        let simulator = Simulator::start(config)?;
        let address = simulator.address();
        output::line(format_args!("{comp_id} listens on {address}; instruments: {instruments}"))?;
        Ok(simulator.wait()?)
    }
}

/// The simulator asks for no password, so by default it listens only on loopback.
fn loopback_address(upstream: &Upstream) -> Option<SocketAddr> {
    let Endpoint::Addresses(addresses) = &upstream.endpoint else { return None };
    let primary = addresses.first()?.replace("localhost:", "127.0.0.1:");
    primary.parse().ok().filter(|address: &SocketAddr| address.ip().is_loopback())
}
