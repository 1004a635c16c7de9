//! A new connection, from its arrival on the engine's thread until the engine takes or refuses it.

use std::{mem, time::Duration};

use varco_fix::{Frame, Moment, Parser, frame};

use super::Reactor;
use crate::{
    engine::SessionId,
    net::{
        logon_refusal::LogonRefusal,
        new_connection::{NewConnection, Origin},
    },
};

/// The longest wait for each of the things in [`Awaited`].
const MAX_WAIT: Duration = Duration::from_millis(500);
const CHECK_INTERVAL: Duration = Duration::from_millis(10);

#[derive(Default)]
pub(super) struct Arrivals {
    waiting: Vec<Arrival>,
    /// Set while any is waiting.
    pub(super) next_check: Option<Moment>,
}

struct Arrival {
    connection: NewConnection,
    awaited: Awaited,
    until: Moment,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Awaited {
    /// The built-in simulator is about to log on, and a first order should not find it absent.
    Simulator,
    /// A member that reconnects at once can be here before its old connection is read to the end.
    OldConnection,
}

impl Reactor {
    pub(super) fn handle_arrival(&mut self, connection: NewConnection) {
        let now = self.clock.steady();
        let awaited = match connection.origin {
            Origin::Acceptor => Awaited::Simulator,
            Origin::Initiator(_) => Awaited::OldConnection,
        };
        self.check_arrival(Arrival { connection, awaited, until: now + MAX_WAIT }, now);
    }

    pub(super) fn check_arrivals(&mut self, now: Moment) {
        if self.arrivals.next_check.is_some_and(|at| at <= now) {
            for arrival in mem::take(&mut self.arrivals).waiting {
                self.check_arrival(arrival, now);
            }
        }
    }

    fn check_arrival(&mut self, mut arrival: Arrival, now: Moment) {
        let engine = &mut self.node.engine;
        let NewConnection { session: id, peer, .. } = arrival.connection;
        if arrival.awaited == Awaited::Simulator
            && (!engine.awaits_simulator() || arrival.until <= now)
        {
            arrival.awaited = Awaited::OldConnection;
            arrival.until = now + MAX_WAIT;
        }
        if arrival.awaited == Awaited::OldConnection && !engine.session(id).is_connected() {
            self.take_or_refuse(arrival.connection);
        } else if now < arrival.until {
            self.arrivals.waiting.push(arrival);
            self.arrivals.next_check.get_or_insert(now + CHECK_INTERVAL);
        } else {
            engine.warn(id, format_args!("already logged on: closing the connection from {peer}"));
        }
    }

    fn take_or_refuse(&mut self, connection: NewConnection) {
        let NewConnection { session: id, transport, unread, peer, origin } = connection;
        if let Some(reason) = self.node.engine.refusal_to_connect(id) {
            let logout = match origin {
                Origin::Acceptor => self.refuse_logon(id, &unread, reason),
                Origin::Initiator(_) => Vec::new(),
            };
            self.closer.close(transport, logout);
            return;
        }
        tracing::debug!("{peer} is connected");
        self.connections.insert(id, transport, origin, unread);
        self.node.engine.renew_session(id);
        let now = self.clock.now();
        self.node.engine.handle_connect(id, now);
        self.handle_input(id, 0, now);
        self.commit_and_send(now);
    }

    /// Logs the refusal, and returns the answer to the Logon at the start of `unread`.
    fn refuse_logon(&mut self, member: SessionId, unread: &[u8], reason: &str) -> Vec<u8> {
        self.node.engine.warn(member, format_args!("logon refused: {reason}"));
        let Frame::Whole(length) = frame(unread) else { return Vec::new() };
        let config = self.node.engine.session(member).config();
        let refusal = LogonRefusal {
            version: config.version,
            sender_comp_id: &config.sender_comp_id,
            target_comp_id: &config.target_comp_id,
            reason,
        };
        refusal.encode(&Parser::default().parse(&unread[..length]), self.clock.now().utc)
    }
}
