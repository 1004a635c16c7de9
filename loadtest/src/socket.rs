//! A TCP connection, with or without TLS, blocking or not.

use std::{
    io::{self, ErrorKind, Read, Write},
    net::{SocketAddr, TcpStream},
    time::Duration,
};

use rustls::ClientConnection;

use crate::Tls;

/// How long connecting, a step of the TLS handshake, or a blocking write may take.
const PATIENCE: Duration = Duration::from_secs(10);

pub(crate) struct Socket {
    pub(crate) tcp: TcpStream,
    tls: Option<Box<ClientConnection>>,
}

impl Socket {
    /// Connects and shakes hands. The socket is left blocking.
    pub(crate) fn connect(address: SocketAddr, tls: Option<&Tls>) -> io::Result<Self> {
        let mut socket = Self::plain(TcpStream::connect_timeout(&address, PATIENCE)?)?;
        if let Some(tls) = tls {
            let mut connection = tls.open().map_err(io::Error::other)?;
            socket.tcp.set_read_timeout(Some(PATIENCE))?;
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
        tcp.set_write_timeout(Some(PATIENCE))?;
        Ok(Self { tcp, tls: None })
    }

    /// Reads once. Zero means that nothing has come; the end of the stream is an error.
    pub(crate) fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = match &mut self.tls {
            None => self.tcp.read(buffer),
            Some(tls) => decrypt(tls, &mut self.tcp, buffer),
        };
        if read.as_ref().map_or_else(|e| e.kind() == ErrorKind::UnexpectedEof, |&count| count == 0)
        {
            return Err(io::Error::new(ErrorKind::UnexpectedEof, "the peer hung up"));
        }
        or_nothing(read)
    }

    /// Writes as much as the socket takes, which may be nothing.
    pub(crate) fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(tls) = &mut self.tls else {
            return if bytes.is_empty() { Ok(0) } else { or_nothing(self.tcp.write(bytes)) };
        };
        let mut taken = 0;
        loop {
            taken += tls.writer().write(&bytes[taken..])?;
            if !tls.wants_write() || or_nothing(tls.write_tls(&mut self.tcp))? == 0 {
                return Ok(taken);
            }
        }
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
pub(crate) fn or_nothing(moved: io::Result<usize>) -> io::Result<usize> {
    moved.or_else(|error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => Ok(0),
        _ => Err(error),
    })
}
