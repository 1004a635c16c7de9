//! The reactor: the engine, its journal and every logged-on connection, all on one thread.
//!
//! Each connection has a task, and a main task handles everything else. The task that reads an
//! order (`input.rs`) also journals it and writes it upstream (`output.rs`), with no lock, channel
//! or task switch in between.

mod commit_barrier;
mod connection_task;
mod input;
mod jobs;
mod main_task;
mod output;
mod request_timer;

use std::{io, rc::Rc, task::Waker, time::Instant};

use tokio::sync::{Notify, watch};
use varco_config::Durability;
use varco_fix::Moment;

pub(crate) use self::main_task::{Exit, run};
use self::{commit_barrier::CommitBarrier, request_timer::RequestTimer};
use super::{clock::Clock, transport::Transport};
use crate::{
    channels::Acknowledgement,
    engine::{Engine, SessionId},
    journal::{JournalError, Position, Space},
    maintenance::Maintenance,
    node::Node,
};

/// The most that is read from one connection before the others have their turn.
const READ_BYTES: usize = 16 << 10;

pub(crate) struct Reactor {
    node: Node,
    clock: Clock,
    /// For a deadline earlier than `timer_deadline`, or a failure.
    wake_main_task: Rc<Notify>,
    /// Once set, nothing more is sent.
    failure: Option<JournalError>,
    /// Present if there is an API to show its figures.
    request_timer: Option<RequestTimer>,
    /// Tells the initiators which upstreams must not be connected.
    halted_upstreams: watch::Sender<Vec<SessionId>>,
    /// When the main task will next wake by itself.
    timer_deadline: Moment,
    /// By [`SessionId`].
    connections: Vec<Option<Connection>>,
    connection_count: usize,
    /// Present if output must wait for the disk or for the cluster.
    barrier: Option<CommitBarrier>,
    /// Where the journal ended when the sync under way was asked for.
    syncing_until: Option<Position>,
    /// In a cluster: tells its thread where the journal ends.
    replicate_until: Option<watch::Sender<Position>>,
    maintenance: Maintenance,
    read_buffer: Box<[u8]>,
}

struct Connection {
    transport: Transport,
    /// Wakes the connection's task.
    waker: Waker,
    /// The socket took less than it was offered.
    is_write_blocked: bool,
    /// Any task may write to the connection, but only its own ends it.
    write_error: Option<io::Error>,
}

impl Reactor {
    pub(crate) fn new(
        node: Node,
        clock: Clock,
        maintenance: Maintenance,
        replicate_until: Option<watch::Sender<Position>>,
    ) -> Self {
        let settings = node.engine.settings();
        let needs_barrier = settings.durability != Durability::Process;
        let next_request = node.engine.ledger().requests.next_id();
        Self {
            request_timer: settings.admin.is_some().then(|| RequestTimer::new(next_request)),
            halted_upstreams: watch::Sender::new(halted_upstreams(&node.engine)),
            node,
            clock,
            wake_main_task: Rc::default(),
            failure: None,
            timer_deadline: Moment::default(),
            connections: Vec::new(),
            connection_count: 0,
            barrier: needs_barrier.then(CommitBarrier::default),
            syncing_until: None,
            replicate_until,
            maintenance,
            read_buffer: vec![0; READ_BYTES].into(),
        }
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

    /// Acts on the engine's deadlines, and returns the next.
    fn handle_timeout(&mut self) -> Moment {
        let now = self.clock.now();
        self.node.engine.handle_timeout(now);
        self.commit_and_send(now);
        self.timer_deadline = self.node.engine.poll_timeout();
        self.timer_deadline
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
