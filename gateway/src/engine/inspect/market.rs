//! Instruments, open orders and rejects.

use varco_validator::InstrumentId;

use super::{
    Inspector, Selection, matches_filter, show, show_time, text,
    view::{Instrument, Order, Page, Reject},
};
use crate::engine::{
    ledger::{self, LimitsInForce},
    operator::phase_name,
    orders::shown_status,
};

impl Inspector<'_> {
    pub(crate) fn list_instruments(&self, selection: &Selection) -> Page<Instrument> {
        if let Some(symbol) = &selection.symbol {
            return Page { items: self.find_instrument(symbol).into_iter().collect(), next: None };
        }
        let wanted = selection.search.as_deref().unwrap_or_default().as_bytes();
        let matches = |name: &String| {
            let mut parts = name.as_bytes().windows(wanted.len().max(1));
            wanted.is_empty() || parts.any(|part| part.eq_ignore_ascii_case(wanted))
        };
        selection.slice(self.instruments.catalog().ids().skip(selection.start()), |id| {
            let instrument = self.instruments.get(id);
            let is_wanted = matches(&instrument.symbol) || instrument.isin.iter().any(matches);
            is_wanted.then(|| self.show_instrument(id))
        })
    }

    pub(crate) fn find_instrument(&self, symbol: &str) -> Option<Instrument> {
        self.instruments.catalog().by_symbol(symbol.as_bytes()).map(|id| self.show_instrument(id))
    }

    fn show_instrument(&self, id: InstrumentId) -> Instrument {
        let instrument = self.instruments.get(id);
        let limits = self.instruments.limits(id);
        let phase = self.instruments.phase(id);
        let in_force = LimitsInForce::of(limits, phase);
        Instrument {
            symbol: instrument.symbol.clone(),
            isin: instrument.isin.clone(),
            market: instrument.market.clone(),
            class: instrument.class.clone(),
            currency: instrument.currency.as_deref().unwrap_or("EUR").to_owned(),
            phase: phase_name(phase),
            suspended: self.instruments.is_suspended(id),
            halt: show(limits.halt()),
            static_price: show(in_force.static_price),
            last_trade: show(limits.last_trade()),
            lowest_price: show(in_force.collar.map(|(lowest, _)| lowest)),
            highest_price: show(in_force.collar.map(|(_, highest)| highest)),
            tick: in_force.tick.to_string(),
            lot: in_force.lot.to_string(),
            max_qty: show(in_force.max_quantity),
            max_value: show(in_force.max_value),
            x: show(limits.x()),
            y: show(limits.y()),
            z: show(limits.z()),
        }
    }

    /// In no particular order. One that stays open from first page to last is given exactly once.
    pub(crate) fn list_orders(&self, selection: &Selection) -> Page<Order> {
        selection.slice(self.ledger().order_slots(selection.start() as u32), |order| {
            let order = order?;
            let listings = &self.ledger().listings;
            let is_wanted = self.is_selected(order.owner, selection)
                && matches_filter(&selection.symbol, listings.symbol(order.listing));
            is_wanted.then(|| self.show_order(order))
        })
    }

    fn show_order(&self, order: &ledger::Order) -> Order {
        let ledger = self.ledger();
        Order {
            member: self.ledger().comp_id(order.owner).to_owned(),
            cl_ord_id: text(ledger.requests.cl_ord_id(order.state.current).unwrap_or_default()),
            order_id: order.order_id().map(text),
            upstream: self.ledger().name_of(order.upstream).to_owned(),
            symbol: text(ledger.listings.symbol(order.listing)),
            side: match order.side {
                b'1' => "buy".to_owned(),
                b'2' | b'5' | b'6' => "sell".to_owned(),
                other => text(&[other]),
            },
            status: if order.cancel_pending {
                "pending-cancel"
            } else {
                shown_status(ledger, order).name()
            },
            quantity: order.state.terms.quantity.to_string(),
            price: show(order.state.terms.limit_price()),
            filled: order.state.cum_qty.to_string(),
            leaves: order.state.leaves_qty.to_string(),
            value: order.state.terms.value.to_string(),
        }
    }

    /// Newest first.
    pub(crate) fn list_rejects(&self, selection: &Selection) -> Page<Reject> {
        let all = self.stats.rejections();
        let newest = selection.from.unwrap_or(u64::MAX);
        let older = all.range(..all.partition_point(|reject| reject.number <= newest)).rev();
        let unseen = older.take_while(|reject| Some(reject.number) > selection.after);
        selection.slice_at(unseen.map(|reject| (reject.number, reject)), |reject| {
            let is_wanted = self.is_selected(reject.member, selection)
                && matches_filter(&selection.symbol, &reject.symbol)
                && matches_filter(&selection.code, reject.cause.name());
            is_wanted.then(|| Reject {
                number: reject.number,
                time: show_time(reject.time),
                member: self.ledger().comp_id(reject.member).to_owned(),
                code: reject.cause.name(),
                cl_ord_id: text(&reject.cl_ord_id),
                symbol: text(&reject.symbol),
                text: reject.text.to_string(),
            })
        })
    }
}
