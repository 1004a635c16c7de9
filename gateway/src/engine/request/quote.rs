//! Reads a Quote, or one entry of a MassQuote.

use varco_fix::{Fault, Field, RejectReason, Tag, tag};
use varco_validator::{Price, Quantity};

use super::{
    InstrumentRef,
    fields::{parse_price, parse_quantity},
};
use crate::engine::{
    ledger::Sides,
    refusal::{Refusal, refuse},
    versions::NO_SYMBOL,
};

/// The fields that the checks read.
const READ: [Tag; 12] = [
    tag::SYMBOL,
    tag::SECURITY_ID,
    tag::SECURITY_ID_SOURCE,
    tag::SECURITY_EXCHANGE,
    tag::EX_DESTINATION,
    tag::CURRENCY,
    tag::PRICE_TYPE,
    tag::BID_PX,
    tag::BID_SIZE,
    tag::OFFER_PX,
    tag::OFFER_SIZE,
    tag::ORDER_QTY,
];

#[derive(Clone, Copy)]
pub(crate) struct QuoteLevel {
    pub(crate) price: Price,
    pub(crate) quantity: Quantity,
}

#[derive(Clone, Copy)]
pub(crate) struct QuoteTicket<'a> {
    pub(crate) instrument: InstrumentRef<'a>,
    pub(crate) currency: Option<&'a [u8]>,
    pub(crate) price_type: Option<&'a [u8]>,
    /// A side that is absent, or has size zero, is withdrawn.
    pub(crate) levels: Sides<Option<QuoteLevel>>,
    /// The first field that sizes, prices or names the quote in a way that is not read.
    unchecked: Option<Tag>,
}

impl<'a> QuoteTicket<'a> {
    /// `default_sizes` stand in for a side that gives a price alone.
    pub(crate) fn read(
        fields: impl Iterator<Item = Field<'a>>,
        default_sizes: Sides<Option<&'a [u8]>>,
    ) -> Result<Self, Fault> {
        let mut values = [None; READ.len()];
        let mut unchecked = None;
        for field in fields {
            if let Some(place) = READ.iter().position(|&tag| tag == field.tag) {
                if values[place].is_some() {
                    return Err(RejectReason::TagAppearsMoreThanOnce.at(field.tag));
                }
                values[place] = Some(field.value);
            }
            if unchecked.is_none() && is_unchecked(field) {
                unchecked = Some(field.tag);
            }
        }
        let [
            symbol,
            id,
            source,
            exchange,
            destination,
            currency,
            price_type,
            bid,
            bid_size,
            offer,
            offer_size,
            size,
        ] = values;
        let missing = |tag| RejectReason::RequiredTagMissing.at(tag);
        let symbol = symbol.filter(|&symbol| symbol != NO_SYMBOL);
        if symbol.is_none() && id.is_none() {
            return Err(missing(tag::SYMBOL));
        }
        let security =
            id.map(|id| source.map(|source| (id, source)).ok_or(missing(tag::SECURITY_ID_SOURCE)));
        let levels = Sides {
            bid: level(bid, bid_size, size.or(default_sizes.bid), [tag::BID_PX, tag::BID_SIZE])?,
            offer: level(
                offer,
                offer_size,
                size.or(default_sizes.offer),
                [tag::OFFER_PX, tag::OFFER_SIZE],
            )?,
        };
        // A venue might go by OrderQty, so it must not be above a size that was checked.
        let order_qty = size.map(|text| parse_quantity(text, tag::ORDER_QTY)).transpose()?;
        let mut quoted = [levels.bid, levels.offer].into_iter().flatten();
        if unchecked.is_none() && quoted.any(|level| Some(level.quantity) < order_qty) {
            unchecked = Some(tag::ORDER_QTY);
        }
        let instrument = InstrumentRef {
            symbol,
            security: security.transpose()?,
            markets: [exchange, destination],
        };
        Ok(Self { instrument, currency, price_type, levels, unchecked })
    }

    pub(crate) fn check_no_unchecked_fields(&self) -> Result<(), Refusal> {
        match self.unchecked {
            Some(tag) => refuse!(Unsupported, "tag {tag} cannot be checked in a quote"),
            None => Ok(()),
        }
    }
}

fn level(
    price: Option<&[u8]>,
    size: Option<&[u8]>,
    default_size: Option<&[u8]>,
    [price_tag, size_tag]: [Tag; 2],
) -> Result<Option<QuoteLevel>, Fault> {
    let size = size.or(default_size.filter(|_| price.is_some()));
    match (price, size.map(|text| parse_quantity(text, size_tag)).transpose()?) {
        (None, None) | (_, Some(Quantity::ZERO)) => Ok(None),
        (Some(price), Some(quantity)) => {
            Ok(Some(QuoteLevel { price: parse_price(price, price_tag)?, quantity }))
        }
        (None, Some(_)) => Err(RejectReason::RequiredTagMissing.at(price_tag)),
        (Some(_), None) => Err(RejectReason::RequiredTagMissing.at(size_tag)),
    }
}

/// Cash amounts, forward points, spreads, yields, legs, and identifiers that are not compared.
pub(crate) fn is_unchecked(field: Field) -> bool {
    match field.tag {
        152 | 516 | 188..=192 | 640 | 642 | 643 | 218 | 236 | 632..=634 | 600 | 602 | 455 => true,
        tag::NO_LEGS => field.value != b"0",
        _ => false,
    }
}
