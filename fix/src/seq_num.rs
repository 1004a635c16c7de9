use std::fmt;

use crate::{message::parse_unsigned, time::digit_pairs};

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
        parse_four_to_eight_digits(text).or_else(|| parse_unsigned(text)).map(Self)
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

/// A busy session's numbers have this many, and they are read all at once.
#[inline(always)]
fn parse_four_to_eight_digits(text: &[u8]) -> Option<u64> {
    let padding = 8_usize.checked_sub(text.len())?;
    let [head, tail] = [text.first_chunk()?, text.last_chunk()?].map(|it| u32::from_le_bytes(*it));
    let leading_zeros = u64::from_le_bytes([b'0'; 8]) & !(u64::MAX << (8 * padding));
    let padded = leading_zeros | u64::from(head) << (8 * padding) | u64::from(tail) << 32;
    let pairs = digit_pairs(padded.to_le_bytes(), [b'0'; 8])?;
    Some(pairs.into_iter().step_by(2).fold(0, |sum, pair| sum * 100 + u64::from(pair)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn digits_read_at_once_are_as_read_one_by_one(text in "[0-9]{0,10}|[/-:é]{4,8}") {
            let expected = text.parse().ok().filter(|_| (4..=8).contains(&text.len()));
            prop_assert_eq!(parse_four_to_eight_digits(text.as_bytes()), expected);
        }
    }
}
