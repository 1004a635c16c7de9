//! Finds the instrument, or the combination, that a request names.

use varco_fix::{Message, Printable, Tag, Writer, tag};
use varco_validator::{Catalog, Quantity, RejectCode, Side};

use super::{
    Failure,
    read::{self, Fields},
};
use crate::market::Refusal;

const MAX_LEGS: usize = 16;
/// The tags of a symbol, a security ID and its source.
const INSTRUMENT_TAGS: [Tag; 3] = [tag::SYMBOL, tag::SECURITY_ID, tag::SECURITY_ID_SOURCE];
const LEG_TAGS: [Tag; 3] = [tag::LEG_SYMBOL, tag::LEG_SECURITY_ID, tag::LEG_SECURITY_ID_SOURCE];

/// The symbol of the listed instrument that `fields` name.
pub(super) fn symbol<'a, 'c>(
    fields: &impl Fields<'a>,
    catalog: &'c Catalog,
) -> Result<&'c [u8], Failure> {
    find(fields, INSTRUMENT_TAGS, catalog)
}

fn find<'a, 'c>(
    fields: &impl Fields<'a>,
    [symbol, id, source]: [Tag; 3],
    catalog: &'c Catalog,
) -> Result<&'c [u8], Failure> {
    let symbol = fields.value(symbol)?.filter(|&symbol| symbol != super::NO_SYMBOL);
    let id = fields.value(id)?;
    let found = match (symbol, id, fields.value(source)?) {
        (Some(symbol), ..) | (None, Some(symbol), Some(b"8") | None) => catalog.by_symbol(symbol),
        (None, Some(isin), Some(b"4")) => {
            let mut listings = catalog.by_isin(isin);
            listings.next().filter(|_| listings.next().is_none())
        }
        _ => None,
    };
    let found = found.ok_or_else(|| {
        let name = Printable(symbol.or(id).unwrap_or_default());
        Refusal::new(RejectCode::UnknownInstrument, format_args!("\"{name}\" names no one listing"))
    })?;
    Ok(catalog.instrument(found).symbol.as_bytes())
}

/// The NoLegs group of `message`, sorted and spelt one way. It names the combination's book.
pub(super) fn legs(message: &Message, catalog: &Catalog) -> Result<Vec<u8>, Failure> {
    let mut legs = Vec::new();
    for leg in read::group(message, tag::NO_LEGS)? {
        let side = match *leg.value(tag::LEG_SIDE)?.unwrap_or(b"1") {
            [code] if read::side(code).is_ok_and(|side| side == Side::Buy) => b'1',
            [code] if read::side(code).is_ok() => b'2',
            ref other => return Err(read::unsupported(tag::LEG_SIDE, other).into()),
        };
        let ratio = leg.quantity(tag::LEG_RATIO_QTY)?.unwrap_or(Quantity::ONE);
        legs.push((find(&leg, LEG_TAGS, catalog)?, ratio, side));
    }
    if legs.len() > MAX_LEGS || legs.iter().any(|&(_, ratio, _)| ratio <= Quantity::ZERO) {
        let why = format_args!("a combination has at most {MAX_LEGS} legs, with ratios above zero");
        return Err(Refusal::new(RejectCode::Unsupported, why).into());
    }
    legs.sort_unstable();
    let mut group = Vec::new();
    let mut w = Writer::new(&mut group);
    w.field(tag::NO_LEGS, legs.len() as u64);
    for (symbol, ratio, side) in legs {
        w.field(tag::LEG_SYMBOL, symbol).text(tag::LEG_RATIO_QTY, ratio).field(tag::LEG_SIDE, side);
    }
    Ok(group)
}
