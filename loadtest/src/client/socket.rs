//! A TCP connection, with or without TLS, blocking or not.

use std::{
    io::{self, ErrorKind, Read, Write},
    net::{SocketAddr, TcpStream},
    time::Duration,
};

use rustls::ClientConnection;

use super::network::{BlockingTransport, Transport};
use crate::Tls;

/// How long connecting, a step of the TLS handshake, or a blocking write may take.
const IO_TIMEOUT: Duration = Duration::from_secs(10);

pub(crate) struct Socket {
    pub(super) tcp: TcpStream,
    tls: Option<Box<ClientConnection>>,
}

impl Socket {
    /// Connects, and completes any TLS handshake. The socket is left blocking.
    pub(crate) fn connect(address: SocketAddr, tls: Option<&Tls>) -> io::Result<Self> {
        let mut socket = Self::plain(TcpStream::connect_timeout(&address, IO_TIMEOUT)?)?;
        if let Some(tls) = tls {
            let mut connection = tls.open().map_err(io::Error::other)?;
            socket.tcp.set_read_timeout(Some(IO_TIMEOUT))?;
            while connection.is_handshaking() {
                connection.complete_io(&mut socket.tcp).map_err(|error| {
                    io::Error::other(format!("the TLS handshake failed: {error}"))
                })?;
            }
            socket.tls = Some(Box::new(connection));
        }
        Ok(socket)
    }

    pub(crate) fn plain(tcp: TcpStream) -> io::Result<Self> {
        tcp.set_nodelay(true)?;
        tcp.set_write_timeout(Some(IO_TIMEOUT))?;
        Ok(Self { tcp, tls: None })
    }
}

impl Transport for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = match &mut self.tls {
            None => self.tcp.read(buffer),
            Some(tls) => decrypt(tls, &mut self.tcp, buffer),
        };
        let is_closed = match &read {
            Ok(count) => *count == 0,
            Err(error) => error.kind() == ErrorKind::UnexpectedEof,
        };
        if is_closed {
            return Err(io::Error::new(ErrorKind::UnexpectedEof, "the peer hung up"));
        }
        zero_if_not_ready(read)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(tls) = &mut self.tls else {
            return if bytes.is_empty() { Ok(0) } else { zero_if_not_ready(self.tcp.write(bytes)) };
        };
        let mut taken = 0;
        loop {
            taken += tls.writer().write(&bytes[taken..])?;
            if !tls.wants_write() || zero_if_not_ready(tls.write_tls(&mut self.tcp))? == 0 {
                return Ok(taken);
            }
        }
    }
}

impl BlockingTransport for Socket {
    fn set_read_timeout(&mut self, timeout: Duration) -> io::Result<()> {
        // A timeout of zero is refused.
        self.tcp.set_read_timeout(Some(timeout.max(Duration::from_micros(1))))
    }
}

fn decrypt(tls: &mut ClientConnection, tcp: &mut TcpStream, into: &mut [u8]) -> io::Result<usize> {
    loop {
        match tls.reader().read(into) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            read => return read,
        }
        tls.read_tls(tcp)?;
        tls.process_new_packets().map_err(io::Error::other)?;
    }
}

/// A socket that is not ready has moved no bytes, which is no error.
pub(crate) fn zero_if_not_ready(moved: io::Result<usize>) -> io::Result<usize> {
    moved.or_else(|error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => Ok(0),
        _ => Err(error),
    })
}
