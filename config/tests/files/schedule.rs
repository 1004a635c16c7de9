use jiff::civil::{Time, Weekday, date, time};
use varco_config::Schedule;
use varco_validator::Phase;

use crate::support::ConfigDir;

/// Its keys start on line 16.
fn config_dir(keys: &str) -> ConfigDir {
    ConfigDir::new().append(&format!("[schedule]\n{keys}"))
}

fn schedule(keys: &str) -> Schedule {
    config_dir(keys).load().settings.schedule.unwrap()
}

#[test]
fn an_empty_schedule_trades_all_day_on_weekdays_in_rome() {
    let schedule = schedule("");
    assert_eq!(schedule.time_zone.iana_name(), Some("Europe/Rome"));
    assert_eq!((schedule.days.len(), schedule.days[4]), (5, Weekday::Friday));
    assert_eq!((schedule.logon_from, schedule.logon_until), (Time::midnight(), None));
    assert_eq!(schedule.phases, [(Time::midnight(), Phase::Continuous)]);
}

#[test]
fn a_full_schedule_reads_with_or_without_quotes() {
    let schedule = schedule(
        r#"time_zone = "Europe/London"
        days = ["Mon", "saturday"]
        holidays = [2026-12-25, "2027-01-01"]
        roll_at = 06:00:00
        logon_until = "18:00:30"
        phases = [{ at = "8:00", phase = "call" }, { at = "17:30", phase = "closed" }]"#,
    );
    assert_eq!(schedule.days, [Weekday::Monday, Weekday::Saturday]);
    assert_eq!(schedule.holidays, [date(2026, 12, 25), date(2027, 1, 1)]);
    assert_eq!(schedule.logon_from, time(6, 0, 0, 0));
    assert_eq!(schedule.logon_until, Some(time(18, 0, 30, 0)));
    let phases = [(time(8, 0, 0, 0), Phase::Call), (time(17, 30, 0, 0), Phase::Closed)];
    assert_eq!(schedule.phases, phases);
}

#[test]
fn hours_out_of_order_are_refused() {
    config_dir(
        r#"time_zone = "Milan"
        roll_at = "06:00"
        logon_from = "05:00"
        logon_until = "06:00"
        phases = [
            { at = "09:00", phase = "continuous" },
            { at = "08:00", phase = "call" },
            { at = "25:00", phase = "open" },
        ]"#,
    )
    .is_refused(&[
        (16, "not a time zone"),
        (19, "after logons start, at 05:00:00, in a day that begins at `roll_at`"),
        (22, "after the previous phase's 09:00"),
        (23, "\"25:00\" is not a time"),
        (23, "\"open\" is not one of"),
    ]);
}
