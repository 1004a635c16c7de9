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
    let logon_from = table.optional("logon_from", value::time).unwrap_or(roll_at);
    let logon_until = table.optional("logon_until", value::time);
    if logon_until.is_some_and(|until| !is_later(until, logon_from, roll_at)) {
        let why = day_begins(roll_at);
        table.error(
            "logon_until",
            format_args!("it must be after logons start, at {logon_from}{why}"),
        );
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
    table.list("days", weekday)
}

pub(super) fn weekday(value: Value) -> Result<Weekday, String> {
    let text = value.str()?;
    let short = WEEK.iter().find(|(name, _)| name[..3].eq_ignore_ascii_case(text));
    short.map_or_else(|| spelling::choose(text, &WEEK), |&(_, day)| Ok(day))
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
        let at = table.required("at", value::time);
        let phase = table.required("phase", value::one_of(&PHASES));
        let at = at?;
        if let Some(previous) = latest
            && !is_later(at, previous, roll_at)
        {
            let why = day_begins(roll_at);
            table
                .error("at", format_args!("it must be after the previous phase's {previous}{why}"));
        }
        latest = Some(at);
        Some((at, phase?))
    })
}

/// Within a trading day, where a time before `roll_at` on the clock comes after midnight.
fn is_later(time: Time, other: Time, roll_at: Time) -> bool {
    (time < roll_at, time) > (other < roll_at, other)
}

fn day_begins(roll_at: Time) -> String {
    if roll_at == Time::midnight() {
        return "; for hours that span midnight, set `roll_at`".to_owned();
    }
    format!(", in a day that begins at `roll_at`, {roll_at}")
}

fn time_zone(value: Value) -> Result<TimeZone, String> {
    let name = value.str()?;
    let zone = TimeZone::get(name).ok().filter(|zone| !zone.is_unknown());
    zone.ok_or_else(|| format!("{} is not a time zone such as \"Europe/Rome\"", quote(name)))
}
