//! Cancels orders and quotes that their owners did not cancel one by one, and the kill switch.

use varco_fix::Printable;
use varco_validator::RejectCode;

use super::{
    Engine,
    ledger::{Entry, OrdStatus, Order, QuoteKey, RequestId, RequestState, Scope, SessionId},
    own_report::Fate,
    refusal::{Refusal, text},
    upstream::{Refused, RejectCause, Target},
};

impl Engine {
    /// Blocks entry and cancels everything in the scope, or lifts the block.
    pub(crate) fn set_kill_switch(&mut self, scope: Scope, on: bool) {
        self.books.record(Entry::Switched { scope, on });
        let members = match scope {
            Scope::Gateway => self.ledger().session_ids().collect(),
            Scope::Firm(firm) => self.sessions.members_of(firm).to_vec(),
            Scope::Member(member) => vec![member],
        };
        for member in members.into_iter().filter(|_| on) {
            let scope = self.ledger().killed_scope(member).unwrap_or_default();
            let why = format_args!("order entry is stopped for {scope}");
            self.refuse_queued(member, &Refusal::rule(RejectCode::KillSwitch, why));
            self.cancel_all(member);
        }
        self.books.batch.seal();
    }

    /// The owner's open orders that are wanted, oldest first.
    pub(super) fn select_orders(
        &self,
        owner: SessionId,
        is_wanted: impl Fn(&Order) -> bool,
    ) -> Vec<RequestId> {
        let wanted = self.ledger().orders.of(owner).filter(|order| is_wanted(order));
        let mut orders: Vec<_> = wanted.map(|order| order.id).collect();
        orders.sort_unstable();
        orders
    }

    /// Every order and quote of the owner's, and what it has put at risk in RFQs.
    pub(super) fn cancel_all(&mut self, owner: SessionId) {
        for order in self.select_orders(owner, |_| true) {
            self.cancel_order(order);
        }
        for quote in self.ledger().quotes.select(|key, _| key.member == owner) {
            self.cancel_quote(quote);
        }
    }

    /// A cancel goes as soon as the upstream can take it, even if an earlier one is unanswered.
    pub(super) fn cancel_order(&mut self, order: RequestId) {
        let Some(upstream) = self.ledger().open_order(order).map(|order| order.upstream) else {
            return;
        };
        self.withdraw_parked_replaces(order);
        if self.ledger().state_of(order) == Some(RequestState::Parked) {
            return self.cancel_parked(order, None);
        }
        self.books.record(Entry::CancelWanted { order });
        self.schedule_cancel(upstream, Target::Order(order));
    }

    pub(super) fn cancel_quote(&mut self, key: QuoteKey) {
        if let Some(upstream) = self.ledger().quotes.get(key).map(|quote| quote.terms.upstream) {
            self.books.record(Entry::QuoteCancelWanted { key });
            self.schedule_cancel(upstream, Target::Quote(key));
        }
    }

    /// Whether what the venue brings back to life for this member must be cancelled again.
    pub(super) fn must_have_nothing_live(&self, member: SessionId) -> bool {
        let is_away = !self.ledger().session(member).logged_on;
        self.ledger().killed_scope(member).is_some()
            || is_away && self.member(member).is_some_and(|terms| terms.cancel_on_disconnect)
    }

    /// After a start. What a kill switch covers is cancelled too: format 1 gave up after one try.
    pub(super) fn resume_cancels(&mut self) {
        let ledger = self.ledger();
        let is_wanted = |wanted, member| wanted || ledger.killed_scope(member).is_some();
        let orders = ledger.orders.iter().filter(|it| is_wanted(it.cancel_wanted, it.owner));
        let orders: Vec<_> = orders.map(|it| (it.id, it.upstream, it.cancel_wanted)).collect();
        let quotes = ledger.quotes.select(|key, quote| is_wanted(quote.cancel_wanted, key.member));
        for (order, upstream, is_recorded) in orders {
            match is_recorded {
                true => self.schedule_cancel(upstream, Target::Order(order)),
                false => self.cancel_order(order),
            }
        }
        quotes.into_iter().for_each(|key| self.cancel_quote(key));
    }

    fn schedule_cancel(&mut self, upstream: SessionId, target: Target) {
        if target.is_live(self.ledger()) {
            self.upstreams[upstream].cancels.request(target, self.books.now.steady);
            self.reschedule(upstream);
        }
    }

    /// The venue has refused `cancel`, one of the gateway's own.
    pub(super) fn handle_own_cancel_refusal(
        &mut self,
        upstream: SessionId,
        target: Target,
        (cancel, cause, said): (RequestId, RejectCause, &[u8]),
    ) {
        let (ledger, now) = (&self.books.ledger, self.books.now.steady);
        let said = if said.is_empty() {
            "no reason given".to_owned()
        } else {
            Printable(said).to_string()
        };
        let (identifiers, cancels) =
            (target.identifiers(ledger), &mut self.upstreams[upstream].cancels);
        match (cancels.handle_refusal(target, &identifiers, (cancel, cause, said), now), target) {
            (Refused::Gone, Target::Order(order)) => {
                self.end_order(order, OrdStatus::Canceled, "The venue no longer knows the order");
            }
            (Refused::Retrying, _) => {}
            _ => self.report_still_live(upstream, target),
        }
    }

    /// Tells the operator and the member, once, that a cancel of the gateway's own has not worked.
    pub(super) fn report_still_live(&mut self, upstream: SessionId, target: Target) {
        let (ledger, cancels) = (&self.books.ledger, &mut self.upstreams[upstream].cancels);
        let (owner, request) = match target {
            Target::Order(id) => match ledger.order(id).filter(|it| !it.state.status.is_terminal())
            {
                Some(order) => (order.owner, order.state.current),
                None => return,
            },
            Target::Quote(key) => match ledger.quotes.get(key).filter(|it| it.cancel_wanted) {
                Some(quote) => (key.member, quote.terms.request),
                None => return,
            },
        };
        if !cancels.mark_reported(target) {
            return;
        }
        let why = match cancels.history(target) {
            (_, Some(said)) => text(format_args!("the venue refused the cancel: {said}")),
            _ if self.sessions.get(upstream).is_active() => {
                text("the venue has not confirmed the cancel")
            }
            _ => text("the venue is not connected"),
        };
        let name = Printable(ledger.requests.name(request).unwrap_or_default()).to_string();
        self.alarm(
            owner,
            format_args!("{name} is still live, and the gateway keeps trying: {why}"),
        );
        let told = format!("STILL_LIVE: {why}; the gateway keeps trying");
        match target {
            Target::Order(order) => self.report_on_order(order, Fate::Status(&told)),
            Target::Quote(key) => self.report_on_quote(key, true, &told),
        }
    }
}
