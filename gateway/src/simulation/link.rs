//! A TCP connection: bytes arrive in order, but late, in pieces, or from some point on never.

use varco_fix::Moment;

#[derive(Default)]
pub(super) struct Pipe {
    pub(super) in_flight: Vec<u8>,
    /// What has arrived and is not yet a whole message.
    pub(super) unread: Vec<u8>,
}

impl Pipe {
    /// Returns whether anything arrived.
    pub(super) fn deliver(&mut self, most: usize) -> bool {
        let count = most.min(self.in_flight.len());
        self.unread.extend_from_slice(&self.in_flight[..count]);
        self.in_flight.drain(..count);
        count > 0
    }

    pub(super) fn is_empty(&self) -> bool {
        self.in_flight.is_empty() && self.unread.is_empty()
    }
}

#[derive(Default)]
pub(super) struct Link {
    pub(super) to_gateway: Pipe,
    pub(super) to_peer: Pipe,
    /// Each end holds the connection until it has read all that will ever come.
    pub(super) gateway_end_open: bool,
    pub(super) peer_end_open: bool,
    /// What is written from now on goes nowhere.
    pub(super) cut: bool,
    /// The most that may be in flight to the peer.
    pub(super) window: usize,
    /// The peer reads nothing before this.
    pub(super) stalled_until: Moment,
    /// When the peer last had nothing left to read.
    pub(super) caught_up_at: Moment,
}

impl Link {
    pub(super) fn open(window: usize, now: Moment) -> Self {
        Self {
            gateway_end_open: true,
            peer_end_open: true,
            window,
            caught_up_at: now,
            ..Self::default()
        }
    }

    pub(super) fn is_closed(&self) -> bool {
        !self.gateway_end_open && !self.peer_end_open
    }

    pub(super) fn is_connected(&self) -> bool {
        self.gateway_end_open && self.peer_end_open && !self.cut
    }

    /// Of what is in flight each way, only a first part still arrives.
    pub(super) fn sever(&mut self, rng: &mut fastrand::Rng) {
        self.cut = true;
        for pipe in [&mut self.to_gateway, &mut self.to_peer] {
            pipe.in_flight.truncate(rng.usize(..=pipe.in_flight.len()));
        }
    }

    /// Returns how much of the gateway's output the socket takes.
    pub(super) fn write(&mut self, output: &[u8]) -> usize {
        let count = output.len().min(self.window.saturating_sub(self.to_peer.in_flight.len()));
        if !self.cut {
            self.to_peer.in_flight.extend_from_slice(&output[..count]);
        }
        count
    }
}
