//! Which trading day and phase it is.

use jiff::{
    civil::{Date, Time},
    tz::TimeZone,
};
use varco_config::Schedule;
use varco_fix::Timestamp;
use varco_validator::Phase;

/// How far back to look for a trading day.
const MAX_DAYS_CLOSED: usize = 400;

pub(crate) struct Calendar {
    schedule: Option<Schedule>,
    zone: TimeZone,
}

/// A stretch of time in which the calendar changes nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Period {
    /// The latest trading day to have begun.
    pub(crate) date: Date,
    pub(crate) phase: Phase,
    pub(crate) logons_open: bool,
    pub(crate) until: Timestamp,
}

impl Calendar {
    pub(crate) fn new(schedule: Option<Schedule>) -> Self {
        let rome = || TimeZone::get("Europe/Rome").unwrap_or(TimeZone::UTC);
        let zone = schedule.as_ref().map_or_else(rome, |schedule| schedule.time_zone.clone());
        Self { schedule, zone }
    }

    /// Only with a schedule does a new day reset sequence numbers and end day orders.
    pub(crate) fn has_schedule(&self) -> bool {
        self.schedule.is_some()
    }

    pub(crate) fn time_of_day(&self, now: Timestamp) -> Time {
        self.zone.to_datetime(now.into()).time()
    }

    pub(crate) fn at(&self, now: Timestamp) -> Period {
        let today = self.zone.to_datetime(now.into()).date();
        let midnight = self.instant(today.tomorrow().unwrap_or(today), Time::midnight());
        let Some(schedule) = &self.schedule else {
            return Period {
                date: today,
                phase: Phase::Continuous,
                logons_open: true,
                until: midnight,
            };
        };
        let is_trading_day =
            |day: &Date| schedule.days.contains(&day.weekday()) && !schedule.holidays.contains(day);
        // Instants are compared, not clock readings, so an hour that comes twice changes nothing.
        let has_come = |time: Time| is_trading_day(&today) && self.instant(today, time) <= now;
        let days_back = std::iter::successors(Some(today), |day| day.yesterday().ok());
        let days_not_begun = if has_come(schedule.roll_at) { 0 } else { 1 };
        let mut days_begun = days_back.skip(days_not_begun).take(MAX_DAYS_CLOSED);
        let phase = schedule.phases.iter().rev().find(|(time, _)| has_come(*time));
        let times = schedule.phases.iter().map(|(time, _)| *time).chain(schedule.logon_until);
        let times = times.chain([schedule.roll_at, schedule.logon_from]);
        let changes = times.map(|time| self.instant(today, time));
        Period {
            date: days_begun.find(is_trading_day).unwrap_or(today),
            phase: phase.map_or(Phase::Closed, |(_, phase)| *phase),
            logons_open: has_come(schedule.logon_from)
                && !schedule.logon_until.is_some_and(has_come),
            until: changes.filter(|&change| change > now).fold(midnight, Timestamp::min),
        }
    }

    /// A time that the clocks skip is taken an hour later, and one that they repeat the first time.
    fn instant(&self, day: Date, time: Time) -> Timestamp {
        self.zone.to_timestamp(day.to_datetime(time)).unwrap_or(jiff::Timestamp::MAX).into()
    }
}
