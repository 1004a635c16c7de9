//! An [`Endpoint`] that waits for each answer, for tools that act as one member.

use std::{
    collections::VecDeque,
    io::{self, ErrorKind},
    net::SocketAddr,
    sync::Arc,
    time::Duration,
};

use varco_fix::{
    Disconnect, MemoryStore, Now, SeqNum, SessionConfig, Timestamp, Writer, msg_type, tag,
};

use super::{
    ClientError, Clock, Endpoint, Network, RECONNECT_PAUSE, ReadBuffer, Received, Tcp,
    network::BlockingTransport,
};
use crate::{Gateway, Login, reply::Reply};

/// The longest that a read blocks, so that heartbeats stay on time.
const TIMER_RESOLUTION: Duration = Duration::from_millis(100);
/// Older session messages are dropped.
const MAX_SESSION_MESSAGES: usize = 10_000;

/// One member's session. It keeps its sequence numbers from one connection to the next.
pub struct Client {
    network: Arc<dyn Network>,
    clock: Clock,
    endpoint: Endpoint<dyn BlockingTransport>,
    read_buffer: ReadBuffer,
    inbox: VecDeque<Received>,
    /// What the session layer dealt with: heartbeats, Logouts, and messages that came again.
    session_messages: VecDeque<Received>,
}

impl Client {
    /// A client for the acceptor at `address`, not yet connected.
    pub fn new(address: SocketAddr, config: SessionConfig) -> Self {
        let network = Arc::new(Tcp { address, tls: None });
        Self::over(network, Endpoint::new(config, MemoryStore::default()))
    }

    /// A client that takes its sequence numbers from `login`, and leaves them there.
    pub(crate) fn of(network: Arc<dyn Network>, gateway: &Gateway, login: &Login) -> Self {
        Self::over(network, Endpoint::of(gateway, login, MemoryStore::default()))
    }

    fn over(network: Arc<dyn Network>, endpoint: Endpoint<dyn BlockingTransport>) -> Self {
        Self {
            clock: network.clock(),
            network,
            endpoint,
            read_buffer: ReadBuffer::default(),
            inbox: VecDeque::new(),
            session_messages: VecDeque::new(),
        }
    }

    /// Has the next Logon ask for sequence numbers from 1.
    pub(crate) fn reset(&mut self) {
        self.endpoint.reset();
    }

    /// The peer's messages that [`Client::receive`] does not give, oldest first.
    pub(crate) fn session_messages(&mut self) -> &mut VecDeque<Received> {
        &mut self.session_messages
    }

    /// The messages that have been read, and that [`Client::receive`] has not given yet.
    pub(crate) fn take_unread(&mut self) -> impl Iterator<Item = Received> {
        self.inbox.drain(..)
    }

    pub(crate) fn test_requests_answered(&self) -> usize {
        let is_answer = |message: &&Received| {
            message.is(msg_type::HEARTBEAT) && message.get(tag::TEST_REQ_ID).is_some()
        };
        self.session_messages.iter().filter(is_answer).count()
    }

    /// Connects and waits for the peer's Logon.
    pub fn log_on(&mut self) -> Result<(), ClientError> {
        match self.log_on_once() {
            Err(error) if self.endpoint.take_expected_number(&error) => {
                self.hang_up();
                self.network.sleep_until(self.network.now() + RECONNECT_PAUSE);
                self.log_on_once()
            }
            result => result,
        }
    }

    fn log_on_once(&mut self) -> Result<(), ClientError> {
        self.hang_up();
        let transport = self.network.connect()?;
        self.endpoint.attach(transport, self.now());
        while !self.endpoint.is_active() {
            self.poll(TIMER_RESOLUTION)?;
        }
        Ok(())
    }

    /// Sends a Logout and waits for the answer.
    pub fn log_out(&mut self) -> Result<(), ClientError> {
        self.endpoint.log_out(self.now());
        loop {
            if let Err(error) = self.poll(TIMER_RESOLUTION) {
                self.hang_up();
                let answered = matches!(error, ClientError::Ended(Disconnect::LoggedOut(_)));
                return if answered { Ok(()) } else { Err(error) };
            }
        }
    }

    /// Closes the connection with no Logout.
    pub fn hang_up(&mut self) {
        self.endpoint.disconnect();
    }

    /// The session's settings.
    pub fn config(&self) -> &SessionConfig {
        self.endpoint.config()
    }

    /// The time, for TransactTime(60).
    pub fn timestamp(&self) -> Timestamp {
        self.now().utc
    }

    /// Buffers a message. It leaves with the next [`Client::flush`] or [`Client::receive`].
    pub fn send(&mut self, msg_type: &[u8], fields: impl FnOnce(&mut Writer<'_>)) -> SeqNum {
        self.endpoint.send(msg_type, self.now(), fields)
    }

    /// As [`Client::send`], and also returns the message as it will leave.
    pub(crate) fn send_and_copy(
        &mut self,
        msg_type: &[u8],
        fields: impl FnOnce(&mut Writer<'_>),
    ) -> (SeqNum, Received) {
        let at = self.network.now();
        let (seq, bytes) = self.endpoint.send_and_view(msg_type, self.clock.at(at), fields);
        (seq, Received::new(&self.read_buffer.parser.parse(bytes), at))
    }

    /// Writes all that is buffered.
    pub fn flush(&mut self) -> Result<(), ClientError> {
        let now = self.now();
        loop {
            let written = self.endpoint.write_once(now)?;
            if !self.endpoint.has_unsent() {
                return Ok(());
            }
            if written == 0 {
                return Err(io::Error::new(ErrorKind::TimedOut, "the peer stopped reading").into());
            }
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
            self.poll(left.min(TIMER_RESOLUTION))?;
            if left.is_zero() {
                return Ok(self.inbox.pop_front());
            }
        }
    }

    /// Writes what is due, then reads once.
    fn poll(&mut self, timeout: Duration) -> Result<(), ClientError> {
        self.endpoint.handle_timeout(self.now());
        self.flush()?;
        self.endpoint.transport()?.set_read_timeout(timeout)?;
        self.endpoint.read(&mut self.read_buffer)?;
        let read_at = self.network.now();
        self.endpoint.handle_all_input(
            &mut self.read_buffer,
            self.clock.at(read_at),
            |message, _| self.inbox.push_back(Received::new(message, read_at)),
            |message| self.session_messages.push_back(Received::new(message, read_at)),
        );
        self.session_messages
            .drain(..self.session_messages.len().saturating_sub(MAX_SESSION_MESSAGES));
        Ok(())
    }

    fn now(&self) -> Now {
        self.clock.at(self.network.now())
    }
}
