//! The stream's messages, and the one rule by which every gateway reads them.
//!
//! Each message is appended on condition that the stream ends where its writer thinks. With
//! several in flight that is not enough: if a claim takes the place of one, the next still fits.
//! So each also names its term and its place in the journal, and is void unless both are right.

use serde::{Deserialize, Serialize};

use super::Setback;
use crate::journal::Position;

/// That of the journal's records. The messages around them are the same in formats 1 and 2.
const FORMAT: u8 = 2;

/// How far the stream has been read, and what it has said up to there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Mark {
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
    Beat = 4,
    Resign = 5,
    /// The body says where a new standby starts.
    Base = 6,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Frame<'a> {
    pub(super) kind: Kind,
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

    pub(super) fn decode(bytes: &'a [u8]) -> Result<Self, Setback> {
        use Kind::{Base, Beat, Claim, Records, Resign, Roll};
        let read = || {
            let (&[1..=FORMAT, kind], rest) = bytes.split_first_chunk()? else { return None };
            let kinds = [Claim, Records, Roll, Beat, Resign, Base];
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
        read().ok_or(Setback::Unreadable)
    }
}

impl Mark {
    /// Before the stream's first message, for a journal that ends at `end`.
    pub(super) const fn origin(end: Position) -> Self {
        Self { seq: 0, term: 0, end, is_vacant: true }
    }

    /// The message that follows on from here.
    pub(super) const fn frame(self, kind: Kind, body: &[u8]) -> Frame<'_> {
        Frame { kind, term: self.term, at: self.end, body }
    }

    /// Reads the stream's next message. Returns whether it counts.
    pub(super) fn read(&mut self, frame: &Frame) -> Result<bool, Setback> {
        let is_claim = frame.kind == Kind::Claim;
        // Either shows a claim that we never read, so we have read some other history.
        if frame.term > self.term || is_claim && (frame.term < self.term || frame.at > self.end) {
            return Err(Setback::Diverged("the stream has a term that this gateway never saw"));
        }
        self.seq += 1;
        if !is_claim && (frame.term, frame.at) != (self.term, self.end) {
            return Ok(false);
        }
        match frame.kind {
            // It drops any record that the last term left unfinished.
            Kind::Claim => (self.term, self.end, self.is_vacant) = (self.seq, frame.at, false),
            Kind::Records => self.end = self.end.plus(frame.body.len()),
            Kind::Roll => self.end = Position::start_of(self.end.segment.saturating_add(1)),
            Kind::Resign => self.is_vacant = true,
            Kind::Beat | Kind::Base => {}
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use proptest::prelude::*;

    use super::*;

    const ORIGIN: Mark = Mark::origin(Position::start_of(1));

    /// The journal that a reader of the whole stream ends with.
    fn follow(stream: &[Vec<u8>]) -> (Mark, Vec<u8>) {
        let (mut mark, mut journal) = (ORIGIN, Vec::new());
        for bytes in stream {
            let frame = Frame::decode(bytes).unwrap();
            if mark.read(&frame).unwrap() && frame.kind == Kind::Records {
                journal.extend(frame.body);
            }
        }
        (mark, journal)
    }

    /// A gateway that appends without waiting, and trusts its acknowledgements in order.
    #[derive(Default)]
    struct Writer {
        sent: Option<(Mark, Vec<u8>)>,
        /// The number that each expects, its bytes, and the journal with it.
        in_flight: VecDeque<(u64, Vec<u8>, Vec<u8>)>,
        has_failed: bool,
    }

    #[test]
    fn a_message_that_slips_in_behind_a_claim_is_void() {
        let mut old = ORIGIN;
        let claim = old.frame(Kind::Claim, b"A");
        old.read(&claim).unwrap();
        let (rival, lost) = (old.frame(Kind::Claim, b"B"), old.frame(Kind::Records, b"one"));
        old.read(&lost).unwrap();
        let stream = [claim, rival, old.frame(Kind::Records, b"two")].map(|frame| frame.encode());
        assert_eq!(follow(&stream), (Mark { seq: 3, term: 2, is_vacant: false, ..ORIGIN }, vec![]));
    }

    #[test]
    fn a_term_that_was_never_read_and_a_later_format_are_refused() {
        let ahead = Mark { term: 7, ..ORIGIN }.frame(Kind::Beat, b"A");
        assert!(matches!({ ORIGIN }.read(&ahead), Err(Setback::Diverged(_))));
        let mut bytes = ahead.encode();
        bytes[0] += 1;
        assert!(matches!(Frame::decode(&bytes), Err(Setback::Unreadable)));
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
                        let (mut mark, journal) = follow(&stream);
                        let claim = mark.frame(Kind::Claim, b"");
                        mark.read(&claim).unwrap();
                        stream.push(claim.encode());
                        (writer.sent, writer.has_failed) = (Some((mark, journal)), false);
                    }
                    (1..=3, Some((mark, journal))) => {
                        let (body, expected) = ([number as u8], mark.seq);
                        let frame = mark.frame(Kind::Records, &body);
                        mark.read(&frame).unwrap();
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
