//! The two ends of a session and the wire between them. Fields are written `tag=value|tag=value`.

use std::{mem, time::Duration};

use varco_fix::{
    Disconnect, Event, Frame, MemoryStore, Now, Parser, Role, SeqNum, Session, SessionConfig, Tag,
    Timestamp, Version, encode, frame, tag,
};

fn pairs(fields: &str) -> impl Iterator<Item = (Tag, &str)> {
    let pairs = fields.split('|').filter_map(|field| field.split_once('='));
    pairs.map(|(tag, value)| (tag.parse().unwrap(), value))
}

pub fn value(message: &str, tag: Tag) -> &str {
    pairs(message).find_map(|(found, value)| (found == tag).then_some(value)).unwrap_or("")
}

pub struct Endpoint {
    pub session: Session,
    pub store: MemoryStore,
    pub now: Now,
    /// The ClOrdID of each application message that was handed over.
    pub received: Vec<String>,
    /// How often the peer passed over numbers that never arrived.
    pub skips: usize,
    /// What it has put on the wire since the last [`Endpoint::expect`].
    pub sent: Vec<String>,
}

impl Endpoint {
    fn new(config: SessionConfig) -> Self {
        let now = Now::at(Timestamp::parse(b"20260302-09:00:00").unwrap());
        let (session, store) = (Session::new(config), MemoryStore::default());
        Self { session, store, now, received: Vec::new(), skips: 0, sent: Vec::new() }
    }

    /// Sends one application message for each ClOrdID.
    pub fn send(&mut self, ids: impl IntoIterator<Item = impl ToString>) {
        for id in ids {
            self.session.send(b"D", &mut self.store, self.now, |w| {
                w.field(tag::CL_ORD_ID, id.to_string().as_str());
            });
        }
    }

    pub fn log_out(&mut self, text: &str) {
        self.session.log_out(text, &mut self.store, self.now);
    }

    pub fn read(&mut self, mut input: &[u8]) {
        let (Self { session, store, now, received, skips, .. }, mut parser) =
            (self, Parser::default());
        while let Some(event) = session.handle_input(&mut input, &mut parser, store, *now) {
            *skips += usize::from(matches!(event, Event::Skipped));
            if let Event::Application(message) | Event::Tolerated(message, _) = event {
                received.push(value(&message.to_string(), tag::CL_ORD_ID).to_owned());
            }
        }
    }

    /// Reads a hand-made message, as if from the peer. `fields` may override the header's.
    pub fn receive_from_peer(&mut self, fields: &str) {
        let (config, now) = (self.session.config(), self.now.utc);
        let header = format!("49={}|56={}|52={now}", config.target_comp_id, config.sender_comp_id);
        let header = pairs(&header).filter(|&(tag, _)| value(fields, tag).is_empty());
        let mut bytes = Vec::new();
        encode(&mut bytes, config.version, value(fields, tag::MSG_TYPE).as_bytes(), |w| {
            for (tag, value) in header.chain(pairs(fields).skip(1)) {
                w.field(tag, value);
            }
        });
        self.read(&bytes);
    }

    /// Puts the session's output on the wire, message by message. Drop them to lose them.
    pub fn write(&mut self) -> Vec<Vec<u8>> {
        self.session.handle_replay(&mut self.store, self.now);
        let (mut messages, mut parser) = (Vec::new(), Parser::default());
        while let Frame::Whole(length) = frame(self.session.output()) {
            let bytes = self.session.output()[..length].to_vec();
            self.sent.push(parser.parse(&bytes).to_string());
            self.session.handle_written(length, self.now);
            messages.push(bytes);
        }
        assert_eq!(self.session.output(), b"");
        messages
    }

    /// Each message sent must have the fields given for it; `tag=` means that it has none.
    #[track_caller]
    pub fn expect(&mut self, expected: &[&str]) {
        self.write();
        let sent = mem::take(&mut self.sent);
        assert_eq!(sent.len(), expected.len(), "{sent:#?}");
        for (message, expected) in sent.iter().zip(expected) {
            for (tag, wanted) in pairs(expected) {
                assert_eq!(value(message, tag), wanted, "tag {tag} of {message}");
            }
        }
    }

    pub fn wait(&mut self, seconds: u64) {
        self.now = self.now + Duration::from_secs(seconds);
        self.session.handle_timeout(&mut self.store, self.now);
    }

    /// The next number in, and the next out.
    pub fn numbers(&self) -> (u64, u64) {
        (self.session.next_in().get(), self.session.next_out().get())
    }

    pub fn resume(&mut self, next_in: u64, next_out: u64) {
        self.session.resume(SeqNum::new(next_in), SeqNum::new(next_out), SeqNum::FIRST);
    }

    pub fn ending(&self) -> Option<Disconnect> {
        self.session.ending().cloned()
    }
}

/// The member initiates, and the gateway accepts.
pub struct Link {
    pub member: Endpoint,
    pub gateway: Endpoint,
}

impl Link {
    /// Two ends that have never met. `adjust` sees both configs.
    pub fn new(adjust: impl Fn(&mut SessionConfig)) -> Self {
        let end = |role, sender, target| {
            let mut config = SessionConfig::new(role, Version::Fix44, sender, target);
            adjust(&mut config);
            Endpoint::new(config)
        };
        Self {
            member: end(Role::Initiator, "MEMBER", "GATEWAY"),
            gateway: end(Role::Acceptor, "GATEWAY", "MEMBER"),
        }
    }

    /// Each end has sent its Logon, number 1, and nothing else.
    pub fn logged_on() -> Self {
        Self::new(|_| {}).log_on()
    }

    pub fn log_on(mut self) -> Self {
        self.reconnect();
        self.member.expect(&["35=A|34=1"]);
        self.gateway.expect(&["35=A|34=1"]);
        self
    }

    /// Opens a new connection, on which nothing has travelled yet.
    pub fn connect(&mut self) {
        for Endpoint { session, store, now, sent, .. } in [&mut self.member, &mut self.gateway] {
            session.handle_connect(store, *now);
            sent.clear();
        }
    }

    pub fn reconnect(&mut self) {
        self.connect();
        self.settle();
    }

    pub fn disconnect(&mut self) {
        self.member.session.handle_disconnect(false);
        self.gateway.session.handle_disconnect(false);
    }

    /// Carries messages both ways until neither end has more.
    pub fn settle(&mut self) {
        for _ in 0..10_000 {
            let (up, down) = (self.member.write(), self.gateway.write());
            let replaying = [&self.member, &self.gateway].map(|end| end.session.wants_to_replay());
            if up.is_empty() && down.is_empty() && replaying == [false; 2] {
                return;
            }
            self.gateway.read(&up.concat());
            self.member.read(&down.concat());
        }
        panic!("the two ends never fall silent");
    }

    /// Lets time pass, a second at a time, with the wire working.
    pub fn wait(&mut self, seconds: u64) {
        for _ in 0..seconds {
            self.member.wait(1);
            self.gateway.wait(1);
            self.settle();
        }
    }
}
