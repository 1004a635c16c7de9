//! Times as people type and read them.

use std::fmt;

use jiff::{
    SignedDuration, Span, SpanRelativeTo,
    civil::{DateTime, Time},
    tz::TimeZone,
};
use varco_fix::Timestamp;

const FORMS: &str = "write 2026-12-18, 2026-12-18T09:30:00 (UTC), 2026-12-18T10:30:00+01:00, \
                     09:30 (today), 10m or 2h (ago), or now";

/// Prints in RFC 3339, to the microsecond.
pub(super) struct Utc(pub(super) Timestamp);

impl fmt::Display for Utc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.6}", jiff::Timestamp::from(self.0))
    }
}

/// Parses a date, a date and time, a time today, a duration ago such as `10m`, or `now`.
///
/// A time with no offset is in UTC. The error lists the accepted forms.
pub fn parse_time(text: &str) -> Result<Timestamp, &'static str> {
    parse_at(text.trim(), jiff::Timestamp::now()).ok_or(FORMS)
}

fn parse_at(text: &str, now: jiff::Timestamp) -> Option<Timestamp> {
    let in_utc = |time: DateTime| TimeZone::UTC.to_timestamp(time).ok();
    let today = || {
        // `Time` would accept an offset and ignore it.
        let is_plain = text.contains(':') && !text.contains(['+', '-']);
        let time: Time = text.parse().ok().filter(|_| is_plain)?;
        in_utc(TimeZone::UTC.to_datetime(now).date().to_datetime(time))
    };
    let ago = || {
        let span: Span = text.parse().ok().filter(|_| !text.contains(':'))?;
        let length: SignedDuration = span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
        now.checked_sub(length.unsigned_abs()).ok()
    };
    if let Some(fix_timestamp) = Timestamp::parse(text.as_bytes()) {
        return Some(fix_timestamp);
    }
    if text == "now" {
        return Some(now.into());
    }
    let with_offset: Option<jiff::Timestamp> = text.parse().ok();
    let without_offset = || in_utc(text.parse().ok()?);
    with_offset.or_else(without_offset).or_else(today).or_else(ago).map(Into::into)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Option<String> {
        parse_at(text, "2026-12-18T12:00:00Z".parse().unwrap()).map(|time| Utc(time).to_string())
    }

    #[test]
    fn each_way_to_write_a_time_gives_the_same_moment() {
        for text in [
            "2026-12-18T09:30:00Z",
            "2026-12-18T10:30:00+01:00",
            "2026-12-18 09:30",
            "20261218-09:30:00.000",
            "09:30",
            "2h30m",
            "150 minutes ago",
        ] {
            assert_eq!(read(text).as_deref(), Some("2026-12-18T09:30:00.000000Z"), "{text}");
        }
        assert_eq!(read("2026-12-17"), read("1d 12h"));
    }

    #[test]
    fn a_time_that_could_be_misread_is_refused() {
        for text in ["10", "9:30:00", "10:30+01:00", "18/12/2026", "2026-13-01", "1 month", ""] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
