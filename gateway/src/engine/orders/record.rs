//! Gathers what the state machine needs, and journals its effects with their values in euro.

use varco_validator::{Catalog, InstrumentId, Price, Quantity, Value};

use super::{
    OrderMatch,
    machine::{Effects, Named, OrderContext, OrderEvent, only_acknowledges, transition},
};
use crate::engine::{
    instruments::Instruments,
    ledger::{DayNumber, Entry, ExecKey, FormerId, Ledger, Order, OrderState, RequestId, Turnover},
    risk::valuation,
    store::Store,
    trades::{TradeHistory, TradeScope},
    upstream::{Exec, Report},
};

/// The order, if the report does nothing but accept it and give it its first OrderID. Most reports
/// do just that, and [`Entry::Acknowledged`] records them with no more work.
pub(crate) fn plain_acknowledgement<'a>(
    ledger: &'a Ledger,
    subject: OrderMatch,
    report: &Report,
) -> Option<&'a Order> {
    if subject.named != Some(subject.order) {
        return None;
    }
    let order = ledger.order(subject.order)?;
    (order.order_id().is_none() && only_acknowledges(&order.state, report)).then_some(order)
}

/// `order_id` is the OrderID that the event gives.
pub(super) fn apply(
    store: &mut Store,
    instruments: &mut Instruments,
    subject: OrderMatch,
    order_id: Option<&[u8]>,
    event: OrderEvent,
) -> Effects {
    let ledger = store.ledger();
    let catalog = instruments.catalog();
    let Some(order) = ledger.order(subject.order) else { return Effects::default() };
    let report = if let OrderEvent::Reported(report) = event { Some(report) } else { None };
    let scope = TradeScope::of_order(ledger, order);
    let before = order.state;
    let has_order_id = order.order_id().is_some();
    // An acknowledgement has no trade in it, and so needs neither look-up.
    let may_trade = report
        .is_none_or(|report| report.exec != Exec::New || report.cum_qty > Some(Quantity::ZERO));
    let instrument = if may_trade { instrument_of(ledger, catalog, order) } else { None };
    let history = match report {
        Some(report) if may_trade => scope.history(ledger, report, [order_id, order.order_id()]),
        _ => TradeHistory::default(),
    };
    let context = OrderContext {
        id: order.id,
        state: before,
        pending: ledger.orders.pending(order.id),
        opening: ledger.state_of(order.id).unwrap_or_default(),
        named: subject.named.and_then(|id| named(ledger, id)),
        lost_before: ledger.unreconciled.lost_before(order.upstream),
        history,
        likely_price: likely_price(catalog, instrument, order),
    };
    let mut effects = transition(&context, event);
    revalue(ledger, catalog, order, &mut effects);

    if let Some(report) = report {
        if let Some(order_id) = order_id
            && gives_order_id(report, &effects, has_order_id)
        {
            record_order_id(store, &scope, order_id);
        }
        if let Some(trade) = effects.trade {
            let fill = trade.fill();
            let value =
                value_of(catalog, instrument, &effects.state, fill.quantity, fill.turnover());
            let last_price = scope.record(store, report, &history, trade, value);
            if let Some(instrument) = instrument {
                instruments.set_last_price(store, instrument, scope.listing, last_price);
            }
        }
        scope.record_adjustment(store, report, &history);
    }
    if let Some((quantity, turnover)) = effects.inferred {
        let value = value_of(instruments.catalog(), instrument, &effects.state, quantity, turnover);
        let day = day_of_inferred(store.ledger(), scope.request, &before, &history, quantity);
        scope.record_inferred(store, day, quantity, turnover, value);
    }
    if effects.state != before {
        store.record(Entry::Updated { order: scope.request, state: effects.state });
    }
    for &(request, state) in &effects.answers {
        store.record(Entry::Answered { request, state });
    }
    effects
}

fn named(ledger: &Ledger, id: RequestId) -> Option<Named> {
    let request = ledger.requests.get(id)?;
    Some(Named { id, kind: request.kind, state: request.state })
}

/// A multileg order has none: its price is a net one.
fn instrument_of(ledger: &Ledger, catalog: &Catalog, order: &Order) -> Option<InstrumentId> {
    catalog.by_symbol(ledger.symbol_of(order)?)
}

fn likely_price(catalog: &Catalog, instrument: Option<InstrumentId>, order: &Order) -> Price {
    let terms = order.state.terms;
    match instrument {
        Some(id) => {
            valuation::highest_trade_price(catalog.limits(id), order.buys(), terms.limit_price())
        }
        None => terms.price,
    }
}

/// The day that an unreported change in CumQty counts in. What is taken back from an older order
/// may have traded on an earlier day, and then frees none of today's credit.
fn day_of_inferred(
    ledger: &Ledger,
    order: RequestId,
    before: &OrderState,
    history: &TradeHistory,
    change: Quantity,
) -> DayNumber {
    let today = ledger.day;
    let is_todays_order = order >= today.first && !before.is_cum_qty_unsure;
    let inferred_today = history.inferred.quantity;
    let undoes_todays =
        inferred_today > Quantity::ZERO && inferred_today + change >= Quantity::ZERO;
    if change > Quantity::ZERO || is_todays_order || undoes_todays {
        today.number
    } else {
        today.number.previous()
    }
}

/// Values the order again if the venue has given it a price that nobody asked for.
fn revalue(ledger: &Ledger, catalog: &Catalog, order: &Order, effects: &mut Effects) {
    let replace_terms = effects.confirmed_replace.and_then(|replace| replace.terms);
    let checked = replace_terms.unwrap_or(order.state.terms);
    let terms = &mut effects.state.terms;
    if terms.price != checked.price
        && terms.price > Price::ZERO
        && let Some(instrument) = instrument_of(ledger, catalog, order)
    {
        let limits = catalog.limits(instrument);
        let price = valuation::highest_trade_price(limits, order.buys(), Some(terms.price));
        terms.value = limits.value(terms.quantity, Some(price));
    }
}

/// With no instrument or no price to go by, a trade is worth its share of the order.
fn value_of(
    catalog: &Catalog,
    instrument: Option<InstrumentId>,
    order: &OrderState,
    quantity: Quantity,
    turnover: Turnover,
) -> Value {
    match instrument {
        Some(id) if turnover != Turnover::ZERO => {
            valuation::of_turnover(catalog.limits(id), turnover)
        }
        _ if quantity < Quantity::ZERO => {
            Value::ZERO - order.terms.value_of(Quantity::ZERO - quantity)
        }
        _ => order.terms.value_of(quantity),
    }
}

/// The OrderID on a repeat, a reject or a bust is ignored: it may not be the order's current one.
fn gives_order_id(report: &Report, effects: &Effects, has_one: bool) -> bool {
    let is_stale = effects.is_repeat && report.exec != Exec::Status;
    let is_its_own = effects.leaves_order_unchanged || has_one && report.amends_trade();
    !is_stale && !is_its_own && report.exec != Exec::NotFound
}

fn record_order_id(store: &mut Store, scope: &TradeScope, order_id: &[u8]) {
    let order = scope.request;
    let known = store.ledger().order(order).and_then(Order::order_id);
    if known == Some(order_id) {
        return;
    }
    if let Some(old) = known {
        let key = ExecKey::of_order_id(scope.upstream, scope.listing, old);
        let day = store.ledger().day.number;
        store.record(Entry::OrderIdReplaced { former: FormerId { key, order, day } });
    }
    store.record(Entry::OrderIdGiven { order, order_id });
}
