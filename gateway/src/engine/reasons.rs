//! Reason values, fitted to a session's version: a strict engine rejects one that it lacks.

use varco_fix::{
    Tag,
    Version::{self, Fix42, Fix44, Fix50Sp2},
    tag,
};
use varco_validator::RejectCode;

pub(crate) const OTHER: u32 = 99;

/// OrdRejReason(103). `None` is a refusal by the venue that gave no code.
pub(crate) fn ord_rej_reason(code: Option<RejectCode>, version: Version) -> u32 {
    let newest = match code {
        Some(RejectCode::UnknownInstrument) => 1,
        Some(RejectCode::MarketClosed) => 2,
        Some(
            RejectCode::MaxQuantity
            | RejectCode::MaxValue
            | RejectCode::CreditLimit
            | RejectCode::PositionLimit,
        ) => 3,
        Some(RejectCode::UnknownOrder) => 5,
        Some(RejectCode::DuplicateId) => 6,
        Some(RejectCode::Stale) => 8,
        Some(RejectCode::Unsupported) => 11,
        Some(RejectCode::LotSize | RejectCode::Iceberg) => 13,
        Some(RejectCode::PriceCollar) => 16,
        Some(RejectCode::TickSize) => 18,
        _ => OTHER,
    };
    fit(tag::ORD_REJ_REASON, newest, version)
}

/// CxlRejReason(102).
pub(crate) fn cxl_rej_reason(code: Option<RejectCode>, version: Version) -> u32 {
    let newest = match code {
        Some(RejectCode::UnknownOrder) => 1,
        Some(RejectCode::DuplicateId) => 6,
        Some(RejectCode::PriceCollar) => 8,
        Some(RejectCode::TickSize) => 18,
        _ => OTHER,
    };
    fit(tag::CXL_REJ_REASON, newest, version)
}

/// MassCancelRejectReason(532).
pub(crate) fn mass_cancel_reject_reason(code: RejectCode) -> u32 {
    match code {
        RejectCode::UnknownInstrument => 1,
        RejectCode::Unsupported => 0,
        _ => OTHER,
    }
}

pub(crate) const REASON_TAGS: [Tag; 4] = [
    tag::ORD_REJ_REASON,
    tag::CXL_REJ_REASON,
    tag::EXEC_RESTATEMENT_REASON,
    tag::BUSINESS_REJECT_REASON,
];

/// A venue's value for one of [`REASON_TAGS`], whatever it sent.
pub(crate) fn translate(tag: Tag, value: &[u8], version: Version) -> u32 {
    let number = str::from_utf8(value).ok().and_then(|text| text.parse().ok());
    fit(tag, number.unwrap_or(u32::MAX), version)
}

/// `value` if the version has it, or else its catch-all.
fn fit(tag: Tag, value: u32, version: Version) -> u32 {
    let (exists, catch_all) = match (tag, version) {
        (tag::ORD_REJ_REASON, Fix42) => (value <= 8, 0),
        (tag::ORD_REJ_REASON, Fix44) => (matches!(value, 0..=11 | 13..=15), OTHER),
        (tag::ORD_REJ_REASON, Fix50Sp2) => (matches!(value, 0..=16 | 18..=29), OTHER),
        (tag::CXL_REJ_REASON, Fix42) => (value <= 3, 2),
        (tag::CXL_REJ_REASON, Fix44) => (value <= 6, OTHER),
        (tag::CXL_REJ_REASON, Fix50Sp2) => (matches!(value, 0..=8 | 18), OTHER),
        (tag::EXEC_RESTATEMENT_REASON, Fix42) => (value <= 5, 4),
        (tag::EXEC_RESTATEMENT_REASON, Fix44) => (value <= 10, OTHER),
        (tag::EXEC_RESTATEMENT_REASON, Fix50Sp2) => (value <= 20, OTHER),
        (_, Fix42) => (value <= 5, 0),
        (_, Fix44) => (value <= 7, 0),
        (_, Fix50Sp2) => (matches!(value, 0..=10 | 18), 0),
    };
    if exists { value } else { catch_all }
}
