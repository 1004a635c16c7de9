//! Resolves doubt by asking the venue for each order's status, and adopting the answers.

use varco_fix::{Printable, msg_type};

use super::Received;
use crate::engine::{
    Engine,
    ledger::{Entry, OrdStatus, OrderState, RequestId, RequestKind, RequestState, SessionId},
    orders::{Effects, OrderEvent},
    own_report::Fate,
    upstream::{Asked, Clues, Difference, Exec, Question, RejectCause, Report, Target, dialect},
};

impl Engine {
    /// Reports or requests may have been lost, so every order there is to be asked about.
    pub(in crate::engine) fn doubt_upstream(&mut self, upstream: SessionId) {
        self.books.record(Entry::UpstreamDoubted { upstream, on: true });
        self.resume_reconciliation(upstream);
    }

    #[cold]
    pub(in crate::engine) fn doubt_order(&mut self, order: RequestId) {
        let Some(upstream) = self.ledger().order(order).map(|order| order.upstream) else { return };
        if self.ledger().state_of(order) != Some(RequestState::Parked) {
            self.books.record(Entry::OrderDoubted { order, on: true });
            self.upstreams[upstream].reconciliation.add(order);
            self.reschedule(upstream);
        }
    }

    pub(in crate::engine) fn resume_reconciliation(&mut self, upstream: SessionId) {
        self.upstreams[upstream].reconciliation.resume(
            &self.books.ledger,
            upstream,
            self.books.now.utc,
        );
        self.conclude_reconciliation(upstream);
        self.reschedule(upstream);
    }

    pub(super) fn ask_status(&mut self, upstream: SessionId) {
        let (id, rate, now) = (self.next_own_id(), self.rate_of(upstream), self.now().steady);
        let lost_before =
            self.ledger().doubts.upstreams.get(&upstream).copied().unwrap_or_default();
        let (ledger, reconciliation) =
            (&self.books.ledger, &mut self.upstreams[upstream].reconciliation);
        let naming = reconciliation.ask((id, lost_before), |it| it.naming(ledger), rate, now);
        if let Some(naming) = naming {
            self.compose(
                |engine, w| dialect::write_status_request(w, engine.ledger(), id, naming),
                |engine, fields| {
                    engine.send_paced(upstream, msg_type::ORDER_STATUS_REQUEST, fields)
                },
            );
        } else {
            self.conclude_reconciliation(upstream);
        }
    }

    /// The report, if it gives an order's status. Some venues say "no such order" by a reject.
    pub(super) fn as_status_answer<'a>(
        &self,
        upstream: SessionId,
        (order, named): (RequestId, Option<RequestId>),
        report: &Report<'a>,
    ) -> Option<Report<'a>> {
        let refuses_cancel =
            || named.and_then(|id| self.ledger().kind_of(id)).is_some_and(|it| it.is_cancel());
        match report.exec {
            Exec::Status | Exec::NotFound => Some(*report),
            Exec::Rejected(RejectCause::UnknownOrder)
                if self.upstreams[upstream].reconciliation.is_asked(order) && !refuses_cancel() =>
            {
                Some(Report { exec: Exec::NotFound, ..*report })
            }
            _ => None,
        }
    }

    /// The member hears of an answer to our own question only if it changes something.
    #[cold]
    pub(super) fn handle_status_answer(
        &mut self,
        from: Received,
        (order, named): (RequestId, Option<RequestId>),
        clues: &Clues,
        answer: &Report,
    ) {
        let Received { upstream, message } = from;
        let Some(ours) = self.ledger().order(order).map(|order| order.state) else { return };
        let asked = self.upstreams[upstream].reconciliation.take_asked(order, answer.status_req_id);
        if answer.exec == Exec::NotFound {
            self.note(upstream, message);
            return self.handle_not_found(upstream, order, asked, answer.text);
        }
        self.advance(
            order,
            (named, clues.order_id),
            OrderEvent::Reported(answer),
            |engine, effects| {
                let is_news = asked.is_none() || !agree(&ours, &effects.state);
                engine.relay_status(from, (order, named), effects, is_news);
            },
        );
        self.upstreams[upstream].cancels.handle_alive(Target::Order(order));
        let Some(asked) = asked else { return };
        let is_deciding = matches!(
            answer.status,
            Some(OrdStatus::PendingNew | OrdStatus::PendingCancel | OrdStatus::PendingReplace)
        );
        if !is_deciding {
            self.settle_withheld(upstream, Some(order));
            self.fail_pending(
                order,
                |request| request < asked.lost_before,
                "The venue's status of the order does not show this request",
            );
        }
        let theirs = self.ledger().order(order).map(|order| order.state);
        self.settle_question(upstream, Difference { order, ours, theirs });
    }

    /// It may stand in for the lost confirmations of a replace, of a cancel, or of both.
    fn relay_status(
        &mut self,
        from: Received,
        (order, named): (RequestId, Option<RequestId>),
        effects: &Effects,
        is_news: bool,
    ) {
        let cancel = named.filter(|&id| {
            self.ledger().kind_of(id) == Some(RequestKind::Cancel)
                && effects.answers.contains(&(id, RequestState::Accepted))
        });
        if cancel.is_none() && !is_news {
            self.note(from.upstream, from.message);
        } else if cancel.is_none() || effects.confirmed_replace.is_some() {
            self.relay_order_report(from, (order, None), effects);
        }
        if cancel.is_some() {
            self.relay_order_report(from, (order, cancel), &Effects::default());
        }
    }

    /// The venue may know the order by another of its names, so each is tried before it is closed.
    pub(super) fn handle_not_found(
        &mut self,
        upstream: SessionId,
        order: RequestId,
        asked: Option<Asked>,
        said: &[u8],
    ) {
        let Some(ours) = self.ledger().order(order).map(|order| order.state) else { return };
        let (was_asked, lost_before) =
            (asked.is_some(), asked.as_ref().map(|it| it.lost_before).unwrap_or_default());
        let next = asked.map_or(Question::new(order), |Asked { mut question, name, .. }| {
            question.unknown_names.push(name);
            question
        });
        let is_settled =
            ours.status.is_terminal() && self.ledger().orders.pending(order).is_empty();
        if !is_settled && next.naming(self.ledger()).is_some() {
            let reconciliation = &mut self.upstreams[upstream].reconciliation;
            return match was_asked {
                true => reconciliation.ask_again(next),
                false if reconciliation.concerns(order) => {}
                false => self.doubt_order(order),
            };
        }
        self.settle_withheld(upstream, Some(order));
        let said = if said.is_empty() { String::new() } else { format!(": {}", Printable(said)) };
        let report = Report { exec: Exec::NotFound, ..Report::default() };
        self.advance(order, (None, None), OrderEvent::Reported(&report), |engine, effects| {
            match ours.status {
                _ if effects.is_repeat => {}
                OrdStatus::PendingNew => {
                    engine.report_on_order(
                        order,
                        Fate::Rejected(None, &format!("The venue does not have the order{said}")),
                    );
                }
                _ => engine.report_on_order(
                    order,
                    Fate::Ended(&format!("The venue no longer knows the order{said}")),
                ),
            }
        });
        self.fail_pending(
            order,
            |request| request < lost_before,
            "The venue does not have the order",
        );
        if was_asked {
            let theirs = Some(ours).filter(|ours| ours.status.is_terminal());
            self.settle_question(upstream, Difference { order, ours, theirs });
        }
    }

    pub(super) fn handle_status_refusal(
        &mut self,
        upstream: SessionId,
        order: RequestId,
        cause: RejectCause,
        said: &[u8],
    ) {
        let reconciliation = &mut self.upstreams[upstream].reconciliation;
        match cause {
            RejectCause::UnknownOrder => {
                if let Some(asked) = reconciliation.take_asked(order, None) {
                    self.handle_not_found(upstream, order, Some(asked), said);
                }
            }
            RejectCause::Unsupported => reconciliation.give_up(),
            _ => reconciliation.handle_refusal(order, self.books.now.steady),
        }
        self.conclude_reconciliation(upstream);
    }

    fn settle_question(&mut self, upstream: SessionId, found: Difference) {
        let (order, reconciliation) = (found.order, &mut self.upstreams[upstream].reconciliation);
        match found.theirs.is_some_and(|theirs| agree(&found.ours, &theirs)) {
            true => reconciliation.note_agreement(),
            false => reconciliation.note_difference(found),
        }
        if !reconciliation.concerns(order) && self.ledger().doubts.orders.contains(&order) {
            self.books.record(Entry::OrderDoubted { order, on: false });
        }
        self.conclude_reconciliation(upstream);
    }

    /// Once nothing is left to ask, or to wait for, the ledger's doubts are lifted.
    pub(super) fn conclude_reconciliation(&mut self, upstream: SessionId) {
        let (ledger, reconciliation) =
            (&self.books.ledger, &self.upstreams[upstream].reconciliation);
        if reconciliation.remaining() > 0 {
            return;
        }
        let is_here = |&id: &RequestId| ledger.order(id).is_none_or(|it| it.upstream == upstream);
        let orders: Vec<_> = ledger.doubts.orders.iter().copied().filter(is_here).collect();
        let findings = &reconciliation.findings;
        let (differed, unanswered) = (findings.differed, findings.unanswered);
        if ledger.doubts.upstreams.contains_key(&upstream) {
            self.books.record(Entry::UpstreamDoubted { upstream, on: false });
            if differed + unanswered > 0 {
                self.alarm(upstream, format_args!(
                    "of the orders asked about, {differed} differed and {unanswered} got no answer: see `varco ctl reconciliation`"
                ));
            }
        }
        orders
            .into_iter()
            .for_each(|order| self.books.record(Entry::OrderDoubted { order, on: false }));
        self.settle_withheld(upstream, None);
        self.upstreams[upstream].withheld = None;
    }
}

/// In all that a member could see. A price that the gateway merely lacked is no difference.
fn agree(ours: &OrderState, theirs: &OrderState) -> bool {
    let seen = |it: &OrderState| {
        (it.current, it.status, it.terms.quantity, it.cum_qty, it.leaves_qty, it.avg_px())
    };
    seen(ours) == seen(theirs)
        && ours.terms.limit_price().is_none_or(|price| price == theirs.terms.price)
}
