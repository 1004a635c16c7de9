//! Time as a value: the caller reads the clock.

use std::{fmt, ops::Add, time::Duration};

use jiff::{civil::Date, tz::Offset};

use crate::{Value, frame::three_digits, message::parse_unsigned};

const NANOS_PER_SECOND: u64 = 1_000_000_000;
const NANOS_PER_MILLI: u64 = 1_000_000;
const NANOS_PER_DAY: u64 = 86_400 * NANOS_PER_SECOND;

/// The current time, on the wall clock and on a monotonic clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Now {
    /// The wall clock, for what is written in messages.
    pub utc: Timestamp,
    /// The monotonic clock, for timers and quotas.
    pub steady: Moment,
}

impl Now {
    /// A time at which both clocks read `utc`.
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

            fn add(self, duration: Duration) -> Self {
                let nanos = u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX);
                Self(self.0.saturating_add(nanos))
            }
        }
    };
}

clock_reading!(
    /// A reading of a monotonic clock. Its origin is the caller's choice.
    Moment
);
clock_reading!(
    /// A UTCTimestamp. Its origin is the Unix epoch.
    Timestamp
);

/// How many decimals a timestamp is written with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// None.
    Seconds,
    /// Three.
    Millis,
    /// Six.
    Micros,
    /// Nine.
    Nanos,
}

struct PreciseTimestamp(Timestamp, Precision);

impl Value for PreciseTimestamp {
    #[inline(never)]
    fn write(self, buffer: &mut Vec<u8>) {
        let Self(time, precision) = self;
        let mut text = [0; 27];
        text[..21].copy_from_slice(&time.to_fix());
        text[21..24].copy_from_slice(&three_digits((time.0 / 1000 % 1000) as u16));
        text[24..].copy_from_slice(&three_digits((time.0 % 1000) as u16));
        let length = match precision {
            Precision::Seconds => 17,
            Precision::Millis => 21,
            Precision::Micros => 24,
            Precision::Nanos => 27,
        };
        buffer.extend_from_slice(&text[..length]);
    }
}

impl Timestamp {
    /// As a field's value. A plain timestamp is written in milliseconds.
    pub fn with_precision(self, precision: Precision) -> impl Value {
        PreciseTimestamp(self, precision)
    }

    /// Reads `YYYYMMDD-HH:MM:SS` with 0, 3, 6, 9 or 12 decimals. Years that do not fit saturate.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (date, [b'-', time @ ..]) = text.split_first_chunk::<8>()? else { return None };
        let days = u64::try_from(days_since_epoch(parse_date(date)?)).unwrap_or(0);
        let midnight = days.saturating_mul(NANOS_PER_DAY);
        Some(Self(midnight.saturating_add(parse_time_of_day(time)?)))
    }

    /// `YYYYMMDD-HH:MM:SS.sss`. Milliseconds are the one precision that every engine reads.
    #[inline(never)]
    pub(crate) fn to_fix(self) -> [u8; 21] {
        let time = Offset::UTC.to_datetime(self.into());
        let mut text = *b"00000000-00:00:00.000";
        let mut put = |at: usize, pair: u32| {
            text[at] = b'0' + (pair / 10) as u8;
            text[at + 1] = b'0' + (pair % 10) as u8;
        };
        let millis = (self.0 % NANOS_PER_SECOND / NANOS_PER_MILLI) as u32;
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

/// A session's SendingTime, which is written out afresh only when the second changes.
#[derive(Default)]
pub(crate) struct SendingTimeCache {
    millis: Option<u64>,
    text: [u8; 21],
}

impl SendingTimeCache {
    #[inline]
    pub(crate) fn format(&mut self, time: Timestamp) -> &[u8] {
        let millis = time.0 / NANOS_PER_MILLI;
        match self.millis.replace(millis) {
            Some(last) if last == millis => {}
            Some(last) if last / 1000 == millis / 1000 => {
                self.text[18..].copy_from_slice(&three_digits((millis % 1000) as u16));
            }
            _ => self.text = time.to_fix(),
        }
        &self.text
    }
}

/// A peer's latest SendingTime, if it is in milliseconds. Many messages of a burst have the same.
#[derive(Default)]
pub(crate) struct LastSendingTime(Option<([u8; 21], Timestamp)>);

impl LastSendingTime {
    #[inline(always)]
    pub(crate) fn read(&mut self, text: &[u8]) -> Option<Timestamp> {
        let in_millis = <&[u8; 21]>::try_from(text).ok();
        match &self.0 {
            Some((known, time)) if in_millis == Some(known) => Some(*time),
            _ => {
                let time = Timestamp::parse(text)?;
                self.0 = in_millis.map(|text| (*text, time));
                Some(time)
            }
        }
    }
}

/// Years are counted from March, so that a leap day comes last.
fn days_since_epoch(date: Date) -> i64 {
    const DAYS_BEFORE_EPOCH: i64 = 719_468;
    let (year, month) = (date.year() as u32, date.month() as u32);
    let (year, month) =
        if month > 2 { (year, month - 3) } else { (year.saturating_sub(1), month + 9) };
    let days = year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5;
    i64::from(days) + i64::from(date.day()) - 1 - DAYS_BEFORE_EPOCH
}

/// Checks eight bytes at once against `shape`, in which `0` stands for any digit. Returns, for
/// each place, the number that it makes with the next.
pub(crate) fn digit_pairs(text: [u8; 8], shape: [u8; 8]) -> Option<[u8; 8]> {
    const HIGH_BITS: u64 = u64::from_le_bytes([0x80; 8]);
    let headroom = u64::from_le_bytes(shape.map(|byte| if byte == b'0' { 0x7f - 9 } else { 0x7f }));
    let digits = u64::from_le_bytes(text) ^ u64::from_le_bytes(shape);
    let fits = (digits | digits.wrapping_add(headroom)) & HIGH_BITS == 0;
    fits.then(|| (digits * 10 + (digits >> 8)).to_le_bytes())
}

/// Reads `YYYYMMDD`.
#[inline(always)]
pub(crate) fn parse_date(text: &[u8]) -> Option<Date> {
    let [century, _, year, _, month, _, day, _] = digit_pairs(text.try_into().ok()?, *b"00000000")?;
    Date::new(i16::from(century) * 100 + i16::from(year), month as i8, day as i8).ok()
}

/// Reads `HH:MM:SS` and its decimals, as nanoseconds since midnight.
#[inline(always)]
pub(crate) fn parse_time_of_day(text: &[u8]) -> Option<u64> {
    let (time, rest) = text.split_first_chunk()?;
    let [hour, _, _, minute, _, _, second, _] = digit_pairs(*time, *b"00:00:00")?;
    // Second 60 is a leap second.
    if hour > 23 || minute > 59 || second > 60 {
        return None;
    }
    let nanos = match rest {
        [] => 0,
        [b'.', decimals @ ..] => match decimals.len() {
            3 => parse_unsigned(decimals)? * NANOS_PER_MILLI,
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn days_are_counted_as_the_calendar_has_them() {
        let dates = Date::constant(1970, 1, 1).series(jiff::Span::new().days(1));
        for (days, date) in (0..200_000).zip(dates) {
            assert_eq!(days_since_epoch(date), days, "{date}");
        }
    }

    #[test]
    fn no_stray_byte_passes_for_a_digit_or_a_colon() {
        let good = *b"20261218-10:11:12";
        for (at, byte) in (0..good.len()).flat_map(|at| (0..=255_u8).map(move |byte| (at, byte))) {
            let mut text = good;
            text[at] = byte;
            let is_in_shape =
                byte == good[at] || byte.is_ascii_digit() && good[at].is_ascii_digit();
            assert!(is_in_shape || Timestamp::parse(&text).is_none(), "{byte} at {at}");
        }
    }

    #[test]
    fn every_precision_keeps_its_leading_zeros() {
        let time = Timestamp::parse(b"20261218-10:11:12.000001234").unwrap();
        let precisions =
            [Precision::Seconds, Precision::Millis, Precision::Micros, Precision::Nanos];
        let written = precisions.map(|precision| {
            let mut text = Vec::new();
            time.with_precision(precision).write(&mut text);
            String::from_utf8(text.split_off(15)).unwrap()
        });
        assert_eq!(written, ["12", "12.000", "12.000001", "12.000001234"]);
    }

    proptest! {
        #[test]
        fn a_cached_time_reads_back(start in 0..u64::MAX / 2, steps in any::<[u16; 20]>()) {
            let (mut cache, mut nanos) = (SendingTimeCache::default(), start);
            for step in steps {
                nanos += u64::from(step).pow(2) / 8;
                let read = Timestamp::parse(cache.format(Timestamp(nanos)));
                prop_assert_eq!(read, Some(Timestamp(nanos - nanos % NANOS_PER_MILLI)));
            }
        }
    }
}
