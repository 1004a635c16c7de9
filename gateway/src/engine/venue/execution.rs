//! ExecutionReport: finds whose it is, passes it on, and follows the order's state.

use varco_fix::{Message, Tag, tag};
use varco_validator::{InstrumentId, Price, Quantity, Value};

use super::relay::Route;
use crate::engine::{
    Engine,
    dialect::{NO_ORDER_ID, character, exec_type, exec_type_of, status},
    ledger::{Entry, ExecKey, ListingId, Order, RequestId, RequestKind, RequestState, SessionId},
};

/// MultiLegReportingType(442): one leg, whose figures are not the order's.
const INDIVIDUAL_LEG: &[u8] = b"2";
/// OrdRejReason(103).
const DUPLICATE_ORDER: &[u8] = b"6";

impl Engine {
    #[inline]
    pub(super) fn handle_execution_report(
        &mut self,
        upstream: SessionId,
        report: &Message,
    ) -> Option<()> {
        if let Some(order_id) = report.get(tag::ORDER_ID) {
            self.ledger().orders.expect_order_id(upstream, order_id);
        }
        let route = self.route_report(upstream, report)?;
        let (id, kind, exec_type) = (route.request, route.kind, exec_type_of(report));
        let refuses_amendment =
            exec_type == status::REJECTED && !kind.opens_order() && route.asker.is_some();
        if exec_type == status::REJECTED {
            self.count_venue_refusal(id, report);
        }
        if kind == RequestKind::OwnCancel && exec_type == status::REJECTED {
            self.note(upstream, report);
            self.settle_refusal(id);
            return Some(());
        }
        self.publish(route.owner, route.asker, |engine, w, audience| {
            engine.write_execution_report(w, report, &route, audience);
        });
        if refuses_amendment {
            self.settle_refusal(id);
        } else if !self.is_leg_report(id, report) {
            self.follow_request(id, exec_type, report);
            self.follow_trades(&route, exec_type, report);
            self.follow_status(id, exec_type, report);
        }
        Some(())
    }

    /// An unsolicited report may have no ClOrdID, or one of the venue's own.
    #[inline]
    fn route_report(&self, upstream: SessionId, report: &Message) -> Option<Route> {
        let named = self.request_in(report, tag::CL_ORD_ID);
        if let Some(request) = named.or_else(|| self.quote_request_in(report)) {
            return self.route_back(upstream, request, true);
        }
        let ledger = self.ledger();
        let by_order_id =
            || Some(ledger.orders.by_order_id(upstream, report.get(tag::ORDER_ID)?)?.current);
        self.route_back(
            upstream,
            self.request_in(report, tag::ORIG_CL_ORD_ID).or_else(by_order_id)?,
            false,
        )
    }

    #[inline]
    fn is_leg_report(&self, request: RequestId, report: &Message) -> bool {
        report.get(tag::MULTI_LEG_REPORTING_TYPE) == Some(INDIVIDUAL_LEG) && {
            let first = self.ledger().order(request).map_or(request, |order| order.id);
            self.ledger().requests.get(first).is_some_and(|r| r.kind == RequestKind::Multileg)
        }
    }

    #[inline]
    fn follow_request(&mut self, request: RequestId, exec_type: u8, report: &Message) {
        let state = match exec_type {
            status::REJECTED => RequestState::Refused,
            status::PENDING_NEW | status::PENDING_REPLACE | status::PENDING_CANCEL => {
                RequestState::Pending
            }
            exec_type::ORDER_STATUS => RequestState::Pending,
            _ => RequestState::Accepted,
        };
        if matches!(self.state_of(request), Some(RequestState::Sent | RequestState::Pending)) {
            self.books.record(Entry::Answered { request, state });
        }
        let Some(order) = self.ledger().order(request) else { return };
        let is_news = |&order_id: &&[u8]| order_id != NO_ORDER_ID && *order_id != *order.order_id;
        if let Some(order_id) = report.get(tag::ORDER_ID).filter(is_news) {
            self.books.record(Entry::Named { order: order.id, order_id });
        }
    }

    /// A correction is a bust and a new trade. A copy of a trade already counted changes nothing.
    #[inline]
    fn follow_trades(&mut self, route: &Route, exec_type: u8, report: &Message) {
        use exec_type::{TRADE, TRADE_CANCEL, TRADE_CORRECT};
        if !matches!(exec_type, TRADE | TRADE_CORRECT | TRADE_CANCEL) {
            return;
        }
        let key_in = |tag| {
            let [order_id, exec_id] =
                [tag::ORDER_ID, tag].map(|tag| report.get(tag).unwrap_or_default());
            ExecKey::new(route.upstream, order_id, exec_id)
        };
        let (key, busted) = (key_in(tag::EXEC_ID), key_in(tag::EXEC_REF_ID));
        let may_be_copy = report.flag(tag::POSS_RESEND) || report.flag(tag::POSS_DUP_FLAG);
        if may_be_copy && self.ledger().fills.contains(key) {
            return;
        }
        if exec_type != TRADE && self.ledger().fills.contains(busted) {
            self.books.record(Entry::Busted { key: busted });
        }
        if exec_type != TRADE_CANCEL {
            self.count_trade(route.request, key, report);
        }
    }

    fn count_trade(&mut self, request: RequestId, key: ExecKey, report: &Message) {
        let order = self.ledger().order(request);
        let by_total = || Some(quantity_in(report, tag::CUM_QTY)? - order?.filled);
        let quantity = quantity_in(report, tag::LAST_QTY).or_else(by_total);
        let quantity = quantity.unwrap_or_default().max(Quantity::ZERO);
        let price = report.get(tag::LAST_PX).and_then(|text| Price::parse(text).ok());
        let symbol = order.map(|order| self.symbol_of(order)).or(report.get(tag::SYMBOL));
        // A multileg's price is a net one, so it goes by the value that it was checked at.
        let priced =
            symbol.and_then(|s| self.catalog.by_symbol(s)).zip(price.filter(|&p| p > Price::ZERO));
        let value = match priced {
            Some((instrument, price)) => {
                self.catalog.limits(instrument).value(quantity, Some(price))
            }
            None => order.map_or(Value::ZERO, |order| order.terms.value_of(quantity)),
        };
        let on_a_quote = self.ledger().requests.get(request).is_some_and(|r| r.kind.is_quoting());
        let quoted = || self.ledger().listings.find(symbol.filter(|_| on_a_quote)?);
        if let Some(listing) = order.map(|order| order.listing).or_else(quoted) {
            if let Some((instrument, price)) = priced {
                self.record_last_trade(instrument, listing, price);
            }
            if on_a_quote {
                self.count_quote_trade(request, listing, report, quantity);
            }
        }
        self.books.record(Entry::Filled {
            request,
            key,
            quantity,
            price: price.unwrap_or_default(),
            value,
        });
    }

    #[inline]
    fn follow_status(&mut self, request: RequestId, exec_type: u8, report: &Message) {
        use exec_type::{RESTATED, TRADE, TRADE_CANCEL, TRADE_CORRECT};
        let Some(&Order { id: order, acknowledged, terms, .. }) = self.ledger().order(request)
        else {
            return;
        };
        let status = character(report, tag::ORD_STATUS).unwrap_or(exec_type);
        let has_ended = match (exec_type, status) {
            // The venue is refusing a second copy, not the order that it holds.
            (status::REJECTED, _) => {
                !acknowledged || report.get(tag::ORD_REJ_REASON) != Some(DUPLICATE_ORDER)
            }
            (status::CANCELED | status::EXPIRED, _)
            | (_, status::CANCELED | status::EXPIRED | status::REJECTED) => true,
            (_, status::DONE_FOR_DAY) => terms.good_till.is_none(),
            _ => false,
        };
        if has_ended {
            return self.close(order);
        }
        let leaves = match (exec_type, status) {
            (_, status::FILLED) => Some(Quantity::ZERO),
            (RESTATED | TRADE_CANCEL | TRADE_CORRECT, _) => quantity_in(report, tag::LEAVES_QTY),
            (TRADE | status::REPLACED, _) => {
                quantity_in(report, tag::LEAVES_QTY).filter(|&q| q == Quantity::ZERO)
            }
            _ => None,
        };
        if let Some(leaves) = leaves {
            self.books.record(Entry::Restated { order, leaves });
            self.close_if_filled(order);
        }
    }

    pub(super) fn record_last_trade(
        &mut self,
        instrument: InstrumentId,
        listing: ListingId,
        price: Price,
    ) {
        self.catalog.limits_mut(instrument).set_last_trade(price);
        self.books.record(Entry::Traded { listing, price });
    }

    /// A filled order stays while a replace is in flight, since that may bring it back to life.
    pub(super) fn close_if_filled(&mut self, request: RequestId) {
        let Some(order) = self.ledger().order(request) else { return };
        let is_sent = |id| self.state_of(id) != Some(RequestState::Parked);
        let in_flight = self.ledger().orders.replaces(order.id).iter().any(|r| is_sent(r.request));
        if order.filled >= order.terms.quantity && !in_flight {
            self.close(order.id);
        }
    }

    pub(super) fn close(&mut self, order: RequestId) {
        self.withdraw_parked_replaces(order);
        if self.ledger().order(order).is_some() {
            self.books.record(Entry::Closed { order });
        }
    }
}

#[inline]
pub(super) fn quantity_in(report: &Message, tag: Tag) -> Option<Quantity> {
    Quantity::parse(report.get(tag)?).ok()
}
