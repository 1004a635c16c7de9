//! NewOrderCross: each side is an order of its own.

use varco_fix::{Message, tag};
use varco_validator::{InstrumentId, OrderKind, Quantity, Value};

use super::{
    forwarder::{CheckedOrder, Forwarder},
    translation::{Translation, write_origin},
};
use crate::engine::{
    checks::Checks,
    ledger::{RequestKind, SessionId, Terms},
    refusal::{Refusal, refuse},
    request::{OrderSide, PerSide, Ticket, fields::identifier, read_sides},
    risk::OpenQuantity,
};

pub(super) struct Cross<'a> {
    member: SessionId,
    message: &'a Message<'a>,
    cross_id: &'a [u8],
    instrument: InstrumentId,
    upstream: SessionId,
    sides: PerSide<(OrderSide<'a>, Terms)>,
}

impl<'a> Cross<'a> {
    pub(super) fn check(
        checks: &Checks,
        member: SessionId,
        message: &'a Message<'a>,
    ) -> Result<Self, Refusal> {
        let cross_id = identifier(message, tag::CROSS_ID)?;
        let given = read_sides(message)?;
        let ticket = Ticket::read(message)?;
        let instrument = checks.check_order_entry(member, message, &given, &ticket)?;
        if matches!(*given, [first, second] if first.cl_ord_id == second.cl_ord_id) {
            refuse!(DuplicateId, "both sides have the same ClOrdID");
        }
        let mut sides = PerSide::new();
        let mut added = PerSide::new();
        let mut added_value = Value::ZERO;
        for side in given {
            let figures = ticket.for_validator(OrderKind::Cross, side.quantity);
            let value =
                checks.check_order_limits(member, instrument, side.buys(), &figures, &ticket)?;
            sides.push((side, ticket.terms(side.quantity, value)));
            added.push(OpenQuantity::of(instrument, &side));
            added_value = added_value + value;
        }
        checks.check_firm_limits(member, added_value, &added)?;
        let upstream = checks.instruments.route(instrument)?;
        checks.check_room_for_complex_order(upstream)?;
        Ok(Self { member, message, cross_id, instrument, upstream, sides })
    }

    pub(super) fn forward(&self, forwarder: &mut Forwarder) {
        let Self { member, message, cross_id, instrument, upstream, .. } = *self;
        let id =
            forwarder.store.record_request(member, message, RequestKind::Cross, None, cross_id);
        let mut orders = PerSide::new();
        for &(side, terms) in &self.sides {
            let checked = CheckedOrder { side, upstream, instrument, terms };
            let order = forwarder.open_order(member, message, RequestKind::CrossSide, &checked);
            forwarder.track_position(order, &checked.open_quantity(), Quantity::ONE);
            orders.push(order);
        }
        let versions = forwarder.versions(member, upstream);
        forwarder.send(upstream, id, |ledger, instruments, w| {
            let translation =
                Translation::new(message, versions, || instruments.symbol(instrument));
            let mut wire_ids = orders.iter().map(|&order| ledger.runs.wire_id(order));
            write_origin(w, ledger, member, message);
            w.field(tag::CROSS_ID, ledger.runs.wire_id(id));
            for field in message.fields() {
                if field.tag == tag::CL_ORD_ID {
                    w.optional(field.tag, wire_ids.next());
                } else if translation.keeps(field.tag) {
                    w.field(field.tag, field.value);
                }
            }
            translation.write_additions(w, message);
        });
    }
}
