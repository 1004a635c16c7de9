//! The reported day's hours, as instants.

use std::ops::Range;

use jiff::{
    civil::{Date, Time},
    tz::TimeZone,
};
use varco_config::Schedule;
use varco_fix::Timestamp;
use varco_validator::{Hours, Phase};

pub(crate) type Span = Range<Timestamp>;

/// The end of a span that is still open.
pub(crate) const NEVER: Timestamp = Timestamp::from_nanos(u64::MAX);

pub(crate) struct Timetable {
    pub(crate) date: Date,
    zone: TimeZone,
    /// From this day's beginning until the next's, or until now if that is sooner.
    pub(crate) day: Span,
    /// The periods of continuous trading. With no schedule, the time that the journal covers.
    pub(crate) continuous: Vec<Span>,
}

pub(crate) fn zone(schedule: Option<&Schedule>) -> TimeZone {
    let rome = || TimeZone::get("Europe/Rome").unwrap_or(TimeZone::UTC);
    schedule.map_or_else(rome, |schedule| schedule.time_zone.clone())
}

impl Timetable {
    pub(crate) fn new(
        date: Date,
        schedule: Option<&Schedule>,
        journal: Span,
        now: Timestamp,
    ) -> Self {
        let zone = zone(schedule);
        let begins = |date| match schedule {
            Some(schedule) => schedule.instant(date, schedule.roll_at).into(),
            None => instant(&zone, date, Time::midnight()),
        };
        let ends = begins(date.tomorrow().unwrap_or(date));
        let day = begins(date)..ends.min(now);
        let continuous = match schedule {
            Some(schedule) => continuous_periods(schedule, date, ends),
            None => vec![journal],
        };
        Self { date, zone, day, continuous }
    }

    pub(crate) fn span(&self, hours: Hours) -> Span {
        instant(&self.zone, self.date, hours.from)..instant(&self.zone, self.date, hours.until)
    }

    /// The part of `span` that lies in the day, if any does.
    pub(crate) fn clip(&self, span: &Span) -> Option<Span> {
        Some(span.start.max(self.day.start)..span.end.min(self.day.end)).filter(|s| !s.is_empty())
    }

    /// In the market's time zone, to the second.
    pub(crate) fn format_time(&self, time: Timestamp) -> String {
        let local = self.zone.to_datetime(time.into());
        let is_midnight = local.date() > self.date && local.time() == Time::midnight();
        if is_midnight { "24:00:00".to_owned() } else { local.strftime("%H:%M:%S").to_string() }
    }

    pub(crate) fn zone_name(&self) -> &str {
        self.zone.iana_name().unwrap_or("UTC")
    }
}

/// Each phase lasts until the next one starts, and the last until the day `ends`.
fn continuous_periods(schedule: &Schedule, date: Date, ends: Timestamp) -> Vec<Span> {
    let instant = |time| Timestamp::from(schedule.instant(date, time));
    let mut periods = Vec::new();
    for (index, &(start, phase)) in schedule.phases.iter().enumerate() {
        if phase == Phase::Continuous {
            let next = schedule.phases.get(index + 1);
            let end = next.map_or(ends, |&(next_start, _)| instant(next_start));
            periods.push(instant(start)..end);
        }
    }
    periods
}

fn instant(zone: &TimeZone, date: Date, time: Time) -> Timestamp {
    zone.to_timestamp(date.to_datetime(time)).unwrap_or(jiff::Timestamp::MAX).into()
}
