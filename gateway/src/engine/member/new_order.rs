//! NewOrderSingle.

use varco_fix::{Message, tag};
use varco_validator::{OrderKind, Quantity};

use super::{
    forwarder::{CheckedOrder, Forwarder},
    translation::{Translation, write_origin},
};
use crate::engine::{
    checks::Checks,
    instruments::Instruments,
    ledger::{RequestKind, SessionId},
    refusal::Refusal,
    request::{OrderSide, Ticket},
    risk::OpenQuantity,
};

pub(super) struct NewOrder<'a> {
    member: SessionId,
    message: &'a Message<'a>,
    order: CheckedOrder<'a>,
}

impl<'a> NewOrder<'a> {
    #[inline(always)]
    pub(super) fn check(
        checks: &Checks,
        member: SessionId,
        message: &'a Message<'a>,
    ) -> Result<Self, Refusal> {
        let side = OrderSide::read(message, checks.version(member))?;
        let ticket = Ticket::read(message)?;
        let instrument = checks.check_order_entry(member, message, &[side], &ticket)?;
        let figures = ticket.for_validator(OrderKind::Single, side.quantity);
        let value =
            checks.check_order_limits(member, instrument, side.buys(), &figures, &ticket)?;
        checks.check_firm_limits(member, value, &[OpenQuantity::of(instrument, &side)])?;
        let upstream = checks.instruments.route(instrument)?;
        checks.check_room_for_order(upstream)?;
        let terms = ticket.terms(side.quantity, value);
        Ok(Self { member, message, order: CheckedOrder { side, upstream, instrument, terms } })
    }

    /// Forwarding reads back nothing that it records, unless the listing is new to the journal,
    /// or a dialect writes the order from its stored terms.
    pub(super) fn can_leave_before_the_ledger_has_it(&self, instruments: &Instruments) -> bool {
        instruments.is_listing_recorded(self.order.instrument) && !instruments.has_dialects()
    }

    #[inline(always)]
    pub(super) fn forward(&self, forwarder: &mut Forwarder) {
        let Self { member, message, ref order } = *self;
        let id = forwarder.open_order(member, message, RequestKind::Single, order);
        forwarder.track_position(id, &order.open_quantity(), Quantity::ONE);
        forwarder.keep_venue_terms(order.upstream, id, order.instrument, message);
        let versions = forwarder.versions(member, order.upstream);
        forwarder.send_as(RequestKind::Single, order.upstream, id, |ledger, instruments, w| {
            let translation =
                Translation::new(message, versions, || instruments.symbol(order.instrument));
            write_origin(w, ledger, member, message);
            w.field(tag::CL_ORD_ID, ledger.runs.wire_id(id));
            w.copy(message, |tag| translation.keeps(tag));
            translation.write_additions(w, message);
        });
    }
}
