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
        let tomorrow = today.tomorrow().unwrap_or(today);
        let Some(schedule) = &self.schedule else {
            let midnight = self.zone.to_timestamp(tomorrow.to_datetime(Time::midnight()));
            return Period {
                date: today,
                phase: Phase::Continuous,
                logons_open: true,
                until: midnight.unwrap_or(jiff::Timestamp::MAX).into(),
            };
        };
        let is_trading_day =
            |day: &Date| schedule.days.contains(&day.weekday()) && !schedule.holidays.contains(day);
        // Instants are compared, not clock readings, so an hour that comes twice changes nothing.
        let instant = |day, time| Timestamp::from(schedule.instant(day, time));
        let days_back = std::iter::successors(Some(tomorrow), |day| day.yesterday().ok());
        let mut days_begun =
            days_back.take(MAX_DAYS_CLOSED).skip_while(|&day| instant(day, schedule.roll_at) > now);
        // The day that `now` is in, whether or not it has any trading.
        let day = days_begun.clone().next().unwrap_or(today);
        let has_come = |time: Time| is_trading_day(&day) && instant(day, time) <= now;
        let phase = schedule.phases.iter().rev().find(|(time, _)| has_come(*time));
        let times = schedule.phases.iter().map(|(time, _)| *time).chain(schedule.logon_until);
        let changes = times.chain([schedule.logon_from]).map(|time| instant(day, time));
        let next_roll = instant(day.tomorrow().unwrap_or(day), schedule.roll_at);
        Period {
            date: days_begun.find(is_trading_day).unwrap_or(today),
            phase: phase.map_or(Phase::Closed, |(_, phase)| *phase),
            logons_open: has_come(schedule.logon_from)
                && !schedule.logon_until.is_some_and(has_come),
            until: changes.filter(|&change| change > now).fold(next_roll, Timestamp::min),
        }
    }
}
