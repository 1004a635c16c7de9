//! A blocking FIX initiator, for tools that act as one member.

use std::{
    collections::VecDeque,
    io::{self, ErrorKind},
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use varco_fix::{
    Disconnect, Event, MemoryStore, Message, Now, Parser, SeqNum, Session, SessionConfig, Tag,
    Timestamp, Writer, msg_type, tag,
};

use crate::{
    clock::Clock,
    network::{Connection, Network, Tcp},
};

/// The longest that a read blocks, so that heartbeats stay on time.
const TIMER_RESOLUTION: Duration = Duration::from_millis(100);

/// Why a [`Client`] cannot go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    /// The socket failed, or the peer closed it.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The session ended.
    #[error(transparent)]
    Ended(#[from] Disconnect),
}

/// An application message or a Reject from the peer.
#[derive(Clone, Debug)]
pub struct Received {
    /// When it was read.
    pub at: Instant,
    fields: Vec<(Tag, String)>,
}

impl Received {
    fn new(message: &Message, at: Instant) -> Self {
        let fields = message.fields().map(|f| (f.tag, String::from_utf8_lossy(f.value).into()));
        Self { at, fields: fields.collect() }
    }

    /// The value of the first field with this tag.
    pub fn get(&self, tag: Tag) -> Option<&str> {
        self.fields.iter().find(|(found, _)| *found == tag).map(|(_, value)| value.as_str())
    }
}

/// One member's session. It keeps its sequence numbers from one connection to the next.
pub struct Client {
    network: Arc<dyn Network>,
    connection: Option<Box<dyn Connection>>,
    session: Session,
    store: MemoryStore,
    parser: Parser,
    unread: Vec<u8>,
    inbox: VecDeque<Received>,
    clock: Clock,
    /// How many TestRequests the peer has answered.
    echoes: usize,
}

impl Client {
    /// A client for the acceptor at `address`, not yet connected.
    pub fn new(address: SocketAddr, config: SessionConfig) -> Self {
        Self::over(Arc::new(Tcp { address, tls: None }), config)
    }

    pub(crate) fn over(network: Arc<dyn Network>, config: SessionConfig) -> Self {
        Self {
            clock: network.clock(),
            network,
            connection: None,
            session: Session::new(config),
            store: MemoryStore::default(),
            parser: Parser::default(),
            unread: Vec::new(),
            inbox: VecDeque::new(),
            echoes: 0,
        }
    }

    /// Has the next Logon ask for sequence numbers from 1.
    pub(crate) fn reset(&mut self) {
        self.session.reset(&mut self.store);
    }

    pub(crate) fn echoes(&self) -> usize {
        self.echoes
    }

    /// Connects and waits for the peer's Logon.
    pub fn log_on(&mut self) -> Result<(), ClientError> {
        self.hang_up();
        self.connection = Some(self.network.connect()?);
        let now = self.now();
        self.session.handle_connect(&mut self.store, now);
        while !self.session.is_active() {
            self.exchange(TIMER_RESOLUTION)?;
        }
        Ok(())
    }

    /// Sends a Logout and waits for the answer.
    pub fn log_out(&mut self) -> Result<(), ClientError> {
        let now = self.now();
        self.session.log_out("done", &mut self.store, now);
        loop {
            if let Err(error) = self.exchange(TIMER_RESOLUTION) {
                self.hang_up();
                let answered = matches!(error, ClientError::Ended(Disconnect::LoggedOut(_)));
                return if answered { Ok(()) } else { Err(error) };
            }
        }
    }

    /// Closes the connection with no Logout.
    pub fn hang_up(&mut self) {
        self.connection = None;
        self.unread.clear();
        self.session.handle_disconnect(false);
    }

    /// The session's settings.
    pub fn config(&self) -> &SessionConfig {
        self.session.config()
    }

    /// The time, for TransactTime(60).
    pub fn timestamp(&self) -> Timestamp {
        self.now().utc
    }

    /// Buffers a message. It leaves with the next [`Client::flush`] or [`Client::receive`].
    pub fn send(&mut self, msg_type: &[u8], fields: impl FnOnce(&mut Writer<'_>)) -> SeqNum {
        let now = self.now();
        self.session.send(msg_type, &mut self.store, now, fields)
    }

    /// Writes all that is buffered.
    pub fn flush(&mut self) -> Result<(), ClientError> {
        let now = self.now();
        let connection = self.connection.as_mut().ok_or_else(not_connected)?;
        let written = connection.write_all(self.session.output());
        self.session.handle_written(self.session.output().len(), now);
        match self.session.ending() {
            Some(reason) => Err(reason.clone().into()),
            None => Ok(written?),
        }
    }

    /// The next message, or `None` if none comes within `timeout`.
    pub fn receive(&mut self, timeout: Duration) -> Result<Option<Received>, ClientError> {
        let deadline = self.network.now() + timeout;
        loop {
            if let Some(received) = self.inbox.pop_front() {
                return Ok(Some(received));
            }
            let left = deadline.saturating_duration_since(self.network.now());
            self.exchange(left.min(TIMER_RESOLUTION))?;
            if left.is_zero() {
                return Ok(self.inbox.pop_front());
            }
        }
    }

    /// Writes what is due, then reads once.
    fn exchange(&mut self, timeout: Duration) -> Result<(), ClientError> {
        let now = self.now();
        self.session.handle_timeout(&mut self.store, now);
        self.session.handle_replay(&mut self.store, now);
        self.flush()?;
        self.connection.as_mut().ok_or_else(not_connected)?.read(&mut self.unread, timeout)?;
        self.handle_unread();
        Ok(())
    }

    fn handle_unread(&mut self) {
        let (at, mut input) = (self.network.now(), self.unread.as_slice());
        let Self { session, parser, store, inbox, clock, echoes, .. } = self;
        loop {
            let before = input;
            match session.handle_input(&mut input, parser, store, clock.at(at)) {
                None => break,
                Some(Event::Application(message) | Event::Reject(message)) => {
                    inbox.push_back(Received::new(&message, at));
                }
                Some(Event::Handled) => {
                    let message = parser.parse(&before[..before.len() - input.len()]);
                    let is_heartbeat = message.msg_type() == msg_type::HEARTBEAT;
                    *echoes += usize::from(is_heartbeat && message.get(tag::TEST_REQ_ID).is_some());
                }
                Some(_) => {}
            }
        }
        self.unread.drain(..self.unread.len() - input.len());
    }

    fn now(&self) -> Now {
        self.clock.at(self.network.now())
    }
}

fn not_connected() -> io::Error {
    ErrorKind::NotConnected.into()
}
