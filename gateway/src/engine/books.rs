//! Keeps the ledger and the journal in step, and serves as each session's store.

use std::{io, time::Duration};

use varco_fix::{MAX_MESSAGE_BYTES, Message, Now, Parser, SeqNum, Store, tag};

use super::{
    ledger::{Entry, Ledger, RequestId, RequestState, SessionId, codec::Codec},
    replies::own_id,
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
    /// Requests that a resend left out as too old, and whose members must be told in this step.
    pub(super) gone_stale: Vec<RequestId>,
    archive: Box<dyn Archive>,
    parser: Parser,
}

impl Books {
    pub(super) fn new(ledger: Ledger, end: Position, archive: Box<dyn Archive>, now: Now) -> Self {
        let (batch, stale_after, parser) = (Batch::new(end), Duration::MAX, Parser::default());
        Self { ledger, batch, now, stale_after, gone_stale: Vec::new(), archive, parser }
    }

    /// Journals an entry and applies it.
    #[inline(always)]
    pub(super) fn record(&mut self, entry: Entry) {
        entry.put(self.batch.payload(self.now.utc));
        let applied = self.ledger.apply(entry, self.batch.end(), self.now);
        debug_assert!(applied.is_some(), "{entry:?} does not fit the ledger");
    }

    #[inline]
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

    /// The request that went to `upstream` under the number `seq`.
    pub(super) fn request_sent_as(
        &mut self,
        upstream: SessionId,
        seq: SeqNum,
    ) -> Option<RequestId> {
        let mut bytes = Vec::new();
        self.load(self.ledger.session(upstream).position_of(seq)?, &mut bytes).then_some(())?;
        request_in(&self.ledger, &self.parser.parse(&bytes))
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

    /// The order or replace in `message`, if it is old and the venue has never answered it.
    fn stale_request(&mut self, message: &[u8]) -> Option<RequestId> {
        let (message, requests) = (self.parser.parse(message), &self.ledger.requests);
        let age = self.now.utc.since(message.timestamp(tag::SENDING_TIME).ok()?);
        let request = request_in(&self.ledger, &message).filter(|_| age > self.stale_after)?;
        let unanswered = requests.siblings(request).all(|number| {
            let sibling = requests.get(RequestId(number));
            sibling.is_some_and(|r| r.state == RequestState::Sent && !r.kind.is_cancel())
        });
        unanswered.then_some(request)
    }
}

fn request_in(ledger: &Ledger, sent: &Message) -> Option<RequestId> {
    ledger.runs.request(own_id(sent)?)
}

pub(super) struct SessionStore<'a> {
    books: &'a mut Books,
    session: SessionId,
}

impl Store for SessionStore<'_> {
    #[inline]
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
        if !position.is_some_and(|position| books.load(position, into)) {
            return false;
        }
        let Some(stale) = is_upstream.then(|| books.stale_request(into)).flatten() else {
            return true;
        };
        books.record(Entry::Withdrawn { session: *session, seq });
        books.gone_stale.push(stale);
        false
    }

    fn reset(&mut self, delivered: SeqNum) {
        self.books.record(Entry::Reset { session: self.session, delivered });
    }
}
