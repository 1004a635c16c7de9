//! The order state machine: `(order, event) -> effects`. It reads nothing else, and changes
//! nothing.
//!
//! The venue's reports override the gateway's own view. Traded quantity follows CumQty, so a missed
//! fill counts and a repeated one does not. Letters in comments name the FIX specification's order
//! state change matrices.

use arrayvec::ArrayVec;
use varco_validator::{Price, Quantity};

use crate::engine::{
    ledger::{
        OrdStatus, OrderState, Pending, RequestId, RequestKind, RequestState, Terms, Turnover,
    },
    trades::{Fill, TradeEffect, TradeHistory},
    upstream::{Exec, RejectCause, Report},
};

#[derive(Clone, Copy)]
pub(crate) enum OrderEvent<'a> {
    Reported(&'a Report<'a>),
    /// The venue refused a cancel or replace. `is_unknown` is that it does not know the order by
    /// its first ClOrdID.
    CancelRejected {
        status: Option<OrdStatus>,
        is_unknown: bool,
    },
    /// The request was refused outright, or will never reach the venue.
    RequestFailed,
    /// The gateway ends the order with no report from the venue.
    Ended(OrdStatus),
}

/// An order, and what else must be known to judge an event on it.
#[derive(Clone, Copy)]
pub(super) struct OrderContext<'a> {
    pub(super) id: RequestId,
    pub(super) state: OrderState,
    pub(super) pending: &'a [Pending],
    /// Of the request that opened it.
    pub(super) opening: RequestState,
    /// The request that the event names.
    pub(super) named: Option<Named>,
    /// The answers to requests before this one may have been lost.
    pub(super) lost_before: RequestId,
    pub(super) history: TradeHistory,
    /// What a fill is taken to be at, if nothing gives its price.
    pub(super) likely_price: Price,
}

#[derive(Clone, Copy)]
pub(super) struct Named {
    pub(super) id: RequestId,
    pub(super) kind: RequestKind,
    pub(super) state: RequestState,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Effects {
    /// If its price has changed, it has yet to be valued at the new one.
    pub(crate) state: OrderState,
    pub(crate) answers: ArrayVec<(RequestId, RequestState), 3>,
    pub(crate) confirmed_replace: Option<Pending>,
    pub(crate) trade: Option<TradeEffect>,
    /// What has traded, or ceased to have, with no report of its own.
    pub(crate) inferred: Option<(Quantity, Turnover)>,
    /// The event repeats what is already known.
    pub(crate) is_repeat: bool,
    /// It refuses a request, and leaves the order alone.
    pub(crate) leaves_order_unchanged: bool,
    /// It contradicts an earlier report, or lacks a figure: ask the venue for the order's status.
    pub(crate) needs_reconciliation: bool,
}

pub(super) fn transition(order: &OrderContext, event: OrderEvent) -> Effects {
    let mut machine = Machine { order, next: Effects { state: order.state, ..Effects::default() } };
    match event {
        OrderEvent::Reported(report) if order.history.is_copy => machine.copy(report),
        OrderEvent::Reported(report) => machine.report(report),
        OrderEvent::CancelRejected { status, is_unknown } => {
            machine.cancel_rejected(status, is_unknown)
        }
        OrderEvent::RequestFailed => machine.request_failed(),
        OrderEvent::Ended(status) => machine.end(status),
    }
    machine.next
}

/// Whether [`transition`] would only accept the order. Most reports do just that, and so can be
/// recorded with no more work.
pub(super) fn only_acknowledges(state: &OrderState, report: &Report) -> bool {
    (state.status, report.exec, report.status)
        == (OrdStatus::PendingNew, Exec::New, Some(OrdStatus::New))
        && (state.cum_qty, state.leaves_qty) == (Quantity::ZERO, state.terms.quantity)
        && (report.cum_qty, report.leaves_qty) == (Some(state.cum_qty), Some(state.leaves_qty))
        && matches_terms(report, &state.terms)
}

/// Whether the order's CumQty is now the report's.
#[derive(PartialEq, Eq)]
enum CumQty {
    Taken,
    /// The report has none, or one that is not believed.
    NotTaken,
}

struct Machine<'a> {
    order: &'a OrderContext<'a>,
    next: Effects,
}

/// The events.
impl Machine<'_> {
    fn report(&mut self, report: &Report) {
        match report.exec {
            // A.1.a: pending new, new, fills.
            Exec::PendingNew => self.pending_new(),
            Exec::New if self.is_outdated(report) => self.next.is_repeat = true,
            Exec::Trade => self.trade(report),
            // A.1.a's reject, F.1.a's duplicate, and a cancel or replace refused in this form.
            Exec::Rejected(cause) => self.rejected(report, cause),
            // B.1, C.1: a request that is only pending changes nothing.
            Exec::PendingCancel | Exec::PendingReplace => self.request_pending(),
            // C.1 to D.2, and E.1.d's unsolicited replace.
            Exec::Replaced => self.replaced(report),
            // J.1: busts and corrections.
            Exec::TradeCorrect | Exec::TradeCancel => self.trade_amended(report),
            // G.1: status requests.
            Exec::Status => self.status(report),
            Exec::NotFound => self.not_found(),
            // B.1's cancel, E.1's unsolicited cancel and restatements, H.1's good-till orders.
            Exec::New
            | Exec::Canceled
            | Exec::Expired
            | Exec::DoneForDay
            | Exec::Restated
            | Exec::RestatedCumQty
            | Exec::Other => self.adopt_report(report),
        }
    }

    /// A repeat of a trade that was bust, or that the venue has since left out of its CumQty, may
    /// be a new trade that reuses its ExecID, so we ask.
    fn copy(&mut self, report: &Report) {
        let was_undone = report.exec == Exec::Trade
            && !report.may_be_copy
            && report.cum_qty > Some(self.order.state.cum_qty);
        self.next.is_repeat = true;
        self.next.needs_reconciliation = self.order.history.is_copy_of_bust_trade || was_undone;
    }

    fn pending_new(&mut self) {
        if matches!(self.order.opening, RequestState::Accepted | RequestState::Pending) {
            self.next.is_repeat = true;
            return;
        }
        self.answer(self.order.id, RequestState::Pending);
        let state = &mut self.next.state;
        if state.status.is_terminal() {
            // The gateway had ended it, and the venue has it after all.
            state.status = OrdStatus::PendingNew;
            state.leaves_qty = state.terms.leaves(state.cum_qty);
            self.next.needs_reconciliation = true;
        }
    }

    /// An acknowledgement that comes after the order has moved on must not take it back.
    fn is_outdated(&self, report: &Report) -> bool {
        let state = &self.order.state;
        self.is_acknowledged()
            && (report.may_be_copy
                || report.cum_qty.is_some_and(|cum_qty| cum_qty < state.cum_qty)
                || self.order.named.is_some_and(|named| named.id < state.current))
    }

    fn trade(&mut self, report: &Report) {
        self.settle_unsure_cum_qty(report, report.last_qty.unwrap_or_default());
        let cum_qty = self.next.state.cum_qty;
        let by_total = report.cum_qty.map(|total| (total - cum_qty).max(Quantity::ZERO));
        let quantity = report.last_qty.or(by_total).unwrap_or_default();
        let fill = Fill { quantity, price: report.last_px.unwrap_or(self.order.likely_price) };
        if by_total == Some(Quantity::ZERO) {
            self.trade_already_counted(report, fill);
            return;
        }
        self.count(TradeEffect::New(fill), fill.quantity, fill.turnover());
        self.next.state.leaves_qty = (self.next.state.leaves_qty - quantity).max(Quantity::ZERO);
        self.adopt_report(report);
    }

    /// CumQty already has it: it is a repeat, or else it was overtaken and has been estimated.
    fn trade_already_counted(&mut self, report: &Report, fill: Fill) {
        let state = self.next.state;
        let estimate = self.order.history.inferred;
        if fill.quantity > Quantity::ZERO && estimate.quantity >= fill.quantity {
            self.count(TradeEffect::New(fill), fill.quantity, fill.turnover());
            let quantity = Quantity::ZERO - fill.quantity;
            self.infer(quantity, Turnover::of(quantity, estimate.price));
            return;
        }
        self.next.is_repeat = true;
        if report.cum_qty.is_none_or(|cum_qty| cum_qty < state.cum_qty) {
            self.next.needs_reconciliation = !report.may_be_copy;
        } else if let Some(status) = report.status.filter(|status| status.is_terminal()) {
            // An earlier report had this trade with OrdStatus Stopped. This one has the final
            // status.
            self.adopt_status(report, Some(status), None);
        }
    }

    fn trade_amended(&mut self, report: &Report) {
        let original = self.order.history.original;
        let amended = match report.exec {
            Exec::TradeCancel => Fill::default(),
            _ => Fill::corrected(original.unwrap_or_default(), report),
        };
        let unknown_bust = report.last_qty.filter(|_| report.exec == Exec::TradeCancel);
        let change = match (original, unknown_bust) {
            (Some(original), _) => amended.quantity - original.quantity,
            (None, busted) => Quantity::ZERO - busted.unwrap_or_default(),
        };
        self.settle_unsure_cum_qty(report, change);
        match original {
            Some(original) => {
                // Format 1 did not keep a trade's price.
                let price = Some(original.price).filter(|&price| price != Price::ZERO);
                let price = price.unwrap_or(self.next.state.avg_px());
                let turnover = amended.turnover() - Turnover::of(original.quantity, price);
                self.count(TradeEffect::Amended(amended), change, turnover);
            }
            None if report.cum_qty.is_some() => {}
            None => {
                let change = change.max(Quantity::ZERO - self.next.state.cum_qty);
                self.infer(change, self.estimate(change, report));
                self.next.needs_reconciliation = true;
            }
        }
        self.adopt_report(report);
    }

    fn rejected(&mut self, report: &Report, cause: RejectCause) {
        let is_in_force =
            |named: Named| named.state == RequestState::Accepted && !named.kind.is_cancel();
        if self.order.named.is_some_and(|named| named.id != self.order.id && !is_in_force(named)) {
            self.cancel_rejected(report.status, false);
            return;
        }
        let is_shown_alive = report.status.is_some_and(|status| !status.is_terminal());
        let has_original = self.is_acknowledged() || self.order.opening == RequestState::Pending;
        if is_shown_alive || cause == RejectCause::Duplicate && has_original {
            self.next.leaves_order_unchanged = true;
            self.next.needs_reconciliation = !self.is_acknowledged();
        } else if self.order.state.status.is_terminal() {
            self.next.is_repeat = true;
            self.next.leaves_order_unchanged = true;
        } else {
            // A collar can refuse the rest of an order that has traded.
            self.adopt_cum_qty(report);
            self.end(OrdStatus::Rejected);
        }
    }

    fn request_pending(&mut self) {
        self.acknowledge();
        self.next.needs_reconciliation = self.order.state.status == OrdStatus::Canceled;
    }

    /// Only this, or a status report that shows as much, puts a replace in force.
    fn replaced(&mut self, report: &Report) {
        let named = self.order.named.filter(|named| named.kind == RequestKind::Replace);
        let is_named = |replace: &Pending| named.is_some_and(|named| named.id == replace.request);
        if let Some(replace) = self.replaces().find(is_named).or(self.abandoned_replace()) {
            self.put_in_force(replace);
            self.next.needs_reconciliation = replace.terms.is_none();
        } else {
            // Some venues confirm a replace under the order's first ClOrdID, or under none.
            let by_terms = self.replace_shown_by(report);
            if self.is_outdated(report) && (named.is_some() || by_terms.is_none()) {
                self.next.is_repeat = true;
                return;
            }
            if let Some(replace) = by_terms {
                self.put_in_force(replace);
            }
        }
        self.adopt_report(report);
    }

    fn status(&mut self, report: &Report) {
        let is_in_force = |replace: &Pending| {
            let is_named = self.order.named.is_some_and(|named| named.id == replace.request);
            let [shows_old, shows_new] = [Some(self.order.state.terms), replace.terms]
                .map(|terms| terms.is_some_and(|terms| matches_terms(report, &terms)));
            // Since a lost confirmation, we may have taken yet other terms from the venue.
            let may_be_lost = replace.request < self.order.lost_before;
            if shows_old { is_named && (shows_new || may_be_lost) } else { is_named || shows_new }
        };
        let is_deciding = report.status == Some(OrdStatus::PendingReplace);
        let confirmed = self.replaces().rev().find(is_in_force).or(self.abandoned_replace());
        if !is_deciding && let Some(replace) = confirmed {
            self.put_in_force(replace);
        }
        match report.status {
            Some(OrdStatus::PendingNew) => self.pending_new(),
            _ => self.adopt_report(report),
        }
    }

    fn not_found(&mut self) {
        match self.order.state.status {
            OrdStatus::PendingNew => self.end(OrdStatus::Rejected),
            status if status.is_terminal() => self.next.is_repeat = true,
            _ => self.end(OrdStatus::Canceled),
        }
    }

    /// B.1.c, C.1: too late. Rejected is believed only of an order that the venue has never
    /// acknowledged, since some venues say it of every order.
    fn cancel_rejected(&mut self, shown: Option<OrdStatus>, is_unknown: bool) {
        self.refuse_named();
        self.next.leaves_order_unchanged = true;
        let state = self.order.state;
        let has_replaces = self.replaces().next().is_some();
        match (shown, state.status.is_terminal()) {
            (Some(OrdStatus::Filled), false) => {
                self.infer(
                    state.leaves_qty,
                    Turnover::of(state.leaves_qty, self.order.likely_price),
                );
                self.acknowledge();
                self.end(OrdStatus::Filled);
            }
            (Some(OrdStatus::DoneForDay), false) if state.terms.good_till.is_some() => return,
            (
                Some(status @ (OrdStatus::Canceled | OrdStatus::Expired | OrdStatus::DoneForDay)),
                false,
            ) => {
                self.acknowledge();
                self.end(status);
            }
            (None | Some(OrdStatus::Rejected), false)
                if is_unknown && self.order.opening.is_unanswered() && !has_replaces =>
            {
                self.end(OrdStatus::Rejected);
            }
            (Some(OrdStatus::New | OrdStatus::PartiallyFilled), true) => {}
            // Its acknowledgement is late, or lost. Either way it must not be sent again.
            (Some(OrdStatus::New | OrdStatus::PartiallyFilled), false)
                if self.order.opening.is_unanswered() =>
            {
                self.answer(self.order.id, RequestState::Pending);
            }
            (Some(OrdStatus::Filled), true) if state.status != OrdStatus::Filled => {}
            (_, false) if is_unknown => {}
            _ => return,
        }
        // A cancel reject has no quantities, so what has traded is still to be learnt.
        self.next.needs_reconciliation = true;
    }

    fn request_failed(&mut self) {
        match self.order.named {
            Some(named) if named.state.is_final() => {
                self.next.needs_reconciliation = named.state == RequestState::Accepted
            }
            Some(named) if named.id == self.order.id => self.end(OrdStatus::Rejected),
            _ => self.refuse_named(),
        }
    }

    fn end(&mut self, status: OrdStatus) {
        if self.next.state.status == OrdStatus::PendingNew {
            self.answer(self.order.id, RequestState::Refused);
        }
        self.next.state.status = status;
        self.next.state.leaves_qty = Quantity::ZERO;
    }
}

/// Taking the venue's figures.
impl Machine<'_> {
    fn adopt_report(&mut self, report: &Report) {
        self.acknowledge();
        let has_cum_qty = self.adopt_cum_qty(report) == CumQty::Taken;
        // Some venues echo a replace's terms before they have decided on it.
        let echoes_replace = self.next.confirmed_replace.is_none()
            && !matches!(report.exec, Exec::Restated | Exec::RestatedCumQty)
            && self.replace_shown_by(report).is_some()
            && !matches_terms(report, &self.order.state.terms);
        let mut leaves_qty = None;
        if !echoes_replace {
            leaves_qty = report.leaves_qty;
            self.adopt_terms(report, has_cum_qty);
        }
        if !has_cum_qty {
            let most = self.next.state.terms.leaves(self.next.state.cum_qty);
            leaves_qty = leaves_qty.map(|leaves_qty| leaves_qty.min(most));
        }
        let is_working = matches!(report.status, Some(OrdStatus::New | OrdStatus::PartiallyFilled))
            && leaves_qty > Some(Quantity::ZERO);
        let shown = match (report.exec, report.status) {
            (_, Some(status)) if status.is_terminal() || is_working => Some(status),
            (Exec::Canceled, _) => Some(OrdStatus::Canceled),
            (Exec::Expired, _) => Some(OrdStatus::Expired),
            (Exec::DoneForDay, _) => Some(OrdStatus::DoneForDay),
            (Exec::New, None) => Some(OrdStatus::New),
            (_, status) => status,
        };
        self.adopt_status(report, shown, leaves_qty);
        if let Some(cancel) = self.order.named.filter(|named| named.kind.is_cancel())
            && cancel.state != RequestState::Accepted
            && self.next.state.status == OrdStatus::Canceled
        {
            self.answer(cancel.id, RequestState::Accepted);
        }
    }

    fn adopt_cum_qty(&mut self, report: &Report) -> CumQty {
        let Some(cum_qty) = report.cum_qty else { return CumQty::NotTaken };
        self.settle_unsure_cum_qty(report, Quantity::ZERO);
        let change = cum_qty - self.next.state.cum_qty;
        if report.exec == Exec::RestatedCumQty && change != Quantity::ZERO {
            self.rebase(cum_qty, report);
        } else if change == Quantity::ZERO {
            self.adopt_avg_px(report);
        } else if change > Quantity::ZERO || can_lower_cum_qty(report) {
            self.infer(change, self.estimate(change, report));
            self.adopt_avg_px(report);
            let state = &mut self.next.state;
            state.leaves_qty = (state.leaves_qty - change.max(Quantity::ZERO)).max(Quantity::ZERO);
        } else {
            self.next.needs_reconciliation = true;
            return CumQty::NotTaken;
        }
        CumQty::Taken
    }

    /// A correction that we missed, or cannot place, shows only in the average price.
    fn adopt_avg_px(&mut self, report: &Report) {
        let is_unplaced = report.amends_trade() && self.order.history.original.is_none();
        let Some(avg_px) = report.avg_px.filter(|_| report.exec == Exec::Status || is_unplaced)
        else {
            return;
        };
        let state = self.next.state;
        let is_estimate = self.order.history.inferred.quantity != Quantity::ZERO;
        let rounding = if is_estimate { 1 } else { rounding_tolerance(avg_px) };
        if state.cum_qty > Quantity::ZERO
            && (avg_px - state.avg_px()).raw().saturating_abs() >= rounding
        {
            self.infer(Quantity::ZERO, Turnover::of(state.cum_qty, avg_px) - state.turnover);
        }
    }

    fn adopt_terms(&mut self, report: &Report, has_cum_qty: bool) {
        let state = &mut self.next.state;
        // CumQty plus LeavesQty: what the order's quantity must be, at least.
        let total =
            if has_cum_qty { report.leaves_qty.map(|leaves| leaves + state.cum_qty) } else { None };
        let is_restated = matches!(report.exec, Exec::Restated | Exec::RestatedCumQty);
        let restated_total = total.filter(|&total| is_restated && total > Quantity::ZERO);
        let stated = report.order_qty.or(restated_total);
        let quantity = stated.unwrap_or(state.terms.quantity).max(total.unwrap_or_default());
        if report.leaves_qty.is_none() && quantity != state.terms.quantity {
            state.leaves_qty = (quantity - state.cum_qty).max(Quantity::ZERO);
        }
        let value = state.terms.value_of(quantity);
        let price = report.price.unwrap_or(state.terms.price);
        state.terms = Terms { quantity, price, value, ..state.terms };
    }

    fn adopt_status(
        &mut self,
        report: &Report,
        shown: Option<OrdStatus>,
        leaves_qty: Option<Quantity>,
    ) {
        let state = self.next.state;
        let was_finished = state.status.is_terminal();
        let unfilled = state.terms.leaves(state.cum_qty);
        // H.1.a: a good-till order that is done for the day is there again tomorrow.
        let is_set_aside = shown == Some(OrdStatus::Suspended)
            || shown == Some(OrdStatus::DoneForDay) && state.terms.good_till.is_some();
        let can_exhaust = report.changes_quantities() || report.exec == Exec::Replaced;
        // Some venues write a LeavesQty of zero on reports that cannot have used the order up.
        let is_zero_believed = can_exhaust && !is_set_aside;
        let given = leaves_qty.filter(|&given| given > Quantity::ZERO || is_zero_believed);
        let leaves_qty = match (shown, given) {
            (Some(status), _) if status.is_terminal() && !is_set_aside => {
                self.next.is_repeat |=
                    state == self.order.state && state.status == status && !can_exhaust;
                self.end(status);
                return;
            }
            (_, Some(given)) => given,
            (Some(_), None) if was_finished => unfilled,
            (_, None) => state.leaves_qty,
        };
        self.next.state.leaves_qty = leaves_qty;
        self.next.state.status = match (leaves_qty > Quantity::ZERO, shown) {
            (true, Some(OrdStatus::Suspended)) => OrdStatus::Suspended,
            (true, _) => OrdStatus::working(state.cum_qty),
            (false, _) if unfilled == Quantity::ZERO => OrdStatus::Filled,
            (false, _) if was_finished && state.status != OrdStatus::Filled => state.status,
            (false, _) => OrdStatus::Canceled,
        };
        // A bust, a restatement or a replace can bring an order back. Anything else is odd.
        let explains_itself =
            report.exec == Exec::Status || can_exhaust && report.exec != Exec::Trade;
        self.next.needs_reconciliation |=
            was_finished && leaves_qty > Quantity::ZERO && !explains_itself;
    }

    /// Where our own CumQty is a guess, the venue's is taken with no trade read into it.
    /// `change` is what this very report does to it.
    fn settle_unsure_cum_qty(&mut self, report: &Report, change: Quantity) {
        if self.next.state.is_cum_qty_unsure
            && let Some(cum_qty) = report.cum_qty
        {
            self.rebase((cum_qty - change).max(Quantity::ZERO), report);
        }
    }

    fn rebase(&mut self, cum_qty: Quantity, report: &Report) {
        let state = &mut self.next.state;
        let keeps_our_average =
            report.exec != Exec::RestatedCumQty && state.turnover != Turnover::ZERO;
        let ours = keeps_our_average.then_some(state.avg_px());
        let price = ours.or(report.avg_px).unwrap_or(self.order.likely_price);
        state.cum_qty = cum_qty;
        state.turnover = Turnover::of(cum_qty, price);
        state.is_cum_qty_unsure = false;
    }

    /// The turnover of a `change` in CumQty that no trade accounts for. AvgPx gives it, unless that
    /// is so coarsely rounded that the price would be absurd.
    fn estimate(&self, change: Quantity, report: &Report) -> Turnover {
        let state = &self.next.state;
        if state.cum_qty + change == Quantity::ZERO {
            return Turnover::ZERO - state.turnover;
        }
        let is_of_this_trade = change > Quantity::ZERO || report.exec == Exec::TradeCancel;
        let usual = if change > Quantity::ZERO { self.order.likely_price } else { state.avg_px() };
        let price = report.last_px.filter(|_| is_of_this_trade).unwrap_or(usual);
        let implied = report
            .avg_px
            .map(|avg_px| Turnover::of(state.cum_qty + change, avg_px) - state.turnover);
        let is_sane = |implied: &Turnover| is_within_factor_of_two(implied.average(change), price);
        implied.filter(is_sane).unwrap_or(Turnover::of(change, price))
    }
}

/// Bookkeeping.
impl<'a> Machine<'a> {
    fn count(&mut self, trade: TradeEffect, quantity: Quantity, turnover: Turnover) {
        self.next.trade = Some(trade);
        self.add_to_totals(quantity, turnover);
    }

    fn infer(&mut self, quantity: Quantity, turnover: Turnover) {
        if (quantity, turnover) != Default::default() {
            let (earlier_quantity, earlier_turnover) = self.next.inferred.unwrap_or_default();
            self.next.inferred = Some((earlier_quantity + quantity, earlier_turnover + turnover));
            self.add_to_totals(quantity, turnover);
        }
    }

    fn add_to_totals(&mut self, quantity: Quantity, turnover: Turnover) {
        let state = &mut self.next.state;
        state.cum_qty = state.cum_qty + quantity;
        state.turnover = state.turnover + turnover;
    }

    fn put_in_force(&mut self, replace: Pending) {
        self.answer(replace.request, RequestState::Accepted);
        self.next.confirmed_replace = Some(replace);
        let state = &mut self.next.state;
        state.current = replace.request;
        state.terms = replace.terms.unwrap_or(state.terms);
        state.leaves_qty = state.terms.leaves(state.cum_qty);
    }

    /// Whatever the venue says of an order shows that it has the order, and the request named.
    fn acknowledge(&mut self) {
        if !self.is_acknowledged() {
            self.answer(self.order.id, RequestState::Accepted);
        }
        if self.next.state.status == OrdStatus::PendingNew {
            self.next.state.status = OrdStatus::New;
        }
        if let Some(named) = self.order.named
            && named.state.is_unanswered()
            && self.next.answers.iter().all(|&(answered, _)| answered != named.id)
        {
            self.answer(named.id, RequestState::Pending);
        }
    }

    fn refuse_named(&mut self) {
        if let Some(named) = self.order.named.filter(|named| !named.state.is_final()) {
            self.answer(named.id, RequestState::Refused);
        }
    }

    /// There are at most three: the order's first request, the one named, and a replace.
    fn answer(&mut self, request: RequestId, state: RequestState) {
        self.next.answers.retain(|(earlier, _)| *earlier != request);
        let _ = self.next.answers.try_push((request, state));
    }

    /// The replace that the event names, if we had already failed it. Only the report has its
    /// terms.
    fn abandoned_replace(&self) -> Option<Pending> {
        let named = self.order.named.filter(|named| named.kind == RequestKind::Replace)?;
        (named.state.is_final() && named.id > self.order.state.current)
            .then_some(Pending { request: named.id, terms: None })
    }

    /// The oldest replace in flight whose terms are those that the report gives.
    fn replace_shown_by(&self, report: &Report) -> Option<Pending> {
        self.replaces()
            .find(|replace| replace.terms.is_some_and(|terms| matches_terms(report, &terms)))
    }

    fn is_acknowledged(&self) -> bool {
        self.order.opening == RequestState::Accepted
    }

    fn replaces(&self) -> impl DoubleEndedIterator<Item = Pending> + use<'a> {
        self.order.pending.iter().copied().filter(Pending::is_replace)
    }
}

/// Whether the report gives no quantity or price but these.
fn matches_terms(report: &Report, terms: &Terms) -> bool {
    report.order_qty.is_none_or(|quantity| quantity == terms.quantity)
        && report.price.is_none_or(|price| price == terms.price)
}

/// True too if `reference` is no usable price.
fn is_within_factor_of_two(price: Price, reference: Price) -> bool {
    // Both are halved, so that doubling cannot overflow.
    let [price, reference] = [price, reference].map(|price| price.raw() / 2);
    reference <= 0 || (reference / 2..=reference.saturating_mul(2)).contains(&price)
}

/// A lower CumQty is believed where it is the point of the report. Elsewhere it may be an old
/// copy, or a zero that the venue writes for want of the figure.
fn can_lower_cum_qty(report: &Report) -> bool {
    report.changes_quantities()
        || report.exec == Exec::Status
        || report.cum_qty > Some(Quantity::ZERO) && !report.may_be_copy
}

/// How far a rounded AvgPx may be off, in raw units: one unit of its last non-zero decimal, but at
/// most 0.01 and at least 2 raw units.
fn rounding_tolerance(price: Price) -> i64 {
    let places = std::iter::successors(Some(Price::ONE.raw() / 100), |unit| Some(unit / 10));
    places.take_while(|&unit| unit > 0).find(|unit| price.raw() % unit == 0).unwrap_or(1).max(2)
}
