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

pub(super) struct Calendar {
    schedule: Option<Schedule>,
    zone: TimeZone,
}

/// A stretch of time in which the calendar changes nothing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Period {
    /// The latest trading day to have begun.
    pub(super) date: Date,
    pub(super) phase: Phase,
    pub(super) logons_open: bool,
    pub(super) until: Timestamp,
}

impl Calendar {
    pub(super) fn new(schedule: Option<Schedule>) -> Self {
        let rome = || TimeZone::get("Europe/Rome").unwrap_or(TimeZone::UTC);
        Self { zone: schedule.as_ref().map_or_else(rome, |s| s.time_zone.clone()), schedule }
    }

    /// Whether a new day resets sequence numbers and ends day orders.
    pub(super) fn rolls(&self) -> bool {
        self.schedule.is_some()
    }

    pub(super) fn time_of_day(&self, now: Timestamp) -> Time {
        self.zone.to_datetime(now.into()).time()
    }

    pub(super) fn at(&self, now: Timestamp) -> Period {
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
        let trades =
            |day: &Date| schedule.days.contains(&day.weekday()) && !schedule.holidays.contains(day);
        // Instants are compared, not clock readings, so an hour that comes twice changes nothing.
        let has_come = |time: Time| trades(&today) && self.instant(today, time) <= now;
        let days = std::iter::successors(Some(today), |day| day.yesterday().ok());
        let mut begun = days.skip(usize::from(!has_come(schedule.roll_at))).take(MAX_DAYS_CLOSED);
        let phase = schedule.phases.iter().rev().find(|(time, _)| has_come(*time));
        let times = schedule.phases.iter().map(|(time, _)| *time).chain(schedule.logon_until);
        let changes =
            times.chain([schedule.roll_at, schedule.logon_from]).map(|t| self.instant(today, t));
        Period {
            date: begun.find(trades).unwrap_or(today),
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
