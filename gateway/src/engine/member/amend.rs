//! OrderCancelRequest and OrderCancelReplaceRequest.

use varco_fix::{Fault, Message, Printable, RejectReason, Tag, tag};
use varco_validator::{OrderKind, RejectCode};

use super::{
    checks::check_data_fields,
    forward::{Translation, passes},
    ticket::{OrderSide, Ticket, identifier},
};
use crate::engine::{
    Engine,
    ledger::{Entry, Order, Pending, RequestId, RequestKind, RequestState, SessionId},
    refusal::{Refusal, refuse},
    risk::Demand,
    upstream::{Naming, dialect},
};

/// The most replaces that one order may have in flight. Cancels past this many go untracked.
const MAX_PENDING: usize = 256;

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
        if self.ledger().state_of(order) == Some(RequestState::Parked) {
            self.accept(member, cancel, RequestKind::Cancel, Some(order), name);
            self.cancel_parked(order, Some((member, name)));
            return Ok(());
        }
        check_data_fields(cancel)?;
        self.pacing(upstream).check_room_for_cancel()?;
        self.withdraw_parked_replaces(order);
        let target = self.known_upstream(target);
        let id = self.accept(member, cancel, RequestKind::Cancel, Some(target), name);
        if self.ledger().orders.pending(order).len() < MAX_PENDING {
            self.books.record(Entry::Amending { pending: Pending { request: id, terms: None } });
        }
        self.forward(upstream, id, |engine, w| {
            engine.write_origin(w, owner, cancel);
            dialect::write_references(w, engine.ledger(), id, Naming::by(target));
            w.copy(cancel, passes);
            dialect::complete_cancel(w, engine.ledger(), order, engine.now().utc, |tag| {
                cancel.get(tag).is_none()
            });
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
        let value = self.check_limits(member, instrument, side.buys(), &figures, &ticket)?;
        let mut terms = ticket.terms(side.quantity, value);
        // Venues differ on what an absent TimeInForce means here; the longer life loses nothing.
        if replace.get(tag::TIME_IN_FORCE).is_none() {
            terms.good_till = order.state.terms.good_till;
        }
        let reserved = order.state.reserved(self.ledger().orders.pending(order.id));
        let leaves = terms.leaves(order.state.cum_qty);
        let demand = Demand { instrument, buys: side.buys(), quantity: leaves - reserved.quantity };
        self.check_risk(member, terms.value_of(leaves) - reserved.value, &[demand])?;
        let upstream = order.upstream;
        self.check_room_for_request(upstream)?;

        self.listing(instrument);
        let id = self.accept(member, replace, RequestKind::Replace, Some(target), side.cl_ord_id);
        self.books.record(Entry::Amending { pending: Pending { request: id, terms: Some(terms) } });
        self.forward(upstream, id, |engine, w| {
            let symbol = || engine.catalog.instrument(instrument).symbol.as_bytes();
            let translation = Translation::new(replace, engine.versions(member, upstream), symbol);
            engine.write_origin(w, member, replace);
            dialect::write_references(w, engine.ledger(), id, Naming::by(target));
            w.copy(replace, |tag| translation.keeps(tag));
            translation.write_additions(w, replace);
        });
        Ok(())
    }

    fn check_replaceable(&self, order: &Order, symbol: &[u8], side: u8) -> Result<(), Refusal> {
        if self.ledger().symbol_of(order) != Some(symbol) {
            refuse!(
                Unsupported,
                "a replace cannot change the instrument, or amend a multileg order"
            );
        }
        // Between the kinds of sell it may.
        if (order.side == b'1') != (side == b'1') {
            refuse!(Unsupported, "a replace cannot change the side");
        }
        if self.ledger().orders.replaces(order.id).count() >= MAX_PENDING {
            refuse!(Unsupported, "the order already has {MAX_PENDING} replaces in flight");
        }
        Ok(())
    }

    /// A request of the open order that a cancel or replace names, if the member may touch it.
    ///
    /// Another firm's order is unknown, just like one that does not exist.
    pub(super) fn find_target(
        &self,
        member: SessionId,
        request: &Message,
    ) -> Result<RequestId, Refusal> {
        let named = Printable(
            request.get(tag::ORIG_CL_ORD_ID).or(request.get(tag::ORDER_ID)).unwrap_or_default(),
        );
        let found = self.find_order(member, request, tag::ORIG_CL_ORD_ID);
        match found.and_then(|id| Some((id, self.ledger().order(id)?))) {
            Some((id, order)) if order.is_open() => Ok(id),
            Some((_, order)) => refuse!(
                UnknownOrder,
                "{named} is not an open order: it is {}",
                order.state.status.name()
            ),
            None if self.sessions.is_supervisor(member) => {
                refuse!(UnknownOrder, "{named} is not exactly one of the firm's open orders")
            }
            None => refuse!(UnknownOrder, "{named} is not an open order"),
        }
    }

    /// The same, for a ClOrdID in `name_tag`. If no open order fits, a finished one will do.
    pub(in crate::engine) fn find_order(
        &self,
        member: SessionId,
        request: &Message,
        name_tag: Tag,
    ) -> Option<RequestId> {
        let ledger = self.ledger();
        let by_name = |is_open: bool| {
            let name = request.get(name_tag)?;
            let named = self
                .owners_for(member, request)
                .filter_map(|owner| ledger.requests.find(owner, name));
            only(
                named
                    .filter(|&id| ledger.order(id).is_some_and(|order| order.is_open() == is_open)),
            )
        };
        let by_order_id = |is_open: bool| {
            let (order_id, symbol) = (request.get(tag::ORDER_ID)?, request.get(tag::SYMBOL));
            let own = || {
                let found =
                    self.upstreams().flat_map(|(id, _)| ledger.orders.by_order_id(id, order_id));
                found.filter(|it| {
                    it.is_open() == is_open
                        && self.owners_for(member, request).any(|id| id == it.owner)
                })
            };
            let in_instrument = || only(own().filter(|order| ledger.symbol_of(order) == symbol));
            only(own()).or_else(in_instrument).map(|order| ledger.latest(order))
        };
        // A supervisor often has only the OrderID, and must fill OrigClOrdID with something.
        match self.sessions.is_supervisor(member) {
            true => [true, false]
                .into_iter()
                .find_map(|is_open| by_order_id(is_open).or_else(|| by_name(is_open))),
            // An OrderID that has been used again must not lead from a finished order to an open one.
            false => by_name(true)
                .or_else(|| by_name(false))
                .or_else(|| by_order_id(true))
                .or_else(|| by_order_id(false)),
        }
    }

    /// Whose orders the request may touch: the member's own, or for a supervisor those of the
    /// CompID named in OnBehalfOfCompID, or else of the whole firm.
    pub(super) fn owners_for(
        &self,
        member: SessionId,
        request: &Message,
    ) -> impl Iterator<Item = SessionId> {
        let supervises = self.sessions.is_supervisor(member);
        let named = request.get(tag::ON_BEHALF_OF_COMP_ID);
        let firm = if supervises { self.sessions.members_of(self.firm_of(member)) } else { &[] };
        let firm = firm
            .iter()
            .copied()
            .filter(move |&id| named.is_none_or(|n| n == self.comp_id(id).as_bytes()));
        firm.chain((!supervises).then_some(member))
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
