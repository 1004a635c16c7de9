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

/// The end of what has not ended.
pub(crate) const NEVER: Timestamp = Timestamp::from_nanos(u64::MAX);

pub(crate) struct Clock {
    pub(crate) date: Date,
    zone: TimeZone,
    /// From this day's beginning until the next's, or until now if that is sooner.
    pub(crate) day: Span,
    /// With no schedule, the time that the journal covers.
    pub(crate) continuous: Vec<Span>,
}

pub(crate) fn zone(schedule: Option<&Schedule>) -> TimeZone {
    let rome = || TimeZone::get("Europe/Rome").unwrap_or(TimeZone::UTC);
    schedule.map_or_else(rome, |schedule| schedule.time_zone.clone())
}

impl Clock {
    pub(crate) fn new(
        date: Date,
        schedule: Option<&Schedule>,
        journal: Span,
        now: Timestamp,
    ) -> Self {
        let zone = zone(schedule);
        let roll_at = schedule.map_or(Time::midnight(), |schedule| schedule.roll_at);
        let tomorrow = instant(&zone, date.tomorrow().unwrap_or(date), roll_at);
        let day = instant(&zone, date, roll_at)..tomorrow.min(now);
        let continuous = schedule.map_or_else(
            || vec![journal],
            |schedule| {
                let starts = || schedule.phases.iter().map(|&(time, _)| instant(&zone, date, time));
                let midnight = instant(&zone, date.tomorrow().unwrap_or(date), Time::midnight());
                let spans = starts().zip(starts().skip(1).chain([midnight])).zip(&schedule.phases);
                let spans = spans.filter(|(_, (_, phase))| *phase == Phase::Continuous);
                spans.map(|((start, end), _)| start..end).collect()
            },
        );
        Self { date, zone, day, continuous }
    }

    pub(crate) fn span(&self, hours: Hours) -> Span {
        instant(&self.zone, self.date, hours.from)..instant(&self.zone, self.date, hours.until)
    }

    /// The part of `span` that lies in the day, if any does.
    pub(crate) fn clip(&self, span: &Span) -> Option<Span> {
        Some(span.start.max(self.day.start)..span.end.min(self.day.end)).filter(|s| !s.is_empty())
    }

    /// On the market's wall clock, to the second.
    pub(crate) fn show(&self, time: Timestamp) -> String {
        let local = self.zone.to_datetime(time.into());
        let is_midnight = local.date() > self.date && local.time() == Time::midnight();
        if is_midnight { "24:00:00".to_owned() } else { local.strftime("%H:%M:%S").to_string() }
    }

    pub(crate) fn zone_name(&self) -> &str {
        self.zone.iana_name().unwrap_or("UTC")
    }
}

fn instant(zone: &TimeZone, date: Date, time: Time) -> Timestamp {
    zone.to_timestamp(date.to_datetime(time)).unwrap_or(jiff::Timestamp::MAX).into()
}
