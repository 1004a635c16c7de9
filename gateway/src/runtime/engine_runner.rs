//! Runs an engine on the calling thread, with the acceptor's thread beside it.
//!
//! A gateway that runs alone does this once. In a cluster, it does so each time it is elected.

use std::{collections::HashMap, io, net::SocketAddr, sync::Arc, thread::JoinHandle};

use tokio::{
    net::{TcpListener, TcpSocket},
    runtime::Runtime,
    sync::{mpsc, watch},
    task::{LocalSet, spawn_local},
};
use varco_config::{Config, Endpoint, Upstream};

use super::{error::GatewayError, system};
use crate::{
    access::AccessList,
    channels::{Inbox, Replication},
    cluster::{Cluster, Elected},
    data_dir::DataDir,
    engine::retry_pace,
    maintenance::Maintenance,
    net::{Acceptor, Clock, Closer, Exit, Initiator, NewConnection, Reactor},
    node::Node,
    threads,
};

/// Connections that are ready for the reactor, and that it has not yet taken.
const MAX_NEW_CONNECTIONS: usize = 64;

/// What lasts from one run of the engine to the next. Dropping it ends the operators' thread.
pub(super) struct EngineRunner {
    pub(super) inbox: Inbox,
    pub(super) access_list: watch::Sender<Arc<AccessList>>,
    /// Where members connect.
    pub(super) address: SocketAddr,
    /// By name, in place of the config's.
    pub(super) upstream_addresses: HashMap<String, SocketAddr>,
}

impl EngineRunner {
    pub(super) fn run_alone(
        mut self,
        data_dir: &DataDir,
        socket: TcpSocket,
        node: Node,
        clock: Clock,
    ) -> Result<(), GatewayError> {
        let (maintenance, maintenance_threads) = data_dir.start_maintenance(&node.journal)?;
        maintenance_threads.detach();
        self.run(node, clock, maintenance, socket, None)?;
        Ok(())
    }

    /// Alternates between standing by and being the active gateway, until it is stopped.
    pub(super) fn run_in_cluster(
        mut self,
        data_dir: &DataDir,
        mut socket: TcpSocket,
        mut cluster: Cluster,
        next_config: &watch::Sender<Config>,
    ) -> Result<(), GatewayError> {
        while let Some(elected) = cluster.stand_by(data_dir, self.inbox.wait_for_stop())? {
            let config = next_config.borrow().clone();
            let exit = self.run_term(elected, config, socket);
            cluster.step_down();
            match exit? {
                Exit::Stopped => break,
                Exit::TermEnded => socket = system::bind(self.address)?,
            }
        }
        Ok(())
    }

    fn run_term(
        &mut self,
        elected: Elected,
        config: Config,
        socket: TcpSocket,
    ) -> Result<Exit, GatewayError> {
        let Elected { ledger, journal, maintenance, replication } = elected;
        let clock = Clock::start();
        let node = Node::start(config, ledger, journal, clock.now())?;
        self.run(node, clock, maintenance, socket, Some(replication))
    }

    /// When it returns, every connection is closed and the members' port is free.
    fn run(
        &mut self,
        node: Node,
        clock: Clock,
        maintenance: Maintenance,
        socket: TcpSocket,
        replication: Option<Replication>,
    ) -> Result<Exit, GatewayError> {
        let (journal_end, acknowledgements) =
            replication.map(|ends| (ends.journal_end, ends.acknowledgements)).unzip();
        let (closer, closing) = Closer::new();
        let reactor = Reactor::new(node, clock, closer, maintenance, journal_end)?;
        let event_loop = system::event_loop()?;
        let listener = system::listen(socket, self.address, &event_loop)?;
        self.access_list.send_replace(Arc::new(AccessList::of(reactor.engine())));
        let (to_reactor, new_connections) = mpsc::channel(MAX_NEW_CONNECTIONS);
        let acceptor = self.spawn_acceptor(&reactor, event_loop, listener, to_reactor, closing)?;
        let exit = reactor.run(new_connections, &mut self.inbox, acknowledgements);
        let _ = acceptor.join();
        exit
    }

    /// The thread also runs the initiators and `closing`, which ends with the reactor.
    fn spawn_acceptor(
        &self,
        reactor: &Reactor,
        event_loop: Runtime,
        listener: TcpListener,
        to_reactor: mpsc::Sender<NewConnection>,
        closing: impl Future<Output = ()> + Send + 'static,
    ) -> io::Result<JoinHandle<()>> {
        let access_list = self.access_list.subscribe();
        let clock = reactor.clock();
        let initiators = self.initiators(reactor);
        threads::spawn("acceptor", move || {
            LocalSet::new().block_on(&event_loop, async {
                spawn_local(Acceptor::new(access_list, to_reactor.clone(), clock).run(listener));
                for initiator in initiators {
                    spawn_local(initiator.run(to_reactor.clone()));
                }
                closing.await;
            });
            event_loop.shutdown_background();
        })
    }

    fn initiators(&self, reactor: &Reactor) -> Vec<Initiator> {
        let initiators = reactor.engine().upstreams().map(|(session, upstream)| Initiator {
            session,
            name: upstream.name.clone(),
            pace: retry_pace(upstream.dialect),
            addresses: self.addresses_of(upstream),
            tls: upstream.tls.clone(),
            halted_upstreams: reactor.watch_halted_upstreams(),
        });
        initiators.collect()
    }

    fn addresses_of(&self, upstream: &Upstream) -> Vec<String> {
        match (self.upstream_addresses.get(&upstream.name), &upstream.endpoint) {
            (Some(address), _) => vec![address.to_string()],
            (None, Endpoint::Addresses(addresses)) => addresses.clone(),
            (None, _) => Vec::new(),
        }
    }
}
