//! The session layer, for both roles.
//!
//! Call a `handle_*` method when something happens. Then write [`Session::output`] to the peer,
//! hang up if [`Session::ending`] says so, and wake at [`Session::poll_timeout`].

mod config;
mod delivery;
mod disconnect;
mod gap;
mod header;
mod inbound;
mod logon;
mod outbound;
mod replay;
mod store;
mod timers;

pub use config::{Role, SessionConfig};
pub use disconnect::Disconnect;
pub use logon::logon_password;
pub use store::{MemoryStore, Store};

use self::{delivery::Delivery, gap::Gap, outbound::Output, replay::Replay, timers::Heartbeats};
use crate::{
    Fault, Garbled, Message, Moment, Now, SeqNum, Version, Writer, tag,
    time::{LastSendingTime, SendingTimeCache},
};

/// What [`Session::handle_input`] made of one message.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Both sides have sent a Logon.
    LoggedOn,
    /// The next application message in sequence.
    Application(Message<'a>),
    /// The same, with a fault that a [lenient](SessionConfig::lenient) session lets through.
    Tolerated(Message<'a>, Fault),
    /// A [lenient](SessionConfig::lenient) session's peer skipped numbers that never arrived, with
    /// a SequenceReset.
    Skipped,
    /// The peer rejected one of our messages.
    Reject(Message<'a>),
    /// We rejected the peer's message.
    Refused(Message<'a>, Fault),
    /// Bytes were dropped, and used no sequence number.
    Garbled(Garbled),
    /// The peer asked for a resend, which is under way.
    ResendRequested,
    /// An application message came ahead of a gap, or came again.
    OutOfSequence,
    /// A session-level message, which needs nothing from the caller.
    Handled,
}

/// One FIX session. It outlives its connections.
pub struct Session {
    config: SessionConfig,
    /// The CompIDs, and any sub IDs and other header fields, encoded once.
    comp_ids: Vec<u8>,
    sending_time_cache: SendingTimeCache,
    last_sending_time: LastSendingTime,
    next_in: SeqNum,
    next_out: SeqNum,
    state: State,
    output: Output,
    heartbeats: Heartbeats,
    gap: Gap,
    /// Since when messages have been missing. Unlike `gap`, it outlasts a connection.
    gap_since: Option<Moment>,
    replay: Option<Replay>,
    delivery: Delivery,
    /// The password of this connection's first Logon. A later Logon on it must give the same.
    connection_password: Vec<u8>,
    /// An initiator's next Logon asks for numbers from 1.
    announce_reset: bool,
    number_too_low: Option<SeqNum>,
    /// An initiator's NewPassword(925).
    new_password: Option<String>,
    peer_status: Option<u32>,
}

enum State {
    Disconnected,
    AwaitingLogon { deadline: Moment },
    Active,
    LoggingOut { deadline: Moment, reason: Disconnect },
    Ended(Disconnect),
}

impl Session {
    /// A session with no history.
    pub fn new(config: SessionConfig) -> Self {
        let mut comp_ids = Vec::new();
        let mut w = Writer::new(&mut comp_ids);
        w.text(tag::SENDER_COMP_ID, &config.sender_comp_id)
            .text(tag::TARGET_COMP_ID, &config.target_comp_id);
        if let Some(sub_id) = &config.sender_sub_id {
            w.text(tag::SENDER_SUB_ID, sub_id);
        }
        if let Some(sub_id) = &config.target_sub_id {
            w.text(tag::TARGET_SUB_ID, sub_id);
        }
        for (tag, value) in &config.header_fields {
            w.text(*tag, value);
        }
        Self {
            config,
            comp_ids,
            sending_time_cache: SendingTimeCache::default(),
            last_sending_time: LastSendingTime::default(),
            next_in: SeqNum::FIRST,
            next_out: SeqNum::FIRST,
            state: State::Disconnected,
            output: Output::default(),
            heartbeats: Heartbeats::default(),
            gap: Gap::default(),
            gap_since: None,
            replay: None,
            delivery: Delivery::default(),
            connection_password: Vec::new(),
            announce_reset: false,
            number_too_low: None,
            new_password: None,
            peer_status: None,
        }
    }

    /// Restores stored sequence numbers. The peer may lack the messages from `delivered` on.
    pub fn resume(&mut self, next_in: SeqNum, next_out: SeqNum, delivered: SeqNum) {
        (self.next_in, self.next_out) = (next_in, next_out);
        self.delivery = Delivery::resume(delivered, next_out);
    }

    /// Starts both numbers from 1. An initiator says so in its next Logon, unless it is set not to.
    pub fn reset(&mut self, store: &mut impl Store) {
        store.reset(self.delivered());
        (self.next_in, self.next_out) = (SeqNum::FIRST, SeqNum::FIRST);
        self.gap = Gap::default();
        self.gap_since = None;
        self.abandon_replay();
        self.delivery = Delivery::default();
        self.announce_reset = self.config.announces_reset;
    }

    /// The password for an initiator's next Logon, and the one that it asks to change to.
    pub fn set_passwords(&mut self, password: Option<&str>, new_password: Option<&str>) {
        self.config.password = password.map(str::to_owned);
        self.new_password = new_password.map(str::to_owned);
    }

    /// The session's settings.
    pub fn config(&self) -> &SessionConfig {
        &self.config
    }

    /// The session's FIX version.
    pub fn version(&self) -> Version {
        self.config.version
    }

    /// The number expected of the peer's next message.
    pub fn next_in(&self) -> SeqNum {
        self.next_in
    }

    /// The number of our next message.
    pub fn next_out(&self) -> SeqNum {
        self.next_out
    }

    /// Whether the session has a connection, logged on or not.
    pub fn is_connected(&self) -> bool {
        !matches!(self.state, State::Disconnected)
    }

    /// Whether the session is logged on, with no Logout sent.
    pub fn is_active(&self) -> bool {
        matches!(self.state, State::Active)
    }

    /// Why the connection must be closed, once what remains of [`Session::output`] is written.
    pub fn ending(&self) -> Option<&Disconnect> {
        match &self.state {
            State::Ended(reason) => Some(reason),
            _ => None,
        }
    }

    /// The peer's number, if this connection is ending because that was too low.
    pub fn number_too_low(&self) -> Option<SeqNum> {
        self.number_too_low
    }

    /// The SessionStatus(1409) of the peer's latest Logon or Logout on this connection.
    pub fn peer_status(&self) -> Option<u32> {
        self.peer_status
    }

    /// A connection is open. An initiator sends its Logon.
    pub fn handle_connect(&mut self, store: &mut impl Store, now: Now) {
        self.handle_disconnect(false);
        self.state = State::AwaitingLogon { deadline: now.steady + self.config.logon_timeout };
        self.heartbeats = Heartbeats::new(self.config.heartbeat, now.steady);
        if self.config.role == Role::Initiator {
            self.initiate_logon(store, now);
        }
    }

    /// The connection is gone. `all_read` says that the peer read all that was written to it.
    pub fn handle_disconnect(&mut self, all_read: bool) {
        let logouts_exchanged = matches!(self.state, State::Ended(Disconnect::LoggedOut(_)));
        if (all_read || logouts_exchanged) && self.output().is_empty() && self.replay.is_none() {
            self.delivery.confirm_connection();
        }
        self.state = State::Disconnected;
        self.output.clear();
        self.gap = Gap::default();
        self.replay = None;
        self.delivery.disconnect();
        self.connection_password.clear();
        self.number_too_low = None;
        self.peer_status = None;
    }

    /// Sends a Logout, and ends the connection when the peer answers or fails to.
    pub fn log_out(&mut self, text: impl Into<String>, store: &mut impl Store, now: Now) {
        self.log_out_with_status(text, None, store, now);
    }

    /// As [`Session::log_out`], with a SessionStatus(1409).
    pub fn log_out_with_status(
        &mut self,
        text: impl Into<String>,
        status: Option<u32>,
        store: &mut impl Store,
        now: Now,
    ) {
        let text = text.into();
        match self.state {
            State::Active => {
                self.send_logout(Some(&text), status, store, now);
                let deadline = now.steady + timers::LOGOUT_TIMEOUT;
                self.state = State::LoggingOut { deadline, reason: Disconnect::Dismissed(text) };
            }
            State::AwaitingLogon { .. } => self.end(Disconnect::Dismissed(text)),
            _ => {}
        }
    }

    /// Sends a Logout and does not wait for the answer: the peer's messages cannot be trusted.
    fn log_out_without_waiting(&mut self, text: String, store: &mut impl Store, now: Now) {
        if !matches!(self.state, State::LoggingOut { .. }) {
            self.send_logout(Some(&text), None, store, now);
        }
        self.end(Disconnect::Dismissed(text));
    }

    fn note_peer_status(&mut self, message: &Message) {
        let status = message.number(tag::SESSION_STATUS).ok();
        self.peer_status = status.and_then(|status| status.try_into().ok());
    }

    fn end(&mut self, reason: Disconnect) {
        if self.is_connected() && self.ending().is_none() {
            self.state = State::Ended(reason);
        }
    }
}
