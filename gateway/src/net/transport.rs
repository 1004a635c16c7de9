//! A TCP connection, with or without TLS. No call on it waits.

use std::{
    io::{self, ErrorKind, Read, Write},
    net::{Shutdown, TcpStream},
    os::fd::{AsRawFd, RawFd},
};

use rustix::{io::Errno, net::RecvFlags};
use rustls::{Connection, pki_types::CertificateDer};

pub(super) struct Transport {
    socket: TcpStream,
    tls: Option<Box<Connection>>,
}

/// What one read found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Received {
    /// This many bytes, as they came off the socket.
    Bytes(usize),
    Nothing,
    EndOfStream,
}

impl Transport {
    pub(super) fn new(socket: TcpStream, tls: Option<Connection>) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        socket.set_nodelay(true)?;
        // Finds a dead peer that asked for no heartbeats.
        rustix::net::sockopt::set_socket_keepalive(&socket, true)?;
        Ok(Self { socket, tls: tls.map(Box::new) })
    }

    pub(super) fn peer_certificate(&self) -> Option<&CertificateDer<'static>> {
        self.tls.as_ref()?.peer_certificates()?.first()
    }

    pub(super) fn is_encrypted(&self) -> bool {
        self.tls.is_some()
    }

    pub(super) fn is_handshaking(&self) -> bool {
        self.tls.as_ref().is_some_and(|tls| tls.is_handshaking())
    }

    /// Reads the socket once.
    pub(super) fn receive(&self, chunk: &mut [u8]) -> io::Result<Received> {
        self.receive_with(chunk, RecvFlags::empty())
    }

    /// As [`Transport::receive`], but the bytes stay in the socket until [`Transport::discard`].
    /// The kernel's work of freeing them can then wait until the answer has been sent.
    pub(super) fn peek(&self, chunk: &mut [u8]) -> io::Result<Received> {
        self.receive_with(chunk, RecvFlags::PEEK)
    }

    /// Drops the bytes that a peek put in `chunk`.
    pub(super) fn discard(&self, chunk: &mut [u8]) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        let without_copying = RecvFlags::TRUNC;
        #[cfg(not(target_os = "linux"))]
        let without_copying = RecvFlags::empty();
        if self.receive_with(chunk, without_copying)? == Received::Bytes(chunk.len()) {
            Ok(())
        } else {
            Err(io::Error::other("the socket did not drop the bytes that were read"))
        }
    }

    #[inline(always)]
    fn receive_with(&self, chunk: &mut [u8], flags: RecvFlags) -> io::Result<Received> {
        match rustix::net::recv(&self.socket, chunk, flags) {
            Ok((0, _)) => Ok(Received::EndOfStream),
            Ok((count, _)) => Ok(Received::Bytes(count)),
            Err(Errno::AGAIN) => Ok(Received::Nothing),
            Err(error) => Err(error.into()),
        }
    }

    /// Appends to `unread` the plaintext of `bytes`, which came off the socket.
    pub(super) fn append_plaintext(
        &mut self,
        bytes: &[u8],
        unread: &mut Vec<u8>,
    ) -> io::Result<()> {
        match &mut self.tls {
            None => unread.extend_from_slice(bytes),
            Some(tls) => decrypt(tls, bytes, unread)?,
        }
        Ok(())
    }

    /// Sends as much of `bytes` as the socket takes, and returns how much that was.
    pub(super) fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut socket = Socket(&self.socket);
        let mut taken = 0;
        let outcome = loop {
            let step = match &mut self.tls {
                None if taken < bytes.len() => socket.write(&bytes[taken..]),
                // What TLS has already encrypted goes first, and takes nothing from `bytes`.
                Some(tls) if tls.wants_write() => tls.write_tls(&mut socket).map(|_| 0),
                Some(tls) if taken < bytes.len() && !tls.is_handshaking() => {
                    tls.writer().write(&bytes[taken..])
                }
                _ => break Ok(()),
            };
            match step {
                Ok(count) => taken += count,
                Err(error) => break Err(error),
            }
        };
        match outcome {
            Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error),
            _ => Ok(taken),
        }
    }

    /// Whether TLS holds bytes that the socket has not yet taken.
    pub(super) fn has_backlog(&self) -> bool {
        self.tls.as_ref().is_some_and(|tls| tls.wants_write())
    }

    /// Whether the peer's side has acknowledged every byte that we wrote. If it then closes in
    /// good order, its application has read them all: unread bytes would have caused a reset.
    #[allow(unsafe_code)]
    pub(super) fn is_all_acknowledged(&self) -> bool {
        let mut unacknowledged: libc::c_int = 0;
        // SAFETY: the descriptor is open, and this request writes one `c_int` through the pointer.
        let status = unsafe {
            libc::ioctl(self.socket.as_raw_fd(), libc::TIOCOUTQ, &raw mut unacknowledged)
        };
        let has_no_error = matches!(self.socket.take_error(), Ok(None));
        status == 0 && unacknowledged == 0 && has_no_error && !self.has_backlog()
    }

    /// Has TLS say, at the next send, that no more is coming.
    pub(super) fn queue_close_notify(&mut self) {
        if let Some(tls) = &mut self.tls {
            tls.send_close_notify();
        }
    }

    pub(super) fn stop_writing(&self) -> io::Result<()> {
        self.socket.shutdown(Shutdown::Write)
    }
}

impl AsRawFd for Transport {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}

fn decrypt(tls: &mut Connection, mut ciphertext: &[u8], unread: &mut Vec<u8>) -> io::Result<()> {
    // Nothing is taken once the peer has said that it is closing.
    while !ciphertext.is_empty() && tls.read_tls(&mut ciphertext)? > 0 {
        let state =
            tls.process_new_packets().map_err(|error| io::Error::other(format!("TLS: {error}")))?;
        let start = unread.len();
        unread.resize(start + state.plaintext_bytes_to_read(), 0);
        tls.reader().read_exact(&mut unread[start..])?;
    }
    Ok(())
}

/// Writes by a direct system call, which spares an order the C library's code.
struct Socket<'a>(&'a TcpStream);

impl Write for Socket<'_> {
    #[cfg(target_os = "linux")]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(rustix::net::send(self.0, bytes, rustix::net::SendFlags::NOSIGNAL)?)
    }

    #[cfg(not(target_os = "linux"))]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
