//! An [`Endpoint`] that waits for each answer, for tools that act as one member.

use std::{
    collections::VecDeque,
    io::{self, ErrorKind},
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use varco_fix::{
    Disconnect, MemoryStore, Message, Now, SeqNum, SessionConfig, Tag, Timestamp, Writer,
};

use super::{ClientError, Clock, Endpoint, Network, ReadBuffer, Tcp, network::BlockingTransport};

/// The longest that a read blocks, so that heartbeats stay on time.
const TIMER_RESOLUTION: Duration = Duration::from_millis(100);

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
    clock: Clock,
    endpoint: Endpoint<dyn BlockingTransport>,
    read_buffer: ReadBuffer,
    inbox: VecDeque<Received>,
}

impl Client {
    /// A client for the acceptor at `address`, not yet connected.
    pub fn new(address: SocketAddr, config: SessionConfig) -> Self {
        Self::with_network(Arc::new(Tcp { address, tls: None }), config)
    }

    pub(crate) fn with_network(network: Arc<dyn Network>, config: SessionConfig) -> Self {
        Self {
            clock: network.clock(),
            network,
            endpoint: Endpoint::new(config, MemoryStore::default()),
            read_buffer: ReadBuffer::default(),
            inbox: VecDeque::new(),
        }
    }

    /// Has the next Logon ask for sequence numbers from 1.
    pub(crate) fn reset(&mut self) {
        self.endpoint.reset();
    }

    pub(crate) fn test_requests_answered(&self) -> usize {
        self.endpoint.test_requests_answered()
    }

    /// Connects and waits for the peer's Logon.
    pub fn log_on(&mut self) -> Result<(), ClientError> {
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
        self.endpoint.handle_input(&mut self.read_buffer, self.clock.at(read_at), |message, _| {
            self.inbox.push_back(Received::new(message, read_at));
        });
        Ok(())
    }

    fn now(&self) -> Now {
        self.clock.at(self.network.now())
    }
}
