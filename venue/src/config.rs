use std::{net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use varco_validator::Catalog;

/// A [`Simulator`](crate::Simulator)'s settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulatorConfig {
    /// Where to listen. Port 0 takes any free port.
    pub listen: SocketAddr,
    /// The simulator's CompID.
    pub comp_id: String,
    /// The instruments that it lists.
    pub catalog: Arc<Catalog>,
    /// Keeps order books and sequence numbers across restarts and crashes. None by default.
    pub state_file: Option<PathBuf>,
    /// Check orders, quotes and RFQs against the price, tick, lot and size limits. Off by default,
    /// since a gateway in front has done so, perhaps with newer figures.
    pub check_limits: bool,
    /// How long a breach of Y or Z halts an instrument whose rulebook does not say; 30 s by
    /// default. Zero never halts.
    pub halt: Duration,
    /// With this many orders open, one that could rest is rejected; a million by default.
    pub max_open_orders: usize,
}

impl SimulatorConfig {
    /// The defaults, for a simulator that answers to `comp_id`.
    pub fn new(listen: SocketAddr, comp_id: &str, catalog: Arc<Catalog>) -> Self {
        Self {
            listen,
            comp_id: comp_id.to_owned(),
            catalog,
            state_file: None,
            check_limits: false,
            halt: Duration::from_secs(30),
            max_open_orders: 1_000_000,
        }
    }
}
