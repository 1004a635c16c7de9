//! Puts an event to an order's state machine, and carries out what follows: reports to members,
//! requests that can no longer succeed, gateway cancels and status requests.

use varco_fix::Now;
use varco_validator::RejectCode;

use super::{Effects, OrderEvent, OrderMatch, record};
use crate::engine::{
    instruments::Instruments,
    ledger::{Entry, Ledger, OrdStatus, RequestId, SessionId},
    replies::{CancelledBy, Replies, ReportKind},
    sessions::Sessions,
    stats::Stats,
    store::Store,
    upstream::{Sender, Target, Upstreams},
};

pub(crate) struct OrderManager<'a> {
    pub(crate) store: &'a mut Store,
    pub(crate) sessions: &'a mut Sessions,
    pub(crate) stats: &'a mut Stats,
    pub(crate) instruments: &'a mut Instruments,
    pub(crate) upstreams: &'a mut Upstreams,
}

impl OrderManager<'_> {
    pub(crate) fn ledger(&self) -> &Ledger {
        self.store.ledger()
    }

    pub(crate) fn now(&self) -> Now {
        self.store.now()
    }

    pub(crate) fn replies(&mut self) -> Replies<'_> {
        Replies { store: self.store, sessions: self.sessions, stats: self.stats }
    }

    pub(crate) fn sender(&mut self) -> Sender<'_> {
        let Self { store, sessions, instruments, upstreams, .. } = self;
        Sender { store, sessions, instruments, upstreams }
    }

    /// `order_id` is the OrderID that the event gives. `send_reports` writes to the members, who
    /// must hear of the event before they hear of what follows from it.
    pub(crate) fn apply(
        &mut self,
        subject: OrderMatch,
        order_id: Option<&[u8]>,
        event: OrderEvent,
        send_reports: impl FnOnce(&mut Replies, &Effects),
    ) {
        let order = subject.order;
        let was_open = self.ledger().open_order(order).is_some();
        // While reports may have been lost, an earlier replace may never get its own answer.
        let mut unanswered_replaces = Vec::new();
        if self.ledger().unreconciled.covers_any() {
            unanswered_replaces.extend(self.ledger().orders.replaces(order));
        }
        let effects = record::apply(self.store, self.instruments, subject, order_id, event);
        send_reports(&mut self.replies(), &effects);
        for replace in unanswered_replaces {
            if replace < effects.state.current {
                self.fail_request(replace, None, "A later replace is in force");
            }
        }
        if !was_open || effects.state.status.is_terminal() {
            self.handle_finish_or_reopening(order, was_open);
        }
        if effects.needs_reconciliation {
            self.sender().reconcile_order(order);
        }
    }

    fn handle_finish_or_reopening(&mut self, id: RequestId, was_open: bool) {
        let Some(order) = self.ledger().order(id) else { return };
        let upstream = order.upstream;
        if order.state.status.is_terminal() {
            self.fail_queued_replaces(id);
        }
        if self.upstreams[upstream].reconciliation.concerns(id) {
            // After a restart only open orders would be asked about, and this one still must be.
            self.store.record(Entry::OrderUnreconciled { order: id, on: true });
        }
        let Some(order) = self.ledger().order(id) else { return };
        let has_reopened = order.is_open() && !was_open;
        if !order.is_open() && order.cancel_pending {
            self.upstreams[upstream].cancels.finish(Target::Order(id));
        } else if has_reopened
            && (order.cancel_pending || self.must_cancel_if_reopened(order.owner))
        {
            self.cancel_order(id);
        }
    }

    /// Whether whatever the venue brings back to life for this member must be cancelled again.
    pub(crate) fn must_cancel_if_reopened(&self, member: SessionId) -> bool {
        let is_killed = self.ledger().killed_scope(member).is_some();
        let is_away = !self.ledger().session(member).logged_on;
        let cancels_on_disconnect =
            self.sessions.member(member).is_some_and(|config| config.cancel_on_disconnect);
        is_killed || is_away && cancels_on_disconnect
    }

    /// Finishes an order with no report from the venue, and tells its member so.
    pub(crate) fn end_order(&mut self, id: RequestId, status: OrdStatus, why: &str) {
        let is_live =
            self.ledger().order(id).is_some_and(|order| !order.state.status.is_terminal());
        if is_live {
            self.end(id, status, ReportKind::Ended(why));
        }
        self.fail_pending(id, |_| true, why);
    }

    /// Starts a gateway cancel of the order, which is retried until the order is gone.
    pub(crate) fn cancel_order(&mut self, id: RequestId) {
        let Some(order) = self.ledger().open_order(id) else { return };
        let upstream = order.upstream;
        self.fail_queued_replaces(id);
        if self.ledger().is_queued(id) {
            self.cancel_queued(id, CancelledBy::Gateway);
        } else {
            self.store.record(Entry::CancelPending { order: id });
            self.sender().schedule_cancel(upstream, Target::Order(id));
        }
    }

    /// Cancels an order that is still in its upstream's queue.
    pub(crate) fn cancel_queued(&mut self, order: RequestId, by: CancelledBy) {
        // The other side of a cross may already have taken their one message out.
        let _ = self.sender().dequeue(order);
        self.cancel_unsent(order, by);
    }

    /// Ends an order that never reached the venue, and the other side of its cross with it.
    pub(crate) fn cancel_unsent(&mut self, order: RequestId, by: CancelledBy) {
        for id in self.ledger().requests.siblings(order).map(RequestId) {
            self.fail_queued_replaces(id);
            if self.ledger().open_order(id).is_some() {
                let by = if id == order { by } else { CancelledBy::Gateway };
                self.end(id, OrdStatus::Canceled, ReportKind::Cancelled(by));
            }
        }
    }

    /// A cancel overtakes queued replaces, which would then find no order.
    pub(crate) fn fail_queued_replaces(&mut self, order: RequestId) {
        loop {
            let ledger = self.ledger();
            let queued = ledger.orders.replaces(order).find(|&id| ledger.is_queued(id));
            let Some(replace) = queued else { return };
            if self.sender().dequeue(replace).is_err() {
                return;
            }
            let code = RejectCode::UnknownOrder;
            let text = format!("{code}: the order ended before this replace was sent");
            self.fail_request(replace, Some(code), &text);
        }
    }

    fn end(&mut self, order: RequestId, status: OrdStatus, kind: ReportKind) {
        self.apply(
            OrderMatch::unsolicited(order),
            None,
            OrderEvent::Ended(status),
            |replies, _| {
                replies.report_on_order(order, kind);
            },
        );
    }
}
