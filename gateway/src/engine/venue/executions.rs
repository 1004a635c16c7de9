//! ExecutionReport: finds its order, puts it to the state machine, and passes it on.

use super::Received;
use crate::engine::{
    Engine,
    ledger::{Entry, OrdStatus, RequestId, RequestKind},
    orders::{self, Destination, Effects, OrderEvent, Unroutable},
    own_report::Fate,
    upstream::{
        CancelReject, Clues, Exec, Report, Target,
        dialect::{Relay, Route},
    },
};

impl Engine {
    pub(super) fn handle_execution(
        &mut self,
        from: Received,
        clues: &Clues,
        report: &Report,
    ) -> Result<(), Unroutable> {
        if let Some(order_id) = clues.order_id {
            self.ledger().orders.expect_order_id(from.upstream, order_id);
        }
        let destination = self.router(from.upstream, clues).route(Some(report))?;
        if let Destination::Order { order, named } = destination
            && named == Some(order)
            && let Some(owner) = orders::acknowledge(&mut self.books, order, clues.order_id, report)
        {
            let (upstream, asked, current) = (from.upstream, Some((order, owner)), Some(order));
            let route = Route { upstream, owner, asked, current };
            self.relay(&Relay {
                message: from.message,
                route,
                is_repeat: false,
                spares_order: false,
            });
            return Ok(());
        }
        self.handle_routed_execution(from, destination, clues, report)
    }

    /// Kept out of line, so that an acknowledgement's path stays short.
    #[inline(never)]
    fn handle_routed_execution(
        &mut self,
        from: Received,
        destination: Destination,
        clues: &Clues,
        report: &Report,
    ) -> Result<(), Unroutable> {
        match destination {
            Destination::Order { order, named } => {
                self.handle_order_report(from, (order, named), clues, report)
            }
            Destination::Quote(request) => {
                self.handle_quote_execution(from, request, clues, report)
            }
            Destination::Forgotten(request) => {
                let route = Route::to(self.ledger(), from.upstream, request, true)
                    .ok_or("its request is forgotten")?;
                self.handle_unknown_order(from, route, clues, report);
            }
            Destination::Member(owner) => {
                let route = Route { upstream: from.upstream, owner, asked: None, current: None };
                self.handle_unknown_order(from, route, clues, report);
            }
        }
        Ok(())
    }

    fn handle_order_report(
        &mut self,
        from: Received,
        (order, named): (RequestId, Option<RequestId>),
        clues: &Clues,
        report: &Report,
    ) {
        let is_own_cancel = named != Some(order) && named.is_some_and(|id| self.is_own_cancel(id));
        if let Some(answer) = self.as_status_answer(from.upstream, (order, named), report) {
            return self.handle_status_answer(from, (order, named), clues, &answer);
        }
        if report.is_leg && self.ledger().kind_of(order) == Some(RequestKind::Multileg) {
            return self.relay_order_report(from, (order, named), &Effects::default());
        }
        match (report.exec, named) {
            (Exec::Rejected(cause), Some(_)) if is_own_cancel => {
                let reject = CancelReject {
                    status: report.status,
                    cause,
                    is_replace: false,
                    text: report.text,
                };
                return self.handle_refused_amendment(from, (order, named), &reject);
            }
            (Exec::Rejected(cause), _) => {
                if self.handle_refused_copy(from, named, cause) {
                    return;
                }
                self.count_late_refusal(named.unwrap_or(order), None, report.text);
            }
            (_, Some(cancel)) if is_own_cancel => {
                self.upstreams[from.upstream].cancels.handle_answer(cancel, self.books.now.steady);
            }
            _ => {}
        }
        self.advance(
            order,
            (named, clues.order_id),
            OrderEvent::Reported(report),
            |engine, effects| {
                engine.relay_order_report(from, (order, named), effects);
            },
        );
    }

    /// Puts an event to the order's state machine. `tell` is for the members, who must hear of
    /// the event before they hear of what follows from it.
    pub(in crate::engine) fn advance(
        &mut self,
        order: RequestId,
        names: (Option<RequestId>, Option<&[u8]>),
        event: OrderEvent,
        tell: impl FnOnce(&mut Self, &Effects),
    ) {
        let was_open = self.ledger().open_order(order).is_some();
        let is_in_doubt = !self.ledger().doubts.upstreams.is_empty();
        let replaces =
            is_in_doubt.then(|| self.ledger().orders.replaces(order).collect::<Vec<_>>());
        let effects = orders::apply(&mut self.books, &mut self.catalog, order, names, event);
        tell(self, &effects);
        // Their own answers may have been lost, and would then never come.
        for replace in replaces.into_iter().flatten().filter(|&it| it < effects.state.current) {
            self.fail_request(replace, None, "A later replace is in force");
        }
        if !was_open || effects.state.status.is_terminal() {
            self.follow_standing(order, was_open);
        }
        if effects.raises_doubt {
            self.doubt_order(order);
        }
    }

    /// What follows from an order's finishing, or from its coming back to life.
    fn follow_standing(&mut self, id: RequestId, was_open: bool) {
        if self.ledger().order(id).is_some_and(|order| order.state.status.is_terminal()) {
            self.withdraw_parked_replaces(id);
        }
        let upstream = self.ledger().order(id).map(|order| order.upstream);
        if upstream.is_some_and(|upstream| self.upstreams[upstream].reconciliation.concerns(id)) {
            // Its upstream's doubt covers only open orders, and it has yet to be answered for.
            self.books.record(Entry::OrderDoubted { order: id, on: true });
        }
        let Some(order) = self.books.ledger.order(id) else { return };
        if !order.is_open() && order.cancel_wanted {
            self.upstreams[order.upstream].cancels.finish(Target::Order(id));
        } else if order.is_open()
            && !was_open
            && (order.cancel_wanted || self.must_have_nothing_live(order.owner))
        {
            self.cancel_order(id);
        }
    }

    /// Finishes an order with no report from the venue, and tells its member so.
    pub(in crate::engine) fn end_order(&mut self, order: RequestId, status: OrdStatus, why: &str) {
        let was_live = self.ledger().order(order).is_some_and(|it| !it.state.status.is_terminal());
        if was_live {
            self.advance(order, (None, None), OrderEvent::Ended(status), |engine, _| {
                engine.report_on_order(order, Fate::Ended(why));
            });
        }
        self.fail_pending(order, |_| true, why);
    }

    pub(super) fn relay_order_report(
        &mut self,
        from: Received,
        (order, named): (RequestId, Option<RequestId>),
        effects: &Effects,
    ) {
        let answered = effects.confirmed_replace.map(|replace| replace.request).or(named);
        if let Some(route) =
            Route::to(self.ledger(), from.upstream, answered.unwrap_or(order), answered.is_some())
        {
            let Effects { is_repeat, spares_order, .. } = *effects;
            self.relay(&Relay { message: from.message, route, is_repeat, spares_order });
        }
    }

    pub(super) fn relay(&mut self, relay: &Relay) {
        self.publish(relay.route.owner, relay.route.asker(), |engine, w, audience| {
            relay.write_execution_report(w, engine.ledger(), audience);
        });
    }

    pub(super) fn is_own_cancel(&self, request: RequestId) -> bool {
        matches!(
            self.ledger().kind_of(request),
            Some(RequestKind::OwnCancel | RequestKind::OwnQuoteCancel)
        )
    }
}
