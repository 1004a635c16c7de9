//! Connections and time behind traits, so that tests can run a client on virtual time.

use std::{
    io,
    net::SocketAddr,
    time::{Duration, Instant},
};

use super::{Clock, Socket};
use crate::{Gateway, Tls};

/// An open connection. Dropping it hangs up.
pub(crate) trait Transport {
    /// Reads once. Zero means that nothing has come; the end of the stream is an error.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize>;
    /// Writes as much as the connection takes, which may be nothing.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize>;
}

/// A connection whose calls wait. They return zero only when they time out.
pub(crate) trait BlockingTransport: Transport + Send + Sync {
    fn set_read_timeout(&mut self, timeout: Duration) -> io::Result<()>;
}

/// Connections to one gateway, and the clock that times them.
pub(crate) trait Network: Send + Sync {
    fn clock(&self) -> Clock;
    fn now(&self) -> Instant;
    fn sleep_until(&self, deadline: Instant);
    fn connect(&self) -> io::Result<Box<dyn BlockingTransport>>;
}

/// The real network, in real time.
pub(crate) struct Tcp {
    pub(super) address: SocketAddr,
    pub(super) tls: Option<Tls>,
}

impl Tcp {
    pub(crate) fn to(gateway: &Gateway) -> Self {
        Self { address: gateway.address, tls: gateway.tls.clone() }
    }
}

impl Network for Tcp {
    fn clock(&self) -> Clock {
        Clock::start()
    }

    fn now(&self) -> Instant {
        Instant::now()
    }

    fn sleep_until(&self, deadline: Instant) {
        std::thread::sleep(deadline.saturating_duration_since(Instant::now()));
    }

    fn connect(&self) -> io::Result<Box<dyn BlockingTransport>> {
        Ok(Box::new(Socket::connect(self.address, self.tls.as_ref())?))
    }
}
