//! A FIX session on a non-blocking socket, for tools that drive many from one thread.

use std::io;

use varco_fix::{Event, MemoryStore, Message, Now, Parser, SeqNum, Session, SessionConfig, Writer};

use crate::{ClientError, Gateway, Login, socket::Socket};

const READ_BYTES: usize = 64 << 10;

/// What one thread's links share while they read.
pub(crate) struct Reader {
    parser: Parser,
    chunk: Box<[u8]>,
}

impl Default for Reader {
    fn default() -> Self {
        Self { parser: Parser::default(), chunk: vec![0; READ_BYTES].into() }
    }
}

pub(crate) struct Link {
    pub(crate) socket: Socket,
    session: Session,
    /// Keeps nothing: a resent order would be too late to measure.
    store: MemoryStore,
    unread: Vec<u8>,
}

impl Link {
    /// Connects as a member, and buffers the Logon.
    pub(crate) fn connect(gateway: &Gateway, login: &Login, now: Now) -> io::Result<Self> {
        let socket = Socket::connect(gateway.address, gateway.tls.as_ref())?;
        Self::new(socket, gateway.session(login), now)
    }

    pub(crate) fn new(socket: Socket, config: SessionConfig, now: Now) -> io::Result<Self> {
        socket.tcp.set_nonblocking(true)?;
        let (mut session, mut store) = (Session::new(config), MemoryStore::new(0));
        session.handle_connect(&mut store, now);
        Ok(Self { socket, session, store, unread: Vec::new() })
    }

    pub(crate) fn comp_id(&self) -> &str {
        &self.session.config().sender_comp_id
    }

    pub(crate) fn is_active(&self) -> bool {
        self.session.is_active()
    }

    pub(crate) fn next_seq(&self) -> SeqNum {
        self.session.next_out()
    }

    pub(crate) fn has_unsent(&self) -> bool {
        !self.session.output().is_empty()
    }

    /// Buffers a message for the next [`Link::flush`].
    pub(crate) fn send(
        &mut self,
        msg_type: &[u8],
        now: Now,
        fields: impl FnOnce(&mut Writer<'_>),
    ) -> SeqNum {
        self.session.send(msg_type, &mut self.store, now, fields)
    }

    pub(crate) fn log_out(&mut self, now: Now) {
        self.session.log_out("done", &mut self.store, now);
    }

    /// Buffers any heartbeat or gap fill that is due.
    pub(crate) fn handle_timeout(&mut self, now: Now) {
        self.session.handle_timeout(&mut self.store, now);
        self.session.handle_replay(&mut self.store, now);
    }

    /// Writes what the socket takes. Fails once the session has ended.
    pub(crate) fn flush(&mut self, now: Now) -> Result<(), ClientError> {
        let written = self.socket.write(self.session.output());
        if let Some(reason) = self.session.ending() {
            return Err(reason.clone().into());
        }
        self.session.handle_written(written?, now);
        Ok(())
    }

    /// Reads once, and says whether anything came.
    pub(crate) fn fill(&mut self, reader: &mut Reader) -> Result<bool, ClientError> {
        let count = self.socket.read(&mut reader.chunk).map_err(|error| {
            self.session.ending().cloned().map_or(ClientError::Io(error), ClientError::Ended)
        })?;
        self.unread.extend_from_slice(&reader.chunk[..count]);
        Ok(count > 0)
    }

    /// Keeps an idle session going: reads, drops application messages, and answers the rest.
    pub(crate) fn tend(&mut self, reader: &mut Reader, now: Now) -> Result<(), ClientError> {
        while self.fill(reader)? {
            self.take(reader, now, |_, _| {});
        }
        self.handle_timeout(now);
        self.flush(now)
    }

    /// Drops, unread, all that has come. The session is of no use for reading afterwards.
    pub(crate) fn discard(&mut self, reader: &mut Reader) -> io::Result<()> {
        while self.socket.read(&mut reader.chunk)? == READ_BYTES {}
        Ok(())
    }

    /// Hands over each application message or Reject that [`Link::fill`] has read.
    pub(crate) fn take(
        &mut self,
        reader: &mut Reader,
        now: Now,
        mut handle: impl FnMut(&Message<'_>, Answer<'_>),
    ) {
        let Self { session, store, unread, .. } = self;
        let mut input = unread.as_slice();
        while let Some(event) = session.handle_input(&mut input, &mut reader.parser, store, now) {
            if let Event::Application(message) | Event::Reject(message) = event {
                handle(&message, Answer { session, store, now });
            }
        }
        unread.drain(..unread.len() - input.len());
    }
}

/// The chance to answer a message while it is still in the buffer.
pub(crate) struct Answer<'a> {
    session: &'a mut Session,
    store: &'a mut MemoryStore,
    now: Now,
}

impl Answer<'_> {
    pub(crate) fn send(self, msg_type: &[u8], fields: impl FnOnce(&mut Writer<'_>, SeqNum)) {
        let seq = self.session.next_out();
        self.session.send(msg_type, self.store, self.now, |w| fields(w, seq));
    }
}
