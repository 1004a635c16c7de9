//! Reads single fields of a request. A bad value is a fault, answered with a Reject.

use varco_fix::{Fault, Message, RejectReason, Tag, Version};
use varco_validator::{NumberError, Price, Quantity};

use crate::collections::MAX_NAME_BYTES;

#[inline(always)]
pub(crate) fn identifier<'a>(message: &Message<'a>, tag: Tag) -> Result<&'a [u8], Fault> {
    check_length(message.required(tag)?, tag)
}

pub(crate) fn check_length(identifier: &[u8], tag: Tag) -> Result<&[u8], Fault> {
    if identifier.len() > MAX_NAME_BYTES {
        return Err(RejectReason::ValueIsIncorrect.at(tag).because("it is longer than 255 bytes"));
    }
    Ok(identifier)
}

pub(crate) fn side(value: &[u8], tag: Tag, version: Version) -> Result<u8, Fault> {
    match *value {
        [side @ b'1'..=b'9'] => Ok(side),
        [side @ b'A'..=b'G'] if version > Version::Fix42 => Ok(side),
        _ => Err(RejectReason::ValueIsIncorrect.at(tag)),
    }
}

#[inline(always)]
pub(crate) fn price(message: &Message, tag: Tag) -> Result<Option<Price>, Fault> {
    message.optional(tag)?.map(|text| parse_price(text, tag)).transpose()
}

#[inline(always)]
pub(crate) fn quantity(message: &Message, tag: Tag) -> Result<Option<Quantity>, Fault> {
    message.optional(tag)?.map(|text| parse_quantity(text, tag)).transpose()
}

#[inline(always)]
pub(crate) fn parse_price(text: &[u8], tag: Tag) -> Result<Price, Fault> {
    let range = "a price has at most 8 decimals and is below 10 billion";
    Price::parse(text).map_err(|error| number_fault(error, tag, range))
}

#[inline(always)]
pub(crate) fn parse_quantity(text: &[u8], tag: Tag) -> Result<Quantity, Fault> {
    let range = "a quantity has at most 4 decimals and 14 digits before them";
    Quantity::parse(text).map_err(|error| number_fault(error, tag, range))
}

#[cold]
fn number_fault(error: NumberError, tag: Tag, range: &'static str) -> Fault {
    match error {
        NumberError::Format => RejectReason::IncorrectDataFormat.at(tag),
        _ => RejectReason::ValueIsIncorrect.at(tag).because(range),
    }
}
