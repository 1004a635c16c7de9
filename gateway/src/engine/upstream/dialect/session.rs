//! What a dialect asks of the session: its Logon, its retries, and what may be sent again.

use std::time::Duration;

use varco_config::{Dialect, Upstream};
use varco_fix::{Precision, SessionConfig};

use super::{millennium, optiq};

pub(crate) struct Profile {
    pub(crate) resends: Resends,
    /// The venue starts both numbers from 1 each day, with no ResetSeqNumFlag(141).
    pub(crate) resets_daily: bool,
    pub(crate) takes_status_requests: bool,
    pub(super) precision: Precision,
    pub(super) retry_pace: RetryPace,
    /// The venue's own values of SessionStatus(1409), in words.
    pub(super) session_statuses: &'static [(u32, &'static str)],
}

/// What goes again, with PossDupFlag(43), when the venue asks for it. The rest is gap-filled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Resends {
    Requests,
    Cancels,
    Nothing,
}

/// What a venue asks of those who connect to it.
#[derive(Clone, Copy)]
pub(crate) struct RetryPace {
    /// Between any two attempts.
    pub(crate) min_interval: Duration,
    pub(crate) tries_per_address: usize,
}

pub(super) const STANDARD: Profile = Profile {
    resends: Resends::Requests,
    resets_daily: false,
    takes_status_requests: true,
    precision: Precision::Millis,
    retry_pace: RetryPace { min_interval: Duration::ZERO, tries_per_address: 1 },
    session_statuses: &[
        (3, "the new password breaks the venue's policy"),
        (4, "the logout is complete"),
        (5, "the username or the password is wrong"),
        (6, "the account is locked"),
        (7, "logons are not allowed now"),
        (8, "the password has expired"),
        (9, "our MsgSeqNum is too low"),
        (10, "our NextExpectedMsgSeqNum is too high"),
    ],
};

pub(crate) fn profile(dialect: Dialect) -> &'static Profile {
    match dialect {
        Dialect::Millennium => &millennium::PROFILE,
        Dialect::Optiq => &optiq::PROFILE,
        _ => &STANDARD,
    }
}

pub(crate) fn retry_pace(dialect: Dialect) -> RetryPace {
    profile(dialect).retry_pace
}

/// All but the passwords, which are set before each Logon.
pub(crate) fn configure_session(config: &mut SessionConfig, upstream: &Upstream) {
    let profile = profile(upstream.dialect);
    config.lenient = true;
    config.dictionary = upstream.dictionary.clone();
    config.heartbeat = upstream.heartbeat;
    config.precision = profile.precision;
    config.sender_sub_id = upstream.sender_sub_id.clone();
    config.target_sub_id = upstream.target_sub_id.clone();
    config.username = upstream.username.clone();
    config.password_tag = upstream.password_tag;
    config.logon_fields = upstream.logon_fields.clone();
    config.reset_on_logon = upstream.reset_on_logon;
    config.announces_reset = upstream.reset_on_logon || !profile.resets_daily;
    config.max_resend_range = upstream.max_resend_range;
    if let Some(access) = upstream.optiq_access {
        optiq::configure_session(config, access);
    }
}

/// To follow a reason in the log. It is empty if there is no status, or only that all is well.
pub(crate) fn describe_session_status(dialect: Dialect, status: Option<u32>) -> String {
    let Some(status) = status.filter(|&status| status > 2) else { return String::new() };
    let mut known = profile(dialect).session_statuses.iter().chain(STANDARD.session_statuses);
    match known.find(|(code, _)| *code == status) {
        Some((_, meaning)) => format!(" (1409={status}: {meaning})"),
        None => format!(" (1409={status})"),
    }
}
