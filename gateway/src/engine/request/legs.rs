//! Reads the legs of a NewOrderMultileg.

use smallvec::SmallVec;
use varco_fix::{Fault, Message, RejectReason, Tag, Version, tag};
use varco_validator::{Price, Quantity};

use super::{InstrumentRef, fields};
use crate::engine::versions::NO_SYMBOL;

const MAX_LEGS: usize = 32;
/// The fields of a leg that the checks read.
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

pub(crate) type PerLeg<T> = SmallVec<[T; 4]>;
/// The value of each of [`LEG_TAGS`].
type LegFields<'a> = [Option<&'a [u8]>; LEG_TAGS.len()];

pub(crate) struct LegTicket<'a> {
    pub(crate) instrument: InstrumentRef<'a>,
    pub(crate) currency: Option<&'a [u8]>,
    pub(crate) side: u8,
    pub(crate) ratio: Option<Quantity>,
    /// LegQty(687) and LegOrderQty(685).
    pub(crate) quantities: [Option<Quantity>; 2],
    pub(crate) price: Option<Price>,
}

/// Reads the NoLegs group. Whichever of [`LEG_TAGS`] comes first starts every leg.
pub(crate) fn read_legs<'a>(order: &Message<'a>) -> Result<PerLeg<LegTicket<'a>>, Fault> {
    let count = order.number(tag::NO_LEGS)?;
    let mut entries: PerLeg<LegFields> = PerLeg::new();
    let mut first_tag = None;
    for field in order.fields() {
        let Some(place) = LEG_TAGS.iter().position(|&tag| tag == field.tag) else { continue };
        let starts_leg = *first_tag.get_or_insert(field.tag) == field.tag;
        if starts_leg && entries.len() <= MAX_LEGS {
            entries.push(LegFields::default());
        }
        let Some(leg) = entries.last_mut() else { continue };
        if leg[place].is_some() {
            return Err(RejectReason::TagAppearsMoreThanOnce.at(field.tag));
        }
        leg[place] = Some(field.value);
    }
    if count != entries.len() as u64 || !(1..=MAX_LEGS).contains(&entries.len()) {
        let fault = RejectReason::IncorrectNumInGroupCount.at(tag::NO_LEGS);
        return Err(fault.because("an order has 1 to 32 legs"));
    }
    entries.into_iter().map(read_leg).collect()
}

fn read_leg(values: LegFields<'_>) -> Result<LegTicket<'_>, Fault> {
    let [symbol, security_id, source, currency, side, ratio, leg_qty, order_qty, price] = values;
    let missing = |tag| RejectReason::RequiredTagMissing.at(tag);
    let quantity =
        |text: Option<&[u8]>, tag| text.map(|text| fields::parse_quantity(text, tag)).transpose();
    let security = match security_id {
        Some(id) => Some((id, source.ok_or(missing(tag::LEG_SECURITY_ID_SOURCE))?)),
        None => None,
    };
    let symbol = symbol.filter(|&symbol| symbol != NO_SYMBOL);
    Ok(LegTicket {
        instrument: InstrumentRef { symbol, security, ..InstrumentRef::default() },
        currency,
        side: fields::side(side.ok_or(missing(tag::LEG_SIDE))?, tag::LEG_SIDE, Version::Fix44)?,
        ratio: quantity(ratio, tag::LEG_RATIO_QTY)?,
        quantities: [quantity(leg_qty, tag::LEG_QTY)?, quantity(order_qty, tag::LEG_ORDER_QTY)?],
        price: price.map(|text| fields::parse_price(text, tag::LEG_PRICE)).transpose()?,
    })
}
