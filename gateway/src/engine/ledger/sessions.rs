//! What is stored of each session.

use std::collections::VecDeque;

use jiff::civil::Date;
use varco_config::{Dialect, Upstream};
use varco_fix::{SeqNum, Timestamp, Version};

use super::{
    FirmId, RequestId, RequestKind, Window,
    codec::{Codec, stored_as, stored_struct},
};
use crate::{collections::Chunked, journal::Position};

/// Past this many, the oldest messages whose delivery is confirmed are no longer resent.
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
    /// Delivery is confirmed for the messages below this number.
    pub(crate) delivered: SeqNum,
    /// By sequence number: where the message lies in the journal, if it can be sent again.
    pub(super) sent: Chunked<Position, 4096>,
    pub(crate) window: Window,

    /// A member's reports that wait for new numbers after a reset.
    pub(crate) undelivered: VecDeque<Position>,
    /// A member's messages that wait for quota.
    pub(crate) quota_queue: VecDeque<Vec<u8>>,

    /// An upstream's requests that wait for its rate limit, each kind in request order.
    pub(crate) queued_orders: VecDeque<QueuedRequest>,
    pub(crate) queued_cancels: VecDeque<QueuedRequest>,
    /// An upstream whose number was too low. It stays down until an operator sets its numbers.
    pub(crate) halted: bool,
    pub(crate) identity: UpstreamIdentity<String>,
    /// The latest trading day on which its sequence numbers are known to have been in use.
    pub(crate) last_used_on: Option<Date>,
    /// An upstream is taken to have accepted the `new_password` of its config.
    pub(crate) has_new_password: bool,
}

/// What tells an upstream from another with the same CompIDs, and how it speaks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct UpstreamIdentity<Text> {
    /// Unless it goes by the venue's CompID.
    pub(crate) name: Option<Text>,
    pub(crate) dialect: Dialect,
    /// Optiq's logical access and partition.
    pub(crate) access: Option<(u32, u32)>,
}

stored_struct!(UpstreamIdentity<&'a str> { name, dialect, access });
stored_as! {
    Dialect as u8,
    |dialect| match dialect {
        Dialect::Millennium => 1,
        Dialect::Optiq => 2,
        _ => 0,
    },
    |number| [Dialect::Standard, Dialect::Millennium, Dialect::Optiq].get(usize::from(number)).copied();
}

impl<'a> UpstreamIdentity<&'a str> {
    pub(crate) fn of(upstream: &'a Upstream) -> Self {
        Self {
            name: Some(upstream.name.as_str()).filter(|&name| name != upstream.comp_id),
            dialect: upstream.dialect,
            access: upstream.optiq_access.map(|access| (access.logical_access, access.partition)),
        }
    }

    pub(super) fn into_owned(self) -> UpstreamIdentity<String> {
        let Self { name, dialect, access } = self;
        UpstreamIdentity { name: name.map(str::to_owned), dialect, access }
    }
}

impl UpstreamIdentity<String> {
    pub(crate) fn borrowed(&self) -> UpstreamIdentity<&str> {
        UpstreamIdentity { name: self.name.as_deref(), dialect: self.dialect, access: self.access }
    }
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
    undelivered,
    quota_queue,
    queued_orders,
    queued_cancels,
    ..SessionState::new(Version::Fix44)
});

pub(crate) struct QueuedRequest {
    pub(crate) request: RequestId,
    pub(crate) since: Timestamp,
    /// All that follows the session's own header fields.
    pub(crate) fields: Vec<u8>,
}

stored_struct!(QueuedRequest { request, since, fields });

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
            undelivered: VecDeque::new(),
            quota_queue: VecDeque::new(),
            queued_orders: VecDeque::new(),
            queued_cancels: VecDeque::new(),
            halted: false,
            identity: UpstreamIdentity::default(),
            last_used_on: None,
            has_new_password: false,
        }
    }

    pub(crate) fn name(&self) -> &str {
        self.identity.name.as_deref().unwrap_or(&self.theirs)
    }

    pub(crate) fn dialect(&self) -> Dialect {
        self.identity.dialect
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
            let mut undelivered: VecDeque<_> = self.sent_from(delivered).collect();
            undelivered.append(&mut self.undelivered);
            self.undelivered = undelivered;
        }
        self.sent = Chunked::starting_at(SeqNum::FIRST.get());
        self.next_in = SeqNum::FIRST;
        self.delivered = SeqNum::FIRST;
        self.freshly_reset = true;
    }

    /// A new outbound number is a reset that starts from it, so no report is lost.
    pub(super) fn renumber(&mut self, next_in: SeqNum, next_out: SeqNum) {
        if self.next_out() != next_out {
            self.reset(self.delivered);
            self.sent = Chunked::starting_at(next_out.get());
            self.delivered = next_out;
        }
        self.next_in = next_in;
        self.freshly_reset = false;
        self.halted = false;
    }

    pub(super) fn queue_for(&mut self, kind: RequestKind) -> &mut VecDeque<QueuedRequest> {
        if kind.is_cancel() { &mut self.queued_cancels } else { &mut self.queued_orders }
    }
}
