//! The stream's messages, the rule by which every gateway reads them, and its timing.
//!
//! Each message is appended on condition that the stream ends where its writer thinks. With
//! several in flight that is not enough: if a claim takes the place of one, the next still fits.
//! So each also names its term and its place in the journal, and is ignored unless both are right.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::error::ClusterError;
use crate::journal::Position;

/// The active gateway sends only for this long after it sent an append that was acknowledged.
pub(super) const LEASE: Duration = Duration::from_millis(1500);
/// A standby claims after this long with no message. It exceeds the lease, since clocks drift.
pub(super) const ELECTION_TIMEOUT: Duration = Duration::from_secs(2);
/// The format of the journal's records. The messages around them are the same in formats 1 and 2.
const FORMAT: u8 = 2;

/// How far the stream has been read, and what it has said up to there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct StreamPosition {
    /// The stream's number for the last message read.
    pub(super) seq: u64,
    /// The stream's number for the latest claim.
    pub(super) term: u64,
    /// Where the journal ends, which may be in the middle of a record.
    pub(super) end: Position,
    /// The last active gateway has resigned, so nobody need wait out its lease.
    pub(super) is_vacant: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Kind {
    /// The gateway named in the body is the active one from here on.
    Claim = 1,
    /// The body is the journal's next bytes.
    Records = 2,
    /// The journal goes on in a new segment.
    Roll = 3,
    /// The gateway named in the body is alive.
    Heartbeat = 4,
    /// The active gateway has stopped sending, and any standby may claim.
    Resign = 5,
    /// The body says where a new standby starts.
    Snapshot = 6,
}

/// One message of the stream.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame<'a> {
    pub(super) kind: Kind,
    /// The term, and the journal's end, that the writer took this message to follow.
    term: u64,
    at: Position,
    pub(super) body: &'a [u8],
}

impl<'a> Frame<'a> {
    pub(super) fn encode(&self) -> Vec<u8> {
        let Self { kind, term, at, body } = *self;
        let place = [at.segment, at.offset].map(u32::to_le_bytes);
        [&[FORMAT, kind as u8][..], &term.to_le_bytes(), place.as_flattened(), body].concat()
    }

    pub(super) fn decode(bytes: &'a [u8]) -> Result<Self, ClusterError> {
        use Kind::{Claim, Heartbeat, Records, Resign, Roll, Snapshot};
        let read = || {
            let (&[1..=FORMAT, kind], rest) = bytes.split_first_chunk()? else { return None };
            let kinds = [Claim, Records, Roll, Heartbeat, Resign, Snapshot];
            let kind = kinds.into_iter().find(|&known| known as u8 == kind)?;
            let (&term, rest) = rest.split_first_chunk()?;
            let (&segment, rest) = rest.split_first_chunk()?;
            let (&offset, body) = rest.split_first_chunk()?;
            let [segment, offset] = [segment, offset].map(u32::from_le_bytes);
            Some(Self {
                kind,
                term: u64::from_le_bytes(term),
                at: Position { segment, offset },
                body,
            })
        };
        read().ok_or(ClusterError::Unreadable)
    }
}

/// Whether a message counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Applied,
    /// Its writer had been replaced, or an earlier message of its own was lost.
    Ignored,
}

impl StreamPosition {
    /// Before the stream's first message, for a journal that ends at `end`.
    pub(super) const fn origin(end: Position) -> Self {
        Self { seq: 0, term: 0, end, is_vacant: true }
    }

    /// The message that follows on from here.
    pub(super) const fn frame(self, kind: Kind, body: &[u8]) -> Frame<'_> {
        Frame { kind, term: self.term, at: self.end, body }
    }

    /// Moves past the stream's next message.
    pub(super) fn apply(&mut self, frame: &Frame) -> Result<Verdict, ClusterError> {
        let is_claim = frame.kind == Kind::Claim;
        let is_from_later_term = frame.term > self.term;
        let is_impossible_claim = is_claim && (frame.term < self.term || frame.at > self.end);
        // Either shows a claim that we never read, so we have read some other history.
        if is_from_later_term || is_impossible_claim {
            return Err(ClusterError::Diverged(
                "the stream has a term that this gateway never saw",
            ));
        }
        self.seq += 1;
        if !is_claim && (frame.term, frame.at) != (self.term, self.end) {
            return Ok(Verdict::Ignored);
        }
        match frame.kind {
            Kind::Claim => {
                self.term = self.seq;
                // This drops any record that the last term left unfinished.
                self.end = frame.at;
                self.is_vacant = false;
            }
            Kind::Records => self.end = self.end.plus(frame.body.len()),
            Kind::Roll => self.end = Position::start_of(self.end.segment.saturating_add(1)),
            Kind::Resign => self.is_vacant = true,
            Kind::Heartbeat | Kind::Snapshot => {}
        }
        Ok(Verdict::Applied)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use proptest::prelude::*;

    use super::*;

    const ORIGIN: StreamPosition = StreamPosition::origin(Position::start_of(1));

    /// The journal that a reader of the whole stream ends with.
    fn follow(stream: &[Vec<u8>]) -> (StreamPosition, Vec<u8>) {
        let (mut position, mut journal) = (ORIGIN, Vec::new());
        for bytes in stream {
            let frame = Frame::decode(bytes).unwrap();
            if position.apply(&frame).unwrap() == Verdict::Applied && frame.kind == Kind::Records {
                journal.extend(frame.body);
            }
        }
        (position, journal)
    }

    /// A gateway that appends without waiting, and trusts its acknowledgements in order.
    #[derive(Default)]
    struct Writer {
        sent: Option<(StreamPosition, Vec<u8>)>,
        /// The number that each expects, its bytes, and the journal with it.
        in_flight: VecDeque<(u64, Vec<u8>, Vec<u8>)>,
        has_failed: bool,
    }

    #[test]
    fn a_message_that_slips_in_behind_a_claim_is_ignored() {
        let mut old = ORIGIN;
        let claim = old.frame(Kind::Claim, b"A");
        old.apply(&claim).unwrap();
        let (rival, lost) = (old.frame(Kind::Claim, b"B"), old.frame(Kind::Records, b"one"));
        old.apply(&lost).unwrap();
        let stream = [claim, rival, old.frame(Kind::Records, b"two")].map(|frame| frame.encode());
        assert_eq!(
            follow(&stream),
            (StreamPosition { seq: 3, term: 2, is_vacant: false, ..ORIGIN }, vec![])
        );
    }

    #[test]
    fn a_term_that_was_never_read_and_a_later_format_are_refused() {
        let ahead = StreamPosition { term: 7, ..ORIGIN }.frame(Kind::Heartbeat, b"A");
        assert!(matches!({ ORIGIN }.apply(&ahead), Err(ClusterError::Diverged(_))));
        let mut bytes = ahead.encode();
        bytes[0] += 1;
        assert!(matches!(Frame::decode(&bytes), Err(ClusterError::Unreadable)));
    }

    proptest! {
        #[test]
        fn whatever_a_writer_was_acknowledged_every_reader_has(
            steps in prop::collection::vec((0..3_usize, 0..8_u8), 200),
        ) {
            let (mut stream, mut writers) = (Vec::new(), [(); 3].map(|()| Writer::default()));
            let mut acknowledged = Vec::new();
            for (number, (who, step)) in steps.into_iter().enumerate() {
                let writer = &mut writers[who];
                match (step, &mut writer.sent) {
                    (0, _) if writer.in_flight.is_empty() => {
                        let (mut position, journal) = follow(&stream);
                        let claim = position.frame(Kind::Claim, b"");
                        position.apply(&claim).unwrap();
                        stream.push(claim.encode());
                        (writer.sent, writer.has_failed) = (Some((position, journal)), false);
                    }
                    (1..=3, Some((position, journal))) => {
                        let (body, expected) = ([number as u8], position.seq);
                        let frame = position.frame(Kind::Records, &body);
                        position.apply(&frame).unwrap();
                        journal.extend(body);
                        writer.in_flight.push_back((expected, frame.encode(), journal.clone()));
                    }
                    _ => {
                        let Some((expected, bytes, journal)) = writer.in_flight.pop_front() else {
                            continue;
                        };
                        let fits = expected == stream.len() as u64;
                        writer.has_failed |= !fits;
                        stream.extend(fits.then_some(bytes));
                        acknowledged.extend((!writer.has_failed).then_some(journal));
                    }
                }
            }
            let (_, journal) = follow(&stream);
            prop_assert!(acknowledged.iter().all(|part| journal.starts_with(part)));
            prop_assert_eq!(journal, acknowledged.pop().unwrap_or_default());
        }
    }
}
