//! Euronext Optiq's order entry gateway. docs/optiq.md gives the sources and assumptions.

mod checks;
mod events;
mod reports;
mod requests;
mod scale;

use varco_config::OptiqAccess;
use varco_fix::{Message, Precision, SessionConfig, Tag, tag};

pub(super) use self::{
    checks::{PASSED, check},
    reports::translate,
    requests::write_request,
};
use super::session::{Profile, Resends, STANDARD};
use crate::engine::{
    ledger::{Ledger, RequestId, VenueTerms},
    request::ord_type::{LIMIT, MARKET, STOP},
};

const ACCOUNT_CODE: Tag = 6399;
const ERROR_CODE: Tag = 9955;
const MARKET_MECHANISM: Tag = 20020;
const BOOK_IN_TIME: Tag = 21002;
const CANCEL_ON_DISCONNECTION_INDICATOR: Tag = 21018;
const PARTITION_ID: Tag = 21019;
const QUEUEING_INDICATOR: Tag = 21020;
const LOGICAL_ACCESS_ID: Tag = 21021;

/// OrdType(40).
const ICEBERG: u8 = b'X';
/// TimeInForce(59): until an ExpireTime of today.
const GOOD_TILL_TIME: u8 = b'A';
/// SessionStatus(1409).
const REGULAR_LOGOUT: u32 = 100;

pub(super) const PROFILE: Profile = Profile {
    // It refuses PossDupFlag(43) on anything but a gap fill.
    resends: Resends::Nothing,
    resets_daily: true,
    precision: Precision::Nanos,
    session_statuses: &[
        (5, "the logical access or the partition is unknown"),
        (101, "the trading day is over"),
        (102, "the system is unavailable"),
        (103, "the session is already logged on"),
        (104, "a field of the Logon is wrong"),
        (105, "a SequenceReset in reset mode is not allowed"),
        (106, "too many messages or bytes"),
        (107, "too many messages or bytes"),
        (108, "too many messages or bytes"),
        (109, "market operations have logged us out"),
    ],
    ..STANDARD
};

pub(super) fn configure_session(config: &mut SessionConfig, access: OptiqAccess) {
    config.sends_next_expected = true;
    config.logout_status = Some(REGULAR_LOGOUT);
    config.sends_text = false;
    // What is over the rate is refused unless the config asks, since a queued order is a late one.
    let queueing = (!config.logon_fields.iter().any(|(tag, _)| *tag == QUEUEING_INDICATOR))
        .then_some((QUEUEING_INDICATOR, 0));
    let own = [(PARTITION_ID, access.partition), (LOGICAL_ACCESS_ID, access.logical_access)];
    let own = own.into_iter().chain(queueing).map(|(tag, value)| (tag, value.to_string()));
    config.logon_fields.splice(..0, own);
}

/// The request that one of our messages is for. A status request has only its order's ClOrdID.
pub(super) fn request_named_by(ledger: &Ledger, message: &Message) -> Option<RequestId> {
    let tag =
        if message.get(tag::CL_ORD_ID).is_some() { tag::CL_ORD_ID } else { tag::ORIG_CL_ORD_ID };
    request_in(ledger, message, tag)
}

fn request_in(ledger: &Ledger, message: &Message, tag: Tag) -> Option<RequestId> {
    let request = ledger.runs.request_by_numeric_id(message.number(tag).ok()?)?;
    ledger.requests.get(request).map(|_| request)
}

/// The OrdType that the venue has the order under, which a replace or a cancel must repeat.
fn ord_type_at_venue(terms: &VenueTerms, is_converted: bool) -> u8 {
    match terms.ord_type.unwrap_or(LIMIT) {
        MARKET | STOP if is_converted => MARKET,
        _ if is_converted => LIMIT,
        LIMIT if terms.peak.is_some() => ICEBERG,
        other => other,
    }
}
