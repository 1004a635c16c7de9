//! One member's open orders, by the member's own ClOrdIDs.

use hashbrown::HashMap;
use varco_fix::{Message, msg_type, tag};
use varco_validator::{InstrumentId, Price, Quantity};

use super::{Forwarded, Sink, Symbols, entries, is_buy, quantity};
use crate::event::{Event, Level, Request, RestingKey, RestingKind};

#[derive(Default)]
pub(super) struct Orders {
    open: HashMap<u64, Order>,
    /// By ClOrdID, each request's order and the terms that it asks for.
    ids: HashMap<Box<[u8]>, (u64, Option<Terms>)>,
}

struct Order {
    instrument: InstrumentId,
    is_bid: bool,
    leaves: Quantity,
    /// Those that the venue last accepted.
    terms: Option<Terms>,
    ids: Vec<Box<[u8]>>,
}

#[derive(Clone, Copy)]
struct Terms {
    /// Only of a plain limit order that can rest on the book.
    price: Option<Price>,
    display: Option<Quantity>,
    outlives_day: bool,
}

impl Orders {
    pub(super) fn handle_request(
        &mut self,
        firm: &str,
        forwarded: &Forwarded,
        symbols: &mut Symbols,
        sink: Sink,
    ) {
        let message = &forwarded.message;
        let known = forwarded
            .order
            .and_then(|order| self.open.get(&order))
            .map(|order| (order.instrument, order.leaves));
        let new = quantity(message, tag::ORDER_QTY).unwrap_or_default();
        let old = known.map_or(new, |(_, leaves)| leaves);
        let (request, terms) = match message.msg_type() {
            msg_type::NEW_ORDER_SINGLE => (Request::Add(new), Some(Terms::of(message))),
            msg_type::ORDER_CANCEL_REPLACE_REQUEST => {
                (Request::Amend { old, new }, Some(Terms::of(message)))
            }
            msg_type::ORDER_CANCEL_REQUEST => (Request::Cancel(old), None),
            msg_type::NEW_ORDER_CROSS => (Request::Add(cross_volume(message)), None),
            msg_type::NEW_ORDER_MULTILEG => {
                count_legs(firm, message, symbols, sink);
                return;
            }
            _ => return,
        };
        let instrument =
            known.map(|(id, _)| id).or_else(|| symbols.find(message.get(tag::SYMBOL)?));
        let Some(instrument) = instrument else { return };
        if forwarded.counts_in_ratios {
            sink(Event::Request { firm, instrument, request });
        }
        let Some(number) = forwarded.order else { return };
        if message.msg_type() == msg_type::NEW_ORDER_SINGLE {
            let order = Order {
                instrument,
                is_bid: is_buy(message),
                leaves: new,
                terms: None,
                ids: Vec::new(),
            };
            self.open.insert(number, order);
        }
        // A supervisor's cancel has the supervisor's own ClOrdID, which the owner may also use.
        if !forwarded.id.is_empty() && (terms.is_some() || !self.ids.contains_key(forwarded.id)) {
            let Some(order) = self.open.get_mut(&number) else { return };
            order.ids.push(forwarded.id.into());
            self.ids.insert(forwarded.id.into(), (number, terms));
        }
    }

    /// Applies an ExecutionReport, and returns its order's number and instrument.
    pub(super) fn handle_report(
        &mut self,
        firm: &str,
        report: &Message,
        sink: Sink,
    ) -> Option<(u64, InstrumentId)> {
        let named = |tag| self.ids.get(report.get(tag)?).copied();
        let (number, terms) = named(tag::CL_ORD_ID).or_else(|| named(tag::ORIG_CL_ORD_ID))?;
        let order = self.open.get_mut(&number)?;
        let found = Some((number, order.instrument));
        let has_ended = match (report.get(tag::EXEC_TYPE), report.get(tag::ORD_STATUS)) {
            // A rejected amendment leaves the order as it was.
            (Some(b"8"), _) if order.terms.is_some() => return found,
            // Pending cancel, new or replace.
            (Some(b"6" | b"A" | b"E"), _) | (_, Some(b"A")) => return found,
            // Cancelled, rejected, expired or filled.
            (Some(b"4" | b"8" | b"C"), _) | (_, Some(b"2" | b"4" | b"8" | b"C")) => true,
            // Done for day.
            (_, Some(b"3")) => !order.terms.is_some_and(|terms| terms.outlives_day),
            (exec_type, _) => {
                if order.terms.is_none() || exec_type == Some(b"5") {
                    order.terms = terms.or(order.terms);
                }
                order.leaves = quantity(report, tag::LEAVES_QTY).unwrap_or(order.leaves);
                false
            }
        };
        if has_ended {
            self.end(firm, number, sink);
        } else {
            order.emit_resting(firm, number, order.level(), sink);
        }
        found
    }

    pub(super) fn end_day(&mut self, firm: &str, sink: Sink) {
        let ended = self
            .open
            .iter()
            .filter(|(_, order)| !order.terms.is_some_and(|terms| terms.outlives_day));
        let ended: Vec<_> = ended.map(|(&number, _)| number).collect();
        for number in ended {
            self.end(firm, number, sink);
        }
    }

    fn end(&mut self, firm: &str, number: u64, sink: Sink) {
        let Some(order) = self.open.remove(&number) else { return };
        order.emit_resting(firm, number, None, sink);
        for id in order.ids {
            if self.ids.get(&id).is_some_and(|(named, _)| *named == number) {
                self.ids.remove(&id);
            }
        }
    }
}

impl Order {
    fn level(&self) -> Option<Level> {
        let Terms { price, display, .. } = self.terms?;
        let quantity = display.map_or(self.leaves, |display| display.min(self.leaves));
        price.filter(|_| quantity > Quantity::ZERO).map(|price| Level { quantity, price })
    }

    fn emit_resting(&self, firm: &str, number: u64, shown: Option<Level>, sink: Sink) {
        let resting_key = RestingKey { kind: RestingKind::Order(number), is_bid: self.is_bid };
        sink(Event::Resting { firm, instrument: self.instrument, resting_key, shown });
    }
}

impl Terms {
    fn of(order: &Message) -> Self {
        let time_in_force = order.get(tag::TIME_IN_FORCE);
        // Not at the open or the close, and not immediate.
        let rests = order.get(tag::ORD_TYPE) == Some(b"2")
            && !matches!(time_in_force, Some(b"2" | b"3" | b"4" | b"7"));
        Self {
            price: order.get(tag::PRICE).filter(|_| rests).and_then(|text| Price::parse(text).ok()),
            display: quantity(order, tag::DISPLAY_QTY).or_else(|| quantity(order, tag::MAX_FLOOR)),
            outlives_day: matches!(time_in_force, Some(b"1" | b"6")),
        }
    }
}

fn cross_volume(cross: &Message) -> Quantity {
    let sides = cross.fields().filter(|field| field.tag == tag::ORDER_QTY);
    sides
        .filter_map(|side| Quantity::parse(side.value).ok())
        .fold(Quantity::ZERO, |sum, side| sum + side)
}

/// A multileg order is an order in each of its legs.
fn count_legs(firm: &str, order: &Message, symbols: &mut Symbols, sink: Sink) {
    let Some(whole) = quantity(order, tag::ORDER_QTY) else { return };
    for [symbol, ratio] in entries(order, tag::LEG_SYMBOL, [tag::LEG_SYMBOL, tag::LEG_RATIO_QTY]) {
        let ratio = ratio.and_then(|text| Quantity::parse(text).ok()).unwrap_or(Quantity::ONE);
        let raw =
            i128::from(whole.raw()) * i128::from(ratio.raw()) / i128::from(Quantity::ONE.raw());
        let request = Request::Add(Quantity::from_raw(raw.try_into().unwrap_or(i64::MAX)));
        if let Some(instrument) = symbol.and_then(|symbol| symbols.find(symbol)) {
            sink(Event::Request { firm, instrument, request });
        }
    }
}
