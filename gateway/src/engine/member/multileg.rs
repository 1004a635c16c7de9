//! NewOrderMultileg: each leg is checked, and the net price may be zero or negative.

use smallvec::SmallVec;
use varco_fix::{Fault, Message, RejectReason, Tag, Version, tag};
use varco_validator::{InstrumentId, Order, OrderKind, Price, Quantity, Value};

use super::{
    checks::{check_readable, check_side},
    forward::{Opening, Translation},
    instrument::Naming,
    ticket::{self, OrderSide, Ticket},
};
use crate::engine::{
    Engine,
    ledger::{RequestKind, SessionId, leg_quantity},
    refusal::{Refusal, refuse},
    risk::Demand,
    versions::NO_SYMBOL,
};

const MAX_LEGS: usize = 32;
/// The fields of a leg that the checks read. The first starts each leg.
const LEG_TAGS: [Tag; 9] = [
    tag::LEG_SYMBOL,
    tag::LEG_SECURITY_ID,
    tag::LEG_SECURITY_ID_SOURCE,
    tag::LEG_CURRENCY,
    tag::LEG_SIDE,
    tag::LEG_RATIO_QTY,
    tag::LEG_QTY,
    tag::LEG_ORDER_QTY,
    tag::LEG_PRICE,
];

type PerLeg<T> = SmallVec<[T; 4]>;

struct LegTicket<'a> {
    naming: Naming<'a>,
    currency: Option<&'a [u8]>,
    side: u8,
    ratio: Option<Quantity>,
    /// LegQty(687) and LegOrderQty(685).
    quantities: [Option<Quantity>; 2],
    price: Option<Price>,
}

impl Engine {
    pub(super) fn new_multileg(
        &mut self,
        member: SessionId,
        order: &Message,
    ) -> Result<(), Refusal> {
        let side = OrderSide::read(order, self.session(member).version())?;
        let (ticket, legs) = (Ticket::read(order)?, read_legs(order)?);
        let named: PerLeg<_> = legs.iter().map(|leg| leg.naming.resolve(&self.catalog)).collect();
        self.check_permission(member, named.iter().flatten().copied())?;
        self.check_unique(member, side.cl_ord_id)?;
        let instruments: PerLeg<_> = named.into_iter().collect::<Result<_, _>>()?;
        check_readable(order, &ticket)?;
        if !matches!(side.side, b'1' | b'2' | b'B' | b'C') {
            refuse!(Unsupported, "Side {} is not one of 1, 2, B and C", char::from(side.side));
        }
        let (mut value, mut demands, mut ratios) = (Value::ZERO, PerLeg::new(), PerLeg::new());
        for (leg, &instrument) in legs.iter().zip(&instruments) {
            check_side(leg.side)?;
            self.check_units(instrument, leg.currency, None)?;
            self.check_units(
                instrument,
                order.optional(tag::CURRENCY)?,
                order.optional(tag::PRICE_TYPE)?,
            )?;
            let (figures, ratio) = leg.figures(side.quantity, &ticket)?;
            let buys = (leg.side == b'1') == side.buys();
            value = value + self.check_limits(member, instrument, buys, &figures, &ticket)?;
            demands.push(Demand { instrument, buys, quantity: figures.quantity });
            ratios.push(ratio);
        }
        self.check_net_price(&ticket, &instruments, &ratios)?;
        self.check_risk(member, value, &demands)?;
        let (instrument, upstream) = (instruments[0], self.common_route(&instruments)?);
        self.check_room_for_complex_order(upstream)?;

        let terms = ticket.terms(side.quantity, value);
        let opening = Opening { kind: RequestKind::Multileg, side, upstream, instrument, terms };
        let id = self.open(member, order, &opening);
        demands
            .iter()
            .zip(ratios)
            .for_each(|(demand, ratio)| self.track_position(id, demand, ratio));
        self.forward(upstream, id, |engine, w| {
            let translation =
                Translation::new(order, engine.versions(member, upstream), || NO_SYMBOL);
            engine.write_origin(w, member, order);
            w.field(tag::CL_ORD_ID, engine.ledger().runs.wire_id(id));
            // Ahead of the body, where they cannot be taken for part of the last leg.
            translation.write_additions(w, order);
            w.copy(order, |tag| translation.keeps(tag));
        });
        Ok(())
    }

    /// No prices within the legs' collars could add up to more than the sum of their tops.
    fn check_net_price(
        &self,
        ticket: &Ticket,
        legs: &[InstrumentId],
        ratios: &[Quantity],
    ) -> Result<(), Refusal> {
        let tops = legs.iter().zip(ratios).map(|(&id, ratio)| {
            let top = self.catalog.limits(id).collar()?.end().raw();
            Some(i128::from(top) * i128::from(ratio.raw()) / i128::from(Quantity::ONE.raw()))
        });
        let bound = tops.sum::<Option<i128>>().and_then(|sum| i64::try_from(sum).ok());
        let Some(bound) = bound.map(Price::from_raw) else { return Ok(()) };
        match ticket
            .price
            .iter()
            .chain(&ticket.stop_price)
            .find(|price| price.raw().abs() > bound.raw())
        {
            Some(net) => refuse!(
                PriceCollar,
                "net price {net} is further from 0 than {bound}, the most that the legs' collars allow"
            ),
            None => Ok(()),
        }
    }

    fn common_route(&self, legs: &[InstrumentId]) -> Result<SessionId, Refusal> {
        let upstream = self.route(legs[0])?;
        for &leg in legs {
            if self.route(leg)? != upstream {
                refuse!(Unsupported, "the legs trade at different venues");
            }
        }
        Ok(upstream)
    }
}

impl LegTicket<'_> {
    /// What the leg's own limits are applied to, and its ratio to the order's quantity.
    fn figures(
        &self,
        order_quantity: Quantity,
        ticket: &Ticket,
    ) -> Result<(Order, Quantity), Refusal> {
        if order_quantity <= Quantity::ZERO {
            refuse!(LotSize, "quantity {order_quantity} is not above zero");
        }
        let mut stated = self.quantities.into_iter().flatten();
        let implied = stated.clone().next().map(|quantity| {
            let scaled = i128::from(quantity.raw()) * i128::from(Quantity::ONE.raw());
            Quantity::from_raw(
                i64::try_from(scaled / i128::from(order_quantity.raw())).unwrap_or(0),
            )
        });
        let ratio = self.ratio.or(implied).unwrap_or(Quantity::ONE);
        let quantity = leg_quantity(order_quantity, ratio);
        let Some(quantity) = quantity.filter(|&quantity| stated.all(|stated| stated == quantity))
        else {
            refuse!(Unsupported, "a leg's quantity is not OrderQty(38) times its LegRatioQty(623)");
        };
        let mut figures = Order::market(quantity);
        (figures.kind, figures.price) = (OrderKind::Combination, self.price);
        figures.display_quantity =
            ticket.display_quantity.and_then(|shown| leg_quantity(shown, ratio));
        Ok((figures, ratio))
    }
}

/// Reads the NoLegs group, which has at least one entry.
fn read_legs<'a>(order: &Message<'a>) -> Result<PerLeg<LegTicket<'a>>, Fault> {
    let count = order.number(tag::NO_LEGS)?;
    let mut entries: PerLeg<[Option<&[u8]>; LEG_TAGS.len()]> = PerLeg::new();
    let mut starter = None;
    for field in order.fields() {
        let Some(place) = LEG_TAGS.iter().position(|&tag| tag == field.tag) else { continue };
        if *starter.get_or_insert(field.tag) == field.tag && entries.len() <= MAX_LEGS {
            entries.push(Default::default());
        }
        if entries.last_mut().is_some_and(|leg| leg[place].replace(field.value).is_some()) {
            return Err(RejectReason::TagAppearsMoreThanOnce.at(field.tag));
        }
    }
    if count != entries.len() as u64 || !(1..=MAX_LEGS).contains(&entries.len()) {
        let fault = RejectReason::IncorrectNumInGroupCount.at(tag::NO_LEGS);
        return Err(fault.because("an order has 1 to 32 legs"));
    }
    entries.into_iter().map(read_leg).collect()
}

fn read_leg<'a>(fields: [Option<&'a [u8]>; LEG_TAGS.len()]) -> Result<LegTicket<'a>, Fault> {
    let [symbol, security_id, source, currency, side, ratio, quantity, order_quantity, price] =
        fields;
    let given =
        |value: Option<&'a [u8]>, tag| value.ok_or(RejectReason::RequiredTagMissing.at(tag));
    let amount =
        |text: Option<&[u8]>, tag| text.map(|text| ticket::parse_quantity(text, tag)).transpose();
    let security =
        security_id.map(|id| given(source, tag::LEG_SECURITY_ID_SOURCE).map(|source| (id, source)));
    let symbol = symbol.filter(|&symbol| symbol != NO_SYMBOL);
    Ok(LegTicket {
        naming: Naming { symbol, security: security.transpose()?, ..Naming::default() },
        currency,
        side: ticket::side(given(side, tag::LEG_SIDE)?, tag::LEG_SIDE, Version::Fix44)?,
        ratio: amount(ratio, tag::LEG_RATIO_QTY)?,
        quantities: [amount(quantity, tag::LEG_QTY)?, amount(order_quantity, tag::LEG_ORDER_QTY)?],
        price: price.map(|text| ticket::parse_price(text, tag::LEG_PRICE)).transpose()?,
    })
}
