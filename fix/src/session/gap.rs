//! Asks the peer to resend missing messages, and queues the "early" ones that came after the gap.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use super::{Disconnect, Session, Store};
use crate::{Moment, Now, SeqNum, msg_type, tag};

/// Past this, early messages are dropped; the peer is asked for them again.
const MAX_EARLY_BYTES: usize = 1 << 20;
/// What queueing a message costs beyond its bytes.
const EARLY_OVERHEAD_BYTES: usize = 64;
/// How long the peer may take over each missing message.
const RECOVERY_TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Default)]
pub(super) struct Gap {
    /// An empty message stands for one that was acted on at once, and only its number is left.
    early: BTreeMap<SeqNum, Vec<u8>>,
    early_bytes: usize,
    /// Set from our ResendRequest until the message that prompted it is reached.
    recovery: Option<GapRecovery>,
    /// The highest number seen on this connection, if it was ahead.
    highest: Option<SeqNum>,
}

struct GapRecovery {
    until: SeqNum,
    deadline: Moment,
}

impl Gap {
    pub(super) fn deadline(&self) -> Option<Moment> {
        self.recovery.as_ref().map(|recovery| recovery.deadline)
    }

    /// Removes the early message numbered `next_in`. Those below it were covered by a gap fill, and
    /// are dropped unless `include_gap_filled` is set.
    #[inline]
    pub(super) fn take(
        &mut self,
        next_in: SeqNum,
        include_gap_filled: bool,
    ) -> Option<(SeqNum, Vec<u8>)> {
        while let Some(first) = self.early.first_entry().filter(|first| *first.key() <= next_in) {
            let (seq, message) = first.remove_entry();
            self.early_bytes -= message.len() + EARLY_OVERHEAD_BYTES;
            if seq == next_in || include_gap_filled {
                return Some((seq, message));
            }
        }
        None
    }

    /// Whether every one of these messages has come early.
    pub(super) fn holds_all(&self, numbers: Range<SeqNum>) -> bool {
        let count = numbers.end.get().saturating_sub(numbers.start.get());
        count == 0 || self.early.range(numbers).count() as u64 == count
    }
}

impl Session {
    /// Whether messages that came ahead of a gap are waiting for their turn.
    pub fn has_early_messages(&self) -> bool {
        !self.gap.early.is_empty()
    }

    /// Queues a message whose number is too high, and sends one ResendRequest for the gap.
    pub(super) fn queue_early(
        &mut self,
        seq: SeqNum,
        message: &[u8],
        store: &mut impl Store,
        now: Now,
    ) {
        let gap = &mut self.gap;
        let bytes = message.len() + EARLY_OVERHEAD_BYTES;
        if gap.early_bytes + bytes <= MAX_EARLY_BYTES && !gap.early.contains_key(&seq) {
            gap.early.insert(seq, message.to_vec());
            gap.early_bytes += bytes;
        }
        gap.highest = gap.highest.max(Some(seq));
        if gap.recovery.is_none() {
            self.request_resend(seq, store, now);
        }
    }

    fn request_resend(&mut self, until: SeqNum, store: &mut impl Store, now: Now) {
        self.gap.recovery = Some(GapRecovery { until, deadline: now.steady + RECOVERY_TIMEOUT });
        let from = self.next_in;
        self.send_admin(msg_type::RESEND_REQUEST, store, now, |w| {
            w.field(tag::BEGIN_SEQ_NO, from).field(tag::END_SEQ_NO, 0_u32);
        });
    }

    /// Expects `next_in` from now on.
    #[inline]
    pub(super) fn advance_to(&mut self, next_in: SeqNum, now: Now) {
        self.next_in = next_in;
        if let Some(recovery) = &mut self.gap.recovery {
            // An open-ended resend covers all that the peer had sent when it read our request,
            // so while it flows there is nothing more to ask for.
            recovery.deadline = now.steady + RECOVERY_TIMEOUT;
            if self.gap.highest < Some(next_in) {
                self.gap.recovery = None;
            }
        }
    }

    /// A new message, not a resent one, shows that the resend is over. If it is still ahead
    /// although the gap first asked for has closed, there is a second gap.
    pub(super) fn notice_second_gap(&mut self) {
        if self.gap.recovery.as_ref().is_some_and(|recovery| recovery.until <= self.next_in) {
            self.gap.recovery = None;
        }
    }

    /// The resend has stalled. If it filled the gap that was asked for, asks for what is still
    /// missing. Otherwise the session must end.
    pub(super) fn retry_recovery(
        &mut self,
        store: &mut impl Store,
        now: Now,
    ) -> Result<(), Disconnect> {
        self.notice_second_gap();
        if self.gap.recovery.is_some() {
            return Err(Disconnect::GapNotFilled(self.next_in));
        }
        if let Some(highest) = self.gap.highest {
            self.request_resend(highest.next(), store, now);
        }
        Ok(())
    }
}
