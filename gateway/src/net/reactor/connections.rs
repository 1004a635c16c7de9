//! The open connections, and which of them the reactor should turn to next.

use std::{collections::VecDeque, io, os::fd::AsRawFd, time::Duration};

use mio::{Events, Interest, Poll, Token, unix::SourceFd};
use varco_fix::{Disconnect, Moment};

use super::READ_BYTES;
use crate::{
    engine::SessionId,
    net::{new_connection::Origin, transport::Transport},
};

/// With `busy_poll`, up to this many connections are read in turn. That is quicker than asking
/// epoll which of them has something, and then reading it.
const MAX_READ_IN_TURN: usize = 4;
const MAX_EVENTS: usize = 1024;
/// Every other token is a [`SessionId`].
const WAKER: Token = Token(usize::MAX);

#[derive(Debug, thiserror::Error)]
pub(super) enum CloseReason {
    #[error(transparent)]
    Session(Disconnect),
    #[error("the peer closed the connection")]
    ClosedByPeer,
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub(super) struct Connection {
    pub(super) transport: Transport,
    pub(super) origin: Origin,
    /// What the engine has not yet taken, such as the start of a message.
    pub(super) unread: Vec<u8>,
    /// The most to read at a time.
    pub(super) read_bytes: usize,
    /// The socket took less than it was offered.
    pub(super) is_write_blocked: bool,
    /// Epoll reports this once, so the socket must then be read until it says so itself.
    pub(super) has_peer_closed: bool,
    /// The first failure of a read or a write.
    pub(super) failure: Option<CloseReason>,
    reading: Reading,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    Idle,
    Queued,
    Paused,
}

pub(super) struct Connections {
    poll: Poll,
    events: Events,
    is_spinning: bool,
    /// The sockets are then not registered with epoll, which would delay every packet a little.
    is_read_in_turn: bool,
    /// By [`SessionId`].
    by_session: Vec<Option<Connection>>,
    open: Vec<SessionId>,
    /// The place in `open` of the last that was read in turn.
    turn: usize,
    /// Those that may have something to read, unless all are read in turn.
    readable: VecDeque<SessionId>,
    /// Those that are left unread for now, with when that ends.
    paused: VecDeque<(Moment, SessionId)>,
    /// Those that may have to be closed, or may take output again.
    to_check: Vec<SessionId>,
}

impl Connections {
    pub(super) fn new(is_spinning: bool) -> io::Result<Self> {
        Ok(Self {
            poll: Poll::new()?,
            events: Events::with_capacity(MAX_EVENTS),
            is_spinning,
            is_read_in_turn: is_spinning,
            by_session: Vec::new(),
            open: Vec::new(),
            turn: 0,
            readable: VecDeque::new(),
            paused: VecDeque::new(),
            to_check: Vec::new(),
        })
    }

    /// With it, another thread ends a [`Connections::wait`].
    pub(super) fn waker(&self) -> io::Result<mio::Waker> {
        mio::Waker::new(self.poll.registry(), WAKER)
    }

    pub(super) fn is_read_in_turn(&self) -> bool {
        self.is_read_in_turn
    }

    pub(super) fn get_mut(&mut self, id: SessionId) -> Option<&mut Connection> {
        self.by_session.get_mut(id.index())?.as_mut()
    }

    pub(super) fn insert(
        &mut self,
        id: SessionId,
        transport: Transport,
        origin: Origin,
        unread: Vec<u8>,
    ) {
        if self.by_session.len() <= id.index() {
            self.by_session.resize_with(id.index() + 1, || None);
        }
        self.by_session[id.index()] = Some(Connection {
            transport,
            origin,
            unread,
            read_bytes: READ_BYTES,
            is_write_blocked: false,
            has_peer_closed: false,
            failure: None,
            reading: Reading::Idle,
        });
        self.open.push(id);
        if !self.is_read_in_turn {
            self.register(id);
        }
        self.choose_how_to_poll();
    }

    pub(super) fn remove(&mut self, id: SessionId) -> Option<Connection> {
        if !self.is_read_in_turn {
            self.deregister(id);
        }
        let connection = self.by_session.get_mut(id.index())?.take();
        self.open.retain(|&open| open != id);
        self.readable.retain(|&readable| readable != id);
        self.paused.retain(|&(_, paused)| paused != id);
        self.choose_how_to_poll();
        connection
    }

    /// Finds the connections that are ready. It waits up to `timeout` for one.
    pub(super) fn wait(&mut self, timeout: Duration) -> io::Result<()> {
        if self.is_read_in_turn {
            let is_blocked = |id: &&SessionId| {
                self.by_session[id.index()].as_ref().is_some_and(|open| open.is_write_blocked)
            };
            self.to_check.extend(self.open.iter().filter(is_blocked));
            return Ok(());
        }
        match self.poll.poll(&mut self.events, Some(timeout)) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            outcome => outcome?,
        }
        for event in &self.events {
            // The waker's token names no connection.
            let Some(Some(connection)) = self.by_session.get_mut(event.token().0) else { continue };
            let id = SessionId(event.token().0 as u32);
            connection.has_peer_closed |= event.is_read_closed() || event.is_error();
            connection.note_ready(id, &mut self.readable, &mut self.to_check);
        }
        Ok(())
    }

    pub(super) fn has_readable(&self) -> bool {
        !self.readable.is_empty()
    }

    /// The next connection to read. Call [`Connections::note_ready`] if it may have more.
    pub(super) fn next_readable(&mut self) -> Option<SessionId> {
        let id = self.readable.pop_front()?;
        let connection = self.get_mut(id)?;
        if connection.reading == Reading::Queued {
            connection.reading = Reading::Idle;
        }
        Some(id)
    }

    pub(super) fn next_in_turn(&mut self) -> Option<SessionId> {
        self.turn = if self.turn + 1 < self.open.len() { self.turn + 1 } else { 0 };
        self.open.get(self.turn).copied()
    }

    pub(super) fn note_ready(&mut self, id: SessionId) {
        if !self.is_read_in_turn
            && let Some(Some(connection)) = self.by_session.get_mut(id.index())
        {
            connection.note_ready(id, &mut self.readable, &mut self.to_check);
        }
    }

    /// Leaves a connection unread for a while. All pauses are equally long, so they end in order.
    pub(super) fn pause(&mut self, id: SessionId, until: Moment) {
        if let Some(connection) = self.get_mut(id) {
            connection.reading = Reading::Paused;
            self.paused.push_back((until, id));
        }
    }

    pub(super) fn next_resumption(&self) -> Option<Moment> {
        self.paused.front().map(|&(until, _)| until)
    }

    pub(super) fn resume_due(&mut self, now: Moment) {
        while let Some(&(_, id)) = self.paused.front().filter(|&&(until, _)| until <= now) {
            self.paused.pop_front();
            if let Some(connection) = self.get_mut(id) {
                connection.reading = Reading::Idle;
            }
            self.note_ready(id);
        }
    }

    #[cold]
    pub(super) fn fail(&mut self, id: SessionId, reason: CloseReason) {
        if let Some(connection) = self.get_mut(id) {
            connection.failure.get_or_insert(reason);
            self.check_soon(id);
        }
    }

    pub(super) fn check_soon(&mut self, id: SessionId) {
        self.to_check.push(id);
    }

    pub(super) fn next_to_check(&mut self) -> Option<SessionId> {
        self.to_check.pop()
    }

    fn choose_how_to_poll(&mut self) {
        let in_turn = self.is_spinning && self.open.len() <= MAX_READ_IN_TURN;
        if in_turn != self.is_read_in_turn {
            self.is_read_in_turn = in_turn;
            for id in self.open.clone() {
                if in_turn { self.deregister(id) } else { self.register(id) }
            }
        }
    }

    /// Epoll then reports what the socket already holds, too.
    fn register(&mut self, id: SessionId) {
        let Some(fd) = self.get_mut(id).map(|open| open.transport.as_raw_fd()) else { return };
        let both = Interest::READABLE | Interest::WRITABLE;
        if let Err(error) =
            self.poll.registry().register(&mut SourceFd(&fd), Token(id.index()), both)
        {
            self.fail(id, error.into());
        }
    }

    fn deregister(&mut self, id: SessionId) {
        let Some(fd) = self.get_mut(id).map(|open| open.transport.as_raw_fd()) else { return };
        // It fails only for a socket that could not be registered.
        let _ = self.poll.registry().deregister(&mut SourceFd(&fd));
    }
}

impl Connection {
    pub(super) fn is_to_be_read(&self) -> bool {
        self.failure.is_none() && self.reading != Reading::Paused
    }

    /// Trying a socket that turns out not to be ready costs only a system call.
    fn note_ready(
        &mut self,
        id: SessionId,
        readable: &mut VecDeque<SessionId>,
        to_check: &mut Vec<SessionId>,
    ) {
        if self.reading == Reading::Idle {
            self.reading = Reading::Queued;
            readable.push_back(id);
        }
        if self.is_write_blocked {
            to_check.push(id);
        }
    }
}
