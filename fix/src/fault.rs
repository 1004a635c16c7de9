//! What a session-level Reject says.

use std::fmt;

use crate::{Tag, Version, tag};

/// SessionRejectReason(373).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the specification's own name")]
pub enum RejectReason {
    #[error("Invalid tag number")]
    InvalidTagNumber = 0,
    #[error("Required tag missing")]
    RequiredTagMissing = 1,
    #[error("Tag not defined for this message type")]
    TagNotDefinedForThisMessageType = 2,
    #[error("Tag specified without a value")]
    TagSpecifiedWithoutAValue = 4,
    #[error("Value is incorrect (out of range) for this tag")]
    ValueIsIncorrect = 5,
    #[error("Incorrect data format for value")]
    IncorrectDataFormat = 6,
    #[error("CompID problem")]
    CompIdProblem = 9,
    #[error("SendingTime accuracy problem")]
    SendingTimeAccuracyProblem = 10,
    #[error("Invalid MsgType")]
    InvalidMsgType = 11,
    #[error("Tag appears more than once")]
    TagAppearsMoreThanOnce = 13,
    #[error("Tag specified out of required order")]
    TagSpecifiedOutOfRequiredOrder = 14,
    #[error("Repeating group fields out of order")]
    RepeatingGroupFieldsOutOfOrder = 15,
    #[error("Incorrect NumInGroup count for repeating group")]
    IncorrectNumInGroupCount = 16,
    #[error("Invalid or unsupported application version")]
    UnsupportedApplicationVersion = 18,
    #[error("Message refused")]
    Other = 99,
}

impl RejectReason {
    /// The value to send, if `version` has one.
    pub(crate) fn code(self, version: Version) -> Option<u32> {
        let code = self as u32;
        (version > Version::Fix42 || code <= Self::InvalidMsgType as u32).then_some(code)
    }

    /// A fault with this reason, and `tag` as its RefTagID(371).
    pub const fn at(self, tag: Tag) -> Fault {
        Fault { reason: self, tag: Some(tag as i64), detail: None }
    }
}

/// Why a well-framed message is rejected at the session level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// SessionRejectReason(373).
    pub reason: RejectReason,
    /// RefTagID(371). It is signed because a peer's invalid tag may be.
    pub tag: Option<i64>,
    /// Further explanation, for Text(58).
    pub detail: Option<&'static str>,
}

impl Fault {
    /// The same fault, with `detail` at the end of its text.
    #[must_use]
    pub const fn because(self, detail: &'static str) -> Self {
        Self { detail: Some(detail), ..self }
    }
}

impl From<RejectReason> for Fault {
    fn from(reason: RejectReason) -> Self {
        Self { reason, tag: None, detail: None }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.reason)?;
        if let Some(number) = self.tag {
            match Tag::try_from(number).ok().and_then(tag::name) {
                Some(name) => write!(f, ": {name}({number})")?,
                None => write!(f, ": tag {number}")?,
            }
        }
        self.detail.map_or(Ok(()), |detail| write!(f, "; {detail}"))
    }
}

impl std::error::Error for Fault {}
