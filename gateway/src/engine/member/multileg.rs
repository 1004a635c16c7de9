//! NewOrderMultileg: each leg is checked, and the net price may be zero or negative.

use varco_fix::{Message, tag};
use varco_validator::{InstrumentId, Order, OrderKind, Price, Quantity, Value};

use super::{
    forwarder::{CheckedOrder, Forwarder},
    translation::{Translation, write_origin},
};
use crate::engine::{
    checks::{Checks, check_no_unchecked_fields, check_side, check_unique},
    instruments::Instruments,
    ledger::{RequestKind, SessionId, leg_quantity},
    refusal::{Refusal, refuse},
    request::{LegTicket, OrderSide, PerLeg, Ticket, read_legs},
    risk::OpenQuantity,
    versions::NO_SYMBOL,
};

pub(super) struct Multileg<'a> {
    member: SessionId,
    message: &'a Message<'a>,
    order: CheckedOrder<'a>,
    legs: PerLeg<OpenQuantity>,
    /// Each leg's ratio to the order's quantity.
    ratios: PerLeg<Quantity>,
}

impl<'a> Multileg<'a> {
    pub(super) fn check(
        checks: &Checks,
        member: SessionId,
        message: &'a Message<'a>,
    ) -> Result<Self, Refusal> {
        let side = OrderSide::read(message, checks.version(member))?;
        let ticket = Ticket::read(message)?;
        let given = read_legs(message)?;
        let catalog = checks.instruments.catalog();
        let resolved: PerLeg<_> = given.iter().map(|leg| leg.instrument.resolve(catalog)).collect();
        checks.check_permission(member, resolved.iter().flatten().copied())?;
        check_unique(checks.ledger(), member, side.cl_ord_id)?;
        let instruments: PerLeg<_> = resolved.into_iter().collect::<Result<_, _>>()?;
        for &instrument in &instruments {
            checks.check_dialect(member, instrument, message)?;
        }
        check_no_unchecked_fields(message, &ticket)?;
        if !matches!(side.side, b'1' | b'2' | b'B' | b'C') {
            refuse!(Unsupported, "Side {} is not one of 1, 2, B and C", char::from(side.side));
        }
        let mut value = Value::ZERO;
        let mut legs = PerLeg::new();
        let mut ratios = PerLeg::new();
        for (leg, &instrument) in given.iter().zip(&instruments) {
            check_side(leg.side)?;
            checks.check_units(instrument, leg.currency, None)?;
            checks.check_units(
                instrument,
                message.optional(tag::CURRENCY)?,
                message.optional(tag::PRICE_TYPE)?,
            )?;
            let (figures, ratio) = leg_figures(leg, side.quantity, &ticket)?;
            // Selling the whole order reverses each leg.
            let buys = (leg.side == b'1') == side.buys();
            value =
                value + checks.check_order_limits(member, instrument, buys, &figures, &ticket)?;
            legs.push(OpenQuantity { instrument, buys, quantity: figures.quantity });
            ratios.push(ratio);
        }
        check_net_price(checks.instruments, &ticket, &instruments, &ratios)?;
        checks.check_firm_limits(member, value, &legs)?;
        let upstream = common_route(checks.instruments, &instruments)?;
        checks.check_room_for_complex_order(upstream)?;
        let terms = ticket.terms(side.quantity, value);
        let order = CheckedOrder { side, upstream, instrument: instruments[0], terms };
        Ok(Self { member, message, order, legs, ratios })
    }

    pub(super) fn forward(&self, forwarder: &mut Forwarder) {
        let Self { member, message, ref order, .. } = *self;
        let id = forwarder.open_order(member, message, RequestKind::Multileg, order);
        for (leg, &ratio) in self.legs.iter().zip(&self.ratios) {
            forwarder.track_position(id, leg, ratio);
        }
        let translation =
            Translation::new(message, forwarder.versions(member, order.upstream), || NO_SYMBOL);
        forwarder.send(order.upstream, id, |ledger, _, w| {
            write_origin(w, ledger, member, message);
            w.field(tag::CL_ORD_ID, ledger.runs.wire_id(id));
            // Ahead of the body, where they cannot be taken for part of the last leg.
            translation.write_additions(w, message);
            w.copy(message, |tag| translation.keeps(tag));
        });
    }
}

/// What the leg's own limits are applied to, and its ratio to the order's quantity.
fn leg_figures(
    leg: &LegTicket,
    order_quantity: Quantity,
    ticket: &Ticket,
) -> Result<(Order, Quantity), Refusal> {
    if order_quantity <= Quantity::ZERO {
        refuse!(LotSize, "quantity {order_quantity} is not above zero");
    }
    let mut stated = leg.quantities.into_iter().flatten();
    let implied_ratio = stated.clone().next().map(|quantity| {
        let scaled = i128::from(quantity.raw()) * i128::from(Quantity::ONE.raw());
        Quantity::from_raw(i64::try_from(scaled / i128::from(order_quantity.raw())).unwrap_or(0))
    });
    let ratio = leg.ratio.or(implied_ratio).unwrap_or(Quantity::ONE);
    let quantity = match leg_quantity(order_quantity, ratio) {
        Some(quantity) if stated.all(|stated| stated == quantity) => quantity,
        _ => {
            refuse!(Unsupported, "a leg's quantity is not OrderQty(38) times its LegRatioQty(623)")
        }
    };
    let mut figures = Order::market(quantity);
    figures.kind = OrderKind::Combination;
    figures.price = leg.price;
    figures.display_quantity = ticket.display_quantity.and_then(|shown| leg_quantity(shown, ratio));
    Ok((figures, ratio))
}

/// No prices within the legs' collars could add up to more than the sum of their tops.
fn check_net_price(
    instruments: &Instruments,
    ticket: &Ticket,
    legs: &[InstrumentId],
    ratios: &[Quantity],
) -> Result<(), Refusal> {
    let tops = legs.iter().zip(ratios).map(|(&id, ratio)| {
        let top = instruments.limits(id).collar()?.end().raw();
        Some(i128::from(top) * i128::from(ratio.raw()) / i128::from(Quantity::ONE.raw()))
    });
    let sum = tops.sum::<Option<i128>>().and_then(|sum| i64::try_from(sum).ok());
    let Some(bound) = sum.map(Price::from_raw) else { return Ok(()) };
    for net in [ticket.price, ticket.stop_price].into_iter().flatten() {
        if net.raw().abs() > bound.raw() {
            refuse!(
                PriceCollar,
                "net price {net} is further from 0 than {bound}, the most that the legs' collars allow"
            );
        }
    }
    Ok(())
}

fn common_route(instruments: &Instruments, legs: &[InstrumentId]) -> Result<SessionId, Refusal> {
    let upstream = instruments.route(legs[0])?;
    for &leg in legs {
        if instruments.route(leg)? != upstream {
            refuse!(Unsupported, "the legs trade at different venues");
        }
    }
    Ok(upstream)
}
