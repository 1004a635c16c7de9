//! Heartbeats and deadlines.

use std::time::Duration;

use super::{Disconnect, Session, State, Store};
use crate::{Moment, Now, SeqNum, msg_type, tag};

pub(super) const LOGOUT_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a peer may go without reading any of the bytes that wait for it.
const STALL_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Heartbeats {
    /// HeartBtInt(108). Zero means no heartbeats.
    pub(super) interval: Duration,
    pub(super) last_sent: Moment,
    last_received: Moment,
    /// When a TestRequest went to a silent peer.
    test_request_sent_at: Option<Moment>,
    last_acknowledgement_request: Moment,
}

impl Heartbeats {
    pub(super) fn new(interval: Duration, now: Moment) -> Self {
        Self {
            interval,
            last_sent: now,
            last_received: now,
            test_request_sent_at: None,
            last_acknowledgement_request: now,
        }
    }

    /// Any well-formed message is a sign of life, in sequence or not.
    pub(super) fn note_received(&mut self, now: Moment) {
        self.last_received = now;
        self.test_request_sent_at = None;
    }
}

#[derive(Clone, Copy)]
enum Timer {
    /// No Logon has come, or no answer to our Logout.
    Handshake,
    WriteStalled,
    GapRecovery,
    TestRequestUnanswered,
    /// The peer has been silent for longer than its heartbeat interval.
    TestRequest,
    /// A TestRequest whose answer confirms delivery. Its TestReqID is its own MsgSeqNum.
    AcknowledgementRequest,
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
        let Heartbeats {
            interval,
            last_sent,
            last_received,
            test_request_sent_at,
            last_acknowledgement_request,
        } = self.heartbeats;
        let sends_heartbeats = !interval.is_zero() && test_request_sent_at.is_none();
        let acknowledgement_interval = self.config.receipt_interval;
        let acknowledgement_interval = acknowledgement_interval
            .filter(|every| !every.is_zero() && self.delivery.has_unconfirmed());
        let mut earliest_timer: Option<(Moment, Timer)> = None;
        let mut consider = |at: Option<Moment>, timer| {
            if let Some(at) =
                at.filter(|&at| earliest_timer.is_none_or(|(earliest, _)| at < earliest))
            {
                earliest_timer = Some((at, timer));
            }
        };
        consider(self.output.stalled_since.map(|since| since + STALL_TIMEOUT), Timer::WriteStalled);
        consider(self.gap.deadline(), Timer::GapRecovery);
        consider(test_request_sent_at.map(|at| at + interval), Timer::TestRequestUnanswered);
        // A fifth more allows for the time that a heartbeat takes to arrive.
        consider(
            sends_heartbeats.then(|| last_received + interval + interval / 5),
            Timer::TestRequest,
        );
        consider(
            acknowledgement_interval.map(|every| last_acknowledgement_request + every),
            Timer::AcknowledgementRequest,
        );
        consider(sends_heartbeats.then(|| last_sent + interval), Timer::Heartbeat);
        earliest_timer
    }

    fn fire(&mut self, timer: Timer, store: &mut impl Store, now: Now) {
        match timer {
            Timer::Handshake => match &self.state {
                State::LoggingOut { reason, .. } => self.end(reason.clone()),
                _ => self.end(Disconnect::LogonTimeout),
            },
            Timer::WriteStalled => self.end(Disconnect::SlowReader),
            Timer::GapRecovery => {
                if let Err(reason) = self.retry_recovery(store, now) {
                    self.send_logout(Some(&reason.to_string()), None, store, now);
                    self.end(reason);
                }
            }
            Timer::TestRequestUnanswered => self.end(Disconnect::HeartbeatTimeout),
            Timer::TestRequest => {
                self.heartbeats.test_request_sent_at = Some(now.steady);
                self.send_admin(msg_type::TEST_REQUEST, store, now, |w| {
                    w.field(tag::TEST_REQ_ID, "TEST");
                });
            }
            Timer::AcknowledgementRequest => {
                let seq = self.next_out;
                self.heartbeats.last_acknowledgement_request = now.steady;
                self.delivery.acknowledgement_request = Some(seq);
                self.send_admin(msg_type::TEST_REQUEST, store, now, |w| {
                    w.field(tag::TEST_REQ_ID, seq);
                });
            }
            Timer::Heartbeat => {
                self.send_admin(msg_type::HEARTBEAT, store, now, |_| {});
            }
        }
    }

    pub(super) fn handle_heartbeat(&mut self, test_req_id: Option<&[u8]>) {
        let answered = test_req_id.and_then(SeqNum::parse);
        // A peer that lags by more than the interval only ever answers an earlier request.
        if let Some(seq) =
            answered.filter(|&seq| Some(seq) <= self.delivery.acknowledgement_request)
        {
            self.delivery.confirm(seq.next());
        }
    }
}
