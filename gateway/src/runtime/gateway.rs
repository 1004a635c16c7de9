//! The crate's entry point: open a gateway, set it up, and run it.

use std::{collections::HashMap, net::SocketAddr, sync::Arc};

use tokio::{
    net::TcpSocket,
    signal::unix::{SignalKind, signal},
    sync::{mpsc, watch},
};
use varco_config::{Config, Endpoint, Fault, Settings};
use varco_validator::Catalog;

use super::{admin_thread::AdminThread, engine_runner::EngineRunner, error::GatewayError, system};
use crate::{
    admin::CatalogFollower,
    channels::{Control, EngineHandle, Inbox},
    cluster::Cluster,
    data_dir::DataDir,
    net::Clock,
    node::Node,
};

/// Stops a running [`Gateway`] from any thread.
#[derive(Clone, Debug)]
pub struct Stopper(mpsc::UnboundedSender<Control>);

impl Stopper {
    /// Everyone is logged out and the journal is synced; then [`Gateway::run`] returns.
    pub fn stop(&self) {
        // It may have stopped already.
        let _ = self.0.send(Control::Stop);
    }
}

/// A gateway that holds its data directory and its port, ready to run.
pub struct Gateway {
    mode: Mode,
    settings: Settings,
    data_dir: DataDir,
    socket: TcpSocket,
    address: SocketAddr,
    upstream_addresses: HashMap<String, SocketAddr>,
    admin: AdminThread,
    stopper: Stopper,
    control: mpsc::UnboundedReceiver<Control>,
}

enum Mode {
    Alone {
        node: Box<Node>,
        clock: Clock,
    },
    Clustered {
        cluster: Box<Cluster>,
        /// What the engine starts from when this gateway is next elected. A reload replaces it.
        next_config: watch::Sender<Config>,
    },
}

impl Gateway {
    /// Locks the data directory, takes the port, and recovers. In a cluster, recovery is left to
    /// [`Gateway::run`], and the port refuses connections until this gateway is the active one.
    pub fn open(config: Config) -> Result<Self, GatewayError> {
        system::raise_file_limit();
        let settings = config.settings.clone();
        let (control_sender, control) = mpsc::unbounded_channel();
        // Before the port: to a second gateway on the same config, this is the clearer error.
        let data_dir = DataDir::lock(&settings, control_sender.clone())?;
        let socket = system::bind(settings.listen)?;
        let admin = AdminThread::prepare(&settings)?;
        let address = socket.local_addr()?;
        system::catch_file_size_signal(&admin.event_loop)?;
        let mode = if let Some(cluster_settings) = settings.cluster.clone() {
            let cluster = Box::new(Cluster::new(cluster_settings, address)?);
            Mode::Clustered { cluster, next_config: watch::Sender::new(config) }
        } else {
            Cluster::check_not_joined(&data_dir.folder)?;
            // A member that connects during recovery waits, rather than being refused.
            system::queue_connections(&socket, address)?;
            let clock = Clock::start();
            let node = Node::open(config, data_dir.share_lock()?, None, || clock.now())?;
            Mode::Alone { node: Box::new(node), clock }
        };
        Ok(Self {
            mode,
            settings,
            data_dir,
            socket,
            address,
            upstream_addresses: HashMap::new(),
            admin,
            stopper: Stopper(control_sender),
            control,
        })
    }

    /// Where members connect, with the port that was given if the config asked for port 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Where operators connect, if the config has `[admin]`.
    pub fn admin_address(&self) -> Option<SocketAddr> {
        self.admin.listener.as_ref()?.local_addr().ok()
    }

    /// Sends the upstream with this name to `address`, as one with `simulator = true` needs. An
    /// upstream's name is its CompID, unless the config gives it another.
    pub fn set_upstream_address(&mut self, name: &str, address: SocketAddr) {
        self.upstream_addresses.insert(name.to_owned(), address);
    }

    /// A handle that stops the gateway.
    pub fn stopper(&self) -> Stopper {
        self.stopper.clone()
    }

    /// From now on SIGTERM and SIGINT stop the gateway in good order.
    pub fn stop_on_signals(&self) -> Result<(), GatewayError> {
        let _entered = self.admin.event_loop.enter();
        for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
            let mut signals = signal(kind)?;
            let stopper = self.stopper();
            tokio::spawn(async move {
                if signals.recv().await.is_some() {
                    stopper.stop();
                }
            });
        }
        Ok(())
    }

    /// Lets operators reload. `load` reads the config again, away from the engine's thread.
    pub fn reload_with(
        &mut self,
        load: impl Fn() -> Result<Config, Vec<Fault>> + Send + Sync + 'static,
    ) {
        self.admin.loader = Some(Arc::new(load));
    }

    /// From now on SIGHUP asks for a reload.
    pub fn reload_on_hangup(&mut self) -> Result<(), GatewayError> {
        let _entered = self.admin.event_loop.enter();
        self.admin.hangups = Some(signal(SignalKind::hangup())?);
        Ok(())
    }

    /// Hands `follow` the instruments whenever a reload or an operator changes them.
    /// `catalog` is a copy of the one that the gateway was opened with.
    pub fn follow_catalog(
        &mut self,
        catalog: Arc<Catalog>,
        follow: impl Fn(Arc<Catalog>) + Send + Sync + 'static,
    ) {
        self.admin.follower = Some(CatalogFollower::new(catalog, follow));
    }

    /// Runs the engine on this thread until it is stopped, or its journal fails.
    pub fn run(self) -> Result<(), GatewayError> {
        self.check_simulators_have_addresses()?;
        let (cluster_status, next_config) = match &self.mode {
            Mode::Alone { .. } => (None, None),
            Mode::Clustered { cluster, next_config } => {
                (Some(cluster.watch_status()), Some(next_config.clone()))
            }
        };
        let (engine, jobs) = EngineHandle::new(cluster_status);
        let access_list = watch::Sender::default();
        let admin = self.admin.spawn(&self.settings, engine, access_list.clone(), next_config)?;
        let runner = EngineRunner {
            inbox: Inbox { jobs, control: self.control },
            access_list,
            address: self.address,
            upstream_addresses: self.upstream_addresses,
        };
        let outcome = match self.mode {
            Mode::Alone { node, clock } => {
                runner.run_alone(&self.data_dir, self.socket, *node, clock)
            }
            Mode::Clustered { cluster, next_config } => {
                runner.run_in_cluster(&self.data_dir, self.socket, *cluster, &next_config)
            }
        };
        // Once the thread has ended, the operators' port is free.
        let _ = admin.join();
        outcome
    }

    fn check_simulators_have_addresses(&self) -> Result<(), GatewayError> {
        for upstream in &self.settings.upstreams {
            let has_address = self.upstream_addresses.contains_key(&upstream.name);
            if upstream.endpoint == Endpoint::Simulator && !has_address {
                return Err(GatewayError::NoAddress(upstream.name.clone()));
            }
        }
        Ok(())
    }
}
