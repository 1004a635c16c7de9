//! Heartbeats and deadlines.

use std::time::Duration;

use super::{Disconnect, Session, State, Store};
use crate::{Moment, Now, SeqNum, msg_type, tag};

pub(super) const LOGOUT_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a peer may take none of the bytes that wait for it.
const STALL_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Pulse {
    /// HeartBtInt(108). Zero means no heartbeats.
    pub(super) interval: Duration,
    pub(super) last_sent: Moment,
    last_heard: Moment,
    /// When a TestRequest went to a silent peer.
    tested_at: Option<Moment>,
    last_receipt: Moment,
}

impl Pulse {
    pub(super) fn new(interval: Duration, now: Moment) -> Self {
        Self { interval, last_sent: now, last_heard: now, tested_at: None, last_receipt: now }
    }

    /// Any well-formed message is a sign of life, in sequence or not.
    pub(super) fn hear(&mut self, now: Moment) {
        (self.last_heard, self.tested_at) = (now, None);
    }
}

#[derive(Clone, Copy)]
enum Timer {
    Handshake,
    Stall,
    Recovery,
    Silence,
    TestRequest,
    Receipt,
    Heartbeat,
}

impl Session {
    /// When to call [`Session::handle_timeout`].
    pub fn poll_timeout(&self) -> Option<Moment> {
        self.next_timer().map(|(at, _)| at)
    }

    /// Acts on every deadline that has passed.
    pub fn handle_timeout(&mut self, store: &mut impl Store, now: Now) {
        while let Some((_, timer)) = self.next_timer().filter(|(at, _)| *at <= now.steady) {
            self.fire(timer, store, now);
        }
    }

    /// Of timers that are due together, the first listed wins.
    fn next_timer(&self) -> Option<(Moment, Timer)> {
        match self.state {
            State::Disconnected | State::Ended(_) => return None,
            State::AwaitingLogon { deadline } | State::LoggingOut { deadline, .. } => {
                return Some((deadline, Timer::Handshake));
            }
            State::Active => {}
        }
        let Pulse { interval, last_sent, last_heard, tested_at, last_receipt } = self.pulse;
        let beating = !interval.is_zero() && tested_at.is_none();
        let receipts = self.config.receipt_interval;
        let receipts = receipts.filter(|every| !every.is_zero() && self.delivery.is_in_doubt());
        let mut first: Option<(Moment, Timer)> = None;
        let mut offer = |at: Option<Moment>, timer| {
            if let Some(at) = at.filter(|&at| first.is_none_or(|(earliest, _)| at < earliest)) {
                first = Some((at, timer));
            }
        };
        offer(self.output.stalled_since.map(|since| since + STALL_TIMEOUT), Timer::Stall);
        offer(self.gap.deadline(), Timer::Recovery);
        offer(tested_at.map(|at| at + interval), Timer::Silence);
        // A fifth more allows for the time that a heartbeat takes to arrive.
        offer(beating.then(|| last_heard + interval + interval / 5), Timer::TestRequest);
        offer(receipts.map(|every| last_receipt + every), Timer::Receipt);
        offer(beating.then(|| last_sent + interval), Timer::Heartbeat);
        first
    }

    fn fire(&mut self, timer: Timer, store: &mut impl Store, now: Now) {
        match timer {
            Timer::Handshake => match &self.state {
                State::LoggingOut { reason, .. } => self.end(reason.clone()),
                _ => self.end(Disconnect::LogonTimeout),
            },
            Timer::Stall => self.end(Disconnect::SlowReader),
            Timer::Recovery => {
                if !self.retry_recovery(store, now) {
                    let reason = Disconnect::GapNotFilled(self.next_in);
                    self.send_logout(Some(&reason.to_string()), None, store, now);
                    self.end(reason);
                }
            }
            Timer::Silence => self.end(Disconnect::HeartbeatTimeout),
            Timer::TestRequest => {
                self.pulse.tested_at = Some(now.steady);
                self.send_own(msg_type::TEST_REQUEST, store, now, |w| {
                    w.field(tag::TEST_REQ_ID, "TEST");
                });
            }
            Timer::Receipt => {
                let seq = self.next_out;
                (self.pulse.last_receipt, self.delivery.receipt) = (now.steady, Some(seq));
                self.send_own(msg_type::TEST_REQUEST, store, now, |w| {
                    w.field(tag::TEST_REQ_ID, seq);
                });
            }
            Timer::Heartbeat => {
                self.send_own(msg_type::HEARTBEAT, store, now, |_| {});
            }
        }
    }

    pub(super) fn handle_heartbeat(&mut self, test_req_id: Option<&[u8]>) {
        let answered = test_req_id.and_then(SeqNum::parse);
        // A peer that lags by more than the interval only ever answers an earlier request.
        if let Some(seq) = answered.filter(|&seq| Some(seq) <= self.delivery.receipt) {
            self.delivery.confirm(seq.next());
        }
    }
}
