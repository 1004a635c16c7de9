//! An order's life in the ledger. Each change takes the order's exposure out and puts it back.
//!
//! Nothing is decided here: `engine::orders` does that, and these entries are its outcomes.

use varco_fix::SeqNum;

use super::{
    Ledger, Leg, ListingId, OrdStatus, Order, OrderState, Pending, Request, RequestId, RequestKind,
    RequestState, SessionId, Slot, Terms, exposure::Sign,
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
    ) -> Option<()> {
        self.session_mut(session)?.firm?;
        let slot = self.slot(target).unwrap_or_default();
        let request =
            Request { session, seq: seq.get() as u32, kind, target, slot, ..Request::default() };
        self.forget_oldest(target);
        self.requests.push(request, name);
        Some(())
    }

    /// Two go for each that comes, so that an old day is worked off with no pause at a new one's
    /// start. Orders go before requests, which would otherwise have to be kept for them.
    fn forget_oldest(&mut self, in_use: RequestId) {
        for _ in 0..2 {
            let (orders, recent) = (&self.orders, &self.requests.recent);
            let is_old = |order: &Order| {
                order.finished_on < Some(self.day.remembered_day)
                    || orders.finished_count() >= MAX_FINISHED_ORDERS
            };
            let oldest = orders.finished().next().filter(|&it| orders.at(it).is_some_and(is_old));
            if let Some(slot) = oldest.filter(|&slot| self.slot(in_use) != Some(slot)) {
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
            self.doubts.orders.remove(&order.id);
        }
    }

    fn forget_oldest_request(&mut self) {
        self.requests.forget_oldest(|id, request| {
            let order = self.orders.get(request.slot, id);
            order.is_some_and(|o| id == o.id || id == o.state.current || !request.state.is_final())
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
    ) -> Option<()> {
        self.session_mut(upstream)?;
        let request = self.requests.get_mut(id).filter(|r| r.slot == Slot::default())?;
        let (owner, state) = (request.session, OrderState::new(id, terms));
        let order = Order { id, owner, upstream, listing, side, state, ..Order::default() };
        request.slot = self.orders.insert(order);
        self.exposure.reserve(Sign::Plus, self.session(owner).firm?, id, state.reserved(&[]));
        Some(())
    }

    /// Its exposure stays as it is.
    pub(super) fn acknowledge(&mut self, id: RequestId, order_id: &[u8]) -> Option<()> {
        let request = self.requests.get_mut(id)?;
        request.state = RequestState::Accepted;
        let slot = request.slot;
        self.orders.at_mut(slot).filter(|order| order.id == id)?.state.status = OrdStatus::New;
        self.orders.set_order_id(slot, order_id)
    }

    pub(super) fn add_leg(&mut self, order: RequestId, leg: Leg) -> Option<()> {
        self.change(order, |ledger, _, id| ledger.exposure.legs.entry(id).or_default().push(leg))
    }

    pub(super) fn add_pending(&mut self, pending: Pending) -> Option<()> {
        self.change(pending.request, |ledger, _, id| {
            ledger.orders.pending.entry(id).or_default().push(pending);
        })
    }

    pub(super) fn answer(&mut self, id: RequestId, state: RequestState) -> Option<()> {
        let request = self.requests.get_mut(id)?;
        request.state = state;
        let kind = request.kind;
        if !state.is_final() || !matches!(kind, RequestKind::Cancel | RequestKind::Replace) {
            return Some(());
        }
        // A venue takes requests in order, so a replace that it accepts makes earlier ones moot.
        let supersedes = kind == RequestKind::Replace && state == RequestState::Accepted;
        let is_moot = |it: &Pending| supersedes && it.terms.is_some() && it.request < id;
        self.change(id, |ledger, _, order| {
            ledger.drop_pending(order, |it| it.request == id || is_moot(it));
        });
        Some(())
    }

    pub(super) fn drop_pending(&mut self, order: RequestId, is_done: impl Fn(&Pending) -> bool) {
        if let Some(pending) = self.orders.pending.get_mut(&order) {
            pending.retain(|request| !is_done(request));
            if pending.is_empty() {
                self.orders.pending.remove(&order);
            }
        }
    }

    pub(super) fn update(&mut self, order: RequestId, state: OrderState) -> Option<()> {
        self.change(order, |ledger, slot, _| {
            ledger.orders.at_mut(slot).into_iter().for_each(|order| order.state = state);
        })
    }

    /// Runs `edit` with the slot and the number of the order that `request` belongs to.
    pub(super) fn change(
        &mut self,
        request: RequestId,
        edit: impl FnOnce(&mut Self, Slot, RequestId),
    ) -> Option<()> {
        let slot = self.slot(request)?;
        let id = self.reserve(Sign::Minus, slot)?;
        edit(self, slot, id);
        self.reserve(Sign::Plus, slot)?;
        let order = self.orders.at(slot)?;
        let is_open = order.state.is_open(self.orders.pending(id));
        if is_open != order.is_open() {
            self.orders.set_finished(slot, (!is_open).then_some(self.day.number));
        }
        Some(())
    }

    /// Returns the order's number.
    pub(super) fn reserve(&mut self, sign: Sign, slot: Slot) -> Option<RequestId> {
        let order = self.orders.at(slot)?;
        let (id, firm) = (order.id, self.session(order.owner).firm?);
        let reserved = order.state.reserved(self.orders.pending(id));
        self.exposure.reserve(sign, firm, id, reserved);
        Some(id)
    }
}
