//! Once traffic stops, the gateway's orders, exposure and positions must equal those worked out
//! from the venue's own book.

use varco_validator::{Price, Quantity};

use super::{
    oracle::Oracle,
    plan::{FUTURE, STATIC_CENTS, cents},
    venue::{Book, Order},
};
use crate::engine::ledger::{FirmId, Ledger, OrderState};

/// Whether the gateway has no cancel left to retry, and no order left to reconcile.
pub(super) fn is_settled(ledger: &Ledger) -> bool {
    ledger.unreconciled.upstreams.is_empty()
        && ledger.unreconciled.orders.is_empty()
        && ledger.orders.iter().all(|order| !order.cancel_pending)
}

pub(super) fn check(ledger: &Ledger, book: &Book, oracle: &Oracle) {
    let find =
        |order: &Order| ledger.order(ledger.request_by_wire_id(order.first_cl_ord_id.as_bytes())?);
    let mut unit_values = vec![0; book.orders.len()];
    for (id, order) in book.orders.iter().enumerate() {
        match find(order) {
            Some(ours) => unit_values[id] = check_order(&ours.state, book, id),
            None => assert_eq!(order.leaves(), 0, "order {} is forgotten", order.first_cl_ord_id),
        }
    }
    let live = book.orders.iter().filter(|order| order.leaves() > 0).count();
    assert_eq!(ledger.orders.len(), live, "the count of open orders differs from the venue's");
    assert_eq!(ledger.orders.with_pending().count(), 0, "a request is still pending");

    for (number, firm) in (0..).zip(&ledger.exposure.firms) {
        let is_firms = |id: usize| oracle.firm_of(book.orders[id].owner) == firm.name;
        let orders = (0..book.orders.len()).filter(|&id| is_firms(id));
        let trades = book.trades.iter().filter(|trade| is_firms(trade.order));
        let open: u64 = orders.clone().map(|id| book.orders[id].leaves() * unit_values[id]).sum();
        let todays = trades.clone().filter(|trade| trade.day == book.day);
        let executed: u64 = todays.map(|trade| trade.quantity * trade.cents).sum();
        assert_eq!(
            [firm.open, firm.executed].map(|total| cents(total.value())),
            [open as i64, executed as i64],
            "firm {}'s exposure differs from the venue's",
            firm.name
        );

        let futures = orders.map(|id| &book.orders[id]).filter(|it| it.terms.symbol == FUTURE);
        let [buys, sells] = [b'1', b'2'].map(|side| {
            let on_side = futures.clone().filter(|order| order.terms.side == side);
            on_side.fold([0, 0], |[traded, left], it| [traded + it.traded, left + it.leaves()])
        });
        let listing = ledger.listings.find(FUTURE.as_bytes());
        let held =
            listing.map(|it| ledger.exposure.holding(FirmId(number), it)).unwrap_or_default();
        let net = held.earlier.quantity() + held.today.quantity();
        assert_eq!(
            [net, held.buying.quantity(), held.selling.quantity()].map(units),
            [buys[0] as i64 - sells[0] as i64, buys[1] as i64, sells[1] as i64],
            "firm {}'s position differs from the venue's",
            firm.name
        );
    }
}

/// Returns what each unit left of it is to count for, in cents. For a sell that is no less than
/// the market's price when it was valued, which the venue cannot time.
fn check_order(ours: &OrderState, book: &Book, id: usize) -> u64 {
    let (order, name) = (&book.orders[id], &book.orders[id].first_cl_ord_id);
    let in_cents = |raw: i64| (raw * 200 / Price::ONE.raw() + 1) / 2;
    let turnover = in_cents(ours.avg_px().raw() * units(ours.cum_qty));
    assert_eq!(
        [units(ours.cum_qty), units(ours.leaves_qty), turnover],
        [order.traded, order.leaves(), book.turnover(id)].map(|figure| figure as i64),
        "order {name}'s CumQty, LeavesQty or turnover differs from the venue's"
    );
    if order.leaves() == 0 {
        return 0;
    }
    assert_eq!(
        [units(ours.terms.quantity), in_cents(ours.terms.price.raw())],
        [order.terms.quantity as i64, order.terms.cents as i64],
        "order {name}'s quantity or price differs from the venue's"
    );
    let counted = cents(ours.terms.value_of(Quantity::ONE)) as u64;
    let was_market = counted == STATIC_CENTS || book.prices_seen.contains(&counted);
    if order.terms.side == b'2' && was_market {
        counted.max(order.terms.cents)
    } else {
        order.terms.cents
    }
}

fn units(quantity: Quantity) -> i64 {
    quantity.raw() / Quantity::ONE.raw()
}
