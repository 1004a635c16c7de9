//! A report for a known member, on an order that the ledger does not have.
//!
//! If the order is live or has traded, the gateway adopts it, so that it counts towards the firm's
//! limits and a kill switch reaches it.

use jiff::civil::Date;
use varco_fix::{Printable, SeqNum};
use varco_validator::{Limits, Quantity, Value};

use super::{Received, relay};
use crate::{
    collections::MAX_NAME_BYTES,
    engine::{
        ledger::{
            Entry, Ledger, Leg, ListingId, OrdStatus, OrderState, RequestId, RequestKind,
            RequestState, Terms, TradeKind, codec::Codec,
        },
        orders::{OrderEvent, OrderManager, OrderMatch},
        replies::Name,
        risk::valuation,
        trades::TradeScope,
        upstream::{
            Exec, Identifiers, Report,
            dialect::{Relay, Route, Venue},
        },
    },
};

#[cold]
pub(super) fn handle(
    orders: &mut OrderManager,
    from: Received,
    route: Route,
    ids: &Identifiers,
    report: &Report,
) {
    let is_live = report.status.is_some_and(|status| !status.is_terminal());
    let is_reject = matches!(report.exec, Exec::Rejected(_));
    let carries_risk = !report.is_leg && !is_reject && (is_live || report.changes_quantities());
    let is_repeat = is_repeat(orders.ledger(), route, ids, report);
    // With no ClOrdID, it may be on an order whose OrderID came in a report that was lost.
    let mut may_be_known = false;
    if ids.cl_ord_id.is_none() && route.current.is_none() {
        let candidates = orders_awaiting_order_id(orders.ledger(), route, ids);
        may_be_known = !candidates.is_empty() || orders.ledger().unreconciled.covers(from.upstream);
        for order in candidates {
            orders.sender().reconcile_order(order);
        }
    }
    if carries_risk
        && !is_repeat
        && !may_be_known
        && let Some(order) = adopt(orders, route, ids, report)
    {
        keep_venue_terms(orders, from, order);
        let subject = OrderMatch::unsolicited(order);
        orders.apply(subject, ids.order_id, OrderEvent::Reported(report), |replies, effects| {
            relay::order_report(replies, from, subject, effects);
        });
    } else {
        let relay =
            Relay { message: from.message, route, is_repeat, leaves_order_unchanged: false };
        relay::execution_report(&mut orders.replies(), &relay);
    }
}

/// A forgotten order's trades may still be remembered.
fn is_repeat(ledger: &Ledger, route: Route, ids: &Identifiers, report: &Report) -> bool {
    let Some(request) = route.current else { return false };
    let scope = TradeScope {
        kind: TradeKind::OnOrder,
        request,
        upstream: route.upstream,
        firm: ledger.firm_of(route.owner),
        listing: ListingId::NONE,
        buys: false,
    };
    scope.history(ledger, report, [ids.order_id, None]).is_copy
}

fn orders_awaiting_order_id(ledger: &Ledger, route: Route, ids: &Identifiers) -> Vec<RequestId> {
    ledger.orders.select(route.owner, |order| {
        order.upstream == route.upstream
            && (order.order_id().is_none() || ledger.orders.replaces(order.id).next().is_some())
            && !ledger.is_queued(order.id)
            && ids.symbol.is_none_or(|symbol| ledger.symbol_of(order) == Some(symbol))
            && ids.buys().is_none_or(|buys| buys == order.buys())
    })
}

/// Enters the order as a finished one, which the report then reopens if it is live. `None` if the
/// report gives no instrument or no side, or the gateway has no room.
fn adopt(
    orders: &mut OrderManager,
    route: Route,
    ids: &Identifiers,
    report: &Report,
) -> Option<RequestId> {
    let Route { upstream, owner, current: forgotten, .. } = route;
    let ledger = orders.store.ledger();
    let catalog = orders.instruments.catalog();
    let by_isin = || Some(orders.instruments.symbol(catalog.by_isin(ids.isin?).next()?));
    let symbol = ids.symbol.or_else(by_isin)?;
    let (side, buys) = ids.side.zip(ids.buys())?;
    if ledger.orders.len() >= orders.store.max_open_orders() || symbol.len() > MAX_NAME_BYTES {
        return None;
    }
    let order = ledger.requests.next_id();
    let alias = ids.cl_ord_id.filter(|alias| alias.len() <= MAX_NAME_BYTES);
    let name = name_for(ledger, route, alias, order);
    let was_acknowledged =
        forgotten.and_then(|id| ledger.state_of(id)) == Some(RequestState::Accepted);
    if forgotten.is_none() {
        let (member, name) = (ledger.comp_id(owner), Printable(&name));
        let what = format_args!(
            "it has an order of {member}'s that the journal lacks, taken over as {name}"
        );
        orders.sessions.alarm(orders.store, upstream, what);
    }

    let limits = catalog.by_symbol(symbol).map(|id| catalog.limits(id));
    let terms = terms_of(report, limits, buys);
    let state = OrderState {
        status: OrdStatus::Canceled,
        leaves_qty: Quantity::ZERO,
        is_cum_qty_unsure: was_acknowledged || report.amends_trade(),
        ..OrderState::new(order, terms)
    };
    let store = &mut *orders.store;
    let listing = store.record_listing(symbol);
    store.record(Entry::Requested {
        session: owner,
        seq: SeqNum::new(0),
        kind: RequestKind::Single,
        target: order,
        name: &name,
    });
    if let Some(alias) = alias {
        store.record(Entry::Aliased { request: order, alias });
    }
    store.record(Entry::Opened { order, upstream, listing, side, terms });
    if limits.is_some_and(|limits| limits.position_limits().is_some()) {
        store.record(Entry::Leg { order, leg: Leg { listing, buys, ratio: Quantity::ONE } });
    }
    store.record(Entry::Updated { order, state });
    // Unless it is known to have been accepted, it counts as refused until the report reopens it.
    let answer = if was_acknowledged { RequestState::Accepted } else { RequestState::Refused };
    store.record(Entry::Answered { request: order, state: answer });
    Some(order)
}

/// A dialect needs them to cancel the order, and only this report has them.
fn keep_venue_terms(orders: &mut OrderManager, from: Received, order: RequestId) {
    orders.store.record_venue_terms(order, |store, out| {
        let venue = Venue::with_dialect(store, orders.sessions, orders.instruments, from.upstream)?;
        venue.terms_shown_by(store.ledger().order(order)?, from.original).put(out);
        Some(())
    });
}

/// The ClOrdID that the member will see. It must not be one that the member has for another order.
fn name_for(ledger: &Ledger, route: Route, alias: Option<&[u8]>, order: RequestId) -> Name {
    let forgotten = route.current;
    let preferred = forgotten.and_then(|request| ledger.requests.cl_ord_id(request)).or(alias);
    let is_free = |name: &&[u8]| {
        ledger.requests.find(route.owner, name).is_none_or(|id| Some(id) == forgotten)
    };
    Name::from_slice(preferred.filter(is_free).unwrap_or(ledger.runs.wire_id(order).as_bytes()))
}

fn terms_of(report: &Report, limits: Option<&Limits>, buys: bool) -> Terms {
    let traded = report.cum_qty.or(report.last_qty).unwrap_or_default();
    let total = traded + report.leaves_qty.unwrap_or_default();
    let quantity = report.order_qty.unwrap_or(total).max(Quantity::ONE);
    let value = limits.map_or(Value::ZERO, |limits| {
        limits.value(quantity, Some(valuation::highest_trade_price(limits, buys, report.price)))
    });
    // Nothing says for how long it is good, and to drop a live order would put it out of reach.
    Terms { quantity, price: report.price.unwrap_or_default(), value, good_till: Some(Date::MAX) }
}
