//! Tracks which messages the peer has certainly received, so that the others can be redelivered
//! after a sequence reset.

use super::Session;
use crate::SeqNum;

pub(super) struct Delivery {
    /// The peer has every message below this number.
    confirmed: SeqNum,
    /// One past the last message that can be sent again.
    stored_until: SeqNum,
    /// One past the last message put on this connection.
    sent_until: Option<SeqNum>,
    /// The peer may lack messages below this number that were not sent on this connection.
    /// Cleared once they are resent.
    peer_gap_until: Option<SeqNum>,
    /// The latest TestRequest whose answer shows that the peer has all that came before it.
    pub(super) acknowledgement_request: Option<SeqNum>,
}

impl Default for Delivery {
    fn default() -> Self {
        Self::resume(SeqNum::FIRST, SeqNum::FIRST)
    }
}

impl Delivery {
    pub(super) fn resume(confirmed: SeqNum, next_out: SeqNum) -> Self {
        Self {
            confirmed,
            stored_until: next_out,
            sent_until: None,
            peer_gap_until: None,
            acknowledgement_request: None,
        }
    }

    pub(super) fn has_unconfirmed(&self) -> bool {
        self.confirmed < self.stored_until
    }

    /// Whether messages were stored after the last one put on this connection.
    pub(super) fn has_stored_but_unsent(&self) -> bool {
        self.sent_until.is_some_and(|until| until < self.stored_until)
    }

    pub(super) fn note_sent(&mut self, seq: SeqNum, is_stored: bool, on_wire: bool) {
        if on_wire {
            if self.sent_until != Some(seq) && self.has_unconfirmed() {
                self.peer_gap_until = Some(seq);
            }
            self.sent_until = Some(seq.next());
        }
        if is_stored {
            self.stored_until = seq.next();
        }
    }

    /// Every message below `until` that the peer lacked has now been resent on this connection.
    pub(super) fn note_replayed(&mut self, until: SeqNum) {
        if self.peer_gap_until.is_some_and(|gap_until| gap_until <= until) {
            self.peer_gap_until = None;
        }
    }

    /// A resend was cut short, so the peer lacks some messages below `until`.
    pub(super) fn note_abandoned(&mut self, until: SeqNum) {
        self.peer_gap_until = Some(until);
    }

    pub(super) fn confirm(&mut self, until: SeqNum) {
        self.confirmed = self.confirmed.max(until);
        self.note_replayed(until);
    }

    pub(super) fn confirm_connection(&mut self) {
        if let (Some(until), None) = (self.sent_until, self.peer_gap_until) {
            self.confirm(until);
        }
    }

    pub(super) fn disconnect(&mut self) {
        self.sent_until = None;
        self.peer_gap_until = None;
        self.acknowledgement_request = None;
    }
}

impl Session {
    /// The peer has certainly received every message below this number.
    ///
    /// The proof is a Logout exchange, an answered TestRequest, a NextExpectedMsgSeqNum(789), or
    /// a connection closed with nothing unread.
    pub fn delivered(&self) -> SeqNum {
        self.delivery.confirmed
    }
}
