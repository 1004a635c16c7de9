//! What differs between the FIX versions, for members and venues that speak different ones.

use std::ops::Range;

use varco_fix::{
    Message, Tag,
    Version::{self, Fix42, Fix44, Fix50Sp2},
    msg_type, tag,
};
use varco_validator::Quantity;

use super::ledger::OrdStatus;

/// Values that ExecType(150) and OrdStatus(39) share.
pub(crate) mod status {
    pub(crate) const NEW: u8 = b'0';
    pub(crate) const PARTIALLY_FILLED: u8 = b'1';
    pub(crate) const FILLED: u8 = b'2';
    pub(crate) const DONE_FOR_DAY: u8 = b'3';
    pub(crate) const CANCELED: u8 = b'4';
    pub(crate) const REPLACED: u8 = b'5';
    pub(crate) const PENDING_CANCEL: u8 = b'6';
    pub(crate) const REJECTED: u8 = b'8';
    pub(crate) const SUSPENDED: u8 = b'9';
    pub(crate) const PENDING_NEW: u8 = b'A';
    pub(crate) const EXPIRED: u8 = b'C';
    pub(crate) const PENDING_REPLACE: u8 = b'E';
}

/// Values of ExecType(150) alone, as from FIX 4.4.
pub(crate) mod exec_type {
    pub(crate) const RESTATED: u8 = b'D';
    pub(crate) const TRADE: u8 = b'F';
    pub(crate) const TRADE_CORRECT: u8 = b'G';
    pub(crate) const TRADE_CANCEL: u8 = b'H';
    pub(crate) const ORDER_STATUS: u8 = b'I';
}

/// Values of QuoteStatus(297).
pub(crate) mod quote_status {
    use varco_fix::Version;

    pub(crate) const ACCEPTED: u32 = 0;
    pub(crate) const CANCELED: u32 = 1;
    pub(crate) const REJECTED: u32 = 5;
    pub(crate) const NOT_FOUND: u32 = 9;

    /// Cancelled in any way, removed from the market, or expired.
    pub(crate) fn has_ended(status: u32) -> bool {
        matches!(status, 1..=4 | 6 | 7 | 11 | 14 | 15 | 17 | 18)
    }

    /// The nearest status that `version` has.
    pub(crate) fn fit(status: u32, version: Version) -> u32 {
        match (version, status) {
            (Version::Fix42, 0..=5) | (Version::Fix44, 0..=15) | (Version::Fix50Sp2, 0..=23) => {
                status
            }
            (_, NOT_FOUND) => REJECTED,
            _ if has_ended(status) => CANCELED,
            _ => ACCEPTED,
        }
    }
}

/// The message that tells a member of `version` what became of its message of this type.
pub(crate) fn quote_status_type(request_type: &[u8], version: Version) -> &'static [u8] {
    if version == Version::Fix42 || request_type == msg_type::MASS_QUOTE {
        msg_type::MASS_QUOTE_ACKNOWLEDGEMENT
    } else {
        msg_type::QUOTE_STATUS_REPORT
    }
}

/// What stands for a Symbol or an OrderID that there is none of.
pub(crate) const NO_SYMBOL: &[u8] = b"[N/A]";
pub(crate) const NO_ORDER_ID: &[u8] = b"NONE";
/// FIX 5.0 has standard tags on both sides of these.
pub(crate) const CUSTOM_TAGS: Range<Tag> = 5000..40_000;

pub(crate) fn character(message: &Message, tag: Tag) -> Option<u8> {
    message.get(tag).and_then(|value| <[u8; 1]>::try_from(value).ok()).map(|[byte]| byte)
}

/// A report's ExecType as FIX 4.4 has it, whichever version it came in.
#[inline]
pub(crate) fn exec_type_of(report: &Message) -> u8 {
    match (character(report, tag::EXEC_TRANS_TYPE), character(report, tag::EXEC_TYPE)) {
        (Some(b'1'), _) => exec_type::TRADE_CANCEL,
        (Some(b'2'), _) => exec_type::TRADE_CORRECT,
        (Some(b'3'), _) => exec_type::ORDER_STATUS,
        (_, None) if report.get(tag::LAST_QTY).is_some_and(is_above_zero) => exec_type::TRADE,
        (_, None) => exec_type::ORDER_STATUS,
        (_, Some(status::PARTIALLY_FILLED | status::FILLED)) => exec_type::TRADE,
        (_, Some(other)) => other,
    }
}

fn is_above_zero(quantity: &[u8]) -> bool {
    Quantity::parse_rounded(quantity).is_ok_and(|quantity| quantity > Quantity::ZERO)
}

/// OrdStatus(39).
pub(crate) fn status_code(status: OrdStatus) -> u8 {
    match status {
        OrdStatus::PendingNew => status::PENDING_NEW,
        OrdStatus::New => status::NEW,
        OrdStatus::PartiallyFilled => status::PARTIALLY_FILLED,
        OrdStatus::Suspended => status::SUSPENDED,
        OrdStatus::Filled => status::FILLED,
        OrdStatus::DoneForDay => status::DONE_FOR_DAY,
        OrdStatus::Canceled => status::CANCELED,
        OrdStatus::Rejected => status::REJECTED,
        OrdStatus::Expired => status::EXPIRED,
        OrdStatus::PendingCancel => status::PENDING_CANCEL,
        OrdStatus::PendingReplace => status::PENDING_REPLACE,
    }
}

/// ExecType(150) and, for FIX 4.2, ExecTransType(20). `done` is whether all is filled.
pub(crate) fn exec_type_for(
    version: Version,
    exec_type: u8,
    status: u8,
    done: bool,
) -> (u8, Option<u8>) {
    let fill = if done { status::FILLED } else { status::PARTIALLY_FILLED };
    let as_status = if status == b'D' { status::NEW } else { status };
    match (version, exec_type) {
        (Fix42, exec_type::TRADE) => (fill, Some(b'0')),
        (Fix42, exec_type::TRADE_CANCEL) => (as_status, Some(b'1')),
        (Fix42, exec_type::TRADE_CORRECT) => (fill, Some(b'2')),
        (Fix42, exec_type::ORDER_STATUS) => (as_status, Some(b'3')),
        (Fix42, b'J'..) => (exec_type::RESTATED, Some(b'0')),
        (Fix42, other) => (other, Some(b'0')),
        (Fix44, b'J'..) => (exec_type::RESTATED, None),
        (_, other) => (other, None),
    }
}

/// OrdStatus(39). After FIX 4.2 a replaced order shows its state, not that it was replaced.
pub(crate) fn status_for(version: Version, status: u8, has_traded: bool) -> u8 {
    match status {
        status::REPLACED if version > Fix42 && has_traded => status::PARTIALLY_FILLED,
        status::REPLACED if version > Fix42 => status::NEW,
        other => other,
    }
}

/// The tag in which an iceberg shows its peak.
pub(crate) fn display_tag(version: Version) -> Tag {
    if version == Fix50Sp2 { tag::DISPLAY_QTY } else { tag::MAX_FLOOR }
}

/// Whether `version` has room in its reports for a tag from another version's. Custom tags pass.
#[rustfmt::skip]
pub(crate) fn report_has(version: Version, tag: Tag, is_cancel_reject: bool) -> bool {
    let retired = matches!(tag, 20 | 47 | 76 | 109 | 205 | 439 | 440);
    let lacks = match (version, is_cancel_reject) {
        (Fix42, true) => matches!(tag, 75 | 100 | 229 | 435..),
        (Fix44, true) => retired || matches!(tag, 100 | 447 | 448 | 452 | 453 | 523 | 661..),
        (Fix42, false) => matches!(
            tag,
            70 | 73 | 78..=80 | 84 | 100 | 118 | 136..=139 | 157..=159 | 209 | 218..=222
                | 224..=230 | 232..=260 | 278 | 305..=318 | 362..=365 | 423 | 435 | 436 | 443..
        ),
        (Fix44, false) => retired || matches!(
            tag,
            70 | 73 | 78..=80 | 84 | 100 | 209 | 278 | 467 | 492 | 522 | 570 | 574 | 631 | 661
                | 670..=675 | 685 | 736 | 756..=760 | 768..=771 | 806 | 807 | 811 | 828 | 829
                | 855 | 880 | 893 | 948..=954 | 957..
        ),
        (Fix50Sp2, _) => retired,
    };
    !lacks || CUSTOM_TAGS.contains(&tag)
}

/// Whether `version` knows this value of an optional field from another version's report.
pub(crate) fn has_value(version: Version, tag: Tag, value: &[u8]) -> bool {
    let all_in = |known: &[u8]| value.iter().all(|byte| *byte == b' ' || known.contains(byte));
    let number = || str::from_utf8(value).ok().and_then(|text| text.parse::<u32>().ok());
    let up_to = |highest| number().is_some_and(|number| number <= highest);
    match (version, tag) {
        (Fix50Sp2, _) => true,
        (Fix42, tag::ORD_TYPE) => all_in(b"123456789ABCDEFGHIP"),
        (Fix44, tag::ORD_TYPE) => all_in(b"12346789DEGIJKLMP"),
        (Fix42, tag::TIME_IN_FORCE) => up_to(6),
        (Fix44, tag::TIME_IN_FORCE) => up_to(7),
        (Fix42, tag::SECURITY_ID_SOURCE) => up_to(9),
        (Fix44, tag::SECURITY_ID_SOURCE) => all_in(b"123456789ABCDEFGHIJ"),
        // ExecInst, PositionEffect, LastCapacity and SettlType.
        (Fix42, 18) => all_in(b"0123456789ABCDEFGILMNOPRSTUVW"),
        (Fix44, 18) => all_in(b"0123456789ABCDEFGHIJKLMNOPQRSUVWXYZabcde"),
        (Fix42, 77) => all_in(b"CO"),
        (Fix44, 77) => all_in(b"CFOR"),
        (_, 29) => up_to(4),
        (_, 63) => up_to(9),
        // PartyIDSource, PartyRole and PartySubIDType, to which MiFID II added.
        (Fix44, 447) => all_in(b"123456789ABCDEFGHI"),
        (Fix44, 452) => matches!(number(), Some(1..=22 | 24..=38)),
        (Fix44, 803) => up_to(26),
        // OrderCapacity, OrderRestrictions, AccountType and LastLiquidityInd.
        (Fix44, 528) => all_in(b"AGIPRW"),
        (Fix44, 529) => all_in(b"123456789A"),
        (Fix44, 581) => up_to(8),
        (Fix44, 851) => matches!(number(), Some(1..=3)),
        _ => true,
    }
}

/// Side(54). FIX 4.2 has no multileg orders, whose sides are "as defined" and "opposite".
pub(crate) fn side_for(version: Version, side: u8) -> u8 {
    match (version, side) {
        (Fix42, b'C') => b'2',
        (Fix42, b'A'..) => b'1',
        _ => side,
    }
}

/// Picks the body fields that are passed on, by one look-up each. Passwords never are.
pub(crate) struct BodyFilter([bool; 1500]);

impl BodyFilter {
    pub(crate) const fn without(mut rewritten: &[Tag]) -> Self {
        let (mut table, mut tag) = ([false; 1500], 0);
        while tag < table.len() {
            table[tag] = tag::is_body(tag as Tag) && !tag::is_secret(tag as Tag);
            tag += 1;
        }
        while let [tag, rest @ ..] = rewritten {
            table[*tag as usize] = false;
            rewritten = rest;
        }
        Self(table)
    }

    pub(crate) fn passes(&self, tag: Tag) -> bool {
        self.0.get(tag as usize).copied().unwrap_or(true)
    }
}
