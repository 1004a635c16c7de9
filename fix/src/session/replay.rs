//! Serves the peer's ResendRequest, a slice at a time.

use std::ops::Range;

use super::{Session, Store};
use crate::{Now, Parser, SeqNum, Timestamp, Writer, encode, msg_type, tag};

/// A slice ends at this many bytes waiting, or numbers looked at, so that other sessions run.
const SLICE_BYTES: usize = 16 << 10;
const SLICE_NUMBERS: usize = 1024;

pub(super) struct Replay {
    remaining: Range<SeqNum>,
    /// Where a run of messages began that one gap fill will stand for.
    skipped_from: Option<SeqNum>,
    /// Our next number when the replay began. Later messages are held, and follow unchanged.
    held_from: SeqNum,
    parser: Parser,
}

impl Session {
    /// Whether [`Session::handle_replay`] has work to do now.
    pub fn wants_to_replay(&self) -> bool {
        self.replay.is_some() && self.output().len() < SLICE_BYTES && self.ending().is_none()
    }

    /// Puts the next slice of a resend in the output.
    pub fn handle_replay(&mut self, store: &mut impl Store, now: Now) {
        let Some(mut replay) = self.replay.take() else { return };
        for _ in 0..SLICE_NUMBERS {
            if replay.remaining.is_empty() || self.output().len() >= SLICE_BYTES {
                break;
            }
            let seq = replay.remaining.start;
            replay.remaining.start = seq.next();
            replay.parser.scratch.clear();
            if store.fetch(seq, &mut replay.parser.scratch) {
                self.fill_gap(replay.skipped_from.take(), seq, now);
                self.resend(seq, &mut replay.parser, now);
            } else {
                replay.skipped_from.get_or_insert(seq);
            }
        }
        if replay.remaining.is_empty() {
            self.fill_gap(replay.skipped_from, replay.remaining.end, now);
            // The peer may answer our Logout without reading what comes after it.
            if self.is_active() {
                self.delivery.note_replayed(replay.remaining.end);
            }
            self.output.release_held();
        } else {
            self.replay = Some(replay);
        }
    }

    /// A request that comes during a replay widens it.
    pub(super) fn start_replay(&mut self, wanted: Range<SeqNum>, store: &mut impl Store, now: Now) {
        let held_from = self.next_out;
        let replay = self.replay.get_or_insert_with(|| {
            let remaining = wanted.start..wanted.start;
            Replay { remaining, skipped_from: None, held_from, parser: Parser::default() }
        });
        let resume_at = replay.skipped_from.take().unwrap_or(replay.remaining.start);
        let end = replay.remaining.end.max(wanted.end).min(replay.held_from);
        replay.remaining = resume_at.min(wanted.start)..end;
        self.handle_replay(store, now);
    }

    pub(super) fn abandon_replay(&mut self) {
        if let Some(replay) = self.replay.take() {
            self.delivery.note_abandoned(replay.held_from);
            self.output.release_held();
        }
    }

    fn resend(&mut self, seq: SeqNum, parser: &mut Parser, now: Now) {
        let original = parser.index.parse(&parser.scratch);
        // A clock that was set back must not make the original look newer than its copy.
        let first_sent = original.timestamp(tag::SENDING_TIME).unwrap_or(now.utc).min(now.utc);
        // These are written with the CompIDs.
        let has_sender_sub_id = self.config.sender_sub_id.is_some();
        let has_target_sub_id = self.config.target_sub_id.is_some();
        let header_tags = Vec::from_iter(self.config.header_fields.iter().map(|(tag, _)| *tag));
        self.write_poss_dup(original.msg_type(), seq, first_sent, now, |w| {
            w.copy(&original, |tag| match tag {
                tag::SENDER_SUB_ID => !has_sender_sub_id,
                tag::TARGET_SUB_ID => !has_target_sub_id,
                _ => !matches!(tag, 8 | 9 | 34 | 35 | 49 | 52 | 56) && !header_tags.contains(&tag),
            });
        });
    }

    fn fill_gap(&mut self, from: Option<SeqNum>, until: SeqNum, now: Now) {
        let Some(from) = from else { return };
        self.write_poss_dup(msg_type::SEQUENCE_RESET, from, now.utc, now, |w| {
            w.field(tag::GAP_FILL_FLAG, true).field(tag::NEW_SEQ_NO, until);
        });
    }

    fn write_poss_dup(
        &mut self,
        msg_type: &[u8],
        seq: SeqNum,
        first_sent: Timestamp,
        now: Now,
        fields: impl FnOnce(&mut Writer<'_>),
    ) {
        let precision = self.config.precision;
        encode(&mut self.output.ready, self.config.version, msg_type, |w| {
            w.field(tag::MSG_SEQ_NUM, seq).raw(&self.comp_ids);
            w.field(tag::SENDING_TIME, now.utc.with_precision(precision));
            w.field(tag::POSS_DUP_FLAG, true);
            w.field(tag::ORIG_SENDING_TIME, first_sent.with_precision(precision));
            fields(w);
        });
        self.heartbeats.last_sent = now.steady;
    }
}
