//! Reads a Quote, or one entry of a MassQuote.

use varco_fix::{Fault, Field, RejectReason, Tag, tag};
use varco_validator::{Price, Quantity};

use crate::engine::{
    ledger::Sides,
    member::{
        instrument::Naming,
        ticket::{parse_price, parse_quantity},
    },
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
pub(super) struct Level {
    pub(super) price: Price,
    pub(super) quantity: Quantity,
}

#[derive(Clone, Copy)]
pub(super) struct QuoteTicket<'a> {
    pub(super) naming: Naming<'a>,
    pub(super) currency: Option<&'a [u8]>,
    pub(super) price_type: Option<&'a [u8]>,
    /// A side that is absent, or has size zero, is withdrawn.
    pub(super) levels: Sides<Option<Level>>,
    /// The first field that sizes, prices or names the quote in a way that is not read.
    unread: Option<Tag>,
}

impl<'a> QuoteTicket<'a> {
    /// `default_sizes` stand in for a side that gives a price alone.
    pub(super) fn read(
        fields: impl Iterator<Item = Field<'a>>,
        default_sizes: Sides<Option<&'a [u8]>>,
    ) -> Result<Self, Fault> {
        let (mut values, mut unread) = ([None; READ.len()], None);
        for field in fields {
            let place = READ.iter().position(|&tag| tag == field.tag);
            if place.is_some_and(|place| values[place].replace(field.value).is_some()) {
                return Err(RejectReason::TagAppearsMoreThanOnce.at(field.tag));
            }
            unread = unread.or(is_unread(field).then_some(field.tag));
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
        symbol.or(id).ok_or(missing(tag::SYMBOL))?;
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
        let whole = size.map(|text| parse_quantity(text, tag::ORDER_QTY)).transpose()?;
        let outsizes =
            |(_, level): (bool, Option<Level>)| level.is_some_and(|l| Some(l.quantity) < whole);
        let unread = unread.or(levels.both().into_iter().any(outsizes).then_some(tag::ORDER_QTY));
        let naming =
            Naming { symbol, security: security.transpose()?, markets: [exchange, destination] };
        Ok(Self { naming, currency, price_type, levels, unread })
    }

    pub(super) fn check_readable(&self) -> Result<(), Refusal> {
        self.unread
            .map_or(Ok(()), |tag| refuse!(Unsupported, "tag {tag} cannot be checked in a quote"))
    }
}

fn level(
    price: Option<&[u8]>,
    size: Option<&[u8]>,
    default_size: Option<&[u8]>,
    [price_tag, size_tag]: [Tag; 2],
) -> Result<Option<Level>, Fault> {
    let size = size.or(default_size.filter(|_| price.is_some()));
    match (price, size.map(|text| parse_quantity(text, size_tag)).transpose()?) {
        (None, None) | (_, Some(Quantity::ZERO)) => Ok(None),
        (Some(price), Some(quantity)) => {
            Ok(Some(Level { price: parse_price(price, price_tag)?, quantity }))
        }
        (None, Some(_)) => Err(RejectReason::RequiredTagMissing.at(price_tag)),
        (Some(_), None) => Err(RejectReason::RequiredTagMissing.at(size_tag)),
    }
}

/// Cash amounts, forward points, spreads, yields, legs, and identifiers that are not compared.
pub(super) fn is_unread(field: Field) -> bool {
    match field.tag {
        152 | 516 | 188..=192 | 640 | 642 | 643 | 218 | 236 | 632..=634 | 600 | 602 | 455 => true,
        tag::NO_LEGS => field.value != b"0",
        _ => false,
    }
}
