//! The FIX specification's order state change matrices, row by row, on the machine alone.

use varco_validator::{Price, Quantity};

use super::machine::{Effects, Named, OrderContext, OrderEvent, only_acknowledges, transition};
use crate::engine::{
    ledger::{
        OrdStatus::{self, *},
        OrderState, Pending, RequestId, RequestKind, RequestState, Terms,
    },
    trades::{Fill, TradeHistory},
    upstream::{Exec, RejectCause, Report},
};

const ORDER: RequestId = RequestId(1);
const REPLACE: RequestId = RequestId(2);

fn units(count: i64) -> Quantity {
    Quantity::from_raw(count * Quantity::ONE.raw())
}

fn euros(count: i64) -> Price {
    Price::from_raw(count * Price::ONE.raw())
}

fn terms(quantity: i64) -> Terms {
    Terms { quantity: units(quantity), price: euros(10), ..Terms::default() }
}

fn report(exec: Exec, status: OrdStatus, [cum_qty, leaves_qty]: [i64; 2]) -> Report<'static> {
    let (cum_qty, leaves_qty) = (Some(units(cum_qty)), Some(units(leaves_qty)));
    Report { exec, status: Some(status), cum_qty, leaves_qty, ..Report::default() }
}

fn fill(quantity: i64, status: OrdStatus, totals: [i64; 2]) -> Report<'static> {
    let (last_qty, last_px) = (Some(units(quantity)), Some(euros(10)));
    Report { last_qty, last_px, ..report(Exec::Trade, status, totals) }
}

/// An order for 100, and as much of the ledger as its next event needs.
struct Matrix {
    state: OrderState,
    opening: RequestState,
    replace: Option<Pending>,
    history: TradeHistory,
}

impl Matrix {
    fn sent() -> Self {
        let (opening, history) = Default::default();
        Self { state: OrderState::new(ORDER, terms(100)), opening, replace: None, history }
    }

    fn acknowledged() -> Self {
        let mut order = Self::sent();
        order.row(report(Exec::New, New, [0, 100]), (New, 0, 100));
        order
    }

    fn replacing_with(quantity: i64) -> Self {
        let replace = Some(Pending { request: REPLACE, terms: Some(terms(quantity)) });
        Self { replace, ..Self::acknowledged() }
    }

    /// `wanted` is the status, CumQty and LeavesQty that the report must leave.
    #[track_caller]
    fn row(&mut self, report: Report, wanted: (OrdStatus, i64, i64)) -> Effects {
        self.event(OrderEvent::Reported(&report), wanted)
    }

    /// The event names the replace, if one is in flight.
    #[track_caller]
    fn event(
        &mut self,
        event: OrderEvent,
        (status, cum, leaves): (OrdStatus, i64, i64),
    ) -> Effects {
        let named = match self.replace {
            Some(_) => Named { id: REPLACE, kind: RequestKind::Replace, state: Default::default() },
            None => {
                Named { id: self.state.current, kind: RequestKind::Single, state: self.opening }
            }
        };
        let context = OrderContext {
            id: ORDER,
            state: self.state,
            pending: self.replace.as_slice(),
            opening: self.opening,
            named: Some(named),
            lost_before: RequestId(0),
            history: std::mem::take(&mut self.history),
            likely_price: euros(10),
        };
        let effects = transition(&context, event);
        for &(request, answer) in &effects.answers {
            match request {
                ORDER => self.opening = answer,
                _ => _ = self.replace.take_if(|_| answer.is_final()),
            }
        }
        self.state = effects.state;
        let OrderState { status: now, cum_qty, leaves_qty, .. } = self.state;
        assert_eq!((now, cum_qty, leaves_qty), (status, units(cum), units(leaves)));
        effects
    }
}

#[test]
fn an_order_is_acknowledged_and_filled() {
    let mut order = Matrix::sent();
    order.row(report(Exec::PendingNew, PendingNew, [0, 100]), (PendingNew, 0, 100));
    order.row(report(Exec::New, New, [0, 100]), (New, 0, 100));
    order.row(fill(20, PartiallyFilled, [20, 80]), (PartiallyFilled, 20, 80));
    order.row(fill(80, Filled, [100, 0]), (Filled, 100, 0));
    assert_eq!(order.state.avg_px(), euros(10));
}

#[test]
fn an_acknowledgement_that_its_fill_overtook_takes_nothing_back() {
    let mut order = Matrix::sent();
    order.row(fill(100, Filled, [100, 0]), (Filled, 100, 0));
    assert!(order.row(report(Exec::New, New, [0, 100]), (Filled, 100, 0)).is_repeat);
}

#[test]
fn a_missed_fill_is_inferred_and_a_repeated_one_is_not_counted() {
    let mut order = Matrix::acknowledged();
    let effects = order.row(fill(10, PartiallyFilled, [40, 60]), (PartiallyFilled, 40, 60));
    assert_eq!(effects.inferred.map(|(quantity, _)| quantity), Some(units(30)));
    let effects = order.row(fill(10, PartiallyFilled, [40, 60]), (PartiallyFilled, 40, 60));
    assert!(effects.is_repeat && effects.trade.is_none());
}

#[test]
fn a_replace_is_in_force_only_once_it_is_confirmed() {
    let mut order = Matrix::replacing_with(60);
    let echo = Report {
        order_qty: Some(units(60)),
        ..report(Exec::PendingReplace, PendingReplace, [0, 60])
    };
    order.row(echo, (New, 0, 100));
    order.row(fill(10, PendingReplace, [10, 90]), (PartiallyFilled, 10, 90));
    assert_eq!(order.state.current, ORDER);
    order.row(report(Exec::Replaced, PartiallyFilled, [10, 50]), (PartiallyFilled, 10, 50));
    assert_eq!((order.state.current, order.state.terms.quantity), (REPLACE, units(60)));
}

#[test]
fn a_replace_down_to_what_has_traded_fills_the_order_and_one_up_reopens_it() {
    let mut order = Matrix::replacing_with(70);
    order.row(fill(80, PartiallyFilled, [80, 20]), (PartiallyFilled, 80, 20));
    order.row(report(Exec::Replaced, Filled, [80, 0]), (Filled, 80, 0));

    let mut order = Matrix::replacing_with(120);
    order.row(fill(100, Filled, [100, 0]), (Filled, 100, 0));
    order.row(report(Exec::Replaced, PartiallyFilled, [100, 20]), (PartiallyFilled, 100, 20));
}

#[test]
fn a_cancel_reject_is_believed_of_a_finished_order_but_not_when_it_says_rejected() {
    let reject =
        |status, is_unknown| OrderEvent::CancelRejected { status: Some(status), is_unknown };
    Matrix::acknowledged().event(reject(Rejected, false), (New, 0, 100));
    assert!(
        Matrix::acknowledged().event(reject(Rejected, true), (New, 0, 100)).needs_reconciliation
    );
    Matrix::sent().event(reject(Rejected, true), (Rejected, 0, 0));
    Matrix::acknowledged().event(reject(Canceled, false), (Canceled, 0, 0));
    assert!(
        Matrix::acknowledged().event(reject(Filled, false), (Filled, 100, 0)).needs_reconciliation
    );
}

#[test]
fn a_restatement_moves_the_quantity_either_way_with_no_trade() {
    let mut order = Matrix::acknowledged();
    for quantity in [10, 300] {
        let effects = order.row(report(Exec::Restated, New, [0, quantity]), (New, 0, quantity));
        assert_eq!((effects.state.terms.quantity, effects.inferred), (units(quantity), None));
    }
}

#[test]
fn a_stock_split_doubles_cum_qty_with_no_trade() {
    let mut order = Matrix::acknowledged();
    order.row(fill(20, PartiallyFilled, [20, 80]), (PartiallyFilled, 20, 80));
    let split = Report {
        avg_px: Some(euros(5)),
        ..report(Exec::RestatedCumQty, PartiallyFilled, [40, 160])
    };
    assert_eq!(order.row(split, (PartiallyFilled, 40, 160)).inferred, None);
    assert_eq!(order.state.avg_px(), euros(5));
}

#[test]
fn a_good_till_order_that_is_done_for_the_day_stays() {
    Matrix::acknowledged().row(report(Exec::DoneForDay, DoneForDay, [0, 0]), (DoneForDay, 0, 0));
    let mut order = Matrix::acknowledged();
    order.state.terms.good_till = Some(jiff::civil::Date::MAX);
    order.row(report(Exec::DoneForDay, DoneForDay, [0, 0]), (New, 0, 100));
}

#[test]
fn a_bust_reopens_a_filled_order_and_a_correction_moves_its_average() {
    let mut order = Matrix::acknowledged();
    order.row(fill(50, PartiallyFilled, [50, 50]), (PartiallyFilled, 50, 50));
    order.row(fill(50, Filled, [100, 0]), (Filled, 100, 0));
    let original = Some(Fill { quantity: units(50), price: euros(10) });
    order.history.original = original;
    let correction =
        Report { last_px: Some(euros(12)), ..report(Exec::TradeCorrect, Filled, [100, 0]) };
    order.row(correction, (Filled, 100, 0));
    assert_eq!(order.state.avg_px(), euros(11));
    order.history.original = original;
    order.row(report(Exec::TradeCancel, PartiallyFilled, [50, 50]), (PartiallyFilled, 50, 50));
    assert_eq!(order.state.avg_px(), euros(12));
}

#[test]
fn a_duplicate_is_rejected_and_the_order_is_not() {
    let duplicate = report(Exec::Rejected(RejectCause::Duplicate), Rejected, [0, 0]);
    assert!(Matrix::acknowledged().row(duplicate, (New, 0, 100)).leaves_order_unchanged);
    Matrix::sent().row(duplicate, (Rejected, 0, 0));
}

#[test]
fn a_fall_in_cum_qty_is_accepted_from_a_status_report_and_reconciled_after_a_cancel() {
    let mut order = Matrix::acknowledged();
    order.row(fill(30, PartiallyFilled, [30, 70]), (PartiallyFilled, 30, 70));
    order.row(report(Exec::Status, PartiallyFilled, [10, 90]), (PartiallyFilled, 10, 90));
    assert!(
        order.row(report(Exec::Canceled, Canceled, [0, 0]), (Canceled, 10, 0)).needs_reconciliation
    );
}

#[test]
fn the_fast_path_for_an_acknowledgement_matches_the_state_machine() {
    let plain = report(Exec::New, New, [0, 100]);
    let mut taken = 0;
    for variant in [
        plain,
        Report { order_qty: Some(units(100)), price: Some(euros(10)), ..plain },
        Report { may_be_copy: true, avg_px: Some(euros(10)), ..plain },
        Report { order_qty: Some(units(90)), ..plain },
        Report { price: Some(euros(9)), ..plain },
        Report { status: Some(Suspended), ..plain },
        report(Exec::New, New, [0, 90]),
        report(Exec::New, New, [10, 100]),
    ] {
        let mut order = Matrix::sent();
        if only_acknowledges(&order.state, &variant) {
            let state = OrderState { status: New, ..order.state };
            let answers = [(ORDER, RequestState::Accepted)].into_iter().collect();
            assert_eq!(
                order.row(variant, (New, 0, 100)),
                Effects { state, answers, ..Effects::default() }
            );
            taken += 1;
        }
    }
    assert_eq!(taken, 3);
}
