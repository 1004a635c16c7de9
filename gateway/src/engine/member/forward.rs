//! Takes a checked request into the ledger, and writes it for the venue.

use varco_fix::{Message, SeqNum, Tag, Version, Writer, tag};
use varco_validator::{InstrumentId, Quantity};

use super::ticket::OrderSide;
use crate::engine::{
    Engine,
    ledger::{Entry, Leg, LimitsInForce, ListingId, RequestId, RequestKind, SessionId, Terms},
    risk::Demand,
    versions::{BodyFilter, NO_SYMBOL, display_tag},
};

/// HandlInst(21): automated, with no broker's intervention.
const AUTOMATED_EXECUTION: u8 = b'1';

/// A checked order on its way into the ledger.
pub(super) struct Opening<'a> {
    pub(super) kind: RequestKind,
    pub(super) side: OrderSide<'a>,
    pub(super) upstream: SessionId,
    pub(super) instrument: InstrumentId,
    pub(super) terms: Terms,
}

/// The versions that a request comes in and goes out in.
#[derive(Clone, Copy)]
pub(super) struct Versions {
    pub(super) member: Version,
    pub(super) venue: Version,
}

impl Engine {
    /// Gives the request the next number. `target` is the one that it amends or cancels.
    pub(super) fn accept(
        &mut self,
        session: SessionId,
        message: &Message,
        kind: RequestKind,
        target: Option<RequestId>,
        name: &[u8],
    ) -> RequestId {
        let (id, seq) =
            (self.ledger().requests.next_id(), message.seq_num().unwrap_or(SeqNum::FIRST));
        self.books.record(Entry::Requested {
            session,
            seq,
            kind,
            target: target.unwrap_or(id),
            name,
        });
        id
    }

    pub(super) fn open(
        &mut self,
        member: SessionId,
        message: &Message,
        opening: &Opening,
    ) -> RequestId {
        let Opening { kind, side, upstream, instrument, terms } = *opening;
        let listing = self.listing(instrument);
        let order = self.accept(member, message, kind, None, side.cl_ord_id);
        self.books.record(Entry::Opened { order, upstream, listing, side: side.side, terms });
        order
    }

    /// Counts the order towards the firm's position, if the instrument has a limit on it.
    pub(super) fn track_position(&mut self, order: RequestId, demand: &Demand, ratio: Quantity) {
        if self.catalog.limits(demand.instrument).position_limits().is_some() {
            let leg = Leg { listing: self.listing(demand.instrument), buys: demand.buys, ratio };
            self.books.record(Entry::Leg { order, leg });
        }
    }

    /// The instrument's number in the journal, which from then on also has its present limits.
    pub(in crate::engine) fn listing(&mut self, id: InstrumentId) -> ListingId {
        self.reference.listings[id.index()].unwrap_or_else(|| self.list(id))
    }

    fn list(&mut self, id: InstrumentId) -> ListingId {
        let listing = self.books.listing(self.catalog.instrument(id).symbol.as_bytes());
        let limits = LimitsInForce::of(self.catalog.limits(id), self.instrument_phase(id));
        self.books.record(Entry::Limits { listing, limits });
        self.reference.listings[id.index()] = Some(listing);
        listing
    }

    pub(super) fn versions(&self, member: SessionId, upstream: SessionId) -> Versions {
        Versions { member: self.session(member).version(), venue: self.session(upstream).version() }
    }

    /// The header fields that say whose order it is. A member cannot set OnBehalfOfCompID itself.
    pub(super) fn write_origin(&self, w: &mut Writer, owner: SessionId, request: &Message) {
        w.field(tag::ON_BEHALF_OF_COMP_ID, self.comp_id(owner))
            .optional(tag::ON_BEHALF_OF_SUB_ID, request.get(tag::SENDER_SUB_ID))
            .optional(tag::TARGET_SUB_ID, request.get(tag::TARGET_SUB_ID))
            .optional(tag::MESSAGE_ENCODING, request.get(tag::MESSAGE_ENCODING));
    }
}

/// Whether a field goes upstream as it came. Identifiers that the venue looks orders up by do
/// not: the gateway writes its own, so that none can name another firm's order.
pub(super) fn passes(tag: Tag) -> bool {
    const ORDER_REFERENCES: [Tag; 6] = [
        tag::CL_ORD_ID,
        tag::ORIG_CL_ORD_ID,
        tag::ORDER_ID,
        tag::SECONDARY_ORDER_ID,
        tag::CROSS_ID,
        tag::ORIG_CROSS_ID,
    ];
    static BODY: BodyFilter = BodyFilter::without(&ORDER_REFERENCES);
    BODY.passes(tag)
}

/// What the gateway writes in an order's body in place of the member's own fields.
pub(super) struct Translation<'a> {
    versions: Versions,
    /// Set if the order has no Symbol of its own.
    symbol: Option<&'a [u8]>,
}

impl<'a> Translation<'a> {
    pub(super) fn new(
        order: &Message,
        versions: Versions,
        symbol: impl FnOnce() -> &'a [u8],
    ) -> Self {
        let unnamed = order.get(tag::SYMBOL).is_none_or(|symbol| symbol == NO_SYMBOL);
        Self { versions, symbol: unnamed.then(symbol) }
    }

    /// Whether the field goes as it came.
    pub(super) fn keeps(&self, tag: Tag) -> bool {
        match tag {
            tag::SYMBOL => self.symbol.is_none(),
            tag::MAX_FLOOR | tag::DISPLAY_QTY => !self.renames_display(tag),
            other => passes(other),
        }
    }

    /// The fields that stand in for those not kept, or that the venue's version requires.
    pub(super) fn write_additions(&self, w: &mut Writer, order: &Message) {
        w.optional(tag::SYMBOL, self.symbol);
        let display = display_tag(self.versions.venue);
        let other = if display == tag::MAX_FLOOR { tag::DISPLAY_QTY } else { tag::MAX_FLOOR };
        if self.renames_display(other) && order.get(display).is_none() {
            w.optional(display, order.get(other));
        }
        if self.versions.venue == Version::Fix42 && order.get(tag::HANDL_INST).is_none() {
            w.field(tag::HANDL_INST, AUTOMATED_EXECUTION);
        }
    }

    /// FIX 5.0 SP2 has both tags, so between two sessions in it either one passes.
    fn renames_display(&self, tag: Tag) -> bool {
        let Versions { member, venue } = self.versions;
        tag != display_tag(venue) && member.min(venue) != Version::Fix50Sp2
    }
}
