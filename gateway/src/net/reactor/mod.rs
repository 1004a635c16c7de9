//! The reactor: the engine, its journal and every logged-on connection, all on one thread.
//!
//! It is a plain loop (`event_loop.rs`). The call that reads an order (`input.rs`) also journals it
//! and writes it upstream (`output.rs`), with no lock, channel or scheduler in between.

mod arrivals;
mod channels;
mod commit_barrier;
mod connections;
mod event_loop;
mod input;
mod jobs;
mod output;
mod request_timer;

use std::{io, time::Instant};

use tokio::sync::watch;
use varco_config::Durability;
use varco_fix::Moment;

pub(crate) use self::event_loop::Exit;
use self::{
    arrivals::Arrivals, commit_barrier::CommitBarrier, connections::Connections,
    request_timer::RequestTimer,
};
use super::{clock::Clock, closer::Closer, warm_up::WarmUp};
use crate::{
    channels::Acknowledgement,
    engine::{Engine, SessionId},
    journal::{JournalError, Position, Space},
    maintenance::Maintenance,
    node::Node,
};

/// The most that is read from one connection before the others have their turn.
const READ_BYTES: usize = 16 << 10;
/// The same, once it has filled a read within its quota. Fewer, larger journal writes cost less.
const MAX_READ_BYTES: usize = 64 << 10;

pub(crate) struct Reactor {
    node: Node,
    clock: Clock,
    connections: Connections,
    arrivals: Arrivals,
    closer: Closer,
    read_buffer: Box<[u8]>,
    /// When the engine next has work of its own.
    engine_deadline: Moment,
    /// Once set, nothing more is sent.
    failure: Option<JournalError>,
    /// Present if there is an API to show its figures.
    request_timer: Option<RequestTimer>,
    /// Tells the initiators which upstreams must not be connected.
    halted_upstreams: watch::Sender<Vec<SessionId>>,
    /// Present if output must wait for the disk or for the cluster.
    barrier: Option<CommitBarrier>,
    /// Where the journal ended when the sync under way was asked for.
    syncing_until: Option<Position>,
    /// In a cluster: tells its thread where the journal ends.
    replicate_until: Option<watch::Sender<Position>>,
    /// In a cluster: when the journal is next to start a segment.
    roll_at: Option<Moment>,
    maintenance: Maintenance,
    /// An engine that shuts down without being told to stop is handing over.
    exit: Exit,
    warm_up: Option<Box<WarmUp>>,
}

impl Reactor {
    pub(crate) fn new(
        mut node: Node,
        clock: Clock,
        closer: Closer,
        maintenance: Maintenance,
        replicate_until: Option<watch::Sender<Position>>,
    ) -> io::Result<Self> {
        if node.engine.settings().durability == Durability::Disk {
            node.journal.expect_sync_before_each_send();
        }
        let settings = node.engine.settings();
        let needs_barrier = settings.durability != Durability::Process;
        let warms_up = settings.busy_poll && settings.keep_warm;
        Ok(Self {
            connections: Connections::new(settings.busy_poll)?,
            request_timer: settings.admin.is_some().then(RequestTimer::new),
            halted_upstreams: watch::Sender::new(halted_upstreams(&node.engine)),
            warm_up: warms_up.then(|| Box::new(WarmUp::new(settings))),
            node,
            clock,
            arrivals: Arrivals::default(),
            closer,
            read_buffer: vec![0; MAX_READ_BYTES].into(),
            engine_deadline: Moment::default(),
            failure: None,
            barrier: needs_barrier.then(CommitBarrier::default),
            syncing_until: None,
            replicate_until,
            roll_at: None,
            exit: Exit::TermEnded,
            maintenance,
        })
    }

    pub(crate) fn engine(&self) -> &Engine {
        &self.node.engine
    }

    pub(crate) fn clock(&self) -> Clock {
        self.clock
    }

    pub(crate) fn watch_halted_upstreams(&self) -> watch::Receiver<Vec<SessionId>> {
        self.halted_upstreams.subscribe()
    }

    fn publish_halted_upstreams(&self) {
        self.halted_upstreams.send_replace(halted_upstreams(&self.node.engine));
    }

    fn begin_shutdown(&mut self) {
        let now = self.clock.now();
        self.node.engine.handle_shutdown(now);
        self.commit_and_send(now);
    }

    /// The disk has all that was journalled when the last sync was asked for.
    fn handle_synced(&mut self) {
        let synced_until = self.syncing_until.take();
        if let (Some(barrier), Some(synced_until)) = (&mut self.barrier, synced_until) {
            barrier.advance_to(synced_until);
        }
        self.commit_and_send(self.clock.now());
    }

    fn handle_acknowledgement(&mut self, acknowledgement: Acknowledgement) {
        if let Some(barrier) = &mut self.barrier {
            barrier.advance_to(acknowledgement.durable_until);
            barrier.renew_lease(acknowledgement.lease_until, Instant::now());
        }
        self.commit_and_send(self.clock.now());
    }

    /// Starts a new segment of the journal, if there is space for one.
    fn roll_journal(&mut self) {
        if self.failure.is_none() && self.node.journal.space() == Space::Ample {
            self.failure = self.node.journal.roll().err();
            self.node.engine.handle_committed(self.node.journal.end());
            self.commit_and_send(self.clock.now());
        }
    }
}

fn halted_upstreams(engine: &Engine) -> Vec<SessionId> {
    engine.upstreams().map(|(id, _)| id).filter(|&id| engine.is_halted(id)).collect()
}
