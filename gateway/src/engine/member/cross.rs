//! NewOrderCross: each side is an order of its own.

use smallvec::SmallVec;
use varco_fix::{Fault, Message, RejectReason, Version, tag};
use varco_validator::{OrderKind, Quantity, Value};

use super::{
    forward::{Opening, Translation},
    ticket::{self, OrderSide, Ticket},
};
use crate::engine::{
    Engine,
    ledger::{RequestKind, SessionId},
    refusal::{Refusal, refuse},
    risk::Demand,
};

type PerSide<T> = SmallVec<[T; 2]>;
/// Side, ClOrdID and OrderQty, as far as they have been found.
type RawSide<'a> = (u8, Option<&'a [u8]>, Option<&'a [u8]>);

impl Engine {
    pub(super) fn new_cross(&mut self, member: SessionId, cross: &Message) -> Result<(), Refusal> {
        let cross_id = ticket::identifier(cross, tag::CROSS_ID)?;
        let (sides, ticket) = (read_sides(cross)?, Ticket::read(cross)?);
        let instrument = self.check_entry(member, cross, &sides, &ticket)?;
        if matches!(*sides, [first, second] if first.cl_ord_id == second.cl_ord_id) {
            refuse!(DuplicateId, "both sides have the same ClOrdID");
        }
        let (mut values, mut demands) = (PerSide::new(), PerSide::new());
        for side in &sides {
            let figures = ticket.figures(OrderKind::Cross, side.quantity);
            values.push(self.check_limits(member, instrument, side.buys(), &figures, &ticket)?);
            demands.push(Demand { instrument, buys: side.buys(), quantity: side.quantity });
        }
        self.check_risk(
            member,
            values.iter().fold(Value::ZERO, |sum, &value| sum + value),
            &demands,
        )?;
        let upstream = self.route(instrument)?;
        self.check_room_for_complex_order(upstream)?;

        let id = self.accept(member, cross, RequestKind::Cross, None, cross_id);
        let mut orders = PerSide::new();
        for ((&side, value), demand) in sides.iter().zip(values).zip(&demands) {
            let terms = ticket.terms(side.quantity, value);
            let opening =
                Opening { kind: RequestKind::CrossSide, side, upstream, instrument, terms };
            let order = self.open(member, cross, &opening);
            self.track_position(order, demand, Quantity::ONE);
            orders.push(order);
        }
        self.forward(upstream, id, |engine, w| {
            let runs = &engine.ledger().runs;
            let symbol = || engine.catalog.instrument(instrument).symbol.as_bytes();
            let translation = Translation::new(cross, engine.versions(member, upstream), symbol);
            let mut wire_ids = orders.iter().map(|&order| runs.wire_id(order));
            engine.write_origin(w, member, cross);
            w.field(tag::CROSS_ID, runs.wire_id(id));
            for field in cross.fields() {
                if field.tag == tag::CL_ORD_ID {
                    w.optional(field.tag, wire_ids.next());
                } else if translation.keeps(field.tag) {
                    w.field(field.tag, field.value);
                }
            }
            translation.write_additions(w, cross);
        });
        Ok(())
    }
}

/// Reads the NoSides group: one or two entries, each starting with its Side.
pub(in crate::engine) fn read_sides<'a>(
    cross: &Message<'a>,
) -> Result<PerSide<OrderSide<'a>>, Fault> {
    let mut entries: PerSide<RawSide> = PerSide::new();
    for field in cross.fields() {
        let slot = match (field.tag, entries.last_mut()) {
            (tag::SIDE, _) => {
                entries.push((ticket::side(field.value, field.tag, Version::Fix44)?, None, None));
                continue;
            }
            (tag::CL_ORD_ID, Some((_, cl_ord_id, _))) => cl_ord_id,
            (tag::ORDER_QTY, Some((_, _, quantity))) => quantity,
            (tag::CL_ORD_ID | tag::ORDER_QTY, None) => {
                return Err(RejectReason::RepeatingGroupFieldsOutOfOrder.at(field.tag));
            }
            _ => continue,
        };
        if slot.replace(field.value).is_some() {
            return Err(RejectReason::TagAppearsMoreThanOnce.at(field.tag));
        }
    }
    if cross.number(tag::NO_SIDES)? != entries.len() as u64 || !matches!(entries.len(), 1 | 2) {
        return Err(RejectReason::IncorrectNumInGroupCount.at(tag::NO_SIDES));
    }
    let complete = |(side, cl_ord_id, quantity): RawSide<'a>| {
        let cl_ord_id = cl_ord_id.ok_or(RejectReason::RequiredTagMissing.at(tag::CL_ORD_ID))?;
        let quantity = quantity.ok_or(RejectReason::RequiredTagMissing.at(tag::ORDER_QTY))?;
        let quantity = ticket::parse_quantity(quantity, tag::ORDER_QTY)?;
        Ok(OrderSide { cl_ord_id: ticket::bounded(cl_ord_id, tag::CL_ORD_ID)?, side, quantity })
    };
    entries.into_iter().map(complete).collect()
}
