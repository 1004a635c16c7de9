//! A TCP connection, with or without TLS.

use std::{
    future::poll_fn,
    io::{self, ErrorKind, Read, Write},
    os::fd::AsRawFd,
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use rustix::{io::Errno, net::RecvFlags};
use rustls::{Connection, pki_types::CertificateDer};
use tokio::{
    io::{AsyncRead, AsyncWriteExt, ReadBuf},
    net::TcpStream,
};

/// How long a closing connection may take to accept our last bytes.
const LINGER: Duration = Duration::from_secs(2);

pub(super) struct Transport {
    socket: TcpStream,
    tls: Option<Box<Connection>>,
}

/// A [`Transport`] on its way from one thread's runtime to another's.
pub(super) struct DetachedTransport {
    socket: std::net::TcpStream,
    tls: Option<Box<Connection>>,
}

impl DetachedTransport {
    pub(super) fn attach(self) -> io::Result<Transport> {
        Ok(Transport { socket: TcpStream::from_std(self.socket)?, tls: self.tls })
    }
}

impl Transport {
    pub(super) fn new(socket: TcpStream, tls: Option<Connection>) -> io::Result<Self> {
        socket.set_nodelay(true)?;
        // Finds a dead peer that asked for no heartbeats.
        rustix::net::sockopt::set_socket_keepalive(&socket, true)?;
        Ok(Self { socket, tls: tls.map(Box::new) })
    }

    pub(super) fn detach(self) -> io::Result<DetachedTransport> {
        Ok(DetachedTransport { socket: self.socket.into_std()?, tls: self.tls })
    }

    pub(super) fn peer_certificate(&self) -> Option<&CertificateDer<'static>> {
        self.tls.as_ref()?.peer_certificates()?.first()
    }

    /// Reads once into `chunk`, and appends the plaintext to `unread`. Returns how much came off
    /// the socket: zero at the end of the stream.
    pub(super) fn poll_receive(
        &mut self,
        cx: &mut Context,
        chunk: &mut [u8],
        unread: &mut Vec<u8>,
    ) -> Poll<io::Result<usize>> {
        let mut chunk = ReadBuf::new(chunk);
        ready!(Pin::new(&mut self.socket).poll_read(cx, &mut chunk))?;
        Poll::Ready(self.append_plaintext(chunk.filled(), unread))
    }

    /// As [`Transport::poll_receive`], but it reads without asking epoll, and sets no waker.
    pub(super) fn try_receive(
        &mut self,
        chunk: &mut [u8],
        unread: &mut Vec<u8>,
    ) -> Poll<io::Result<usize>> {
        match rustix::net::recv(&self.socket, &mut *chunk, RecvFlags::empty()) {
            Ok((count, _)) => Poll::Ready(self.append_plaintext(&chunk[..count], unread)),
            Err(Errno::AGAIN | Errno::INTR) => Poll::Pending,
            Err(error) => Poll::Ready(Err(error.into())),
        }
    }

    fn append_plaintext(&mut self, bytes: &[u8], unread: &mut Vec<u8>) -> io::Result<usize> {
        match &mut self.tls {
            None => unread.extend_from_slice(bytes),
            Some(tls) => decrypt(tls, bytes, unread)?,
        }
        Ok(bytes.len())
    }

    /// Sends as much of `bytes` as it can without waiting, and returns how much that was.
    pub(super) fn try_send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut socket = NonBlocking(&self.socket);
        let mut taken = 0;
        let outcome = loop {
            let step = match &mut self.tls {
                // What TLS has already encrypted goes first, and takes nothing from `bytes`.
                Some(tls) if tls.wants_write() => tls.write_tls(&mut socket).map(|_| 0),
                _ if taken == bytes.len() => break Ok(()),
                Some(tls) if tls.is_handshaking() => break Ok(()),
                Some(tls) => tls.writer().write(&bytes[taken..]),
                None => socket.write(&bytes[taken..]),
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

    pub(super) fn poll_writable(&self, cx: &mut Context) -> Poll<io::Result<()>> {
        self.socket.poll_write_ready(cx)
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

    /// Waits for more of the peer's bytes, and drives the TLS handshake meanwhile.
    pub(super) async fn receive(&mut self, unread: &mut Vec<u8>) -> io::Result<()> {
        self.send_all(&[]).await?;
        match poll_fn(|cx| self.poll_receive(cx, &mut [0; 4096], unread)).await {
            Ok(0) => Err(io::Error::new(ErrorKind::UnexpectedEof, "the peer hung up")),
            received => {
                // Even after an error: TLS may have an alert that tells the peer what went wrong.
                let sent = self.try_send(&[]);
                received.and(sent).map(drop)
            }
        }
    }

    pub(super) async fn finish_handshake(&mut self, unread: &mut Vec<u8>) -> io::Result<()> {
        while self.tls.as_ref().is_some_and(|tls| tls.is_handshaking()) {
            self.receive(unread).await?;
        }
        self.send_all(&[]).await
    }

    /// Sends `last` and closes. To close with input unread would reset the connection, and the
    /// peer might then never see why it was closed.
    pub(super) async fn close(mut self, last: &[u8]) {
        let shutdown = async {
            self.send_all(last).await?;
            if let Some(tls) = &mut self.tls {
                tls.send_close_notify();
            }
            self.send_all(&[]).await?;
            self.socket.shutdown().await?;
            tokio::io::copy(&mut self.socket, &mut tokio::io::sink()).await
        };
        // However it ends, the connection is of no more use.
        let _ = tokio::time::timeout(LINGER, shutdown).await;
    }

    async fn send_all(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() || self.has_backlog() {
            self.socket.writable().await?;
            bytes = &bytes[self.try_send(bytes)?..];
        }
        Ok(())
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

/// The socket as a [`Write`], which rustls needs. A full socket gives `WouldBlock`.
struct NonBlocking<'a>(&'a TcpStream);

impl Write for NonBlocking<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.try_write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
