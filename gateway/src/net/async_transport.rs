//! A [`Transport`] on the acceptor's thread, which waits for it before a logon and after a logout.

use std::{
    io::{self, ErrorKind},
    time::Duration,
};

use rustls::Connection;
use tokio::{io::unix::AsyncFd, net::TcpStream, task::consume_budget, time::timeout};

use super::transport::{Received, Transport};

/// How long a closing connection may take to accept our last bytes.
const LINGER: Duration = Duration::from_secs(2);
const READ_BYTES: usize = 4096;

pub(super) struct AsyncTransport(AsyncFd<Transport>);

impl AsyncTransport {
    pub(super) fn new(socket: TcpStream, tls: Option<Connection>) -> io::Result<Self> {
        Self::attach(Transport::new(socket.into_std()?, tls)?)
    }

    #[allow(unsafe_code)]
    pub(super) fn attach(transport: Transport) -> io::Result<Self> {
        // SAFETY: a transport owns its socket, and never closes or replaces it while it lives.
        Ok(Self(unsafe { AsyncFd::register(transport) }?))
    }

    pub(super) fn detach(self) -> Transport {
        self.0.into_inner()
    }

    pub(super) fn get(&self) -> &Transport {
        self.0.get_ref()
    }

    /// Waits for more of the peer's bytes, and drives the TLS handshake meanwhile.
    pub(super) async fn receive(&mut self, unread: &mut Vec<u8>) -> io::Result<()> {
        self.send_all(&[]).await?;
        let mut chunk = [0; READ_BYTES];
        let Some(count) = self.read(&mut chunk).await? else {
            return Err(io::Error::new(ErrorKind::UnexpectedEof, "the peer hung up"));
        };
        let transport = self.0.get_mut();
        let decrypted = transport.append_plaintext(&chunk[..count], unread);
        // Even after an error: TLS may have an alert that tells the peer what went wrong.
        let sent = transport.send(&[]);
        decrypted.and(sent).map(drop)
    }

    pub(super) async fn finish_handshake(&mut self, unread: &mut Vec<u8>) -> io::Result<()> {
        while self.get().is_handshaking() {
            self.receive(unread).await?;
        }
        self.send_all(&[]).await
    }

    /// Sends `last` and closes. To close with input unread would reset the connection, and the
    /// peer might then never see why it was closed.
    pub(super) async fn close(mut self, last: &[u8]) {
        let shutdown = async {
            self.send_all(last).await?;
            self.0.get_mut().queue_close_notify();
            self.send_all(&[]).await?;
            self.get().stop_writing()?;
            while self.read(&mut [0; READ_BYTES]).await?.is_some() {}
            io::Result::Ok(())
        };
        // However it ends, the connection is of no more use.
        let _ = timeout(LINGER, shutdown).await;
    }

    /// `None` at the end of the stream.
    async fn read(&mut self, chunk: &mut [u8]) -> io::Result<Option<usize>> {
        loop {
            match self.get().receive(chunk)? {
                Received::Bytes(count) => {
                    // A peer that never stops sending must not keep the thread to itself.
                    consume_budget().await;
                    return Ok(Some(count));
                }
                Received::EndOfStream => return Ok(None),
                Received::Nothing => self.0.readable().await?.clear_ready(),
            }
        }
    }

    async fn send_all(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        loop {
            bytes = &bytes[self.0.get_mut().send(bytes)?..];
            if bytes.is_empty() && !self.get().has_backlog() {
                return Ok(());
            }
            self.0.writable().await?.clear_ready();
        }
    }
}
