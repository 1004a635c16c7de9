//! Enters a checked request in the ledger, and sends it to its venue.

use varco_fix::{Message, Timestamp, Writer};
use varco_validator::{InstrumentId, Quantity};

use super::translation::Versions;
use crate::engine::{
    instruments::Instruments,
    ledger::{
        Entry, Ledger, Leg, QuoteKey, QuoteTerms, RequestId, RequestKind, Reserved, SessionId,
        Sides, Terms, codec::Codec,
    },
    request::OrderSide,
    risk::OpenQuantity,
    sessions::Sessions,
    store::Store,
    upstream::{Sender, Upstreams, dialect::Venue},
};

pub(crate) struct Forwarder<'a> {
    pub(crate) store: &'a mut Store,
    pub(crate) sessions: &'a mut Sessions,
    pub(crate) instruments: &'a mut Instruments,
    pub(crate) upstreams: &'a mut Upstreams,
}

/// An order, or one side of a cross, that has passed every check.
#[derive(Clone, Copy)]
pub(super) struct CheckedOrder<'a> {
    pub(super) side: OrderSide<'a>,
    pub(super) upstream: SessionId,
    pub(super) instrument: InstrumentId,
    pub(super) terms: Terms,
}

impl CheckedOrder<'_> {
    pub(super) fn open_quantity(&self) -> OpenQuantity {
        OpenQuantity::of(self.instrument, &self.side)
    }
}

/// A quote, or what an RFQ message puts at risk, that has passed every check.
#[derive(Clone, Copy)]
pub(crate) struct CheckedQuote {
    pub(super) instrument: InstrumentId,
    pub(super) upstream: SessionId,
    pub(super) sides: Sides<Reserved>,
    /// When an RFQ's risk ends. A standing quote has no such time.
    pub(super) expires: Option<Timestamp>,
}

impl Forwarder<'_> {
    #[inline(always)]
    pub(super) fn open_order(
        &mut self,
        member: SessionId,
        message: &Message,
        kind: RequestKind,
        checked: &CheckedOrder,
    ) -> RequestId {
        let CheckedOrder { side, upstream, instrument, terms } = *checked;
        let listing = self.instruments.record_listing(self.store, instrument);
        let order = self.store.record_request(member, message, kind, None, side.cl_ord_id);
        self.store.record(Entry::Opened { order, upstream, listing, side: side.side, terms });
        order
    }

    /// Counts the order towards the firm's position, if the instrument has a limit on that.
    /// `ratio` is how much of the instrument one unit of the order is.
    #[inline(always)]
    pub(super) fn track_position(
        &mut self,
        order: RequestId,
        open: &OpenQuantity,
        ratio: Quantity,
    ) {
        if self.instruments.has_position_limit(open.instrument) {
            let listing = self.instruments.record_listing(self.store, open.instrument);
            self.store.record(Entry::Leg { order, leg: Leg { listing, buys: open.buys, ratio } });
        }
    }

    pub(super) fn place_quote(
        &mut self,
        member: SessionId,
        request: RequestId,
        checked: &CheckedQuote,
    ) {
        let CheckedQuote { instrument, upstream, sides, expires } = *checked;
        let listing = self.instruments.record_listing(self.store, instrument);
        let rfq = expires.is_some().then_some(request);
        let tracked = self.instruments.has_position_limit(instrument);
        self.store.record(Entry::Quoted {
            key: QuoteKey { member, listing, rfq },
            terms: QuoteTerms { request, upstream, sides, tracked, expires },
        });
    }

    /// Stores what the venue's dialect makes of the request that was just accepted, if it has one.
    #[inline(always)]
    pub(super) fn keep_venue_terms(
        &mut self,
        upstream: SessionId,
        request: RequestId,
        instrument: InstrumentId,
        message: &Message,
    ) {
        if self.instruments.has_dialects() {
            self.record_venue_terms(upstream, request, instrument, message);
        }
    }

    #[inline(never)]
    fn record_venue_terms(
        &mut self,
        upstream: SessionId,
        id: RequestId,
        instrument: InstrumentId,
        message: &Message,
    ) {
        self.store.record_venue_terms(id, |store, out| {
            let ledger = store.ledger();
            let venue = Venue::with_dialect(store, self.sessions, self.instruments, upstream)?;
            let replaces = ledger.order(id).filter(|order| order.id != id);
            // The checks have read the same terms, so they are not refused now.
            let terms =
                venue.terms_for(ledger.requests.get(id)?.session, instrument, message, replaces);
            terms.ok().map(|terms| terms.put(out))
        });
    }

    pub(super) fn versions(&self, member: SessionId, upstream: SessionId) -> Versions {
        Versions {
            member: self.sessions.get(member).version(),
            venue: self.sessions.get(upstream).version(),
        }
    }

    /// Sends the request now, or queues it until the upstream's rate allows.
    pub(super) fn send(
        &mut self,
        upstream: SessionId,
        request: RequestId,
        write: impl FnOnce(&Ledger, &Instruments, &mut Writer),
    ) {
        let kind = self.store.ledger().kind_of(request).unwrap_or_default();
        self.send_as(kind, upstream, request, write);
    }

    /// The same, for a request that the ledger may not have yet.
    pub(super) fn send_as(
        &mut self,
        kind: RequestKind,
        upstream: SessionId,
        request: RequestId,
        write: impl FnOnce(&Ledger, &Instruments, &mut Writer),
    ) {
        let Self { store, sessions, instruments, upstreams } = self;
        let mut sender = Sender { store, sessions, instruments, upstreams };
        sender.forward(kind, upstream, request, |ledger, w| write(ledger, instruments, w));
    }
}
