use std::fmt;

use crate::message::parse_unsigned;

/// A MsgSeqNum(34), or a reference to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SeqNum(u64);

impl SeqNum {
    /// The number of a session's first message.
    pub const FIRST: Self = Self(1);

    /// The sequence number `number`.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// Reads digits only, with no sign.
    pub fn parse(text: &[u8]) -> Option<Self> {
        parse_unsigned(text).map(Self)
    }

    /// The number itself.
    pub const fn get(self) -> u64 {
        self.0
    }

    /// The number after this one.
    #[must_use]
    pub const fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

impl fmt::Display for SeqNum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
