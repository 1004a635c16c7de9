//! Asks the peer to resend missing messages, and queues the "early" ones that came after the gap.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use super::{Disconnect, Session, Store};
use crate::{Message, Moment, Now, SeqNum, msg_type, tag};

/// Past this, early messages are dropped; the peer is asked for them again.
const MAX_EARLY_BYTES: usize = 1 << 20;
/// What queueing a message costs beyond its bytes.
const EARLY_OVERHEAD_BYTES: usize = 64;
/// How long the peer may take over each missing message.
const RECOVERY_TIMEOUT: Duration = Duration::from_secs(20);
/// A bounded request is repeated if nothing comes of it for this long, or if the resend pauses for
/// this long.
const UNANSWERED_TIMEOUT: Duration = Duration::from_secs(5);
const STOPPED_SHORT_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Gap {
    /// An empty message stands for one that was acted on at once, and only its number is left.
    early: BTreeMap<SeqNum, Vec<u8>>,
    early_bytes: usize,
    /// Set from our ResendRequest until the message that prompted it is reached.
    recovery: Option<GapRecovery>,
    /// The highest number seen on this connection, if it was ahead.
    highest: Option<SeqNum>,
    /// The most to ask for at once, since the peer has refused more.
    narrowed_range: Option<u64>,
}

struct GapRecovery {
    until: SeqNum,
    deadline: Moment,
    /// Set if the gap is asked for a range at a time.
    bounded: Option<BoundedResend>,
}

struct BoundedResend {
    /// The number of our ResendRequest, if we sent one.
    request: Option<SeqNum>,
    range: Range<SeqNum>,
    /// When to ask for what is still missing.
    next_request_at: Moment,
}

impl Gap {
    pub(super) fn deadline(&self) -> Option<Moment> {
        let GapRecovery { deadline, bounded, .. } = self.recovery.as_ref()?;
        Some(bounded.as_ref().map_or(*deadline, |resend| resend.next_request_at.min(*deadline)))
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

    /// Since when some of the peer's messages have been missing, over any number of connections.
    pub fn gap_since(&self) -> Option<Moment> {
        self.gap_since
    }

    /// Queues a message whose number is too high, and asks for the gap unless that is under way.
    pub(super) fn queue_early(
        &mut self,
        seq: SeqNum,
        message: &[u8],
        store: &mut impl Store,
        now: Now,
    ) {
        self.gap_since.get_or_insert(now.steady);
        let gap = &mut self.gap;
        let bytes = message.len() + EARLY_OVERHEAD_BYTES;
        if gap.early_bytes + bytes <= MAX_EARLY_BYTES && !gap.early.contains_key(&seq) {
            gap.early.insert(seq, message.to_vec());
            gap.early_bytes += bytes;
        }
        gap.highest = gap.highest.max(Some(seq));
        if gap.recovery.is_none() {
            self.request_resend(seq, now.steady + RECOVERY_TIMEOUT, store, now);
        }
    }

    /// Our Logon has said what we lack, so the peer is asked only if it does not resend that.
    pub(super) fn await_unasked_resend(&mut self, until: SeqNum, now: Now) {
        let next_request_at = now.steady + STOPPED_SHORT_TIMEOUT;
        let resend = BoundedResend { request: None, range: self.next_in..until, next_request_at };
        let deadline = now.steady + RECOVERY_TIMEOUT;
        self.gap.recovery = Some(GapRecovery { until, deadline, bounded: Some(resend) });
    }

    fn request_resend(
        &mut self,
        until: SeqNum,
        deadline: Moment,
        store: &mut impl Store,
        now: Now,
    ) {
        let from = self.next_in;
        let range = self.next_resend_range();
        let last = range.as_ref().map_or(0, |range| range.end.get() - 1);
        let request = self.send_admin(msg_type::RESEND_REQUEST, store, now, |w| {
            w.field(tag::BEGIN_SEQ_NO, from).field(tag::END_SEQ_NO, last);
        });
        let next_request_at = now.steady + UNANSWERED_TIMEOUT;
        let bounded =
            range.map(|range| BoundedResend { request: Some(request), range, next_request_at });
        self.gap.recovery = Some(GapRecovery { until, deadline, bounded });
    }

    /// Up to the first message that we hold, if that is within bounds. `None` is open-ended.
    fn next_resend_range(&self) -> Option<Range<SeqNum>> {
        let (from, gap) = (self.next_in, &self.gap);
        let most = gap.narrowed_range.or(self.config.max_resend_range.map(u64::from))?;
        let first_held = gap.early.range(from.next()..).next().map(|(&seq, _)| seq);
        let end = first_held.or(gap.highest.map(SeqNum::next))?;
        Some(from..end.min(SeqNum::new(from.get().saturating_add(most))).max(from.next()))
    }

    /// Expects `next_in` from now on.
    #[inline]
    pub(super) fn advance_to(&mut self, next_in: SeqNum, now: Now) {
        self.next_in = next_in;
        if self.gap.recovery.is_some() {
            self.note_recovery_progress(now);
        }
    }

    #[cold]
    fn note_recovery_progress(&mut self, now: Now) {
        if self.gap.highest < Some(self.next_in) {
            self.gap.recovery = None;
            self.gap_since = None;
        }
        let Some(recovery) = &mut self.gap.recovery else { return };
        // An open-ended resend covers all that the peer had sent when it read our request, so
        // while it flows there is nothing more to ask for.
        recovery.deadline = now.steady + RECOVERY_TIMEOUT;
        if let Some(resend) = &mut recovery.bounded {
            let is_complete = self.next_in >= resend.range.end;
            resend.next_request_at =
                now.steady + if is_complete { Duration::ZERO } else { STOPPED_SHORT_TIMEOUT };
        }
    }

    /// A peer that rejects a bounded request may allow a shorter range, so half is tried next.
    pub(super) fn notice_refused_resend_request(&mut self, reject: &Message, now: Now) {
        let recovery = self.gap.recovery.as_mut();
        let Some(resend) = recovery.and_then(|recovery| recovery.bounded.as_mut()) else { return };
        let refused = reject.get(tag::REF_SEQ_NUM).and_then(SeqNum::parse);
        let length = resend.range.end.get() - resend.range.start.get();
        if refused.is_some() && refused == resend.request && length > 1 {
            self.gap.narrowed_range = Some(length / 2);
            resend.next_request_at = now.steady;
        }
    }

    /// A new message, not a resent one, shows that an open-ended resend is over. If it is still
    /// ahead although the gap first asked for has closed, there is a second gap.
    pub(super) fn notice_second_gap(&mut self) {
        let next_in = self.next_in;
        self.gap
            .recovery
            .take_if(|recovery| recovery.bounded.is_none() && recovery.until <= next_in);
    }

    /// The resend has ended or stalled. Asks for what is still missing, unless the peer has had
    /// its time, and the session must end.
    pub(super) fn retry_recovery(
        &mut self,
        store: &mut impl Store,
        now: Now,
    ) -> Result<(), Disconnect> {
        self.notice_second_gap();
        let deadline = match &self.gap.recovery {
            Some(recovery) if recovery.deadline <= now.steady => {
                return Err(Disconnect::GapNotFilled(self.next_in));
            }
            Some(recovery) => recovery.deadline,
            None => now.steady + RECOVERY_TIMEOUT,
        };
        let until = self.gap.highest.unwrap_or(self.next_in).next();
        self.request_resend(until, deadline, store, now);
        Ok(())
    }
}
