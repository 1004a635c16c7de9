//! Millennium Exchange's FIX trading gateway. docs/millennium.md gives the sources and assumptions.

mod checks;
mod reports;
mod requests;

use std::time::Duration;

use varco_fix::Precision;

pub(super) use self::{
    checks::{PASSED, PASSED_ON_A_QUOTE, check_order, check_quote},
    reports::translate,
    requests::{request_named_by, write_request},
};
use super::session::{Profile, Resends, RetryPace};

pub(super) const PROFILE: Profile = Profile {
    // It does not check ClOrdIDs, so if it had an order after all, a copy would be a second one.
    resends: Resends::Cancels,
    resets_daily: true,
    takes_status_requests: false,
    precision: Precision::Micros,
    retry_pace: RetryPace { min_interval: Duration::from_secs(3), tries_per_address: 3 },
    session_statuses: &[
        (8, "the password is wrong or has expired"),
        (100, "another reason"),
        (101, "a session fault, such as a MsgSeqNum that is too low"),
        (102, "market operations have logged us out, as they do for the message rate"),
    ],
};

/// DisplayMethod(1084).
const HIDDEN: &[u8] = b"4";
/// QuoteType(537). Millennium's default is a quote that nobody can trade against.
const EXECUTABLE: &[u8] = b"1";
