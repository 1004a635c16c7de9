//! The engine's store. Every change is written to the journal's next record and applied to the
//! ledger in one call, so the two cannot differ. `deferred.rs` has the one exception.

mod deferred;
mod session;

use std::{collections::BTreeSet, io, time::Duration};

use varco_config::Settings;
use varco_fix::{MAX_MESSAGE_BYTES, Message, Now, Parser, SeqNum, Writer, tag};

use self::deferred::Deferred;
use super::{
    ledger::{Entry, Ledger, ListingId, RequestId, RequestKind, SessionId, WireId, codec::Codec},
    upstream::resend::ResendGaps,
};
use crate::{
    collections::MAX_NAME_BYTES,
    journal::{Archive, Batch, Position, Space},
};

/// What we send can be longer than what we read, by the fields that we add.
const MAX_STORED_BYTES: usize = 2 * MAX_MESSAGE_BYTES;

/// Whether a peer is known to have a message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delivery {
    Confirmed,
    Unconfirmed,
}

pub(crate) struct Store {
    ledger: Ledger,
    /// The records that are not yet in the journal.
    batch: Batch,
    deferred: Deferred,
    archive: Box<dyn Archive>,
    /// The time of the step under way.
    now: Now,
    space: Space,
    stale_after: Duration,
    max_open_orders: usize,
    /// What a resend to a venue has left out. The same step must deal with it.
    resend_gaps: Option<ResendGaps>,
    /// How many identifiers [`Store::next_own_id`] has given out.
    own_ids: u64,
    /// The missing segments that each session has had an alarm for, so that it is not repeated.
    missing_segments: BTreeSet<(SessionId, u32)>,
    parser: Parser,
    /// The fields of the message being composed.
    scratch: Vec<u8>,
}

impl Store {
    /// `ledger` is what the journal held, and `end` is where its next record goes.
    pub(crate) fn new(
        mut ledger: Ledger,
        end: Position,
        archive: Box<dyn Archive>,
        now: Now,
    ) -> Self {
        ledger.clamp_windows(now.steady);
        Self {
            ledger,
            batch: Batch::new(end),
            deferred: Deferred::default(),
            archive,
            now,
            space: Space::Ample,
            stale_after: Duration::MAX,
            max_open_orders: 0,
            resend_gaps: None,
            own_ids: 0,
            missing_segments: BTreeSet::new(),
            parser: Parser::default(),
            scratch: Vec::with_capacity(4096),
        }
    }

    pub(crate) fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub(crate) fn now(&self) -> Now {
        self.now
    }

    /// Every call into the engine that changes anything starts with this.
    pub(crate) fn set_now(&mut self, now: Now) {
        self.catch_up();
        self.now = now;
    }

    /// How much more the journal can take.
    pub(crate) fn space(&self) -> Space {
        self.space
    }

    pub(crate) fn set_space(&mut self, space: Space) {
        self.space = space;
    }

    /// A request older than this is no longer sent to a venue.
    pub(crate) fn stale_after(&self) -> Duration {
        self.stale_after
    }

    /// The most orders and quotes that the ledger may hold open.
    pub(crate) fn max_open_orders(&self) -> usize {
        self.max_open_orders
    }

    pub(crate) fn configure(&mut self, settings: &Settings) {
        self.stale_after = settings.stale_after;
        self.max_open_orders = settings.max_open_orders;
    }

    /// Journals an entry and applies it to the ledger.
    #[inline(always)]
    pub(crate) fn record(&mut self, entry: Entry) {
        entry.put(self.batch.payload(self.now.utc));
        if self.is_deferring() {
            return;
        }
        let applied = self.ledger.apply(entry, self.batch.end(), self.now);
        debug_assert!(applied.is_ok(), "{entry:?} does not fit the ledger: {applied:?}");
    }

    /// Ends the journal record. After a crash, either all of its entries count or none does.
    pub(crate) fn end_record(&mut self) {
        if self.is_deferring() {
            self.keep_deferred();
        }
        self.batch.seal();
    }

    /// The records that must be in the journal before any output is written.
    pub(crate) fn uncommitted(&self) -> &[u8] {
        self.batch.bytes()
    }

    /// The records are in the journal, and the next will go to `end`.
    pub(crate) fn handle_committed(&mut self, end: Position) {
        self.batch.restart(end);
    }

    pub(crate) fn prefault(&mut self) {
        self.catch_up();
        self.ledger.prefault();
    }

    /// Accepts a member's request, and returns its number. `name` is the member's own identifier
    /// for it, and `target` the request that it amends or cancels.
    #[inline(always)]
    pub(crate) fn record_request(
        &mut self,
        session: SessionId,
        message: &Message,
        kind: RequestKind,
        target: Option<RequestId>,
        name: &[u8],
    ) -> RequestId {
        let id = self.ledger.requests.next_id();
        let seq = message.seq_num().unwrap_or(SeqNum::FIRST);
        self.record(Entry::Requested { session, seq, kind, target: target.unwrap_or(id), name });
        if let Some(sub_id) = message.get(tag::SENDER_SUB_ID) {
            self.record_sub_id(id, sub_id);
        }
        id
    }

    /// One that no desk would have is not kept, since it would be for as long as its request is.
    #[inline(never)]
    fn record_sub_id(&mut self, request: RequestId, sub_id: &[u8]) {
        if sub_id.len() <= MAX_NAME_BYTES {
            self.record(Entry::SubId { request, sub_id });
        }
    }

    /// For the request that was just accepted, unless `encode_terms` finds that it has none.
    pub(crate) fn record_venue_terms(
        &mut self,
        request: RequestId,
        encode_terms: impl FnOnce(&Self, &mut Vec<u8>) -> Option<()>,
    ) {
        let mut terms = std::mem::take(&mut self.scratch);
        terms.clear();
        if encode_terms(self, &mut terms).is_some() {
            self.record(Entry::VenueTerms { request, terms: &terms });
        }
        self.scratch = terms;
    }

    /// Journals a message that goes no further, for the audit trail.
    pub(crate) fn keep_for_audit(&mut self, session: SessionId, message: &Message) {
        if self.space == Space::Ample {
            self.compose(
                |_, w| write_without_secrets(w, message),
                |store, fields| store.record(Entry::KeptForAudit { session, fields }),
            );
        }
    }

    /// Journals a venue's report that reached no member.
    pub(crate) fn record_unrouted(&mut self, upstream: SessionId, why: &str, report: &Message) {
        self.compose(
            |_, w| write_without_secrets(w, report),
            |store, fields| store.record(Entry::Unrouted { upstream, why, fields }),
        );
    }

    /// The symbol's number in the journal, which it is given now if it has none.
    pub(crate) fn record_listing(&mut self, symbol: &[u8]) -> ListingId {
        if let Some(known) = self.ledger.listings.find(symbol) {
            return known;
        }
        let next = self.ledger.listings.next_id();
        self.record(Entry::Listing { symbol });
        next
    }

    /// An ExecID, or another identifier of the gateway's own, that has never been used.
    pub(crate) fn next_own_id(&mut self) -> WireId {
        self.own_ids += 1;
        WireId::new(self.ledger.runs.current(), self.own_ids)
    }

    /// Has `write` compose a message's fields from the ledger, then hands them to `consume`.
    /// The buffer is reused, so nothing is allocated.
    pub(crate) fn compose(
        &mut self,
        write: impl FnOnce(&Ledger, &mut Writer),
        consume: impl FnOnce(&mut Self, &[u8]),
    ) {
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.clear();
        write(&self.ledger, &mut Writer::new(&mut scratch));
        consume(self, &scratch);
        self.scratch = scratch;
    }

    /// Reads a message that was sent to `session` into `into`. A failure is logged here, since
    /// callers can only go on without the message.
    pub(crate) fn load(
        &mut self,
        session: SessionId,
        delivery: Delivery,
        position: Position,
        into: &mut Vec<u8>,
    ) -> io::Result<()> {
        let Err(error) = self.read_message(position, into) else { return Ok(()) };
        let Position { segment, offset } = position;
        if error.kind() != io::ErrorKind::NotFound {
            tracing::error!("ALARM: cannot read segment {segment} at offset {offset}: {error}");
        } else if delivery == Delivery::Unconfirmed
            && !self.missing_segments.contains(&(session, segment))
        {
            // Retention never deletes such a segment, so somebody has moved it.
            self.missing_segments.insert((session, segment));
            let comp_id = self.ledger.name_of(session);
            tracing::error!(
                "ALARM: {comp_id}: segment {segment} is missing, so messages that it may not have received cannot be sent again"
            );
        }
        Err(error)
    }

    fn read_message(&mut self, position: Position, into: &mut Vec<u8>) -> io::Result<()> {
        let mut length = [0; 4];
        self.read(position, &mut length)?;
        into.resize((u32::from_le_bytes(length) as usize).min(MAX_STORED_BYTES), 0);
        self.read(position.plus(length.len()), into)?;
        if !varco_fix::has_right_checksum(into) {
            return Err(io::Error::other("the stored message is damaged"));
        }
        Ok(())
    }

    fn read(&mut self, position: Position, into: &mut [u8]) -> io::Result<()> {
        match self.batch.bytes_from(position) {
            Some(mut unwritten) => io::Read::read_exact(&mut unwritten, into),
            None => self.archive.read(position, into),
        }
    }
}

fn write_without_secrets(w: &mut Writer, message: &Message) {
    w.copy(message, |tag| !tag::may_be_secret(tag));
}
