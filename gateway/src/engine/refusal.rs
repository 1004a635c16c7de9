//! Why a member's request goes no further.

use std::fmt::{self, Write};

use arrayvec::ArrayString;
use varco_fix::{Fault, Tag, tag};
use varco_validator::RejectCode;

/// A Text(58). It is held inline so that a refusal allocates nothing; the excess is cut off.
pub(crate) type Text = ArrayString<192>;

pub(crate) enum Refusal {
    /// A bad field: a session-level Reject.
    Fault(Fault),
    /// A rule: the reject that belongs to the request's type.
    Rule(RejectCode, Text),
    /// The gateway cannot deal with it: a BusinessMessageReject.
    Business(BusinessReason, Text),
}

/// BusinessRejectReason(380).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BusinessReason {
    Other = 0,
    UnsupportedMessageType = 3,
    ApplicationNotAvailable = 4,
}

#[cold]
pub(crate) fn text(content: impl fmt::Display) -> Text {
    let mut text = Text::new();
    let _ = write!(text, "{content}");
    text
}

impl Refusal {
    #[cold]
    pub(crate) fn rule(code: RejectCode, figures: impl fmt::Display) -> Self {
        Self::Rule(code, text(format_args!("{code}: {figures}")))
    }

    #[cold]
    pub(crate) fn unavailable(cause: impl fmt::Display) -> Self {
        Self::Business(BusinessReason::ApplicationNotAvailable, text(cause))
    }

    pub(crate) fn over_quota() -> Self {
        Self::Business(BusinessReason::Other, text("Message rate exceeded"))
    }

    /// `scope` is the widest that is stopped, as in "the gateway".
    #[cold]
    pub(crate) fn kill_switch(scope: &str) -> Self {
        Self::rule(RejectCode::KillSwitch, format_args!("order entry is stopped for {scope}"))
    }

    /// Of two rules that both refuse, the one whose check comes first.
    pub(crate) fn first_of(self, other: Self) -> Self {
        let rank = |refusal: &Self| match refusal {
            Self::Rule(code, _) => RejectCode::ALL.iter().position(|listed| listed == code),
            _ => None,
        };
        if rank(&other) < rank(&self) { other } else { self }
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<varco_validator::Refusal> for Refusal {
    #[cold]
    fn from(refusal: varco_validator::Refusal) -> Self {
        Self::Rule(refusal.code(), text(refusal))
    }
}

/// Prints as `Price(44)`, or as `tag 9001` if it has no name that we know.
#[derive(Clone, Copy)]
pub(crate) struct FieldName(pub(crate) Tag);

impl fmt::Display for FieldName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match tag::name(self.0) {
            Some(name) => write!(f, "{name}({})", self.0),
            None => write!(f, "tag {}", self.0),
        }
    }
}

/// Returns early with a rule's refusal: `refuse!(Code, "figures {x}")`.
macro_rules! refuse {
    ($code:ident, $($figures:tt)*) => {
        return Err($crate::engine::refusal::Refusal::rule(
            varco_validator::RejectCode::$code,
            format_args!($($figures)*),
        ))
    };
}

pub(crate) use refuse;
