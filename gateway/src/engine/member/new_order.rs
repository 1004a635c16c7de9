//! NewOrderSingle.

use varco_fix::{Message, tag};
use varco_validator::{InstrumentId, OrderKind, Quantity};

use super::{
    checks::{check_readable, check_side},
    forward::{Opening, Translation},
    instrument::{Naming, check_alternates},
    ticket::{OrderSide, Ticket},
};
use crate::engine::{
    Engine,
    ledger::{RequestKind, SessionId},
    refusal::Refusal,
    risk::Demand,
};

impl Engine {
    pub(super) fn new_order(&mut self, member: SessionId, order: &Message) -> Result<(), Refusal> {
        let side = OrderSide::read(order, self.session(member).version())?;
        let ticket = Ticket::read(order)?;
        let instrument = self.check_entry(member, order, &[side], &ticket)?;
        let figures = ticket.figures(OrderKind::Single, side.quantity);
        let value = self.check_limits(member, instrument, side.buys(), &figures, &ticket)?;
        let demand = Demand { instrument, buys: side.buys(), quantity: side.quantity };
        self.check_risk(member, value, &[demand])?;
        let upstream = self.route(instrument)?;
        self.check_room_for_order(upstream)?;

        let terms = ticket.terms(side.quantity, value);
        let opening = Opening { kind: RequestKind::Single, side, upstream, instrument, terms };
        let id = self.open(member, order, &opening);
        self.track_position(id, &demand, Quantity::ONE);
        self.forward(upstream, id, |engine, w| {
            let symbol = || engine.catalog.instrument(instrument).symbol.as_bytes();
            let translation = Translation::new(order, engine.versions(member, upstream), symbol);
            engine.write_origin(w, member, order);
            w.field(tag::CL_ORD_ID, engine.ledger().runs.wire_id(id));
            w.copy(order, |tag| translation.keeps(tag));
            translation.write_additions(w, order);
        });
        Ok(())
    }

    /// The checks that come before the limits, for an order in one instrument.
    pub(super) fn check_entry(
        &self,
        member: SessionId,
        order: &Message,
        sides: &[OrderSide],
        ticket: &Ticket,
    ) -> Result<InstrumentId, Refusal> {
        let (currency, price_type) =
            (order.optional(tag::CURRENCY)?, order.optional(tag::PRICE_TYPE)?);
        let instrument = Naming::read(order)?.resolve(&self.catalog);
        self.check_permission(member, instrument.as_ref().ok().copied())?;
        sides.iter().try_for_each(|side| self.check_unique(member, side.cl_ord_id))?;
        let instrument = instrument?;
        check_alternates(&self.catalog, instrument, order)?;
        check_readable(order, ticket)?;
        sides.iter().try_for_each(|side| check_side(side.side))?;
        self.check_units(instrument, currency, price_type)?;
        self.check_order_hours(instrument)?;
        Ok(instrument)
    }
}
