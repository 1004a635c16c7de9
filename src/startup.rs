//! Opens a gateway, and starts a simulator for each upstream that has `simulator = true`.

use std::{net::Ipv4Addr, sync::Arc};

use varco_config::{Config, Endpoint};
use varco_gateway::Gateway;
use varco_venue::{Simulator, SimulatorConfig};

use crate::output::Failure;

/// The simulators run until they are dropped, which should be after the gateway has stopped.
pub(crate) fn open_gateway(config: Config) -> Result<(Gateway, Arc<[Simulator]>), Failure> {
    let settings = &config.settings;
    let embedded =
        settings.upstreams.iter().filter(|upstream| upstream.endpoint == Endpoint::Simulator);
    let mut catalog = None;
    let embedded: Vec<_> = embedded
        .map(|upstream| {
            let catalog = catalog.get_or_insert_with(|| Arc::new(config.catalog.clone())).clone();
            let listen = (Ipv4Addr::LOCALHOST, 0).into();
            let mut simulator = SimulatorConfig::new(listen, &upstream.comp_id, catalog);
            simulator.state_file = Some(settings.data_dir.join(state_file_name(&upstream.name)));
            (upstream.name.clone(), simulator)
        })
        .collect();
    // The gateway opens first: its lock on the data directory covers the simulators' files too.
    let mut gateway = Gateway::open(config)?;
    let mut simulators = Vec::new();
    for (name, config) in embedded {
        let simulator = Simulator::start(config)?;
        gateway.set_upstream_address(&name, simulator.address());
        simulators.push(simulator);
    }
    let simulators: Arc<[Simulator]> = simulators.into();
    if let Some(catalog) = catalog {
        let simulators = Arc::downgrade(&simulators);
        gateway.follow_catalog(catalog, move |catalog| {
            for simulator in simulators.upgrade().unwrap_or_default().iter() {
                simulator.set_catalog(catalog.clone());
            }
        });
    }
    gateway.stop_on_signals()?;
    Ok((gateway, simulators))
}

/// A name may hold any printable character, a slash too.
fn state_file_name(name: &str) -> String {
    let escape =
        |c: char| if c.is_ascii_alphanumeric() { c.into() } else { format!("%{:02X}", c as u32) };
    format!("simulator-{}.state", name.chars().map(escape).collect::<String>())
}
