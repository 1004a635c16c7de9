//! `[schedule]`.

use jiff::{
    civil::{Time, Weekday},
    tz::TimeZone,
};
use varco_validator::Phase;

use crate::{
    Schedule,
    document::{
        Table,
        value::{self, Value},
    },
    spelling::{self, quote},
};

const WEEK: [(&str, Weekday); 7] = [
    ("monday", Weekday::Monday),
    ("tuesday", Weekday::Tuesday),
    ("wednesday", Weekday::Wednesday),
    ("thursday", Weekday::Thursday),
    ("friday", Weekday::Friday),
    ("saturday", Weekday::Saturday),
    ("sunday", Weekday::Sunday),
];

const PHASES: [(&str, Phase); 3] =
    [("call", Phase::Call), ("continuous", Phase::Continuous), ("closed", Phase::Closed)];

pub(super) fn rome() -> TimeZone {
    // The time zone database is compiled in, so the lookup does not fail.
    TimeZone::get("Europe/Rome").unwrap_or(TimeZone::UTC)
}

pub(super) fn read(table: &Table) -> Schedule {
    let roll_at = table.optional("roll_at", value::time).unwrap_or(Time::midnight());
    let logon_from = table.optional("logon_from", not_before(roll_at)).unwrap_or(roll_at);
    let logon_until = table.optional("logon_until", value::time);
    if logon_until.is_some_and(|until| until <= logon_from) {
        table.error("logon_until", format_args!("it must be after logons start, at {logon_from}"));
    }
    Schedule {
        time_zone: table.optional("time_zone", time_zone).unwrap_or_else(rome),
        days: days(table),
        holidays: table.list("holidays", value::date),
        roll_at,
        logon_from,
        logon_until,
        phases: phases(table, roll_at),
    }
}

fn days(table: &Table) -> Vec<Weekday> {
    if !table.has("days") {
        return WEEK.iter().take(5).map(|&(_, day)| day).collect();
    }
    if table.is_empty_list("days") {
        table.error("days", "the list is empty, so the market would never open");
    }
    table.list("days", |value| {
        let text = value.str()?;
        let short = WEEK.iter().find(|(name, _)| name[..3].eq_ignore_ascii_case(text));
        short.map_or_else(|| spelling::choose(text, &WEEK), |&(_, day)| Ok(day))
    })
}

fn phases(table: &Table, roll_at: Time) -> Vec<(Time, Phase)> {
    if !table.has("phases") {
        return vec![(roll_at, Phase::Continuous)];
    }
    if table.is_empty_list("phases") {
        table.error("phases", "the list is empty, so the market would never open");
    }
    let mut latest = None;
    table.tables("phases", |table| {
        let at = table.required("at", not_before(roll_at));
        let phase = table.required("phase", value::one_of(&PHASES));
        let at = at?;
        if let Some(previous) = latest
            && at <= previous
        {
            table.error("at", format_args!("it must be after the previous phase's {previous}"));
        }
        latest = Some(at);
        Some((at, phase?))
    })
}

fn not_before(roll_at: Time) -> impl Fn(Value) -> Result<Time, String> {
    move |value| match value::time(value)? {
        time if time < roll_at => Err(format!("{time} is before `roll_at`, {roll_at}")),
        time => Ok(time),
    }
}

fn time_zone(value: Value) -> Result<TimeZone, String> {
    let name = value.str()?;
    let zone = TimeZone::get(name).ok().filter(|zone| !zone.is_unknown());
    zone.ok_or_else(|| format!("{} is not a time zone such as \"Europe/Rome\"", quote(name)))
}
