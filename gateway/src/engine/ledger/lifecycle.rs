//! An order's life in the ledger. Each change takes the order's exposure out and puts it back.
//!
//! Nothing is decided here: `engine::orders` does that, and these entries are its outcomes.

use varco_fix::SeqNum;

use super::{
    InvalidEntry, Ledger, Leg, ListingId, OrdStatus, Order, OrderState, Pending, Request,
    RequestId, RequestKind, RequestState, SessionId, Slot, Terms, exposure::Sign,
};

/// Past these, the oldest are forgotten before their time.
const MAX_REMEMBERED_REQUESTS: u64 = 50_000_000;
const MAX_FINISHED_ORDERS: usize = 20_000_000;

impl Ledger {
    pub(super) fn slot(&self, request: RequestId) -> Option<Slot> {
        let slot = self.requests.get(request)?.slot;
        self.orders.get(slot, request).map(|_| slot)
    }

    pub(super) fn order_mut(&mut self, request: RequestId) -> Option<&mut Order> {
        self.orders.at_mut(self.slot(request)?)
    }

    pub(super) fn request(
        &mut self,
        session: SessionId,
        seq: SeqNum,
        kind: RequestKind,
        target: RequestId,
        name: &[u8],
    ) -> Result<(), InvalidEntry> {
        self.checked_firm_of(session)?;
        let slot = self.slot(target).unwrap_or_default();
        let request =
            Request { session, seq: seq.get() as u32, kind, target, slot, ..Request::default() };
        self.forget_oldest(target);
        self.requests.push(request, name);
        Ok(())
    }

    /// Each new request frees up to two old entries, so an old day is cleared with no pause at the
    /// start of a new one. Orders go before requests, which would otherwise have to be kept for
    /// them.
    fn forget_oldest(&mut self, in_use: RequestId) {
        for _ in 0..2 {
            let orders = &self.orders;
            let recent = &self.requests.recent;
            let is_old = |order: &Order| {
                order.finished_on < Some(self.day.remembered_day)
                    || orders.finished_count() >= MAX_FINISHED_ORDERS
            };
            let oldest = orders.finished().next();
            if let Some(slot) = oldest
                && orders.at(slot).is_some_and(is_old)
                && self.slot(in_use) != Some(slot)
            {
                self.forget_order(slot);
            } else if recent.indices().start < self.day.remembered_from.0
                || recent.len() >= MAX_REMEMBERED_REQUESTS
            {
                self.forget_oldest_request();
            }
        }
    }

    pub(super) fn forget_order(&mut self, slot: Slot) {
        if let Some(order) = self.orders.remove(slot) {
            self.unreconciled.orders.remove(&order.id);
        }
    }

    fn forget_oldest_request(&mut self) {
        self.requests.forget_oldest(|id, request| {
            let is_needed_by = |order: &Order| {
                id == order.id || id == order.state.current || !request.state.is_final()
            };
            self.orders.get(request.slot, id).is_some_and(is_needed_by)
                || self.quotes.named_by(id, 0).is_some()
        });
    }

    pub(super) fn open(
        &mut self,
        id: RequestId,
        upstream: SessionId,
        listing: ListingId,
        side: u8,
        terms: Terms,
    ) -> Result<(), InvalidEntry> {
        self.check_session(upstream)?;
        let request = self.requests.get_mut(id).filter(|request| request.slot == Slot::default());
        let request = request.ok_or(InvalidEntry::Request)?;
        let owner = request.session;
        let state = OrderState::new(id, terms);
        let order = Order { id, owner, upstream, listing, side, state, ..Order::default() };
        request.slot = self.orders.insert(order);
        let firm = self.checked_firm_of(owner)?;
        self.exposure.reserve(Sign::Plus, firm, id, state.reserved(&[]));
        Ok(())
    }

    /// Its exposure stays as it is.
    pub(super) fn acknowledge(
        &mut self,
        id: RequestId,
        order_id: &[u8],
    ) -> Result<(), InvalidEntry> {
        let request = self.requests.get_mut(id).ok_or(InvalidEntry::Request)?;
        request.state = RequestState::Accepted;
        let slot = request.slot;
        let order = self.orders.at_mut(slot).filter(|order| order.id == id);
        order.ok_or(InvalidEntry::Order)?.state.status = OrdStatus::New;
        self.orders.set_order_id(slot, order_id);
        Ok(())
    }

    pub(super) fn add_leg(&mut self, order: RequestId, leg: Leg) -> Result<(), InvalidEntry> {
        self.change(order, |ledger, _, id| ledger.exposure.legs.entry(id).or_default().push(leg))
    }

    pub(super) fn add_pending(&mut self, pending: Pending) -> Result<(), InvalidEntry> {
        self.change(pending.request, |ledger, _, id| {
            ledger.orders.pending.entry(id).or_default().push(pending);
        })
    }

    pub(super) fn answer(
        &mut self,
        id: RequestId,
        state: RequestState,
    ) -> Result<(), InvalidEntry> {
        let request = self.requests.get_mut(id).ok_or(InvalidEntry::Request)?;
        request.state = state;
        let kind = request.kind;
        if !state.is_final() || !matches!(kind, RequestKind::Cancel | RequestKind::Replace) {
            return Ok(());
        }
        // The order may have been forgotten, or may never have left its member's queue.
        if self.slot(id).is_none() {
            return Ok(());
        }
        // A venue takes requests in order, so a replace that it accepts supersedes earlier ones.
        let supersedes = kind == RequestKind::Replace && state == RequestState::Accepted;
        let is_superseded =
            |pending: &Pending| supersedes && pending.is_replace() && pending.request < id;
        self.change(id, |ledger, _, order| {
            ledger.drop_pending(order, |pending| pending.request == id || is_superseded(pending));
        })
    }

    pub(super) fn drop_pending(&mut self, order: RequestId, is_done: impl Fn(&Pending) -> bool) {
        if let Some(pending) = self.orders.pending.get_mut(&order) {
            pending.retain(|request| !is_done(request));
            if pending.is_empty() {
                self.orders.pending.remove(&order);
            }
        }
    }

    pub(super) fn update(
        &mut self,
        order: RequestId,
        state: OrderState,
    ) -> Result<(), InvalidEntry> {
        self.change(order, |ledger, slot, _| {
            if let Some(order) = ledger.orders.at_mut(slot) {
                order.state = state;
            }
        })
    }

    /// Runs `edit` with the slot and the number of the order that `request` belongs to.
    pub(super) fn change(
        &mut self,
        request: RequestId,
        edit: impl FnOnce(&mut Self, Slot, RequestId),
    ) -> Result<(), InvalidEntry> {
        let slot = self.slot(request).ok_or(InvalidEntry::Order)?;
        let id = self.reserve(Sign::Minus, slot)?;
        edit(self, slot, id);
        self.reserve(Sign::Plus, slot)?;
        let order = self.orders.at(slot).ok_or(InvalidEntry::Order)?;
        let is_open = order.state.is_open(self.orders.pending(id));
        if is_open != order.is_open() {
            self.orders.set_finished(slot, (!is_open).then_some(self.day.number));
        }
        Ok(())
    }

    /// Adds the order to its firm's exposure, or takes it out. Returns the order's number.
    pub(super) fn reserve(&mut self, sign: Sign, slot: Slot) -> Result<RequestId, InvalidEntry> {
        let order = self.orders.at(slot).ok_or(InvalidEntry::Order)?;
        let id = order.id;
        let firm = self.checked_firm_of(order.owner)?;
        let reserved = order.state.reserved(self.orders.pending(id));
        self.exposure.reserve(sign, firm, id, reserved);
        Ok(id)
    }
}
