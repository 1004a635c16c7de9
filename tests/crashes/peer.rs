//! One end of a FIX session on a socket that never blocks, so that one thread can play them all.

use std::{
    io::{ErrorKind, Read, Write},
    net::TcpStream,
};

use varco_fix::{
    Event, MemoryStore, Message, Now, Parser, Role, Session, SessionConfig, Tag, Version, Writer,
};

/// An application message from the gateway.
#[derive(Debug)]
pub struct Received(Vec<(Tag, String)>);

impl Received {
    fn new(message: &Message) -> Self {
        Self(message.fields().map(|f| (f.tag, String::from_utf8_lossy(f.value).into())).collect())
    }

    /// The field's value, or nothing if it is absent.
    pub fn get(&self, tag: Tag) -> &str {
        self.0.iter().find(|(found, _)| *found == tag).map_or("", |(_, value)| value)
    }
}

pub struct Peer {
    pub session: Session,
    /// Why the session last ended, unless its connection was simply lost.
    pub ending: Option<String>,
    socket: Option<TcpStream>,
    store: MemoryStore,
    parser: Parser,
    unread: Vec<u8>,
}

pub fn now() -> Now {
    Now::at(jiff::Timestamp::now().into())
}

impl Peer {
    pub fn new(role: Role, comp_id: &str) -> Self {
        let session = Session::new(SessionConfig::new(role, Version::Fix44, comp_id, "GATEWAY"));
        let (store, parser, unread) = Default::default();
        Self { session, ending: None, socket: None, store, parser, unread }
    }

    pub fn attach(&mut self, socket: TcpStream) {
        socket.set_nonblocking(true).unwrap();
        socket.set_nodelay(true).unwrap();
        self.socket = Some(socket);
        self.unread.clear();
        self.session.handle_connect(&mut self.store, now());
    }

    /// Gives up the connection without closing it.
    pub fn abandon(&mut self) -> Option<TcpStream> {
        let socket = self.socket.take()?;
        self.session.handle_disconnect(false);
        Some(socket)
    }

    /// With no connection it is stored, and goes when the gateway asks for it.
    pub fn send(&mut self, msg_type: &[u8], fields: impl FnOnce(&mut Writer)) {
        self.session.send(msg_type, &mut self.store, now(), fields);
    }

    /// Reads what has come and writes what is due.
    pub fn poll(&mut self) -> Vec<Received> {
        let Self { session, socket: Some(socket), store, parser, unread, .. } = self else {
            return Vec::new();
        };
        let is_open = socket.read_to_end(unread).is_err_and(|e| e.kind() == ErrorKind::WouldBlock);
        let (mut input, mut received) = (unread.as_slice(), Vec::new());
        while let Some(event) = session.handle_input(&mut input, parser, store, now()) {
            match event {
                Event::Application(message) => received.push(Received::new(&message)),
                Event::Reject(_) | Event::Refused(..) | Event::Garbled(_) => panic!("{event:?}"),
                _ => {}
            }
        }
        unread.drain(..unread.len() - input.len());
        session.handle_timeout(store, now());
        session.handle_replay(store, now());
        session.handle_written(socket.write(session.output()).unwrap_or(0), now());
        if !is_open || session.ending().is_some() {
            self.ending = session.ending().map(ToString::to_string);
            assert!(!format!("{:?}", self.ending).contains("MsgSeqNum too"), "{:?}", self.ending);
            session.handle_disconnect(false);
            self.socket = None;
        }
        received
    }
}
