//! What the peer is known to have received, so that a sequence reset need lose nothing.

use super::Session;
use crate::SeqNum;

pub(super) struct Delivery {
    /// The peer has every message below this number.
    confirmed: SeqNum,
    /// One past the last message that can be sent again.
    kept_until: SeqNum,
    /// One past the last message put on this connection.
    streamed_until: Option<SeqNum>,
    /// Where this connection took up after messages that it did not carry, until they are resent.
    hole_until: Option<SeqNum>,
    /// The latest TestRequest whose answer shows that the peer has all that came before it.
    pub(super) receipt: Option<SeqNum>,
}

impl Default for Delivery {
    fn default() -> Self {
        Self::resume(SeqNum::FIRST, SeqNum::FIRST)
    }
}

impl Delivery {
    pub(super) fn resume(confirmed: SeqNum, next_out: SeqNum) -> Self {
        let kept_until = next_out;
        Self { confirmed, kept_until, streamed_until: None, hole_until: None, receipt: None }
    }

    pub(super) fn is_in_doubt(&self) -> bool {
        self.confirmed < self.kept_until
    }

    /// Whether messages were stored after the last one put on this connection.
    pub(super) fn has_unannounced(&self) -> bool {
        self.streamed_until.is_some_and(|until| until < self.kept_until)
    }

    pub(super) fn note_sent(&mut self, seq: SeqNum, kept: bool, on_wire: bool) {
        if on_wire {
            if self.streamed_until != Some(seq) && self.is_in_doubt() {
                self.hole_until = Some(seq);
            }
            self.streamed_until = Some(seq.next());
        }
        if kept {
            self.kept_until = seq.next();
        }
    }

    /// The peer lacks nothing below `until` that has not been put on this connection.
    pub(super) fn note_replayed(&mut self, until: SeqNum) {
        self.hole_until.take_if(|hole_until| *hole_until <= until);
    }

    /// A resend was cut short, so the peer lacks some messages below `until`.
    pub(super) fn note_abandoned(&mut self, until: SeqNum) {
        self.hole_until = Some(until);
    }

    pub(super) fn confirm(&mut self, until: SeqNum) {
        self.confirmed = self.confirmed.max(until);
        self.note_replayed(until);
    }

    pub(super) fn confirm_connection(&mut self) {
        if let (Some(until), None) = (self.streamed_until, self.hole_until) {
            self.confirm(until);
        }
    }

    pub(super) fn disconnect(&mut self) {
        (self.streamed_until, self.hole_until, self.receipt) = (None, None, None);
    }
}

impl Session {
    /// The peer is known to have every message below this number.
    ///
    /// The proof is a Logout exchange, an answered TestRequest, a NextExpectedMsgSeqNum(789), or
    /// a connection closed with nothing unread.
    pub fn delivered(&self) -> SeqNum {
        self.delivery.confirmed
    }
}
