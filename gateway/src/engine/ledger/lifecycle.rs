//! An order's life in the ledger. Each change takes the order's exposure out and puts it back.

use varco_fix::SeqNum;
use varco_validator::{Price, Quantity, Value};

use super::{
    ExecKey, Ledger, Leg, ListingId, Order, Pull, Replace, Request, RequestId, RequestKind,
    RequestState, Reserved, SessionId, Slot, Terms, exposure::Sign, fills::Fill,
};

/// Past this many, the oldest requests of finished orders are forgotten before their day is out.
const MAX_REMEMBERED_REQUESTS: u64 = 50_000_000;

impl Ledger {
    #[inline]
    pub(super) fn slot(&self, request: RequestId) -> Option<Slot> {
        let slot = self.requests.get(request)?.slot;
        self.orders.get(slot, request).map(|_| slot)
    }

    #[inline]
    pub(super) fn order_mut(&mut self, request: RequestId) -> Option<&mut Order> {
        self.orders.at_mut(self.slot(request)?)
    }

    #[inline]
    pub(super) fn request(
        &mut self,
        session: SessionId,
        seq: SeqNum,
        kind: RequestKind,
        target: RequestId,
        name: &[u8],
    ) -> Option<()> {
        self.session_mut(session)?.firm?;
        let slot = self.slot(target).unwrap_or_default();
        let request =
            Request { session, seq: seq.get() as u32, kind, target, slot, ..Request::default() };
        // Two for one, so that yesterday's are worked off with no pause at the day's start.
        for _ in 0..2 {
            let recent = &self.requests.recent;
            if recent.indices().start < self.day.remembered_from.0
                || recent.len() >= MAX_REMEMBERED_REQUESTS
            {
                self.forget_oldest_request();
            }
        }
        self.requests.push(request, name);
        Some(())
    }

    fn forget_oldest_request(&mut self) {
        self.requests.forget_oldest(|id, request| {
            let order = self.orders.get(request.slot, id);
            order.is_some_and(|o| id == o.id || id == o.current || !request.state.is_final())
                || self.quotes.named_by(id, 0).is_some()
        });
    }

    #[inline]
    pub(super) fn open(
        &mut self,
        id: RequestId,
        upstream: SessionId,
        listing: ListingId,
        side: u8,
        terms: Terms,
    ) -> Option<()> {
        self.session_mut(upstream)?;
        let request = self.requests.get_mut(id).filter(|r| r.slot == Slot::default())?;
        let owner = request.session;
        let order =
            Order { id, current: id, owner, upstream, listing, side, terms, ..Order::default() };
        let reserved = order.reserved(&[]);
        request.slot = self.orders.insert(order);
        self.exposure.reserve(Sign::Plus, self.session(owner).firm?, id, reserved);
        Some(())
    }

    pub(super) fn add_leg(&mut self, order: RequestId, leg: Leg) -> Option<()> {
        self.change(order, |ledger, id| {
            ledger.exposure.legs.entry(id).or_default().push(leg);
            Some(())
        })
    }

    pub(super) fn replace(&mut self, request: RequestId, terms: Terms) -> Option<()> {
        self.change(request, |ledger, id| {
            ledger.orders.replaces.entry(id).or_default().push(Replace { request, terms });
            Some(())
        })
    }

    #[inline]
    pub(super) fn answer(&mut self, id: RequestId, state: RequestState) -> Option<()> {
        let request = self.requests.get_mut(id)?;
        request.state = state;
        let kind = request.kind;
        let Some(order) = self.order_mut(id) else { return Some(()) };
        order.acknowledged |= state == RequestState::Accepted;
        match (kind, state) {
            (RequestKind::OwnCancel, RequestState::Refused) if order.pull == Pull::Sent => {
                order.pull = Pull::None;
                Some(())
            }
            (RequestKind::Replace, _) if state.is_final() => self.settle_replace(id, state),
            _ => Some(()),
        }
    }

    fn settle_replace(&mut self, request: RequestId, state: RequestState) -> Option<()> {
        self.change(request, |ledger, id| {
            let Some(mut replaces) = ledger.orders.replaces.remove(&id) else { return Some(()) };
            let settled = replaces.iter().find(|replace| replace.request == request).copied();
            replaces.retain(|replace| replace.request != request);
            if let Some(Replace { terms, .. }) = settled.filter(|_| state == RequestState::Accepted)
            {
                // A venue takes requests in order, so any earlier replace is moot.
                replaces.retain(|replace| replace.request > request);
                let order = ledger.order_mut(id)?;
                (order.current, order.terms) = (request, terms);
            }
            if !replaces.is_empty() {
                ledger.orders.replaces.insert(id, replaces);
            }
            Some(())
        })
    }

    /// A trade counts even if its order is finished, as it is when reports come out of order.
    pub(super) fn fill(
        &mut self,
        request: RequestId,
        key: ExecKey,
        quantity: Quantity,
        price: Price,
        value: Value,
    ) -> Option<()> {
        let firm = self.session(self.requests.get(request)?.session).firm?;
        let order = self.order(request).map_or(request, |order| order.id);
        self.change(request, |ledger, id| {
            let order = ledger.order_mut(id)?;
            order.average_price = order.average_with(quantity, price);
            order.filled = order.filled + quantity;
            Some(())
        });
        self.exposure.trade(Sign::Plus, firm, order, Reserved { quantity, value });
        self.fills.push(Fill { key, order, firm, quantity, value });
        Some(())
    }

    pub(super) fn bust(&mut self, key: ExecKey) -> Option<()> {
        let fill = self.fills.get_mut(key)?;
        let (quantity, value) =
            (std::mem::take(&mut fill.quantity), std::mem::take(&mut fill.value));
        self.exposure.trade(Sign::Minus, fill.firm, fill.order, Reserved { quantity, value });
        Some(())
    }

    pub(super) fn restate(&mut self, order: RequestId, leaves: Quantity) -> Option<()> {
        self.change(order, |ledger, id| {
            let order = ledger.order_mut(id)?;
            order.filled = order.terms.leaves(leaves);
            Some(())
        })
    }

    pub(super) fn close(&mut self, order: RequestId) -> Option<()> {
        self.reserve(Sign::Minus, order)?;
        // An old order's requests are about to be forgotten, yet today's trades may still be bust.
        let &Order { id, current, .. } = self.order(order)?;
        for old in [id, current].into_iter().filter(|&id| id < self.day.remembered_from) {
            if let Some((&request, name)) = self.requests.get(old).zip(self.requests.name(old)) {
                self.requests.carry(old, request, name.to_vec());
            }
        }
        self.orders.remove(self.slot(order)?)
    }

    pub(super) fn doom(&mut self, order: RequestId) -> Option<()> {
        let order = self.order_mut(order)?;
        order.pull = Pull::Owed;
        let (id, upstream) = (order.id, order.upstream);
        self.session_mut(upstream)?.doomed.push_back(id);
        Some(())
    }

    /// Runs `edit` with the number of the open order that `request` belongs to.
    fn change(
        &mut self,
        request: RequestId,
        edit: impl FnOnce(&mut Self, RequestId) -> Option<()>,
    ) -> Option<()> {
        let id = self.order(request)?.id;
        self.reserve(Sign::Minus, id)?;
        let edited = edit(self, id);
        self.reserve(Sign::Plus, id).and(edited)
    }

    pub(super) fn reserve(&mut self, sign: Sign, order: RequestId) -> Option<()> {
        let order = self.order(order)?;
        let (id, firm) = (order.id, self.session(order.owner).firm?);
        let reserved = order.reserved(self.orders.replaces(id));
        self.exposure.reserve(sign, firm, id, reserved);
        Some(())
    }
}
