//! Prices and quantities as scaled integers, so that no check ever rounds.

use std::{fmt, ops, str::FromStr};

use rust_decimal::Decimal;

/// Every amount stays below this many raw units, which leaves room to add a few.
const RAW_LIMIT: i64 = 10_i64.pow(18);

/// Why a number is not a [`Price`], a [`Quantity`] or a [`Value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NumberError {
    /// Anything but an optional minus sign, digits and one optional point.
    #[error("is not a plain decimal number")]
    Format,
    /// A digit other than zero past the decimal place given.
    #[error("has more than {0} decimals")]
    TooPrecise(u32),
    /// At or above ten to the power given.
    #[error("has more than {0} digits before the point")]
    TooLarge(u32),
}

#[inline(always)]
fn parse_scaled(text: &[u8], decimals: u32) -> Result<i64, NumberError> {
    parse_short(text, decimals).map_or_else(|| parse_any(text, decimals), Ok)
}

/// The fast path: one pass over an unsigned number that is too short to overflow.
#[inline(always)]
fn parse_short(text: &[u8], decimals: u32) -> Option<i64> {
    const POWERS_OF_TEN: [i64; 9] =
        [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    if !matches!(text.len(), 1..=10) {
        return None;
    }
    let mut digits = 0;
    let mut point = None;
    for (place, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            b'.' if point.is_none() && place > 0 => point = Some(place),
            _ => return None,
        }
    }
    let given = point.map_or(0, |point| text.len() - point - 1);
    Some(digits * POWERS_OF_TEN.get((decimals as usize).checked_sub(given)?)?)
}

#[inline(never)]
fn parse_any(text: &[u8], decimals: u32) -> Result<i64, NumberError> {
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    let (whole, fraction) = match unsigned.iter().position(|&byte| byte == b'.') {
        Some(point) => (&unsigned[..point], &unsigned[point + 1..]),
        None => (unsigned, &[][..]),
    };
    if whole.len() + fraction.len() == 0 || !whole.iter().chain(fraction).all(u8::is_ascii_digit) {
        return Err(NumberError::Format);
    }
    let (kept, excess) = fraction.split_at(fraction.len().min(decimals as usize));
    let push = |sum: i64, digit: &u8| sum.saturating_mul(10).saturating_add((digit - b'0').into());
    let digits = kept.iter().fold(whole.iter().fold(0, push), push);
    let raw = digits.saturating_mul(10_i64.pow(decimals - kept.len() as u32));
    if raw >= RAW_LIMIT {
        Err(NumberError::TooLarge(18 - decimals))
    } else if excess.iter().any(|&digit| digit != b'0') {
        Err(NumberError::TooPrecise(decimals))
    } else {
        Ok(if unsigned.len() < text.len() { -raw } else { raw })
    }
}

/// For numbers that a peer printed from floating point: `10.000000000000002`, `+10` or `1.0E-4`.
#[cold]
fn parse_lenient(text: &[u8], decimals: u32) -> Result<i64, NumberError> {
    let text = str::from_utf8(text).map_err(|_| NumberError::Format)?.trim();
    let is_plain = |byte: u8| byte.is_ascii_digit() || b"+-.eE".contains(&byte);
    let number = text.bytes().all(is_plain).then(|| text.parse::<Decimal>().ok()).flatten();
    scale_decimal(number.ok_or(NumberError::Format)?.round_dp(decimals), decimals)
}

fn scale_decimal(number: Decimal, decimals: u32) -> Result<i64, NumberError> {
    let number = number.normalize();
    let shift = decimals.checked_sub(number.scale()).ok_or(NumberError::TooPrecise(decimals))?;
    // A 96-bit mantissa leaves room for nine more digits.
    let raw = i64::try_from(number.mantissa() * 10_i128.pow(shift)).ok();
    raw.filter(|raw| raw.unsigned_abs() < RAW_LIMIT.unsigned_abs())
        .ok_or(NumberError::TooLarge(18 - decimals))
}

fn write_scaled(f: &mut fmt::Formatter<'_>, raw: i64, decimals: u32) -> fmt::Result {
    let one = 10_u64.pow(decimals);
    let (whole, mut fraction) = (raw.unsigned_abs() / one, raw.unsigned_abs() % one);
    write!(f, "{}{whole}", if raw < 0 { "-" } else { "" })?;
    if fraction == 0 {
        return Ok(());
    }
    let mut width = decimals as usize;
    while fraction % 10 == 0 {
        fraction /= 10;
        width -= 1;
    }
    write!(f, ".{fraction:0width$}")
}

macro_rules! scaled_integer {
    ($(#[$doc:meta])* $name:ident, $decimals:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(i64);

        impl $name {
            /// Zero.
            pub const ZERO: Self = Self(0);
            /// One.
            pub const ONE: Self = Self(10_i64.pow($decimals));
            /// The largest amount that can be written.
            pub const MAX: Self = Self(RAW_LIMIT - 1);
            /// The decimal places that one raw unit stands for.
            pub const DECIMALS: u32 = $decimals;

            /// Reads a FIX float. Leading and trailing zeros are fine; nothing is rounded.
            #[inline]
            pub fn parse(text: &[u8]) -> Result<Self, NumberError> {
                parse_scaled(text, $decimals).map(Self)
            }

            /// Reads a figure in a report, to the nearest amount that can be held.
            #[inline]
            pub fn parse_rounded(text: &[u8]) -> Result<Self, NumberError> {
                parse_scaled(text, $decimals).or_else(|_| parse_lenient(text, $decimals)).map(Self)
            }

            /// The same amount as `number`; nothing is rounded.
            pub fn from_decimal(number: Decimal) -> Result<Self, NumberError> {
                scale_decimal(number, $decimals).map(Self)
            }

            /// The amount that is `raw` units of the last decimal place.
            pub const fn from_raw(raw: i64) -> Self {
                Self(raw)
            }

            /// The amount in units of the last decimal place.
            pub const fn raw(self) -> i64 {
                self.0
            }

            /// The same amount as a decimal, for work off the order path.
            pub fn to_decimal(self) -> Decimal {
                Decimal::new(self.0, $decimals).normalize()
            }
        }

        impl FromStr for $name {
            type Err = NumberError;

            fn from_str(text: &str) -> Result<Self, NumberError> {
                Self::parse(text.as_bytes())
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write_scaled(f, self.0, $decimals)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }

        /// Saturates, so that no peer's figures can cause a panic.
        impl ops::Add for $name {
            type Output = Self;

            fn add(self, other: Self) -> Self {
                Self(self.0.saturating_add(other.0))
            }
        }

        /// Saturates, so that no peer's figures can cause a panic.
        impl ops::Sub for $name {
            type Output = Self;

            fn sub(self, other: Self) -> Self {
                Self(self.0.saturating_sub(other.0))
            }
        }
    };
}

scaled_integer!(
    /// A price: up to 8 decimals, below 10 billion.
    Price,
    8
);
scaled_integer!(
    /// A number of shares or contracts, or a nominal amount: up to 4 decimals, below 10¹⁴.
    Quantity,
    4
);
scaled_integer!(
    /// An amount in euro: up to 4 decimals, below 10¹⁴.
    Value,
    4
);
