//! Moves bytes, and drives the gateway as its network loop does.

use std::time::Duration;

use varco_fix::Disconnect;

use super::{Exit, VENUE, World, session};
use crate::simulation::{InjectedBug, link::Link, peer::Peer, plan::pick};

/// More exchanges than this with no time passing is a livelock.
const MAX_EXCHANGES: usize = 10_000;
/// A peer this far behind hangs up, before it would refuse a SendingTime as too old.
const MAX_READING_LAG: Duration = Duration::from_secs(115);

impl World {
    /// A partial exchange: either direction may be skipped, or stop at any byte.
    pub(super) fn exchange_some(&mut self, link: usize) {
        let [inward, outward] = [(); 2].map(|()| match self.rng.u8(..6) {
            0 => 0,
            1 => self.rng.usize(..40),
            2 => self.rng.usize(..600),
            _ => usize::MAX,
        });
        self.exchange(link, inward, outward);
    }

    /// Exchanges until no link has anything to carry.
    pub(super) fn exchange_all(&mut self) {
        for _ in 0..MAX_EXCHANGES {
            let links = 0..self.links.len();
            if links.filter(|&link| self.exchange(link, usize::MAX, usize::MAX)).count() == 0 {
                return;
            }
        }
        panic!("the traffic never dies down");
    }

    /// Returns whether anything happened.
    pub(super) fn exchange(&mut self, link: usize, inward: usize, outward: usize) -> bool {
        let connected = self.links[link].is_closed() && self.connect(link);
        self.write_as_peer(link);
        let gateway_read = self.read_as_gateway(link, inward);
        self.tick();
        self.flush(link);
        let peer_read = self.read_as_peer(link, outward);
        connected || gateway_read || peer_read
    }

    pub(super) fn peer(&mut self, link: usize) -> &mut Peer {
        if link == VENUE { &mut self.venue.peer } else { &mut self.traders[link - 1].peer }
    }

    fn connect(&mut self, link: usize) -> bool {
        let (now, gateway_now) = (self.now, self.gateway_now());
        let is_open = |node: &&mut crate::node::Node| {
            node.engine.refusal_to_connect(session(link)).is_none()
                && now.steady >= self.links[link].stalled_until
        };
        let Some(node) = self.host.node.as_mut().filter(is_open) else { return false };
        node.engine.handle_connect(session(link), gateway_now);
        self.trace(format_args!("link {link} opens"));
        self.links[link] = Link::open(pick(&mut self.rng, &[700, 64 << 10, 64 << 10]), now.steady);
        self.sequence_checkers[link].connect();
        let Peer { session, store, .. } = self.peer(link);
        session.handle_connect(store, now);
        self.settle();
        true
    }

    fn write_as_peer(&mut self, link: usize) {
        let (now, mut output) = (self.now, Vec::new());
        self.peer(link).drain(now, &mut output);
        // A peer that gives up just goes. One that sent a Logout would be taken to read on.
        let ending = self.peer(link).session.ending().cloned();
        let gives_up = ending.as_ref().is_some_and(|why| !matches!(why, Disconnect::LoggedOut(_)));
        if !self.links[link].cut && !gives_up {
            self.links[link].to_gateway.in_flight.append(&mut output);
        }
        if ending.is_some() {
            self.hang_up(link);
        }
    }

    pub(super) fn hang_up(&mut self, link: usize) {
        self.trace(format_args!("link {link}: the peer hangs up"));
        self.peer(link).session.handle_disconnect(false);
        self.links[link].peer_end_open = false;
    }

    fn read_as_peer(&mut self, link: usize, most: usize) -> bool {
        let connection = &mut self.links[link];
        if !connection.peer_end_open || self.now.steady < connection.stalled_until {
            return false;
        }
        if connection.to_peer.is_empty() {
            connection.caught_up_at = self.now.steady;
        } else if self.now.steady.since(connection.caught_up_at) > MAX_READING_LAG {
            self.hang_up(link);
            return true;
        }
        if !connection.to_peer.deliver(most) {
            let has_ended = connection.to_peer.in_flight.is_empty() && !connection.is_connected();
            if has_ended {
                self.hang_up(link);
            }
            return has_ended;
        }
        let Self { venue, traders, oracle, parser, options, now, .. } = self;
        let mut input = connection.to_peer.unread.as_slice();
        loop {
            let peer = if link == VENUE { &mut venue.peer } else { &mut traders[link - 1].peer };
            let before = input;
            let Some(event) = peer.read(&mut input, parser, *now) else { break };
            if options.trace {
                let bytes = String::from_utf8_lossy(&before[..before.len() - input.len()]);
                println!("{} link {link} out {}", now.utc, bytes.replace('\x01', "|"));
            }
            match link {
                VENUE => venue.handle(event, oracle, *now),
                _ => traders[link - 1].handle(event, oracle, *now),
            }
        }
        connection.to_peer.unread.drain(..connection.to_peer.unread.len() - input.len());
        true
    }

    fn read_as_gateway(&mut self, link: usize, most: usize) -> bool {
        let (now, connection) = (self.gateway_now(), &mut self.links[link]);
        let Some(node) = self.host.node.as_mut().filter(|_| connection.gateway_end_open) else {
            return false;
        };
        if !connection.to_gateway.deliver(most) {
            let has_ended =
                connection.to_gateway.in_flight.is_empty() && !connection.is_connected();
            let all_read = !connection.cut && connection.to_peer.is_empty();
            if has_ended {
                self.detach(link, all_read);
                self.settle();
            }
            return has_ended;
        }
        let used = node.engine.handle_input(session(link), &connection.to_gateway.unread, now);
        if self.options.trace && used > 0 {
            let bytes = String::from_utf8_lossy(&connection.to_gateway.unread[..used]);
            for message in bytes.replace('\x01', "|").split("8=FIX").skip(1) {
                println!("{} link {link} in  8=FIX{message}", now.utc);
            }
        }
        connection.to_gateway.unread.drain(..used);
        self.settle();
        true
    }

    pub(super) fn tick(&mut self) {
        let now = self.gateway_now();
        for _ in 0..MAX_EXCHANGES {
            let Some(node) = &mut self.host.node else { return };
            if node.engine.poll_timeout() > now.steady {
                return;
            }
            node.engine.handle_timeout(now);
            self.settle();
        }
        panic!("the engine's deadline never moves on");
    }

    /// Journals, then sends; unless this is where the gateway dies.
    pub(super) fn settle(&mut self) {
        let now = self.gateway_now();
        loop {
            let Some(node) = &mut self.host.node else { return };
            if let Some(exit) = self.pending_exit.take_if(|_| !node.engine.records().is_empty()) {
                return self.exit_gateway(exit);
            }
            node.commit(now).unwrap();
            node.prefault();
            let Some(id) = node.engine.poll_output() else {
                if node.engine.has_shut_down() {
                    self.exit_gateway(Exit::Orderly);
                }
                return;
            };
            self.write_as_gateway(id.index());
        }
    }

    fn flush(&mut self, link: usize) {
        if self.host.node.as_ref().is_some_and(|node| !node.engine.output(session(link)).is_empty())
        {
            self.write_as_gateway(link);
            self.settle();
        }
    }

    pub(super) fn write_as_gateway(&mut self, link: usize) {
        let (now, connection, id) = (self.gateway_now(), &mut self.links[link], session(link));
        let Some(node) = self.host.node.as_mut().filter(|_| connection.gateway_end_open) else {
            return;
        };
        let ending = node.engine.ending(id).cloned();
        if ending.as_ref().is_some_and(|why| *why != Disconnect::SlowReader) {
            connection.window = usize::MAX;
        }
        let output = node.engine.output(id);
        if !output.is_empty() {
            let count = connection.write(output);
            self.sequence_checkers[link].read(&output[..count], &mut self.parser);
            node.engine.handle_written(id, count, now);
        }
        if ending.is_some() {
            self.detach(link, false);
        }
    }

    fn detach(&mut self, link: usize, all_read: bool) {
        self.trace(format_args!("link {link}: the gateway closes its end, all read: {all_read}"));
        let now = self.gateway_now();
        if let Some(node) = &mut self.host.node {
            node.engine.handle_disconnect(session(link), "closed", all_read, now);
        }
        self.close_gateway_end(link);
    }

    pub(super) fn close_gateway_end(&mut self, link: usize) {
        self.links[link].gateway_end_open = false;
        let member = link.checked_sub(1);
        if let Some(n) = member.filter(|&n| self.oracle.settings.members[n].cancel_on_disconnect) {
            self.oracle.cancel_cutoff[n] = self.now.utc;
        }
    }

    pub(super) fn has(&self, bug: InjectedBug) -> bool {
        self.options.bug == Some(bug)
    }
}
