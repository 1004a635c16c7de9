//! Trading days and hours.

use jiff::{
    Timestamp,
    civil::{Date, Time, Weekday},
    tz::TimeZone,
};
use varco_validator::Phase;

/// Trading days and hours, on the wall clock of one time zone.
///
/// A trading day runs from `roll_at` to the next `roll_at`, so a time earlier than that on the
/// clock comes after midnight.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Schedule {
    /// The zone of every time below.
    pub time_zone: TimeZone,
    /// The trading days of an ordinary week.
    pub days: Vec<Weekday>,
    /// Days with no trading.
    pub holidays: Vec<Date>,
    /// When each trading day begins.
    pub roll_at: Time,
    /// Members may log on from this time of a trading day.
    pub logon_from: Time,
    /// Members are logged out at this time, or at the day's end.
    pub logon_until: Option<Time>,
    /// When each phase starts, in order. The market is closed before the first.
    pub phases: Vec<(Time, Phase)>,
}

impl Schedule {
    /// When the clock shows `time` on the trading day `date`. A time that the clocks skip is taken
    /// an hour later, and one that they repeat the first time.
    pub fn instant(&self, date: Date, time: Time) -> Timestamp {
        let day = match (time < self.roll_at, self.begins_on_the_eve()) {
            (true, false) => date.tomorrow(),
            (false, true) => date.yesterday(),
            _ => Ok(date),
        };
        let instant = day.and_then(|day| self.time_zone.to_timestamp(day.to_datetime(time)));
        instant.unwrap_or(Timestamp::MAX)
    }

    /// A day that begins after noon, and has hours set after midnight, bears the date that it ends on.
    fn begins_on_the_eve(&self) -> bool {
        let phases = self.phases.iter().map(|&(at, _)| at);
        let mut times = phases.chain(self.logon_until).chain([self.logon_from]);
        self.roll_at.hour() >= 12 && times.any(|time| time < self.roll_at)
    }
}
