//! One end of a FIX session and its connection. No call here waits, unless the transport does.

use std::{
    io::{self, ErrorKind},
    net::TcpStream,
};

use varco_fix::{
    Event, Frame, MemoryStore, Message, Now, Parser, SeqNum, Session, SessionConfig, Writer, frame,
};

use super::{ClientError, Socket, network::Transport, numbering::Numbering};
use crate::{Gateway, Login};

const READ_BYTES: usize = 64 << 10;

/// The space for reading and parsing, which all of a thread's endpoints can share.
pub(crate) struct ReadBuffer {
    pub(super) parser: Parser,
    chunk: Box<[u8]>,
}

impl Default for ReadBuffer {
    fn default() -> Self {
        Self { parser: Parser::default(), chunk: vec![0; READ_BYTES].into() }
    }
}

/// It keeps its sequence numbers from one connection to the next.
pub(crate) struct Endpoint<T: ?Sized = Socket> {
    session: Session,
    store: MemoryStore,
    transport: Option<Box<T>>,
    /// Bytes that have been read, and not yet handled.
    input: Vec<u8>,
    numbering: Numbering,
}

impl Endpoint<Socket> {
    /// Connects as a member on a non-blocking socket, and buffers the Logon. It stores no messages
    /// to resend: a resent order would be too late to measure.
    pub(crate) fn connect(gateway: &Gateway, login: &Login, now: Now) -> io::Result<Self> {
        let mut endpoint = Self::of(gateway, login, MemoryStore::new(0));
        endpoint.reconnect(gateway, now)?;
        Ok(endpoint)
    }

    pub(super) fn reconnect(&mut self, gateway: &Gateway, now: Now) -> io::Result<()> {
        self.attach_non_blocking(Socket::connect(gateway.address, gateway.tls.as_ref())?, now)
    }

    /// An end that has no [`Login`], such as a venue's.
    pub(crate) fn non_blocking(
        socket: Socket,
        config: SessionConfig,
        now: Now,
    ) -> io::Result<Self> {
        let mut endpoint = Self::new(config, MemoryStore::new(0));
        endpoint.attach_non_blocking(socket, now)?;
        Ok(endpoint)
    }

    fn attach_non_blocking(&mut self, socket: Socket, now: Now) -> io::Result<()> {
        socket.tcp.set_nonblocking(true)?;
        self.attach(Box::new(socket), now);
        Ok(())
    }

    /// The socket, for registering with a poller.
    pub(crate) fn tcp(&mut self) -> io::Result<&TcpStream> {
        Ok(&self.transport()?.tcp)
    }
}

impl<T: Transport + ?Sized> Endpoint<T> {
    /// Not yet connected.
    pub(super) fn new(config: SessionConfig, store: MemoryStore) -> Self {
        let (session, numbering) = (Session::new(config), Numbering::default());
        Self { session, store, transport: None, input: Vec::new(), numbering }
    }

    /// A member's end, not yet connected.
    pub(super) fn of(gateway: &Gateway, login: &Login, store: MemoryStore) -> Self {
        let mut endpoint = Self::new(gateway.session(login), store);
        endpoint.numbering = Numbering::start(login, &mut endpoint.session, &mut endpoint.store);
        endpoint
    }

    /// Whether `error` gave the MsgSeqNum with which a Logon is worth trying again.
    pub(super) fn take_expected_number(&mut self, error: &ClientError) -> bool {
        self.numbering.take_expected_number(&mut self.session, error)
    }

    /// Takes a new connection. An initiator buffers its Logon.
    pub(super) fn attach(&mut self, transport: Box<T>, now: Now) {
        self.transport = Some(transport);
        self.session.handle_connect(&mut self.store, now);
    }

    /// Closes the connection with no Logout.
    pub(super) fn disconnect(&mut self) {
        self.numbering.save(&self.session);
        self.transport = None;
        self.input.clear();
        self.session.handle_disconnect(false);
    }

    pub(super) fn transport(&mut self) -> io::Result<&mut T> {
        self.transport.as_deref_mut().ok_or_else(not_connected)
    }

    /// Has the next Logon ask for sequence numbers from 1.
    pub(super) fn reset(&mut self) {
        self.session.reset(&mut self.store);
    }

    pub(super) fn config(&self) -> &SessionConfig {
        self.session.config()
    }

    pub(crate) fn comp_id(&self) -> &str {
        &self.config().sender_comp_id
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

    /// Buffers a message for the next [`Endpoint::flush`].
    pub(crate) fn send(
        &mut self,
        msg_type: &[u8],
        now: Now,
        fields: impl FnOnce(&mut Writer<'_>),
    ) -> SeqNum {
        self.session.send(msg_type, &mut self.store, now, fields)
    }

    /// As [`Endpoint::send`], and also returns the message's bytes.
    pub(super) fn send_and_view(
        &mut self,
        msg_type: &[u8],
        now: Now,
        fields: impl FnOnce(&mut Writer<'_>),
    ) -> (SeqNum, &[u8]) {
        // A resend that is under way would hold the message back.
        while self.session.wants_to_replay() {
            self.session.handle_replay(&mut self.store, now);
        }
        let start = self.session.output().len();
        let seq = self.send(msg_type, now, fields);
        (seq, self.session.output().get(start..).unwrap_or_default())
    }

    /// Buffers a Logout.
    pub(crate) fn log_out(&mut self, now: Now) {
        self.session.log_out("done", &mut self.store, now);
    }

    /// Buffers any heartbeat or resend that is due.
    pub(crate) fn handle_timeout(&mut self, now: Now) {
        self.session.handle_timeout(&mut self.store, now);
        self.session.handle_replay(&mut self.store, now);
    }

    /// Writes as much as the transport takes. Fails once the session has ended.
    pub(crate) fn flush(&mut self, now: Now) -> Result<(), ClientError> {
        self.write_once(now).map(drop)
    }

    /// As [`Endpoint::flush`], and returns how many bytes were written.
    pub(super) fn write_once(&mut self, now: Now) -> Result<usize, ClientError> {
        let transport = self.transport.as_deref_mut().ok_or_else(not_connected)?;
        let written = transport.write(self.session.output());
        if let Ok(count) = written {
            self.session.handle_written(count, now);
        }
        match self.session.ending() {
            Some(reason) => Err(reason.clone().into()),
            None => Ok(written?),
        }
    }

    /// Reads once, and returns whether anything came. It parses nothing, so that the caller can
    /// take a timestamp before [`Endpoint::handle_input`].
    pub(crate) fn read(&mut self, buffer: &mut ReadBuffer) -> Result<bool, ClientError> {
        match (self.transport()?.read(&mut buffer.chunk), self.session.ending()) {
            (Ok(count), _) => {
                self.input.extend_from_slice(&buffer.chunk[..count]);
                Ok(count > 0)
            }
            // The reason for a logout says more than the hang-up that follows it.
            (Err(_), Some(reason)) => Err(reason.clone().into()),
            (Err(error), None) => Err(error.into()),
        }
    }

    /// Handles all that [`Endpoint::read`] has read. Application messages and Rejects go to
    /// `handle`, and the session answers the rest.
    pub(crate) fn handle_input(
        &mut self,
        buffer: &mut ReadBuffer,
        now: Now,
        handle: impl FnMut(&Message<'_>, Responder<'_>),
    ) {
        self.handle_all_input(buffer, now, handle, |_| {});
    }

    /// As [`Endpoint::handle_input`], and shows `observe` the messages that the session dealt with.
    pub(super) fn handle_all_input(
        &mut self,
        buffer: &mut ReadBuffer,
        now: Now,
        mut handle: impl FnMut(&Message<'_>, Responder<'_>),
        mut observe: impl FnMut(&Message<'_>),
    ) {
        let Self { session, store, input, numbering, .. } = self;
        if numbering.resumes
            && !session.is_active()
            && let Frame::Whole(length) = frame(input)
        {
            numbering.adopt_peer_number(session, &buffer.parser.parse(&input[..length]));
        }
        let mut rest = input.as_slice();
        loop {
            let before = rest;
            match session.handle_input(&mut rest, &mut buffer.parser, store, now) {
                None => break,
                Some(
                    Event::Application(message)
                    | Event::Tolerated(message, _)
                    | Event::Reject(message),
                ) => handle(&message, Responder { session, store, now }),
                Some(Event::LoggedOn) => numbering.knows_peer_number = true,
                Some(Event::Garbled(_)) => {}
                Some(_) if rest.len() == before.len() => {}
                Some(_) => observe(&buffer.parser.parse(&before[..before.len() - rest.len()])),
            }
        }
        input.drain(..input.len() - rest.len());
    }

    /// Keeps an idle session going: reads, drops application messages, and answers the rest.
    pub(crate) fn keep_alive(
        &mut self,
        buffer: &mut ReadBuffer,
        now: Now,
    ) -> Result<(), ClientError> {
        while self.read(buffer)? {
            self.handle_input(buffer, now, |_, _| {});
        }
        self.handle_timeout(now);
        self.flush(now)
    }

    /// Drops all that has come, unparsed. The session is of no use for reading afterwards.
    pub(crate) fn discard_input(&mut self, buffer: &mut ReadBuffer) -> io::Result<()> {
        while self.transport()?.read(&mut buffer.chunk)? == READ_BYTES {}
        Ok(())
    }
}

impl<T: ?Sized> Drop for Endpoint<T> {
    fn drop(&mut self) {
        if self.transport.is_some() {
            self.numbering.save(&self.session);
        }
    }
}

/// Buffers an answer to a message while that message is still borrowed from the input.
pub(crate) struct Responder<'a> {
    session: &'a mut Session,
    store: &'a mut MemoryStore,
    now: Now,
}

impl Responder<'_> {
    /// `fields` is also given the answer's MsgSeqNum.
    pub(crate) fn send(self, msg_type: &[u8], fields: impl FnOnce(&mut Writer<'_>, SeqNum)) {
        let seq = self.session.next_out();
        self.session.send(msg_type, self.store, self.now, |w| fields(w, seq));
    }
}

fn not_connected() -> io::Error {
    ErrorKind::NotConnected.into()
}
