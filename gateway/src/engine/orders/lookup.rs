//! Finds the order that a member's request names. Another firm's order is unknown, just like one
//! that does not exist.

use varco_fix::{Message, Printable, Tag, tag};

use crate::engine::{
    ledger::{Ledger, Order, RequestId, SessionId},
    refusal::{Refusal, refuse},
    sessions::Sessions,
};

#[derive(Clone, Copy)]
pub(crate) struct Lookup<'a> {
    pub(crate) ledger: &'a Ledger,
    pub(crate) sessions: &'a Sessions,
    /// Who sent the request.
    pub(crate) member: SessionId,
    pub(crate) request: &'a Message<'a>,
}

/// Which orders a search is among.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Among {
    Open,
    Finished,
}

impl Among {
    fn includes(self, order: &Order) -> bool {
        order.is_open() == (self == Self::Open)
    }
}

impl<'a> Lookup<'a> {
    /// For a cancel or replace: the request that it names, and that request's order, if open.
    pub(crate) fn find_open(self) -> Result<(RequestId, &'a Order), Refusal> {
        let given = self.request.get(tag::ORIG_CL_ORD_ID).or(self.request.get(tag::ORDER_ID));
        let given = Printable(given.unwrap_or_default());
        let found = self.find(tag::ORIG_CL_ORD_ID);
        match found.and_then(|id| Some((id, self.ledger.order(id)?))) {
            Some((id, order)) if order.is_open() => Ok((id, order)),
            Some((_, order)) => {
                let status = order.state.status.name();
                refuse!(UnknownOrder, "{given} is not an open order: it is {status}")
            }
            None if self.sessions.is_supervisor(self.member) => {
                refuse!(UnknownOrder, "{given} is not exactly one of the firm's open orders")
            }
            None => refuse!(UnknownOrder, "{given} is not an open order"),
        }
    }

    /// By the ClOrdID in `name_tag`, or by OrderID. If no open order fits, a finished one will do.
    pub(crate) fn find(self, name_tag: Tag) -> Option<RequestId> {
        if self.sessions.is_supervisor(self.member) {
            // A supervisor often has only the OrderID, and must fill OrigClOrdID with something.
            self.by_order_id(Among::Open)
                .or_else(|| self.by_name(name_tag, Among::Open))
                .or_else(|| self.by_order_id(Among::Finished))
                .or_else(|| self.by_name(name_tag, Among::Finished))
        } else {
            // An OrderID that has been used again must not lead from a finished order to an open
            // one.
            self.by_name(name_tag, Among::Open)
                .or_else(|| self.by_name(name_tag, Among::Finished))
                .or_else(|| self.by_order_id(Among::Open))
                .or_else(|| self.by_order_id(Among::Finished))
        }
    }

    /// Whose orders the request may touch: the member's own, or for a supervisor those of the
    /// CompID named in OnBehalfOfCompID, or else of the whole firm.
    pub(crate) fn owners(self) -> impl Iterator<Item = SessionId> + use<'a> {
        let Self { ledger, sessions, member, request } = self;
        let (itself, supervised) = if sessions.is_supervisor(member) {
            (None, sessions.members_of(ledger.firm_of(member)))
        } else {
            (Some(member), &[][..])
        };
        let named = request.get(tag::ON_BEHALF_OF_COMP_ID);
        let is_named =
            move |&id: &SessionId| named.is_none_or(|name| name == ledger.comp_id(id).as_bytes());
        supervised.iter().copied().filter(is_named).chain(itself)
    }

    fn by_name(self, name_tag: Tag, among: Among) -> Option<RequestId> {
        let name = self.request.get(name_tag)?;
        let named = self.owners().filter_map(|owner| self.ledger.requests.find(owner, name));
        only(named.filter(|&id| self.ledger.order(id).is_some_and(|order| among.includes(order))))
    }

    /// If several orders have the OrderID, the request's Symbol may tell them apart.
    fn by_order_id(self, among: Among) -> Option<RequestId> {
        let ledger = self.ledger;
        let order_id = self.request.get(tag::ORDER_ID)?;
        let symbol = self.request.get(tag::SYMBOL);
        let may_touch = |order: &Order| self.owners().any(|owner| owner == order.owner);
        let candidates = || {
            let upstreams = self.sessions.upstreams();
            let found = upstreams.flat_map(|(id, _)| ledger.orders.by_order_id(id, order_id));
            found.filter(|order| among.includes(order) && may_touch(order))
        };
        let by_symbol = || only(candidates().filter(|order| ledger.symbol_of(order) == symbol));
        only(candidates()).or_else(by_symbol).map(|order| ledger.latest(order))
    }
}

/// The item, if there is exactly one.
pub(crate) fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    let first = items.next()?;
    if items.next().is_none() { Some(first) } else { None }
}
