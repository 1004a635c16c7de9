//! What is stored of each session.

use std::collections::VecDeque;

use varco_fix::{SeqNum, Timestamp, Version};

use super::{
    FirmId, RequestId, Window,
    codec::{Codec, stored_struct},
};
use crate::{collections::Chunked, journal::Position};

/// Past this many, the oldest messages that the peer is known to have are no longer resent.
const MAX_RESENDABLE: u64 = 20_000_000;

pub(crate) struct SessionState {
    pub(crate) ours: String,
    pub(crate) theirs: String,
    pub(crate) version: Version,
    /// `None` for an upstream.
    pub(crate) firm: Option<FirmId>,
    pub(crate) logged_on: bool,
    /// Numbers were reset, and the session has not logged on since.
    pub(crate) freshly_reset: bool,
    pub(crate) killed: bool,
    pub(crate) next_in: SeqNum,
    pub(crate) delivered: SeqNum,
    /// By sequence number: where the message lies in the journal, if it can be sent again.
    pub(super) sent: Chunked<Position, 4096>,
    pub(crate) window: Window,

    /// A member's reports that wait for new numbers after a reset.
    pub(crate) owed: VecDeque<Position>,
    /// A member's messages that wait for quota.
    pub(crate) queued: VecDeque<Vec<u8>>,

    /// An upstream's requests that wait for its rate limit, each kind in request order.
    pub(crate) parked_orders: VecDeque<Parked>,
    pub(crate) parked_cancels: VecDeque<Parked>,
    /// An upstream whose number was too low. It is not dialled until an operator sets its numbers.
    pub(crate) halted: bool,
}

stored_struct!(SessionState {
    ours,
    theirs,
    version,
    firm,
    logged_on,
    freshly_reset,
    killed,
    next_in,
    delivered,
    window,
    owed,
    queued,
    parked_orders,
    parked_cancels,
    ..SessionState::new(Version::Fix44)
});

pub(crate) struct Parked {
    pub(crate) request: RequestId,
    pub(crate) since: Timestamp,
    /// All that follows the session's own header fields.
    pub(crate) fields: Vec<u8>,
}

stored_struct!(Parked { request, since, fields });

impl SessionState {
    pub(super) fn new(version: Version) -> Self {
        Self {
            ours: String::new(),
            theirs: String::new(),
            version,
            firm: None,
            logged_on: false,
            freshly_reset: false,
            killed: false,
            next_in: SeqNum::FIRST,
            delivered: SeqNum::FIRST,
            sent: Chunked::starting_at(SeqNum::FIRST.get()),
            window: Window::default(),
            owed: VecDeque::new(),
            queued: VecDeque::new(),
            parked_orders: VecDeque::new(),
            parked_cancels: VecDeque::new(),
            halted: false,
        }
    }

    pub(crate) fn next_out(&self) -> SeqNum {
        SeqNum::new(self.sent.indices().end)
    }

    pub(crate) fn position_of(&self, seq: SeqNum) -> Option<Position> {
        self.sent.get(seq.get()).copied().filter(|&position| position != Position::NONE)
    }

    pub(super) fn push_sent(&mut self, position: Position) {
        self.sent.push(position);
        if self.sent.len() > MAX_RESENDABLE && self.sent.indices().start < self.delivered.get() {
            self.sent.drop_front();
        }
    }

    /// The messages from `seq` on that can be sent again.
    pub(super) fn sent_from(&self, seq: SeqNum) -> impl Iterator<Item = Position> {
        let numbers = seq.get().max(self.sent.indices().start)..self.sent.indices().end;
        numbers.filter_map(|number| self.position_of(SeqNum::new(number)))
    }

    pub(super) fn reset(&mut self, delivered: SeqNum) {
        if self.firm.is_some() {
            let mut owed: VecDeque<_> = self.sent_from(delivered).collect();
            owed.append(&mut self.owed);
            self.owed = owed;
        }
        self.sent = Chunked::starting_at(SeqNum::FIRST.get());
        (self.next_in, self.delivered, self.freshly_reset) = (SeqNum::FIRST, SeqNum::FIRST, true);
    }

    pub(super) fn parked(&mut self, is_cancel: bool) -> &mut VecDeque<Parked> {
        if is_cancel { &mut self.parked_cancels } else { &mut self.parked_orders }
    }
}
