//! A report for a known member, on an order that the ledger does not have.

use jiff::civil::Date;
use varco_fix::{Printable, SeqNum};
use varco_validator::{Quantity, Value};

use super::Received;
use crate::{
    collections::MAX_NAME_BYTES,
    engine::{
        Engine,
        ledger::{
            Entry, Leg, ListingId, OrdStatus, OrderState, RequestId, RequestKind, RequestState,
            Terms, TradeKind,
        },
        orders::OrderEvent,
        own_report::Name,
        risk::valuation,
        trades::Account,
        upstream::{
            Clues, Exec, Report,
            dialect::{Relay, Route},
        },
    },
};

impl Engine {
    /// If the order is live or has traded, the gateway takes it over, so that it counts and a kill
    /// switch reaches it.
    #[cold]
    pub(super) fn handle_unknown_order(
        &mut self,
        from: Received,
        route: Route,
        clues: &Clues,
        report: &Report,
    ) {
        let is_live = report.status.is_some_and(|status| !status.is_terminal());
        let matters = !report.is_leg
            && !matches!(report.exec, Exec::Rejected(_))
            && (is_live || report.must_be_remembered());
        let is_repeat = route.current.is_some_and(|request| {
            let (upstream, firm) = (from.upstream, self.firm_of(route.owner));
            let account = Account {
                kind: TradeKind::OnOrder,
                request,
                upstream,
                firm,
                listing: ListingId::NONE,
                buys: false,
            };
            account.precedent(self.ledger(), report, [clues.order_id, None]).is_copy
        });
        // With no ClOrdID, it may be on an order whose OrderID came in a report that was lost.
        let is_anonymous = clues.cl_ord_id.is_none() && route.current.is_none();
        let suspects = is_anonymous.then(|| self.orders_awaiting_order_id(route, clues));
        suspects.iter().flatten().for_each(|&order| self.doubt_order(order));
        let is_in_doubt = self.ledger().doubts.upstreams.contains_key(&from.upstream);
        let may_be_known = suspects.is_some_and(|orders| is_in_doubt || !orders.is_empty());
        let is_new = matters && !is_repeat && !may_be_known;
        match is_new.then(|| self.take_over(route, clues, report)).flatten() {
            Some(order) => self.advance(
                order,
                (None, clues.order_id),
                OrderEvent::Reported(report),
                |engine, effects| {
                    engine.relay_order_report(from, (order, None), effects);
                },
            ),
            None => {
                self.relay(&Relay { message: from.message, route, is_repeat, spares_order: false })
            }
        }
    }

    fn orders_awaiting_order_id(&self, route: Route, clues: &Clues) -> Vec<RequestId> {
        let ledger = self.ledger();
        self.select_orders(route.owner, |order| {
            order.upstream == route.upstream
                && (order.order_id().is_none() || ledger.orders.replaces(order.id).next().is_some())
                && ledger.state_of(order.id) != Some(RequestState::Parked)
                && clues.symbol.is_none_or(|symbol| ledger.symbol_of(order) == Some(symbol))
                && clues.buys().is_none_or(|buys| buys == order.buys())
        })
    }

    /// Enters the order as a finished one. The report then brings it to life, if it is live.
    fn take_over(&mut self, route: Route, clues: &Clues, report: &Report) -> Option<RequestId> {
        let (ledger, Route { upstream, owner, current: earlier, .. }) = (self.ledger(), route);
        let by_isin = || {
            Some(
                self.catalog
                    .instrument(self.catalog.by_isin(clues.isin?).next()?)
                    .symbol
                    .as_bytes(),
            )
        };
        let (symbol, side) = (Name::from_slice(clues.symbol.or_else(by_isin)?), clues.side?);
        let alias = clues.cl_ord_id.filter(|alias| alias.len() <= MAX_NAME_BYTES);
        if ledger.orders.len() >= self.settings.max_open_orders || symbol.len() > MAX_NAME_BYTES {
            return None;
        }
        let order = ledger.requests.next_id();
        // The name must not be one that the member has for another order.
        let name = earlier.and_then(|request| ledger.requests.name(request)).or(alias);
        let name = name
            .filter(|name| ledger.requests.find(owner, name).is_none_or(|id| Some(id) == earlier));
        let name = Name::from_slice(name.unwrap_or(ledger.runs.wire_id(order).as_bytes()));
        let was_acknowledged =
            earlier.and_then(|id| ledger.state_of(id)) == Some(RequestState::Accepted);
        if earlier.is_none() {
            let (member, name) = (self.comp_id(owner).to_owned(), Printable(&name));
            self.alarm(
                upstream,
                format_args!(
                    "it has an order of {member}'s that the journal lacks, taken over as {name}"
                ),
            );
        }

        let (instrument, listing, buys) =
            (self.catalog.by_symbol(&symbol), self.books.listing(&symbol), clues.buys()?);
        let total = report.cum_qty.or(report.last_qty).unwrap_or_default()
            + report.leaves_qty.unwrap_or_default();
        let (quantity, limits) = (
            report.order_qty.unwrap_or(total).max(Quantity::ONE),
            instrument.map(|id| self.catalog.limits(id)),
        );
        let value = limits.map_or(Value::ZERO, |it| {
            it.value(quantity, Some(valuation::dearest_price(it, buys, report.price)))
        });
        let is_tracked = limits.is_some_and(|limits| limits.position_limits().is_some());
        // Nothing says for how long it is good, and to drop a live order would put it out of reach.
        let terms = Terms {
            quantity,
            price: report.price.unwrap_or_default(),
            value,
            good_till: Some(Date::MAX),
        };
        let state = OrderState {
            status: OrdStatus::Canceled,
            leaves_qty: Quantity::ZERO,
            is_cum_qty_unsure: was_acknowledged || report.amends_trade(),
            ..OrderState::new(order, terms)
        };
        let (seq, kind) = (SeqNum::new(0), RequestKind::Single);
        let answer = if was_acknowledged { RequestState::Accepted } else { RequestState::Refused };
        let entries = [
            Some(Entry::Requested { session: owner, seq, kind, target: order, name: &name }),
            alias.map(|alias| Entry::Aliased { request: order, alias }),
            Some(Entry::Opened { order, upstream, listing, side, terms }),
            is_tracked
                .then_some(Entry::Leg { order, leg: Leg { listing, buys, ratio: Quantity::ONE } }),
            Some(Entry::Updated { order, state }),
            Some(Entry::Answered { request: order, state: answer }),
        ];
        entries.into_iter().flatten().for_each(|entry| self.books.record(entry));
        Some(order)
    }
}
