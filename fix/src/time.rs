//! Time as a value: the caller reads the clock.

use std::{fmt, ops::Add, time::Duration};

use jiff::{civil::Date, tz::Offset};

use crate::message::parse_unsigned;

const NANOS_PER_SECOND: u64 = 1_000_000_000;
const EPOCH: Date = Date::constant(1970, 1, 1);

/// The present, on both clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Now {
    /// The wall clock, for what is written in messages.
    pub utc: Timestamp,
    /// A clock that never steps, for timers and quotas.
    pub steady: Moment,
}

impl Now {
    /// A present in which both clocks read `utc`.
    pub const fn at(utc: Timestamp) -> Self {
        Self { utc, steady: Moment(utc.0) }
    }
}

impl Add<Duration> for Now {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self { utc: self.utc + duration, steady: self.steady + duration }
    }
}

macro_rules! clock_reading {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u64);

        impl $name {
            /// The reading that is `nanos` after the clock's origin.
            pub const fn from_nanos(nanos: u64) -> Self {
                Self(nanos)
            }

            /// Nanoseconds since the clock's origin.
            pub const fn nanos(self) -> u64 {
                self.0
            }

            /// The time since `earlier`, or zero if that is later.
            pub const fn since(self, earlier: Self) -> Duration {
                Duration::from_nanos(self.0.saturating_sub(earlier.0))
            }
        }

        impl Add<Duration> for $name {
            type Output = Self;

            #[inline]
            fn add(self, duration: Duration) -> Self {
                let nanos = u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX);
                Self(self.0.saturating_add(nanos))
            }
        }
    };
}

clock_reading!(
    /// A reading of a clock that never steps. Its origin is the caller's choice.
    Moment
);
clock_reading!(
    /// A UTCTimestamp. Its origin is the Unix epoch.
    Timestamp
);

impl Timestamp {
    /// Reads `YYYYMMDD-HH:MM:SS` with 0, 3, 6, 9 or 12 decimals. Years that do not fit saturate.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (date, [b'-', time @ ..]) = text.split_first_chunk::<8>()? else { return None };
        let days = parse_date(date)?.duration_since(EPOCH).as_secs();
        let midnight = u64::try_from(days).unwrap_or(0).saturating_mul(NANOS_PER_SECOND);
        Some(Self(midnight.saturating_add(parse_time_of_day(time)?)))
    }

    /// `YYYYMMDD-HH:MM:SS.sss`. Milliseconds are the one precision that every engine reads.
    pub(crate) fn to_fix(self) -> [u8; 21] {
        let time = Offset::UTC.to_datetime(self.into());
        let mut text = *b"00000000-00:00:00.000";
        let mut put = |at: usize, pair: u32| {
            text[at] = b'0' + (pair / 10) as u8;
            text[at + 1] = b'0' + (pair % 10) as u8;
        };
        let millis = (self.0 % NANOS_PER_SECOND / 1_000_000) as u32;
        put(0, time.year() as u32 / 100);
        put(2, time.year() as u32 % 100);
        put(4, time.month() as u32);
        put(6, time.day() as u32);
        put(9, time.hour() as u32);
        put(12, time.minute() as u32);
        put(15, time.second() as u32);
        put(18, millis / 10);
        text[20] = b'0' + (millis % 10) as u8;
        text
    }
}

impl From<Timestamp> for jiff::Timestamp {
    fn from(time: Timestamp) -> Self {
        let (seconds, nanos) = (time.0 / NANOS_PER_SECOND, time.0 % NANOS_PER_SECOND);
        Self::new(seconds as i64, nanos as i32).unwrap_or(Self::MAX)
    }
}

impl From<jiff::Timestamp> for Timestamp {
    fn from(time: jiff::Timestamp) -> Self {
        Self(time.as_nanosecond().clamp(0, u64::MAX.into()) as u64)
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_fix().escape_ascii().fmt(f)
    }
}

fn two_digits(tens: u8, ones: u8) -> Option<u8> {
    (tens.is_ascii_digit() && ones.is_ascii_digit()).then(|| (tens - b'0') * 10 + (ones - b'0'))
}

/// Reads `YYYYMMDD`.
pub(crate) fn parse_date(text: &[u8]) -> Option<Date> {
    let &[c1, c2, y1, y2, m1, m2, d1, d2] = text else { return None };
    let year = i16::from(two_digits(c1, c2)?) * 100 + i16::from(two_digits(y1, y2)?);
    Date::new(year, two_digits(m1, m2)? as i8, two_digits(d1, d2)? as i8).ok()
}

/// Reads `HH:MM:SS` and its decimals, as nanoseconds since midnight.
pub(crate) fn parse_time_of_day(text: &[u8]) -> Option<u64> {
    let &[h1, h2, b':', m1, m2, b':', s1, s2, ref rest @ ..] = text else { return None };
    let (hour, minute, second) = (two_digits(h1, h2)?, two_digits(m1, m2)?, two_digits(s1, s2)?);
    // Second 60 is a leap second.
    if hour > 23 || minute > 59 || second > 60 {
        return None;
    }
    let nanos = match rest {
        [] => 0,
        [b'.', decimals @ ..] => match decimals.len() {
            3 => parse_unsigned(decimals)? * 1_000_000,
            6 => parse_unsigned(decimals)? * 1_000,
            9 => parse_unsigned(decimals)?,
            12 => parse_unsigned(decimals)? / 1_000,
            _ => return None,
        },
        _ => return None,
    };
    let seconds = u64::from(hour) * 3600 + u64::from(minute) * 60 + u64::from(second);
    Some(seconds * NANOS_PER_SECOND + nanos)
}
