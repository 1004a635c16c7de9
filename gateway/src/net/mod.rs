//! Sockets, threads and the clock around the engine.
//!
//! The engine's thread runs a [`Hub`]. The door's thread accepts members and dials venues, and
//! hands over only connections that are ready. Three more threads keep the journal, and one
//! serves operators. In a cluster, two more keep its stream and its bookmark.

mod clock;
mod connection;
mod dialer;
mod door;
mod engine_loop;
mod gate;
mod housekeeping;
mod hub;
mod operating;
mod premises;
mod remote;
mod shift;
mod stopwatch;
mod transport;

use std::{collections::HashMap, io, net::SocketAddr};

use rustix::process::{Resource, getrlimit, setrlimit};
use tokio::{
    net::TcpSocket,
    runtime::{self, Runtime},
    signal::unix::{SignalKind, signal},
    sync::{mpsc, watch},
};
use varco_config::{Config, Endpoint, Settings};

use self::{
    clock::Clock,
    hub::Hub,
    operating::Operating,
    shift::{Ending, Inbox, Shifts},
};
pub(crate) use self::{
    housekeeping::{Chores, Housekeeping, give_way},
    premises::Premises,
    remote::{Remote, Stopped},
    stopwatch::Lap,
};
use crate::{
    cluster::{Cluster, Elected, Term},
    journal::{Folder, JournalError},
    node::Node,
};

const LISTEN_BACKLOG: u32 = 4096;

/// Why the gateway cannot start, or had to stop.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GatewayError {
    /// The journal cannot be opened or written.
    #[error(transparent)]
    Journal(#[from] JournalError),
    /// The members' address, or the operators', cannot be had.
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    /// An upstream has `simulator = true`, and [`Gateway::set_upstream_address`] was not called.
    #[error("the upstream {0} has no address")]
    NoAddress(String),
    /// A thread or an event loop cannot be had.
    #[error("cannot start: {0}")]
    System(#[from] io::Error),
}

/// What other threads tell the engine's.
enum Signal {
    Stop,
    Synced,
    Failed(JournalError),
}

/// Stops a running [`Gateway`] from any thread.
#[derive(Clone, Debug)]
pub struct Stopper(mpsc::UnboundedSender<Signal>);

impl Stopper {
    /// Everyone is logged out and the journal is synced; then [`Gateway::run`] returns.
    pub fn stop(&self) {
        // It may have stopped already.
        let _ = self.0.send(Signal::Stop);
    }
}

/// A gateway that holds its data folder and its port, ready to run.
pub struct Gateway {
    mode: Mode,
    settings: Settings,
    premises: Premises,
    socket: TcpSocket,
    address: SocketAddr,
    upstream_addresses: HashMap<String, SocketAddr>,
    operating: Operating,
    signals: mpsc::UnboundedReceiver<Signal>,
}

enum Mode {
    Alone(Box<Node>, Clock),
    /// With the config for the next term, which a reload replaces.
    Clustered(Box<Cluster>, watch::Sender<Config>),
}

impl Gateway {
    /// Locks the data folder, takes the port, and recovers. In a cluster, recovery is left to
    /// [`Gateway::run`], and the port refuses connections until this gateway is the active one.
    pub fn open(config: Config) -> Result<Self, GatewayError> {
        raise_file_limit();
        let (settings, (signaller, signals)) = (config.settings.clone(), mpsc::unbounded_channel());
        let folder = Folder::new(&settings.data_dir);
        // Before the port, since a second gateway on the same config is better told of this.
        let lock = folder.lock()?;
        let premises = Premises { folder, lock, retention: settings.retention, signals: signaller };
        let (socket, operating) = (reserve(settings.listen)?, Operating::open(&settings)?);
        let address = socket.local_addr()?;
        // A limit on file size is then an error from `write`, like a full disk, not a death.
        operating
            .runtime
            .block_on(async { signal(SignalKind::from_raw(libc::SIGXFSZ)).map(drop) })?;
        let mode = if let Some(cluster) = settings.cluster.clone() {
            Mode::Clustered(Box::new(Cluster::new(cluster, address)?), watch::Sender::new(config))
        } else {
            Cluster::check_unused(&premises.folder)?;
            // A member that connects during recovery waits, rather than being refused.
            rustix::net::listen(&socket, LISTEN_BACKLOG as i32)
                .map_err(|error| GatewayError::Listen(address, error.into()))?;
            let clock = Clock::start();
            Mode::Alone(
                Box::new(Node::open(config, premises.lock()?, None, || clock.now())?),
                clock,
            )
        };
        let upstream_addresses = HashMap::new();
        Ok(Self {
            mode,
            settings,
            premises,
            socket,
            address,
            upstream_addresses,
            operating,
            signals,
        })
    }

    /// Where members connect, with the port that was given if the config asked for port 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Sends the upstream with this CompID to `address`, as one with `simulator = true` needs.
    pub fn set_upstream_address(&mut self, comp_id: &str, address: SocketAddr) {
        self.upstream_addresses.insert(comp_id.to_owned(), address);
    }

    /// A handle that stops the gateway.
    pub fn stopper(&self) -> Stopper {
        Stopper(self.premises.signals.clone())
    }

    /// From now on SIGTERM and SIGINT stop the gateway in good order.
    pub fn stop_on_signals(&self) -> Result<(), GatewayError> {
        let _entered = self.operating.runtime.enter();
        for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
            let (mut signal, stopper) = (signal(kind)?, self.stopper());
            tokio::spawn(async move { signal.recv().await.map(|()| stopper.stop()) });
        }
        Ok(())
    }

    /// Runs the engine on this thread until it is stopped, or its journal fails.
    pub fn run(self) -> Result<(), GatewayError> {
        let Self { mode, settings, premises, socket, address, upstream_addresses, .. } = self;
        let mut simulators =
            settings.upstreams.iter().filter(|it| it.endpoint == Endpoint::Simulator);
        if let Some(lost) = simulators.find(|it| !upstream_addresses.contains_key(&it.comp_id)) {
            return Err(GatewayError::NoAddress(lost.comp_id.clone()));
        }
        let cluster = match &mode {
            Mode::Clustered(cluster, configs) => Some((cluster.standing(), configs.clone())),
            Mode::Alone(..) => None,
        };
        let rosters = watch::Sender::default();
        let (admin, jobs) = self.operating.start(&settings, rosters.clone(), cluster)?;
        let inbox = Inbox { jobs, signals: self.signals };
        let shifts = Shifts { inbox, rosters, address, upstream_addresses };
        let outcome = match mode {
            Mode::Alone(node, clock) => run_alone(shifts, &premises, socket, *node, clock),
            Mode::Clustered(cluster, configs) => {
                run_in_cluster(shifts, &premises, socket, *cluster, &configs)
            }
        };
        // Once it has ended, its port is free.
        let _ = admin.join();
        outcome
    }
}

fn run_alone(
    mut shifts: Shifts,
    premises: &Premises,
    socket: TcpSocket,
    node: Node,
    clock: Clock,
) -> Result<(), GatewayError> {
    let (housekeeping, chores) = premises.keep(&node.journal)?;
    chores.detach();
    shifts.work(Hub::new(node, clock, housekeeping, None), socket, None).map(drop)
}

fn run_in_cluster(
    mut shifts: Shifts,
    premises: &Premises,
    mut socket: TcpSocket,
    mut cluster: Cluster,
    configs: &watch::Sender<Config>,
) -> Result<(), GatewayError> {
    while let Some(elected) = cluster.stand_by(premises, shifts.inbox.idle())? {
        let config = configs.borrow().clone();
        let ending = serve_term(&mut shifts, socket, config, elected);
        cluster.step_down();
        if ending? == Ending::Stopped {
            break;
        }
        socket = reserve(shifts.address)?;
    }
    Ok(())
}

fn serve_term(
    shifts: &mut Shifts,
    socket: TcpSocket,
    config: Config,
    elected: Elected,
) -> Result<Ending, GatewayError> {
    let Elected { ledger, journal, housekeeping, term: Term { ends, receipts } } = elected;
    let clock = Clock::start();
    let node = Node::start(config, ledger, journal, clock.now())?;
    shifts.work(Hub::new(node, clock, housekeeping, Some(ends)), socket, Some(receipts))
}

fn event_loop() -> io::Result<Runtime> {
    runtime::Builder::new_current_thread().enable_all().build()
}

/// Takes the port, and refuses connections to it until the socket is made to listen.
fn reserve(address: SocketAddr) -> Result<TcpSocket, GatewayError> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
        socket.set_reuseaddr(true)?;
        socket.bind(address).map(|()| socket)
    };
    bind().map_err(|error| GatewayError::Listen(address, error))
}

/// The usual soft limit of 1,024 files is fewer than the members that one gateway serves.
fn raise_file_limit() {
    let mut limit = getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    if let Err(error) = setrlimit(Resource::Nofile, limit) {
        tracing::warn!("cannot raise the limit on open files: {error}");
    }
}
