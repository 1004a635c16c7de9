//! Sockets, threads and the clock around the engine.
//!
//! The engine's thread runs a [`Hub`]. The door's thread accepts members and dials venues, and
//! hands over only connections that are ready. Three more threads keep the journal, and one
//! serves operators.

mod clock;
mod connection;
mod dialer;
mod door;
mod engine_loop;
mod gate;
mod housekeeping;
mod hub;
mod operating;
mod remote;
mod stopwatch;
mod transport;

use std::{io, net::SocketAddr, rc::Rc, sync::Arc, thread};

use rustix::process::{Resource, getrlimit, setrlimit};
use tokio::{
    net::{TcpListener, TcpSocket},
    runtime::{self, Runtime},
    signal::unix::{SignalKind, signal},
    sync::{mpsc, watch},
    task::{LocalSet, spawn_local},
};
use varco_config::{Config, Durability, Endpoint};

use self::{
    clock::Clock, connection::Arrival, dialer::Dialer, door::Door, gate::Gate,
    housekeeping::Housekeeping, hub::Hub, operating::Operating,
};
pub(crate) use self::{
    housekeeping::give_way,
    remote::{Remote, Stopped},
    stopwatch::Lap,
};
use crate::{
    access::Roster,
    journal::{Folder, JournalError},
    node::Node,
};

const LISTEN_BACKLOG: u32 = 4096;
/// Connections that the door has passed and the engine has not yet taken.
const MAX_ARRIVALS: usize = 64;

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

/// A gateway that has recovered its journal and holds its port, ready to run.
pub struct Gateway {
    node: Node,
    clock: Clock,
    door_runtime: Runtime,
    listener: TcpListener,
    address: SocketAddr,
    dialers: Vec<Dialer>,
    operating: Operating,
    signals: (mpsc::UnboundedSender<Signal>, mpsc::UnboundedReceiver<Signal>),
}

impl Gateway {
    /// Locks the data folder, takes the port, and recovers.
    pub fn open(config: Config) -> Result<Self, GatewayError> {
        raise_file_limit();
        let (listen, door_runtime, clock) = (config.settings.listen, event_loop()?, Clock::start());
        let listener = {
            let _entered = door_runtime.enter();
            // A limit on file size is then an error from `write`, like a full disk, not a death.
            drop(signal(SignalKind::from_raw(libc::SIGXFSZ))?);
            bind(listen).map_err(|error| GatewayError::Listen(listen, error))
        };
        // Of the two errors, a second gateway on the same config is better told of this one.
        let lock = Folder::new(&config.settings.data_dir).lock()?;
        let listener = listener?;
        let operating = Operating::open(&config.settings)?;
        let node = Node::open(config, lock, None, || clock.now())?;
        let dialers = node.engine.upstreams().map(|(session, upstream)| Dialer {
            session,
            comp_id: upstream.comp_id.clone(),
            addresses: match &upstream.endpoint {
                Endpoint::Addresses(addresses) => addresses.clone(),
                _ => Vec::new(),
            },
            tls: upstream.tls.clone(),
        });
        let (dialers, address) = (dialers.collect(), listener.local_addr()?);
        Ok(Self {
            node,
            clock,
            door_runtime,
            listener,
            address,
            dialers,
            operating,
            signals: mpsc::unbounded_channel(),
        })
    }

    /// Where members connect, with the port that was given if the config asked for port 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Sends the upstream with this CompID to `address`, as one with `simulator = true` needs.
    pub fn set_upstream_address(&mut self, comp_id: &str, address: SocketAddr) {
        for dialer in self.dialers.iter_mut().filter(|dialer| dialer.comp_id == comp_id) {
            dialer.addresses = vec![address.to_string()];
        }
    }

    /// A handle that stops the gateway.
    pub fn stopper(&self) -> Stopper {
        Stopper(self.signals.0.clone())
    }

    /// From now on SIGTERM and SIGINT stop the gateway in good order.
    pub fn stop_on_signals(&self) -> Result<(), GatewayError> {
        let _entered = self.door_runtime.enter();
        for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
            let (mut signal, stopper) = (signal(kind)?, self.stopper());
            self.door_runtime.spawn(async move { signal.recv().await.map(|()| stopper.stop()) });
        }
        Ok(())
    }

    /// Runs the engine on this thread until it is stopped, or its journal fails.
    pub fn run(self) -> Result<(), GatewayError> {
        let Self {
            node,
            clock,
            door_runtime,
            listener,
            dialers,
            operating,
            signals: (signaller, signals),
            ..
        } = self;
        if let Some(dialer) = dialers.iter().find(|dialer| dialer.addresses.is_empty()) {
            return Err(GatewayError::NoAddress(dialer.comp_id.clone()));
        }
        let (settings, engine_runtime) = (node.engine.settings(), event_loop()?);
        let housekeeping =
            Housekeeping::start(node.journal.keeper(), settings.retention, signaller.clone())?;
        let gate = (settings.durability == Durability::Disk).then(Gate::default);
        let (handover, arrivals) = mpsc::channel::<Arrival>(MAX_ARRIVALS);
        let (rosters, roster) = watch::channel(Arc::new(Roster::of(&node.engine)));
        let (admin, jobs) = operating.start(&node, rosters, signaller)?;
        let door = thread::Builder::new().name("door".to_owned()).spawn(move || {
            LocalSet::new().block_on(&door_runtime, async {
                spawn_local(Rc::new(Door::new(roster, handover.clone(), clock)).listen(listener));
                dialers
                    .into_iter()
                    .for_each(|dialer| _ = spawn_local(dialer.run(handover.clone())));
                handover.closed().await;
            });
            door_runtime.shutdown_background();
        })?;
        let hub = Hub::new(node, clock, gate, housekeeping);
        let outcome = LocalSet::new()
            .block_on(&engine_runtime, engine_loop::run(hub, arrivals, jobs, signals));
        // Once they have ended, the ports are free.
        let _ = (door.join(), admin.join());
        Ok(outcome?)
    }
}

fn event_loop() -> io::Result<Runtime> {
    runtime::Builder::new_current_thread().enable_all().build()
}

fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(LISTEN_BACKLOG)
}

/// The usual soft limit of 1,024 files is fewer than the members that one gateway serves.
fn raise_file_limit() {
    let mut limit = getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    if let Err(error) = setrlimit(Resource::Nofile, limit) {
        tracing::warn!("cannot raise the limit on open files: {error}");
    }
}
