//! Puts an event to the state machine, and journals its effects with their values in euro.

use varco_validator::{Catalog, InstrumentId, Price, Quantity, Value};

use super::machine::{Effects, Named, OrderEvent, Situation, only_acknowledges, transition};
use crate::engine::{
    books::Books,
    ledger::{Entry, ExecKey, FormerId, Ledger, Order, OrderState, RequestId, SessionId, Turnover},
    risk::valuation,
    trades::{Account, Precedent, TradeEffect},
    upstream::{Exec, Report},
};

/// Records the report if it only accepts the order, and then returns the order's owner.
pub(in crate::engine) fn acknowledge(
    books: &mut Books,
    id: RequestId,
    order_id: Option<&[u8]>,
    report: &Report,
) -> Option<SessionId> {
    let order = books.ledger.order(id).filter(|order| order.order_id().is_none())?;
    let (owner, order_id) = (order.owner, order_id?);
    only_acknowledges(&order.state, report).then(|| {
        books.record(Entry::Acknowledged { order: id, order_id });
        owner
    })
}

/// `named` is the request that the event names, and `order_id` the OrderID that it gives.
pub(in crate::engine) fn apply(
    books: &mut Books,
    catalog: &mut Catalog,
    order: RequestId,
    (named, order_id): (Option<RequestId>, Option<&[u8]>),
    event: OrderEvent,
) -> Effects {
    let ledger = &books.ledger;
    let Some(order) = ledger.order(order) else { return Effects::default() };
    let report = if let OrderEvent::Reported(report) = event { Some(report) } else { None };
    let (account, before) = (Account::of_order(ledger, order), order.state);
    let has_order_id = order.order_id().is_some();
    // An acknowledgement, which most reports are, has no trade in it and needs no look-up.
    let may_trade =
        report.is_none_or(|it| it.exec != Exec::New || it.cum_qty > Some(Quantity::ZERO));
    let instrument = may_trade.then(|| instrument_of(ledger, catalog, order)).flatten();
    let precedent = match report.filter(|_| may_trade) {
        Some(report) => account.precedent(ledger, report, [order_id, order.order_id()]),
        None => Precedent::default(),
    };
    let situation = Situation {
        id: order.id,
        state: before,
        pending: ledger.orders.pending(order.id),
        opening: ledger.state_of(order.id).unwrap_or_default(),
        named: named.and_then(|id| {
            ledger.requests.get(id).map(|request| Named {
                id,
                kind: request.kind,
                state: request.state,
            })
        }),
        lost_before: ledger.doubts.upstreams.get(&order.upstream).copied().unwrap_or_default(),
        precedent,
        likely_price: instrument.map_or(before.terms.price, |id| {
            valuation::dearest_price(catalog.limits(id), order.buys(), before.terms.limit_price())
        }),
    };
    let mut effects = transition(&situation, event);
    revalue(ledger, catalog, order, &mut effects);

    if let Some(report) = report {
        let order_id = order_id.filter(|_| gives_order_id(report, &effects, has_order_id));
        record_order_id(books, &account, order_id);
        if let Some(effect @ (TradeEffect::New(fill) | TradeEffect::Amended(fill))) = effects.trade
        {
            let value =
                value_of(catalog, instrument, &effects.state, (fill.quantity, fill.turnover()));
            account.record(books, (catalog, instrument), (report, &precedent), (effect, value));
        }
        account.record_adjustment(books, report, &precedent);
    }
    if let Some(inferred) = effects.inferred {
        let (today, value) =
            (books.ledger.day, value_of(catalog, instrument, &effects.state, inferred));
        // What is taken back from an older order may be of an earlier day, and then frees no credit.
        let is_todays = match inferred.0.cmp(&Quantity::ZERO) {
            std::cmp::Ordering::Greater => true,
            _ if account.request >= today.first && !before.is_cum_qty_unsure => true,
            _ => {
                precedent.inferred.quantity > Quantity::ZERO
                    && precedent.inferred.quantity + inferred.0 >= Quantity::ZERO
            }
        };
        let day = if is_todays { today.number } else { today.number.previous() };
        account.record_inferred(books, day, inferred, value);
    }
    if effects.state != before {
        books.record(Entry::Updated { order: account.request, state: effects.state });
    }
    for &(request, state) in &effects.answers {
        books.record(Entry::Answered { request, state });
    }
    effects
}

/// A multileg order has none: its price is a net one.
fn instrument_of(ledger: &Ledger, catalog: &Catalog, order: &Order) -> Option<InstrumentId> {
    catalog.by_symbol(ledger.symbol_of(order)?)
}

/// Values the order anew if the venue has given it a price that nobody asked for.
fn revalue(ledger: &Ledger, catalog: &Catalog, order: &Order, effects: &mut Effects) {
    let checked = effects.confirmed_replace.and_then(|it| it.terms).unwrap_or(order.state.terms);
    let terms = &mut effects.state.terms;
    if terms.price != checked.price
        && terms.price > Price::ZERO
        && let Some(instrument) = instrument_of(ledger, catalog, order)
    {
        let limits = catalog.limits(instrument);
        let price = valuation::dearest_price(limits, order.buys(), Some(terms.price));
        terms.value = limits.value(terms.quantity, Some(price));
    }
}

/// With no instrument or no price to go by, a trade is worth its share of the order.
fn value_of(
    catalog: &Catalog,
    instrument: Option<InstrumentId>,
    order: &OrderState,
    (quantity, turnover): (Quantity, Turnover),
) -> Value {
    match instrument.filter(|_| turnover != Turnover::ZERO) {
        Some(instrument) => valuation::of_turnover(catalog.limits(instrument), turnover),
        None if quantity < Quantity::ZERO => {
            Value::ZERO - order.terms.value_of(Quantity::ZERO - quantity)
        }
        None => order.terms.value_of(quantity),
    }
}

/// An old copy has an old OrderID, and a bust or a refusal may have one of its own.
fn gives_order_id(report: &Report, effects: &Effects, has_one: bool) -> bool {
    let is_stale = effects.is_repeat && report.exec != Exec::Status;
    let is_its_own = effects.spares_order || has_one && report.amends_trade();
    !is_stale && !is_its_own && report.exec != Exec::NotFound
}

fn record_order_id(books: &mut Books, account: &Account, given: Option<&[u8]>) {
    let (order, day) = (account.request, books.ledger.day.number);
    let known = books.ledger.order(order).and_then(Order::order_id);
    let Some(order_id) = given.filter(|&given| Some(given) != known) else { return };
    if let Some(key) = known.map(|old| ExecKey::of_order_id(account.upstream, account.listing, old))
    {
        books.record(Entry::Renamed { former: FormerId { key, order, day } });
    }
    books.record(Entry::Named { order, order_id });
}
