//! All that a blocking client needs from the world, so that tests can run it on virtual time.

use std::{
    io::{self, ErrorKind},
    net::SocketAddr,
    time::{Duration, Instant},
};

use crate::{Tls, clock::Clock, socket::Socket};

/// The way to one gateway, and the time.
pub(crate) trait Network: Send + Sync {
    fn clock(&self) -> Clock;
    fn now(&self) -> Instant;
    fn sleep_until(&self, deadline: Instant);
    fn connect(&self) -> io::Result<Box<dyn Connection>>;
}

/// An open connection. Dropping it hangs up.
pub(crate) trait Connection: Send + Sync {
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()>;
    /// Appends what arrives within `timeout`, and returns as soon as anything has.
    fn read(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()>;
}

pub(crate) struct Tcp {
    pub(crate) address: SocketAddr,
    pub(crate) tls: Option<Tls>,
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

    fn connect(&self) -> io::Result<Box<dyn Connection>> {
        Ok(Box::new(Socket::connect(self.address, self.tls.as_ref())?))
    }
}

impl Connection for Socket {
    fn write_all(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match self.write(bytes)? {
                0 => return Err(io::Error::new(ErrorKind::TimedOut, "the peer stopped reading")),
                count => bytes = &bytes[count..],
            }
        }
        Ok(())
    }

    fn read(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        self.tcp.set_read_timeout(Some(timeout.max(Duration::from_micros(1))))?;
        let mut chunk = [0; 32 << 10];
        let count = Socket::read(self, &mut chunk)?;
        into.extend_from_slice(&chunk[..count]);
        Ok(())
    }
}
