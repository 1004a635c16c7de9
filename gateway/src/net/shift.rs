//! One run of the engine, with its door. A gateway alone has one; in a cluster, one for each term.

use std::{collections::HashMap, net::SocketAddr, rc::Rc, sync::Arc, thread};

use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::{
    net::TcpSocket,
    sync::{mpsc, watch},
    task::{LocalSet, spawn_local},
};
use varco_config::Endpoint;

use super::{
    GatewayError, LISTEN_BACKLOG, Signal, connection::Arrival, dialer::Dialer, door::Door,
    engine_loop, event_loop, hub::Hub, remote::Job,
};
use crate::{access::Roster, cluster::Receipt, journal::JournalError};

/// Connections that the door has passed and the engine has not yet taken.
const MAX_ARRIVALS: usize = 64;

/// What reaches the engine's thread from the others, whether or not an engine is running.
pub(super) struct Inbox {
    pub(super) jobs: mpsc::Receiver<Job>,
    pub(super) signals: mpsc::UnboundedReceiver<Signal>,
}

impl Inbox {
    /// With no engine: waits until the gateway is to stop. A job must not wait for a later engine.
    pub(super) async fn idle(&mut self) -> Result<(), JournalError> {
        loop {
            tokio::select! {
                signal = self.signals.recv() => match signal {
                    Some(Signal::Synced) => {}
                    Some(Signal::Failed(error)) => return Err(error),
                    Some(Signal::Stop) | None => return Ok(()),
                },
                Some(job) = self.jobs.recv() => drop(job),
            }
        }
    }
}

/// Why a shift ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Stopped,
    /// The role of active gateway was handed over or lost.
    Relieved,
}

pub(super) struct Shifts {
    pub(super) inbox: Inbox,
    pub(super) rosters: watch::Sender<Arc<Roster>>,
    pub(super) address: SocketAddr,
    /// By CompID, in place of the config's.
    pub(super) upstream_addresses: HashMap<String, SocketAddr>,
}

impl Shifts {
    /// When it returns, every connection is closed and the members' port is free.
    pub(super) fn work(
        &mut self,
        hub: Hub,
        socket: TcpSocket,
        receipts: Option<watch::Receiver<Receipt>>,
    ) -> Result<Ending, GatewayError> {
        let (door_runtime, engine_runtime, clock) = (event_loop()?, event_loop()?, hub.clock);
        let listener = {
            let _entered = door_runtime.enter();
            socket
                .listen(LISTEN_BACKLOG)
                .map_err(|error| GatewayError::Listen(self.address, error))?
        };
        self.rosters.send_replace(Arc::new(Roster::of(&hub.node.engine)));
        let (roster, dialers) = (self.rosters.subscribe(), self.dialers(&hub));
        let (handover, arrivals) = mpsc::channel::<Arrival>(MAX_ARRIVALS);
        let door = thread::Builder::new().name("door".to_owned()).spawn(move || {
            LocalSet::new().block_on(&door_runtime, async {
                spawn_local(Rc::new(Door::new(roster, handover.clone(), clock)).listen(listener));
                for dialer in dialers {
                    spawn_local(dialer.run(handover.clone()));
                }
                handover.closed().await;
            });
            door_runtime.shutdown_background();
        })?;
        let engine = engine_loop::run(hub, arrivals, &mut self.inbox, receipts);
        // Bare, the main task would be polled ahead of every connection that wakes. It cannot be
        // spawned, since it borrows; in a set of one, it is polled only when it is itself woken.
        let mut engine = FuturesUnordered::from_iter([engine]);
        let ending = LocalSet::new().block_on(&engine_runtime, engine.select_next_some());
        let _ = door.join();
        Ok(ending?)
    }

    fn dialers(&self, hub: &Hub) -> Vec<Dialer> {
        let dialers = hub.node.engine.upstreams().map(|(session, upstream)| Dialer {
            session,
            comp_id: upstream.comp_id.clone(),
            addresses: match (self.upstream_addresses.get(&upstream.comp_id), &upstream.endpoint) {
                (Some(address), _) => vec![address.to_string()],
                (None, Endpoint::Addresses(addresses)) => addresses.clone(),
                (None, _) => Vec::new(),
            },
            tls: upstream.tls.clone(),
            halted: hub.halted.subscribe(),
        });
        dialers.collect()
    }
}
