//! Reads the fields of a request.

use varco_fix::{Fault, Field, Message, RejectReason, Tag, Timestamp, Version, tag};
use varco_validator::{NumberError, Price, Quantity, RejectCode, Side};

use super::Failure;
use crate::market::{OrdType, Refusal, Terms, TimeInForce};

const MIN_QTY: Tag = 110;
/// Bounds what an open order can make the simulator remember.
const MAX_ID_BYTES: usize = 64;

/// A whole message, or one entry of a repeating group.
pub(super) trait Fields<'a> {
    fn value(&self, tag: Tag) -> Result<Option<&'a [u8]>, Fault>;

    fn id(&self, tag: Tag) -> Result<Option<&'a [u8]>, Fault> {
        let too_long = RejectReason::ValueIsIncorrect.at(tag).because("it is over 64 bytes");
        let id = self.value(tag)?;
        if id.is_some_and(|id| id.len() > MAX_ID_BYTES) { Err(too_long) } else { Ok(id) }
    }

    fn required_id(&self, tag: Tag) -> Result<&'a [u8], Fault> {
        self.id(tag)?.ok_or(missing(tag))
    }

    fn count(&self, tag: Tag) -> Result<Option<u64>, Fault> {
        let malformed = RejectReason::IncorrectDataFormat.at(tag);
        self.value(tag)?.map(|text| number(text).ok_or(malformed)).transpose()
    }

    fn time(&self, tag: Tag) -> Result<Option<Timestamp>, Fault> {
        let malformed = RejectReason::IncorrectDataFormat.at(tag);
        self.value(tag)?.map(|text| Timestamp::parse(text).ok_or(malformed)).transpose()
    }

    fn price(&self, tag: Tag) -> Result<Option<Price>, Fault> {
        self.value(tag)?.map(Price::parse).transpose().map_err(|error| bad_number(error, tag))
    }

    fn quantity(&self, tag: Tag) -> Result<Option<Quantity>, Fault> {
        self.value(tag)?.map(Quantity::parse).transpose().map_err(|error| bad_number(error, tag))
    }
}

impl<'a> Fields<'a> for Message<'a> {
    fn value(&self, tag: Tag) -> Result<Option<&'a [u8]>, Fault> {
        self.optional(tag)
    }
}

pub(super) struct GroupEntry<'a>(Vec<Field<'a>>);

impl<'a> GroupEntry<'a> {
    /// A group within this entry, read as [`group`] reads one.
    pub(super) fn group(&self, count: Tag) -> Result<Vec<Self>, Fault> {
        entries(self.0.iter().copied(), count, self.count(count)?.ok_or(missing(count))?)
    }
}

impl<'a> Fields<'a> for GroupEntry<'a> {
    fn value(&self, tag: Tag) -> Result<Option<&'a [u8]>, Fault> {
        let mut values = self.0.iter().filter(|field| field.tag == tag).map(|field| field.value);
        match (values.next(), values.next()) {
            (first, None) => Ok(first),
            _ => Err(RejectReason::TagAppearsMoreThanOnce.at(tag)),
        }
    }
}

/// The entries of the group that `count` announces. Each starts with the same tag as the first;
/// the last runs on to the end of the message, so ask it only for tags of the group.
pub(super) fn group<'a>(message: &Message<'a>, count: Tag) -> Result<Vec<GroupEntry<'a>>, Fault> {
    entries(message.fields(), count, message.number(count)?)
}

fn entries<'a>(
    fields: impl Iterator<Item = Field<'a>>,
    count: Tag,
    expected: u64,
) -> Result<Vec<GroupEntry<'a>>, Fault> {
    let fields: Vec<_> = fields.skip_while(|field| field.tag != count).skip(1).collect();
    let entries = fields.chunk_by(|_, next| next.tag != fields[0].tag);
    let entries: Vec<_> = entries.map(|entry| GroupEntry(entry.to_vec())).collect();
    if entries.len() as u64 == expected {
        Ok(entries)
    } else {
        Err(RejectReason::IncorrectNumInGroupCount.at(count))
    }
}

/// A Side(54) that exists in `version`, so that a reply may repeat it.
pub(super) fn side_code<'a>(fields: &impl Fields<'a>, version: Version) -> Result<u8, Fault> {
    match *fields.value(tag::SIDE)?.ok_or(missing(tag::SIDE))? {
        [code @ b'1'..=b'9'] => Ok(code),
        [code @ b'A'..=b'G'] if version > Version::Fix42 => Ok(code),
        _ => Err(RejectReason::ValueIsIncorrect.at(tag::SIDE)),
    }
}

/// Short sales are sales. "As defined" and "opposite" buy and sell a combination.
pub(super) fn side(code: u8) -> Result<Side, Refusal> {
    match code {
        b'1' | b'B' => Ok(Side::Buy),
        b'2' | b'5' | b'6' | b'C' => Ok(Side::Sell),
        _ => Err(unsupported(tag::SIDE, &[code])),
    }
}

/// An order's terms. A cross has its quantity in each side, and so `sized` is read for that.
pub(super) fn terms<'a>(
    message: &Message<'a>,
    sized: &impl Fields<'a>,
    version: Version,
) -> Result<Terms, Failure> {
    use OrdType::{Limit, MarketToLimit, Stop, StopLimit};
    let quantity = sized.quantity(tag::ORDER_QTY)?.ok_or(missing(tag::ORDER_QTY))?;
    let code = message.required(tag::ORD_TYPE)?;
    let ord_type = OrdType::from_code(code)
        .filter(|&ord_type| ord_type != MarketToLimit || version > Version::Fix42)
        .ok_or_else(|| unsupported(tag::ORD_TYPE, code))?;
    let code = message.optional(tag::TIME_IN_FORCE)?.unwrap_or(b"0");
    let time_in_force =
        TimeInForce::from_code(code).ok_or_else(|| unsupported(tag::TIME_IN_FORCE, code))?;
    let price_for = |tag, types: [OrdType; 2]| match types.contains(&ord_type) {
        true => message.price(tag)?.ok_or(missing(tag)).map(Some),
        false => Ok(None),
    };
    let mut terms = Terms {
        ord_type,
        time_in_force,
        quantity,
        price: price_for(tag::PRICE, [Limit, StopLimit])?,
        stop_price: price_for(tag::STOP_PX, [Stop, StopLimit])?,
        display: message.quantity(tag::DISPLAY_QTY)?.or(message.quantity(tag::MAX_FLOOR)?),
        min_quantity: message.quantity(MIN_QTY)?.map(|minimum| minimum.min(quantity)),
        expire_time: None,
        expire_date: None,
    };
    if time_in_force == TimeInForce::GoodTillDate {
        if message.get(tag::EXPIRE_TIME).is_some() {
            terms.expire_time = Some(message.timestamp(tag::EXPIRE_TIME)?);
        } else {
            message.date(tag::EXPIRE_DATE)?;
            terms.expire_date = message.required(tag::EXPIRE_DATE)?.try_into().ok();
        }
    }
    Ok(terms)
}

pub(super) fn unsupported(tag: Tag, value: &[u8]) -> Refusal {
    let (name, value) = (tag::name(tag).unwrap_or_default(), varco_fix::Printable(value));
    Refusal::new(RejectCode::Unsupported, format_args!("{name}({tag}) cannot be {value}"))
}

pub(super) fn number(text: &[u8]) -> Option<u64> {
    str::from_utf8(text).ok()?.parse().ok()
}

pub(super) fn missing(tag: Tag) -> Fault {
    RejectReason::RequiredTagMissing.at(tag)
}

fn bad_number(error: NumberError, tag: Tag) -> Fault {
    match error {
        NumberError::Format => RejectReason::IncorrectDataFormat.at(tag),
        _ => RejectReason::ValueIsIncorrect.at(tag).because("it has too many digits"),
    }
}
