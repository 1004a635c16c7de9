//! The engine and every socket that it writes to.
//!
//! The task that reads an order also journals it and writes it upstream, with no lock, channel
//! or task switch in between.

use std::{
    io,
    rc::Rc,
    task::{Context, Poll, Waker, ready},
    time::{Duration, Instant},
};

use tokio::sync::{Notify, oneshot, watch};
use varco_config::Durability;
use varco_fix::{Disconnect, Moment, Now};

use super::{
    clock::Clock, gate::Gate, housekeeping::Housekeeping, stopwatch::Stopwatch,
    transport::Transport,
};
use crate::{
    cluster::Receipt,
    engine::{Engine, SessionId},
    journal::{JournalError, Position, Space},
    node::Node,
};

/// The most that is read from one connection before the others have their turn.
const READ_BYTES: usize = 16 << 10;
/// With `busy_poll`, up to this many connections are read in turn. That is quicker than asking
/// epoll which of them has something, and then reading it.
const MAX_READ_IN_TURN: usize = 4;
const FULL_GATE_REST: Duration = Duration::from_millis(1);

pub(super) struct Hub {
    pub(super) node: Node,
    pub(super) clock: Clock,
    /// Wakes the main task, which keeps the engine's deadline.
    pub(super) alarm: Rc<Notify>,
    /// Once set, nothing more is sent.
    pub(super) failure: Option<JournalError>,
    /// Present if there is an API to show its figures.
    pub(super) stopwatch: Option<Stopwatch>,
    /// For the dialers: the upstreams that are not to be dialled.
    pub(super) halted: watch::Sender<Vec<SessionId>>,
    alarm_at: Moment,
    /// By [`SessionId`].
    wires: Vec<Option<Wire>>,
    connections: usize,
    /// Present if output must wait for the disk or for the cluster.
    gate: Option<Gate>,
    /// What the sync under way covers.
    syncing: Option<Position>,
    /// In a cluster: tells its thread where the journal ends.
    ends: Option<watch::Sender<Position>>,
    housekeeping: Housekeeping,
    chunk: Box<[u8]>,
}

struct Wire {
    transport: Transport,
    waker: Waker,
    /// The socket took less than it was offered.
    blocked: bool,
    error: Option<io::Error>,
}

/// What a connection's task is to do next.
pub(super) enum Turn {
    /// Let the others run: there may be more to read.
    Yield,
    /// Read no more for this long.
    Rest(Duration),
    End(Loss),
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Loss {
    #[error(transparent)]
    Session(Disconnect),
    #[error("the peer closed the connection")]
    Closed,
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub(super) struct Parting {
    pub(super) transport: Transport,
    pub(super) last_bytes: Vec<u8>,
    pub(super) had_logged_on: bool,
}

impl Hub {
    pub(super) fn new(
        node: Node,
        clock: Clock,
        housekeeping: Housekeeping,
        ends: Option<watch::Sender<Position>>,
    ) -> Self {
        let gate = (node.engine.settings().durability != Durability::Process).then(Gate::default);
        let (alarm, chunk) = (Rc::default(), vec![0; READ_BYTES].into());
        let alarm_at = Moment::default();
        let (is_watched, requests) =
            (node.engine.settings().admin.is_some(), &node.engine.ledger().requests);
        Self {
            stopwatch: is_watched.then(|| Stopwatch::new(requests.next_id())),
            halted: watch::Sender::new(halted_upstreams(&node.engine)),
            node,
            clock,
            alarm,
            failure: None,
            alarm_at,
            wires: Vec::new(),
            connections: 0,
            gate,
            syncing: None,
            ends,
            housekeeping,
            chunk,
        }
    }

    /// Acts on the engine's deadlines, and returns the next.
    pub(super) fn tick(&mut self) -> Moment {
        let now = self.clock.now();
        self.node.engine.handle_timeout(now);
        self.settle(now);
        self.alarm_at = self.node.engine.poll_timeout();
        self.alarm_at
    }

    pub(super) fn shut_down(&mut self) {
        let now = self.clock.now();
        self.node.engine.handle_shutdown(now);
        self.settle(now);
    }

    /// Gives `change`'s outcome once what it did is journalled, and any wait until that is safe.
    pub(super) fn change<T>(
        &mut self,
        change: impl FnOnce(&mut Engine, Now) -> T,
    ) -> Option<(T, Option<oneshot::Receiver<()>>)> {
        let now = self.clock.now();
        let outcome = change(&mut self.node.engine, now);
        self.halted.send_replace(halted_upstreams(&self.node.engine));
        self.settle(now);
        let safe = self.gate.as_mut().map(|gate| gate.add_waiter(self.node.journal.end()));
        self.settle(now);
        self.failure.is_none().then_some((outcome, safe))
    }

    /// The disk has all that was journalled when the last sync was asked for.
    pub(super) fn handle_synced(&mut self) {
        if let Some((gate, safe)) = self.gate.as_mut().zip(self.syncing.take()) {
            gate.advance(safe);
        }
        self.settle(self.clock.now());
    }

    pub(super) fn handle_receipt(&mut self, Receipt { safe, lease }: Receipt) {
        if let Some(gate) = &mut self.gate {
            gate.advance(safe);
            gate.renew_lease(lease, Instant::now());
        }
        self.settle(self.clock.now());
    }

    /// Starts a new segment, if there is space for one.
    pub(super) fn roll(&mut self) {
        if self.failure.is_none() && self.node.journal.space() == Space::Ample {
            self.failure = self.node.journal.roll().err();
            self.node.engine.handle_committed(self.node.journal.end());
            self.settle(self.clock.now());
        }
    }

    pub(super) fn attach(&mut self, id: SessionId, transport: Transport, unread: &mut Vec<u8>) {
        if self.wires.len() <= id.index() {
            self.wires.resize_with(id.index() + 1, || None);
        }
        let waker = Waker::noop().clone();
        self.wires[id.index()] = Some(Wire { transport, waker, blocked: false, error: None });
        self.connections += 1;
        self.node.engine.renew_session(id);
        self.node.engine.handle_connect(id, self.clock.now());
        self.feed(id, unread);
    }

    pub(super) fn detach(&mut self, id: SessionId, loss: &Loss) -> Option<Parting> {
        let Wire { transport, .. } = self.wires.get_mut(id.index())?.take()?;
        self.connections -= 1;
        let (now, had_logged_on) =
            (self.clock.now(), self.node.engine.ledger().session(id).logged_on);
        let has_last_words = matches!(loss, Loss::Session(why) if *why != Disconnect::SlowReader);
        let last_bytes = if has_last_words { self.sendable(id).to_vec() } else { Vec::new() };
        let all_read = matches!(loss, Loss::Closed) && transport.is_all_acknowledged();
        self.gate.iter_mut().for_each(|gate| gate.forget(id));
        self.node.engine.handle_disconnect(id, loss, all_read, now);
        if self.node.engine.is_halted(id) {
            self.halted.send_replace(halted_upstreams(&self.node.engine));
        }
        self.settle(now);
        Some(Parting { transport, last_bytes, had_logged_on })
    }

    pub(super) fn poll_connection(
        &mut self,
        id: SessionId,
        unread: &mut Vec<u8>,
        cx: &mut Context,
    ) -> Poll<Turn> {
        match ready!(self.drive(id, unread, cx)) {
            Ok(turn) => Poll::Ready(turn),
            Err(loss) => Poll::Ready(Turn::End(loss)),
        }
    }

    fn drive(
        &mut self,
        id: SessionId,
        unread: &mut Vec<u8>,
        cx: &mut Context,
    ) -> Poll<Result<Turn, Loss>> {
        loop {
            let Some(Some(wire)) =
                self.wires.get_mut(id.index()).filter(|_| self.failure.is_none())
            else {
                return Poll::Pending;
            };
            wire.waker.clone_from(cx.waker());
            if let Some(reason) = self.node.engine.ending(id) {
                let waits = self.gate.as_ref().is_some_and(|gate| gate.holds(id));
                return if waits {
                    Poll::Pending
                } else {
                    Poll::Ready(Err(Loss::Session(reason.clone())))
                };
            }
            wire.error.take().map_or(Ok(()), Err)?;
            if wire.blocked && wire.transport.poll_writable(cx)?.is_ready() {
                let now = self.clock.now();
                self.flush(id, now);
                self.settle(now);
                continue;
            }
            if self.gate.as_ref().is_some_and(Gate::is_full) {
                return Poll::Ready(Ok(Turn::Rest(FULL_GATE_REST)));
            }
            let in_turn =
                self.connections <= MAX_READ_IN_TURN && self.node.engine.settings().busy_poll;
            let count = if in_turn {
                // Straight to the back of the run queue, whatever comes of this read.
                cx.waker().wake_by_ref();
                ready!(wire.transport.try_receive(&mut self.chunk, unread))?
            } else {
                ready!(wire.transport.poll_receive(cx, &mut self.chunk, unread))?
            };
            if count == 0 {
                return Poll::Ready(Err(Loss::Closed));
            }
            self.feed(id, unread);
            let has_more = count == READ_BYTES;
            match has_more.then(|| self.node.engine.rest_for(id)).flatten() {
                Some(pause) => return Poll::Ready(Ok(Turn::Rest(pause))),
                None if in_turn => return Poll::Pending,
                None if has_more => return Poll::Ready(Ok(Turn::Yield)),
                None => {}
            }
        }
    }

    fn feed(&mut self, id: SessionId, unread: &mut Vec<u8>) {
        let now = self.clock.now();
        let used = self.node.engine.handle_input(id, unread, now);
        self.settle_input(now, Some(id));
        unread.drain(..used);
    }

    fn settle(&mut self, now: Now) {
        self.settle_input(now, None);
    }

    /// Journals what the engine has done, and only then sends it. `from` was read at `now`.
    fn settle_input(&mut self, now: Now, from: Option<SessionId>) {
        if self.failure.is_none() {
            self.failure = self.node.commit(now).err();
        }
        if self.failure.is_some() {
            return self.alarm.notify_one();
        }
        while let Some(id) = self.node.engine.poll_touched() {
            match &mut self.gate {
                Some(gate) => {
                    gate.hold(id, self.node.engine.output(id).len(), self.node.journal.end())
                }
                None => self.flush(id, now),
            }
        }
        // From here on, the peers already have their bytes, unless those wait at the gate.
        self.time_requests(now, from);
        if self.gate.is_some() {
            self.tend_gate(now);
        }
        self.housekeeping.note_segment(self.node.journal.end().segment);
        self.node.touch_ahead();
        let deadline = self.node.engine.poll_timeout();
        if deadline < self.alarm_at {
            self.alarm_at = deadline;
            self.alarm.notify_one();
        }
    }

    /// Sends what has become safe, and has the rest made safe.
    fn tend_gate(&mut self, now: Now) {
        while let Some(id) = self.gate.as_mut().and_then(Gate::poll_released) {
            self.flush(id, now);
        }
        let (Some(gate), end) = (&self.gate, self.node.journal.end()) else { return };
        self.stopwatch.iter_mut().for_each(|watch| watch.release(gate.safe(), self.clock.steady()));
        if let Some(ends) = &self.ends {
            ends.send_if_modified(|known| std::mem::replace(known, end) != end);
        } else if gate.is_awaited() && self.syncing.is_none() {
            self.syncing = Some(end);
            self.housekeeping.request_sync();
        }
    }

    /// The gateway's own cancels, and requests let out of a queue, were not read just now.
    fn time_requests(&mut self, now: Now, from: Option<SessionId>) {
        let (Some(stopwatch), ledger) = (&mut self.stopwatch, self.node.engine.ledger()) else {
            return;
        };
        let count = stopwatch.count_new(ledger.requests.next_id());
        if count > 0 && from.is_some_and(|id| ledger.session(id).firm.is_some()) {
            match self.gate {
                Some(_) => stopwatch.hold((now.steady, count), self.node.journal.end()),
                None => stopwatch.record((now.steady, count), self.clock.steady()),
            }
        }
    }

    fn sendable(&self, id: SessionId) -> &[u8] {
        let output = self.node.engine.output(id);
        self.gate.as_ref().map_or(output, |gate| &output[..gate.released(id, Instant::now)])
    }

    fn flush(&mut self, id: SessionId, now: Now) {
        let length = self.sendable(id).len();
        let Some(Some(wire)) = self.wires.get_mut(id.index()) else { return };
        let engine = &mut self.node.engine;
        let written =
            wire.transport.try_send(&engine.output(id)[..length]).unwrap_or_else(|error| {
                wire.error = Some(error);
                0
            });
        if length > 0 {
            engine.handle_written(id, written, now);
            self.gate.iter_mut().for_each(|gate| gate.note_written(id, written));
        }
        let was_blocked =
            std::mem::replace(&mut wire.blocked, written < length || wire.transport.has_backlog());
        if wire.blocked && !was_blocked || wire.error.is_some() || engine.ending(id).is_some() {
            wire.waker.wake_by_ref();
        }
    }
}

fn halted_upstreams(engine: &Engine) -> Vec<SessionId> {
    engine.upstreams().map(|(id, _)| id).filter(|&id| engine.is_halted(id)).collect()
}
