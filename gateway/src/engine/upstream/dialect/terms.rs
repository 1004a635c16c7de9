//! Reads a member's request for a venue that takes only the fields that it lists. Each field is
//! read, passed on or known to say nothing of how the order trades. Any other is refused.

use std::fmt;

use jiff::civil::Date;
use varco_config::{AccountType, Capacity};
use varco_fix::{Field, Message, Printable, RejectReason, Tag, Writer, msg_type, tag};
use varco_validator::Quantity;

use super::{parties, read::quantity};
use crate::engine::{
    ledger::{Validity, VenueTerms},
    refusal::{FieldName, Refusal, refuse},
    versions::character,
};

/// Values of TimeInForce(59).
pub(super) const DAY: u8 = b'0';
pub(super) const GOOD_TILL_DATE: u8 = b'6';

const MAX_PASSED_BYTES: usize = 64;

#[rustfmt::skip]
const READ_ON_ANY: [Tag; 11] = [
    // The instrument, OrderQty, TransactTime, capacity and account type, and order attributes.
    55, 48, 22, 38, 60, 528, 47, 581, 2593, 2594, 2595,
];
#[rustfmt::skip]
const READ_ON_AN_ORDER: [Tag; 12] = [
    // Identifiers, side, type and prices, validity, and an iceberg's peak.
    11, 41, 37, 54, 40, 44, 99, 59, 126, 432, 111, 1138,
];
/// QuoteID, prices and sizes, and QuoteType.
const READ_ON_A_QUOTE: [Tag; 6] = [117, 132, 133, 134, 135, 537];
/// Left out, where the venue has no place for them.
#[rustfmt::skip]
const DESCRIPTIVE: [Tag; 30] = [
    // HandlInst, texts, the member's own references, and QuoteResponseLevel.
    21, 58, 354, 355, 198, 526, 583, 586, 660, 1166, 301,
    // More on the instrument, which has been identified, and on its units, which have been checked.
    15, 65, 100, 106, 107, 167, 200, 201, 202, 205, 207, 231, 423, 454, 455, 456, 460, 461, 541,
];

/// What the request leaves out comes from `base`: the member's defaults, or the order that it
/// replaces. The venue takes the `passed` tags as they are.
pub(super) fn read<'a>(
    request: &Message<'a>,
    base: &VenueTerms<'a>,
    passed: &[Tag],
) -> Result<VenueTerms<'a>, Refusal> {
    let is_quote = request.msg_type() == msg_type::QUOTE;
    let read_here: &[Tag] = if is_quote { &READ_ON_A_QUOTE } else { &READ_ON_AN_ORDER };
    let mut terms = base.clone();
    for field @ Field { tag, value } in request.fields().filter(|field| tag::is_body(field.tag)) {
        if passed.contains(&tag) {
            request.optional(tag)?;
            if value.len() > MAX_PASSED_BYTES {
                refuse!(Unsupported, "{} is longer than the venue allows", FieldName(tag));
            }
            terms.passed.retain(|(earlier, _)| *earlier != tag);
            terms.passed.push((tag, value));
        } else if !is_understood(field, read_here) {
            refuse!(Unsupported, "the venue takes no {}", FieldName(tag));
        }
    }
    terms.parties = parties::read(request, base.parties)?;
    terms.capacity = capacity(request)?.or(base.capacity);
    terms.account_type = account_type(request)?.or(base.account_type);
    terms.attributes = attributes(request)?.unwrap_or(base.attributes);
    if !is_quote {
        if !matches!(character(request, tag::SIDE), Some(b'1' | b'2')) {
            return Err(unsupported_value(request, tag::SIDE));
        }
        terms.ord_type = character(request, tag::ORD_TYPE);
        terms.validity = validity(request, base.validity)?;
        let shown = quantity(request, tag::DISPLAY_QTY).or(quantity(request, tag::MAX_FLOOR));
        terms.peak = shown.or(base.peak);
    }
    Ok(terms)
}

fn is_understood(Field { tag, value }: Field, read_here: &[Tag]) -> bool {
    const REGULAR_SETTLEMENT: &[u8] = b"0";
    [&READ_ON_ANY, read_here, &parties::TAGS, &DESCRIPTIVE].iter().any(|tags| tags.contains(&tag))
        || (tag, value) == (tag::SETTL_TYPE, REGULAR_SETTLEMENT)
}

pub(super) fn unsupported_value(request: &Message, tag: Tag) -> Refusal {
    let (name, value) = (FieldName(tag), Printable(request.get(tag).unwrap_or_default()));
    Refusal::rule(
        varco_validator::RejectCode::Unsupported,
        format_args!("the venue takes no {name} {value}"),
    )
}

/// `field` says how a request can give it, and `key` how the member's defaults can.
pub(super) fn require<T>(given: Option<T>, field: &str, key: &str) -> Result<(), Refusal> {
    if given.is_none() {
        refuse!(Unsupported, "the venue needs {field}, and the member has no default `{key}`");
    }
    Ok(())
}

/// What both venues need of every order.
pub(super) fn require_regulatory_fields(terms: &VenueTerms) -> Result<(), Refusal> {
    require(
        terms.parties.execution_decision,
        "a party with PartyRole(452) 12",
        "execution_decision",
    )?;
    require(terms.capacity, "OrderCapacity(528)", "capacity")?;
    require(terms.account_type, "AccountType(581)", "account_type")
}

/// A replace may restate what the venue cannot change. Each of `fixed` says whether it differs.
pub(super) fn check_unchanged(
    new: &VenueTerms,
    old: &VenueTerms,
    fixed: impl IntoIterator<Item = (Tag, bool)>,
) -> Result<(), Refusal> {
    let on_both = [
        (tag::ORDER_CAPACITY, old.capacity.is_some() && new.capacity != old.capacity),
        (tag::ACCOUNT_TYPE, old.account_type.is_some() && new.account_type != old.account_type),
    ];
    match on_both.into_iter().chain(fixed).find(|&(_, differs)| differs) {
        Some((tag, _)) => refuse!(Unsupported, "the venue cannot amend {}", FieldName(tag)),
        None => Ok(()),
    }
}

/// An order that shows all of its quantity has no peak.
pub(super) fn peak_below_quantity(request: &Message, terms: &VenueTerms) -> Option<Quantity> {
    terms.peak.filter(|&peak| Some(peak) < quantity(request, tag::ORDER_QTY))
}

/// As NoOrderAttributes(2593), which both venues have.
pub(super) fn write_attributes(w: &mut Writer, attributes: u32) {
    w.optional(tag::NO_ORDER_ATTRIBUTES, Some(attributes.count_ones()).filter(|&count| count > 0));
    for attribute in (0..u32::BITS).filter(|bit| attributes & 1 << bit != 0) {
        w.field(tag::ORDER_ATTRIBUTE_TYPE, attribute).field(tag::ORDER_ATTRIBUTE_VALUE, true);
    }
}

pub(super) fn write_expire_date(w: &mut Writer, date: Option<Date>) {
    if let Some(date) = date {
        w.text(tag::EXPIRE_DATE, LocalMktDate(date));
    }
}

/// A date as FIX writes it.
pub(super) struct LocalMktDate(pub(super) Date);

impl fmt::Display for LocalMktDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04}{:02}{:02}", self.0.year(), self.0.month(), self.0.day())
    }
}

fn capacity(request: &Message) -> Result<Option<Capacity>, Refusal> {
    match (request.optional(tag::ORDER_CAPACITY)?, request.optional(tag::RULE_80_A)?) {
        (None, None) => Ok(None),
        (Some(b"A"), _) | (None, Some(b"A")) => Ok(Some(Capacity::Agency)),
        (Some(b"P" | b"G"), _) | (None, Some(b"P")) => Ok(Some(Capacity::Principal)),
        (Some(b"R"), _) => Ok(Some(Capacity::RisklessPrincipal)),
        (Some(_), _) => Err(unsupported_value(request, tag::ORDER_CAPACITY)),
        (None, Some(_)) => Err(unsupported_value(request, tag::RULE_80_A)),
    }
}

fn account_type(request: &Message) -> Result<Option<AccountType>, Refusal> {
    match request.optional(tag::ACCOUNT_TYPE)? {
        None => Ok(None),
        Some(b"1") => Ok(Some(AccountType::Client)),
        Some(b"3") => Ok(Some(AccountType::House)),
        Some(_) => Err(unsupported_value(request, tag::ACCOUNT_TYPE)),
    }
}

/// A bit for each OrderAttributeType(2594) whose value is Y, if the request has the group.
fn attributes(request: &Message) -> Result<Option<u32>, Refusal> {
    let (mut attributes, mut latest) = (None, 0);
    for Field { tag, value } in request.fields() {
        match (tag, value) {
            (tag::ORDER_ATTRIBUTE_TYPE, &[digit @ b'0'..=b'9']) => latest = 1 << (digit - b'0'),
            (tag::ORDER_ATTRIBUTE_VALUE, b"Y") => *attributes.get_or_insert(0) |= latest,
            (tag::ORDER_ATTRIBUTE_VALUE, b"N") => _ = attributes.get_or_insert(0),
            (tag::ORDER_ATTRIBUTE_TYPE | tag::ORDER_ATTRIBUTE_VALUE, _) => {
                refuse!(Unsupported, "the venue takes no {} {}", FieldName(tag), Printable(value));
            }
            _ => {}
        }
    }
    Ok(attributes)
}

/// A replace that is silent on it keeps the order's, so that it never shortens the order's life.
fn validity(request: &Message, base: Validity) -> Result<Validity, Refusal> {
    let time_in_force = character(request, tag::TIME_IN_FORCE).or(base.time_in_force).or(Some(DAY));
    let has = |tag| request.optional(tag).map(|given| given.is_some());
    let expire_date = has(tag::EXPIRE_DATE)?.then(|| request.date(tag::EXPIRE_DATE)).transpose()?;
    let expire_time =
        has(tag::EXPIRE_TIME)?.then(|| request.timestamp(tag::EXPIRE_TIME)).transpose()?;
    match (expire_date, expire_time) {
        (None, None) if time_in_force == base.time_in_force => Ok(base),
        (None, None) if time_in_force == Some(GOOD_TILL_DATE) => {
            Err(RejectReason::RequiredTagMissing.at(tag::EXPIRE_DATE).into())
        }
        (Some(_), Some(_)) => {
            refuse!(Unsupported, "the venue takes ExpireDate(432) or ExpireTime(126), not both")
        }
        _ => Ok(Validity { time_in_force, expire_date, expire_time }),
    }
}
