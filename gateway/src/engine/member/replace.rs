//! OrderCancelReplaceRequest. It is checked like a new order, and until the venue answers, the
//! larger of the old and the new terms counts towards the firm's limits.

use varco_fix::{Message, tag};
use varco_validator::{InstrumentId, OrderKind, RejectCode};

use super::{
    cancel::{MAX_PENDING, check_reference, name_at_venue},
    forwarder::Forwarder,
    translation::{Translation, write_origin},
};
use crate::engine::{
    checks::Checks,
    ledger::{Entry, Ledger, Order, Pending, RequestId, RequestKind, SessionId, Terms},
    orders::Lookup,
    refusal::{Refusal, refuse},
    request::{OrderSide, Ticket},
    risk::OpenQuantity,
    upstream::{OrderRef, dialect},
};

pub(super) struct Replace<'a> {
    member: SessionId,
    message: &'a Message<'a>,
    cl_ord_id: &'a [u8],
    /// The request whose ClOrdID goes in OrigClOrdID.
    target: RequestId,
    instrument: InstrumentId,
    upstream: SessionId,
    terms: Terms,
}

impl<'a> Replace<'a> {
    pub(super) fn check(
        checks: &Checks,
        member: SessionId,
        message: &'a Message<'a>,
    ) -> Result<Self, Refusal> {
        let ledger = checks.ledger();
        let side = OrderSide::read(message, checks.version(member))?;
        let ticket = Ticket::read(message)?;
        check_reference(message)?;
        let entry = checks.check_order_entry(member, message, &[side], &ticket);
        let found =
            Lookup { ledger, sessions: checks.sessions, member, request: message }.find_open();
        let (instrument, (named, order)) = match (entry, found) {
            (Ok(instrument), Ok(found)) => (instrument, found),
            (Err(refusal), Err(unknown)) if is_about_the_terms(&refusal) => return Err(unknown),
            (Err(refusal), _) | (_, Err(refusal)) => return Err(refusal),
        };
        check_replaceable(ledger, order, checks.instruments.symbol(instrument), side.side)?;
        checks.check_dialect_of(order.upstream, member, instrument, message, Some(order))?;
        let figures = ticket.for_validator(OrderKind::Single, side.quantity);
        let value =
            checks.check_order_limits(member, instrument, side.buys(), &figures, &ticket)?;
        let mut terms = ticket.terms(side.quantity, value);
        // Venues differ on what an absent TimeInForce means here; the longer life loses nothing.
        if message.get(tag::TIME_IN_FORCE).is_none() {
            let last_day = order.state.terms.good_till;
            terms.good_till = last_day.and(last_day.max(message.date(tag::EXPIRE_DATE).ok()));
        }
        let reserved = order.state.reserved(ledger.orders.pending(order.id));
        let new_leaves_qty = terms.leaves(order.state.cum_qty);
        let added_value = terms.value_of(new_leaves_qty) - reserved.value;
        let added = OpenQuantity {
            instrument,
            buys: side.buys(),
            quantity: new_leaves_qty - reserved.quantity,
        };
        checks.check_firm_limits(member, added_value, &[added])?;
        checks.check_room_for_request(order.upstream)?;
        Ok(Self {
            member,
            message,
            cl_ord_id: side.cl_ord_id,
            target: name_at_venue(ledger, named),
            instrument,
            upstream: order.upstream,
            terms,
        })
    }

    pub(super) fn forward(&self, forwarder: &mut Forwarder) {
        let Self { member, message, cl_ord_id, target, instrument, upstream, terms } = *self;
        let store = &mut *forwarder.store;
        // For the audit trail, which shows the limits that the replace was checked against.
        forwarder.instruments.record_listing(store, instrument);
        let id =
            store.record_request(member, message, RequestKind::Replace, Some(target), cl_ord_id);
        store.record(Entry::Amending { pending: Pending { request: id, terms: Some(terms) } });
        forwarder.keep_venue_terms(upstream, id, instrument, message);
        let versions = forwarder.versions(member, upstream);
        forwarder.send(upstream, id, |ledger, instruments, w| {
            let translation =
                Translation::new(message, versions, || instruments.symbol(instrument));
            write_origin(w, ledger, member, message);
            dialect::write_references(w, ledger, id, OrderRef::by(target));
            w.copy(message, |tag| translation.keeps(tag));
            translation.write_additions(w, message);
        });
    }
}

fn check_replaceable(
    ledger: &Ledger,
    order: &Order,
    symbol: &[u8],
    side: u8,
) -> Result<(), Refusal> {
    if ledger.symbol_of(order) != Some(symbol) {
        refuse!(Unsupported, "a replace cannot change the instrument, or amend a multileg order");
    }
    // It may change one kind of sell for another.
    if (order.side == b'1') != (side == b'1') {
        refuse!(Unsupported, "a replace cannot change the side");
    }
    if ledger.orders.replaces(order.id).count() >= MAX_PENDING {
        refuse!(Unsupported, "the order already has {MAX_PENDING} replaces in flight");
    }
    Ok(())
}

/// If there is no order to amend, the member is told that in place of such a refusal.
fn is_about_the_terms(refusal: &Refusal) -> bool {
    matches!(refusal, Refusal::Rule(RejectCode::UnknownInstrument | RejectCode::Unsupported, _))
}
