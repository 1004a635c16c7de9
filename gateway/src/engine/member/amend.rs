//! OrderCancelRequest and OrderCancelReplaceRequest.

use varco_config::Role;
use varco_fix::{Fault, Message, Printable, RejectReason, Writer, tag};
use varco_validator::{OrderKind, RejectCode};

use super::{
    checks::check_data_fields,
    forward::{Translation, passes},
    risk::Demand,
    ticket::{OrderSide, Ticket, identifier},
};
use crate::engine::{
    Engine,
    ledger::{Entry, Order, RequestId, RequestKind, RequestState, SessionId, Terms},
    refusal::{Refusal, refuse},
};

/// The most replaces that one order may have in flight.
const MAX_PENDING_REPLACES: usize = 256;

impl Engine {
    /// Only ownership and the ClOrdID are checked, so that nothing can trap a live order.
    pub(super) fn cancel(&mut self, member: SessionId, cancel: &Message) -> Result<(), Refusal> {
        let name = identifier(cancel, tag::CL_ORD_ID)?;
        check_reference(cancel)?;
        self.check_unique(member, name)?;
        let target = match self.find_target(member, cancel) {
            Ok(target) => target,
            Err(unknown) => return self.cancel_in_queue(member, cancel, name).ok_or(unknown),
        };
        let Some(&Order { id: order, owner, upstream, .. }) = self.ledger().order(target) else {
            return Ok(());
        };
        if self.state_of(order) == Some(RequestState::Parked) {
            self.accept(member, cancel, RequestKind::Cancel, Some(order), name);
            self.withdraw_parked_replaces(order);
            self.cancel_parked(order, Some((member, name)));
            return Ok(());
        }
        check_data_fields(cancel)?;
        self.check_room_for_cancel(upstream)?;
        self.withdraw_parked_replaces(order);
        let target = self.known_upstream(target);
        let id = self.accept(member, cancel, RequestKind::Cancel, Some(target), name);
        self.forward(upstream, id, |engine, w| {
            engine.write_origin(w, owner, cancel);
            engine.write_references(w, id, target);
            w.copy(cancel, passes);
            engine.complete_cancel(w, order, |tag| cancel.get(tag).is_none());
        });
        Ok(())
    }

    /// A replace is checked like a new order, and reserves the larger of the old and new terms.
    pub(super) fn replace(&mut self, member: SessionId, replace: &Message) -> Result<(), Refusal> {
        let side = OrderSide::read(replace, self.session(member).version())?;
        let ticket = Ticket::read(replace)?;
        check_reference(replace)?;
        let entry = self.check_entry(member, replace, &[side], &ticket);
        let (instrument, target) = match (entry, self.find_target(member, replace)) {
            (Ok(instrument), Ok(target)) => (instrument, self.known_upstream(target)),
            (Err(refusal), Err(unknown)) if is_about_the_terms(&refusal) => return Err(unknown),
            (Err(refusal), _) | (_, Err(refusal)) => return Err(refusal),
        };
        let Some(order) = self.ledger().order(target) else { return Ok(()) };
        let symbol = self.catalog.instrument(instrument).symbol.as_bytes();
        self.check_replaceable(order, symbol, side.side)?;
        let figures = ticket.figures(OrderKind::Single, side.quantity);
        let value = self.check_limits(member, instrument, &figures, &ticket)?;
        // Venues differ on what an absent TimeInForce means here; the longer life loses nothing.
        let kept_life = order.terms.good_till.filter(|_| replace.get(tag::TIME_IN_FORCE).is_none());
        let terms =
            Terms { quantity: side.quantity, value, good_till: ticket.good_till.or(kept_life) };
        let (reserved, leaves) =
            (order.reserved(self.ledger().orders.replaces(order.id)), terms.leaves(order.filled));
        let demand = Demand { instrument, buys: side.buys(), quantity: leaves - reserved.quantity };
        self.check_risk(member, terms.value_of(leaves) - reserved.value, &[demand])?;
        let upstream = order.upstream;
        self.check_room_for_request(upstream)?;

        self.listing(instrument);
        let id = self.accept(member, replace, RequestKind::Replace, Some(target), side.cl_ord_id);
        self.books.record(Entry::Replacing { request: id, terms });
        self.forward(upstream, id, |engine, w| {
            let symbol = || engine.catalog.instrument(instrument).symbol.as_bytes();
            let translation = Translation::new(replace, engine.versions(member, upstream), symbol);
            engine.write_origin(w, member, replace);
            engine.write_references(w, id, target);
            w.copy(replace, |tag| translation.keeps(tag));
            translation.write_additions(w, replace);
        });
        Ok(())
    }

    fn check_replaceable(&self, order: &Order, symbol: &[u8], side: u8) -> Result<(), Refusal> {
        if self.symbol_of(order) != symbol {
            refuse!(
                Unsupported,
                "a replace cannot change the instrument, or amend a multileg order"
            );
        }
        // Between the kinds of sell it may.
        if (order.side == b'1') != (side == b'1') {
            refuse!(Unsupported, "a replace cannot change the side");
        }
        if self.ledger().orders.replaces(order.id).len() >= MAX_PENDING_REPLACES {
            refuse!(Unsupported, "the order already has {MAX_PENDING_REPLACES} replaces in flight");
        }
        Ok(())
    }

    /// A request of the open order that a cancel or replace names, if the member may touch it.
    ///
    /// Another firm's order is unknown, just like one that does not exist.
    pub(in crate::engine) fn find_target(
        &self,
        member: SessionId,
        request: &Message,
    ) -> Result<RequestId, Refusal> {
        let ledger = self.ledger();
        let order_id = request.get(tag::ORDER_ID);
        let by_name = request.get(tag::ORIG_CL_ORD_ID).into_iter().flat_map(|name| {
            let named = self
                .owners_for(member, request)
                .filter_map(|owner| ledger.requests.find(owner, name));
            named.filter(|&id| ledger.order(id).is_some())
        });
        let by_order_id = order_id.into_iter().flat_map(|order_id| {
            let found =
                self.upstreams().filter_map(|(id, _)| ledger.orders.by_order_id(id, order_id));
            let own =
                found.filter(|order| self.owners_for(member, request).any(|id| id == order.owner));
            own.map(|order| ledger.latest(order))
        });
        // A supervisor often has only the OrderID, and must fill OrigClOrdID with something.
        let found = match self.is_supervisor(member) {
            true => only(by_order_id).or_else(|| only(by_name)),
            false => only(by_name).or_else(|| only(by_order_id)),
        };
        let named = Printable(request.get(tag::ORIG_CL_ORD_ID).or(order_id).unwrap_or_default());
        found.ok_or_else(|| match self.is_supervisor(member) {
            true => Refusal::rule(
                RejectCode::UnknownOrder,
                format_args!("{named} is not exactly one of the firm's open orders"),
            ),
            false => Refusal::rule(
                RejectCode::UnknownOrder,
                format_args!("{named} is not an open order"),
            ),
        })
    }

    /// Whose orders the request may touch: the member's own, or for a supervisor those of the
    /// CompID named in OnBehalfOfCompID, or else of the whole firm.
    pub(super) fn owners_for(
        &self,
        member: SessionId,
        request: &Message,
    ) -> impl Iterator<Item = SessionId> {
        let supervises = self.is_supervisor(member);
        let named = request.get(tag::ON_BEHALF_OF_COMP_ID);
        let firm = if supervises {
            self.firms[self.firm_of(member).index()].members.as_slice()
        } else {
            &[]
        };
        let firm = firm
            .iter()
            .copied()
            .filter(move |&id| named.is_none_or(|n| n == self.comp_id(id).as_bytes()));
        firm.chain((!supervises).then_some(member))
    }

    fn is_supervisor(&self, member: SessionId) -> bool {
        self.member(member).is_some_and(|terms| terms.role == Role::Supervisor)
    }

    /// `target` if the venue may know the order by it, or else the order's latest request.
    fn known_upstream(&self, target: RequestId) -> RequestId {
        let ledger = self.ledger();
        let usable = ledger.requests.get(target).is_some_and(|request| {
            !request.kind.is_cancel() && request.state != RequestState::Refused
        });
        ledger.order(target).filter(|_| !usable).map_or(target, |order| ledger.latest(order))
    }

    fn cancel_in_queue(&mut self, member: SessionId, cancel: &Message, name: &[u8]) -> Option<()> {
        let target = cancel.get(tag::ORIG_CL_ORD_ID)?;
        let has_queue = |&id: &SessionId| !self.ledger().session(id).queued.is_empty();
        let owners: Vec<_> = self.owners_for(member, cancel).filter(has_queue).collect();
        let waiting =
            owners.into_iter().filter_map(|owner| Some((owner, self.find_queued(owner, target)?)));
        let (owner, (place, _)) = only(waiting.filter(|(_, (_, opens_order))| *opens_order))?;
        self.accept(member, cancel, RequestKind::Cancel, None, name);
        self.cancel_queued(owner, place, Some((member, name)));
        Some(())
    }

    /// The gateway's identifiers for a cancel or replace, and for the order that it names.
    pub(in crate::engine) fn write_references(
        &self,
        w: &mut Writer,
        id: RequestId,
        target: RequestId,
    ) {
        let ledger = self.ledger();
        let order_id = ledger.order(target).map(|order| order.order_id.as_slice());
        w.field(tag::CL_ORD_ID, ledger.runs.wire_id(id))
            .field(tag::ORIG_CL_ORD_ID, ledger.runs.wire_id(target))
            .optional(tag::ORDER_ID, order_id.filter(|order_id| !order_id.is_empty()));
    }

    /// Fills in, from the order, the fields that a cancel needs in every version and `lacks`.
    pub(in crate::engine) fn complete_cancel(
        &self,
        w: &mut Writer,
        order: RequestId,
        lacks: impl Fn(u32) -> bool,
    ) {
        let Some(order) = self.ledger().order(order) else { return };
        w.optional(tag::SYMBOL, lacks(tag::SYMBOL).then(|| self.symbol_of(order)))
            .optional(tag::SIDE, lacks(tag::SIDE).then_some(order.side))
            .optional(tag::TRANSACT_TIME, lacks(tag::TRANSACT_TIME).then_some(self.now().utc));
        if lacks(tag::ORDER_QTY) {
            w.text(tag::ORDER_QTY, order.terms.quantity);
        }
    }
}

fn check_reference(request: &Message) -> Result<(), Fault> {
    request.optional(tag::ON_BEHALF_OF_COMP_ID)?;
    match (request.optional(tag::ORIG_CL_ORD_ID)?, request.optional(tag::ORDER_ID)?) {
        (None, None) => Err(RejectReason::RequiredTagMissing.at(tag::ORIG_CL_ORD_ID)),
        _ => Ok(()),
    }
}

/// Such a refusal gives way to the news that there is no order to amend.
fn is_about_the_terms(refusal: &Refusal) -> bool {
    matches!(refusal, Refusal::Rule(RejectCode::UnknownInstrument | RejectCode::Unsupported, _))
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
