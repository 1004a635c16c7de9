//! Pulls orders that their owners did not cancel one by one, and the kill switch.

use super::{
    Engine,
    ledger::{Entry, Order, Pull, RequestId, RequestState, Scope, SessionId},
};

impl Engine {
    /// Blocks entry and pulls every open order in the scope, or lifts the block.
    pub(crate) fn set_kill_switch(&mut self, scope: Scope, on: bool) {
        self.books.record(Entry::Switched { scope, on });
        let members = match scope {
            Scope::Gateway => self.ledger().session_ids().collect(),
            Scope::Firm(firm) => self.firms[firm.index()].members.clone(),
            Scope::Member(member) => vec![member],
        };
        for member in members.into_iter().filter(|_| on) {
            self.pull_all(member);
        }
        self.books.batch.seal();
    }

    /// Whom the kill switch that stops this member was set for, if one does.
    #[inline]
    pub(super) fn killed_scope(&self, member: SessionId) -> Option<&'static str> {
        let ledger = self.ledger();
        [
            (ledger.killed, "the gateway"),
            (ledger.firm(self.firm_of(member)).killed, "the firm"),
            (ledger.session(member).killed, "this CompID"),
        ]
        .into_iter()
        .find_map(|(killed, scope)| killed.then_some(scope))
    }

    /// The owner's open orders that are wanted, oldest first.
    pub(super) fn select_orders(
        &self,
        owner: SessionId,
        is_wanted: impl Fn(&Self, &Order) -> bool,
    ) -> Vec<RequestId> {
        let wanted = self.ledger().orders.of(owner).filter(|order| is_wanted(self, order));
        let mut orders: Vec<_> = wanted.map(|order| order.id).collect();
        orders.sort_unstable();
        orders
    }

    /// Pulls every order and quote of the owner's.
    pub(super) fn pull_all(&mut self, owner: SessionId) {
        self.select_orders(owner, |_, _| true).into_iter().for_each(|order| self.pull(order));
        self.select_quotes(owner, |_| true).into_iter().for_each(|quote| self.pull_quote(quote));
    }

    /// The cancel is owed from now on: it goes out as soon as the upstream can take it.
    pub(super) fn pull(&mut self, id: RequestId) {
        let Some(order) = self.ledger().order(id).filter(|order| order.pull == Pull::None) else {
            return;
        };
        let upstream = order.upstream;
        self.withdraw_parked_replaces(id);
        if self.state_of(id) == Some(RequestState::Parked) {
            self.cancel_parked(id, None);
        } else {
            self.books.record(Entry::Doomed { order: id });
            self.reschedule(upstream);
        }
    }
}
