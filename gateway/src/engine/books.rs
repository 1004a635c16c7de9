//! Keeps the ledger and the journal in step, and serves as each session's store.

use std::{io, time::Duration};

use varco_fix::{MAX_MESSAGE_BYTES, Now, Parser, SeqNum, Store};

use super::{
    ledger::{Entry, Ledger, ListingId, RequestState, SessionId, codec::Codec},
    upstream::{
        dialect::{SentMessage, read_sent},
        resend::{self, LeftOut, Resend},
    },
};
use crate::journal::{Archive, Batch, Position};

/// What we send can be longer than what we read, by the fields that we add.
const MAX_STORED_BYTES: usize = 2 * MAX_MESSAGE_BYTES;

pub(super) struct Books {
    pub(super) ledger: Ledger,
    pub(super) batch: Batch,
    /// The time of the step under way.
    pub(super) now: Now,
    pub(super) stale_after: Duration,
    /// It must be acted on in this step.
    pub(super) left_out: Option<LeftOut>,
    archive: Box<dyn Archive>,
    parser: Parser,
}

impl Books {
    pub(super) fn new(ledger: Ledger, end: Position, archive: Box<dyn Archive>, now: Now) -> Self {
        let (batch, stale_after, parser) = (Batch::new(end), Duration::MAX, Parser::default());
        Self { ledger, batch, now, stale_after, left_out: None, archive, parser }
    }

    /// Journals an entry and applies it.
    pub(super) fn record(&mut self, entry: Entry) {
        entry.put(self.batch.payload(self.now.utc));
        let applied = self.ledger.apply(entry, self.batch.end(), self.now);
        debug_assert!(applied.is_some(), "{entry:?} does not fit the ledger");
    }

    /// The symbol's number in the journal, which it is given now if it has none.
    pub(super) fn listing(&mut self, symbol: &[u8]) -> ListingId {
        let (known, next) = (self.ledger.listings.find(symbol), self.ledger.listings.next_id());
        if known.is_none() {
            self.record(Entry::Listing { symbol });
        }
        known.unwrap_or(next)
    }

    pub(super) fn store(&mut self, session: SessionId) -> SessionStore<'_> {
        SessionStore { books: self, session }
    }

    /// Reads a stored message into `into`. A failure is logged: the caller can only go on.
    pub(super) fn load(&mut self, position: Position, into: &mut Vec<u8>) -> bool {
        let Err(error) = self.read_message(position, into) else { return true };
        let Position { segment, offset } = position;
        // Retention deletes only what every peer is known to have.
        if error.kind() != io::ErrorKind::NotFound {
            tracing::error!("ALARM: cannot read segment {segment} at offset {offset}: {error}");
        }
        false
    }

    /// The message that went to `upstream` under the number `seq`.
    pub(super) fn sent_as(&mut self, upstream: SessionId, seq: SeqNum) -> Option<SentMessage> {
        let mut bytes = Vec::new();
        self.load(self.ledger.session(upstream).position_of(seq)?, &mut bytes).then_some(())?;
        Some(read_sent(&self.ledger, &self.parser.parse(&bytes)))
    }

    fn read_message(&mut self, position: Position, into: &mut Vec<u8>) -> io::Result<()> {
        let mut length = [0; 4];
        self.read(position, &mut length)?;
        into.resize((u32::from_le_bytes(length) as usize).min(MAX_STORED_BYTES), 0);
        self.read(position.plus(length.len()), into)?;
        let intact = varco_fix::has_right_checksum(into);
        intact.then_some(()).ok_or_else(|| io::Error::other("the stored message is damaged"))
    }

    fn read(&mut self, position: Position, into: &mut [u8]) -> io::Result<()> {
        match self.batch.bytes_from(position) {
            Some(mut unwritten) => io::Read::read_exact(&mut unwritten, into),
            None => self.archive.read(position, into),
        }
    }

    /// Whether `message`, which the upstream has asked for again, is to go.
    fn may_resend(&mut self, session: SessionId, seq: SeqNum, message: &[u8]) -> bool {
        let sent = read_sent(&self.ledger, &self.parser.parse(message));
        match (resend::decide(&self.ledger, sent, self.stale_after, self.now.utc), sent) {
            (Resend::Send, SentMessage::Request { id, .. }) => {
                self.record(Entry::Answered { request: id, state: RequestState::Resent });
                true
            }
            (Resend::Send, _) => true,
            (Resend::GapFill, _) => false,
            (Resend::Answered, _) => {
                self.left_out.get_or_insert_default().has_answered = true;
                false
            }
            (Resend::Withhold(request, why), _) => {
                self.record(Entry::Withdrawn { session, seq });
                self.left_out.get_or_insert_default().withheld.push((request, why));
                false
            }
        }
    }
}

pub(super) struct SessionStore<'a> {
    books: &'a mut Books,
    session: SessionId,
}

impl Store for SessionStore<'_> {
    fn keep(&mut self, _: SeqNum, message: &[u8]) {
        self.books.record(Entry::Sent { session: self.session, message });
    }

    fn skip(&mut self, _: SeqNum) {
        self.books.record(Entry::Skipped { session: self.session });
    }

    fn fetch(&mut self, seq: SeqNum, into: &mut Vec<u8>) -> bool {
        let Self { books, session } = self;
        let state = books.ledger.session(*session);
        let (is_upstream, position) = (state.firm.is_none(), state.position_of(seq));
        if is_upstream && seq == SeqNum::FIRST {
            // That is our first Logon, which it answered.
            books.left_out.get_or_insert_default().has_answered = true;
        }
        position.is_some_and(|position| books.load(position, into))
            && (!is_upstream || books.may_resend(*session, seq, into))
    }

    fn reset(&mut self, delivered: SeqNum) {
        let Self { books, session } = self;
        books.record(Entry::Reset { session: *session, delivered });
        // Whatever was in flight, either way, is gone.
        if books.ledger.session(*session).firm.is_none() {
            books.record(Entry::UpstreamDoubted { upstream: *session, on: true });
        }
    }
}
