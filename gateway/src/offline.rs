//! The engine and its journal with no sockets, for the benchmark. It is no part of the stable API.

use varco_config::Config;
use varco_fix::Now;

use crate::{
    engine::SessionId,
    journal::{Folder, JournalError},
    node::Node,
};

/// A gateway with one upstream and one member, both connected.
pub struct Offline {
    node: Node,
    member: SessionId,
    venue: SessionId,
}

/// One of the two peers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Peer {
    /// The config's first member.
    Member,
    /// Its first upstream.
    Venue,
}

impl Offline {
    /// Opens the config's data directory.
    pub fn open(config: Config, now: Now) -> Result<Self, JournalError> {
        let lock = Folder::new(&config.settings.data_dir).lock()?;
        let mut node = Node::open(config, lock, None, || now)?;
        let member = node.engine.members().next().map(|(id, _)| id).unwrap_or_default();
        let venue = node.engine.upstreams().next().map(|(id, _)| id).unwrap_or_default();
        node.engine.handle_connect(member, now);
        node.engine.handle_connect(venue, now);
        Ok(Self { node, member, venue })
    }

    /// All that lies between a read and a write: returns the bytes for the other peer, journalled.
    pub fn handle(&mut self, from: Peer, bytes: &[u8], now: Now) -> Result<&[u8], JournalError> {
        let (from, to) = if from == Peer::Member {
            (self.member, self.venue)
        } else {
            (self.venue, self.member)
        };
        self.node.engine.handle_input(from, bytes, now);
        self.node.commit(now)?;
        Ok(self.node.engine.output(to))
    }

    /// What the reactor does after the write: marks all output as sent, and prefaults memory.
    pub fn tidy(&mut self, now: Now) {
        while let Some(id) = self.node.engine.poll_output() {
            self.node.engine.handle_written(id, self.node.engine.output(id).len(), now);
        }
        self.node.prefault();
        self.node.engine.poll_timeout();
    }
}
