//! The schedule: hours, phases and the daily roll.

use std::time::Duration;

use varco_fix::Now;

use super::rig::Rig;

const SCHEDULE: &str = r#"
[schedule]
holidays = ["2026-12-21"]
roll_at = "06:00"
logon_from = "07:30"
logon_until = "18:00"
phases = [{ at = "08:00", phase = "call" }, { at = "09:00", phase = "continuous" }, { at = "17:30", phase = "closed" }]
"#;

/// Lets the clocks run to a time in UTC, with no more than a look at each timer on the way.
fn jump_to(rig: &mut Rig, utc: &str) {
    let target = Now::at(utc.parse::<jiff::Timestamp>().unwrap().into());
    rig.now = rig.now + target.utc.since(rig.now.utc);
    rig.settle();
}

fn may_log_on(rig: &mut Rig, member: &str) -> bool {
    let id = rig.id(member);
    rig.node().engine.refusal_to_connect(id).is_none()
}

#[test]
fn logons_and_orders_follow_the_hours() {
    let mut rig = Rig::offline(&[("end", SCHEDULE)], "2026-12-18T06:29:59Z");
    assert!(!may_log_on(&mut rig, "A1"));
    rig.wait_ms(1000);
    rig.log_on("A1");
    rig.order("A1", "early", "");
    rig.expect("A1", "103=2|58=MARKET_CLOSED:*");
    jump_to(&mut rig, "2026-12-18T16:29:59Z");
    rig.drain("A1");
    rig.log_on("VENUE");
    rig.open("A1", "new", "");
    rig.wait_ms(1000);
    rig.order("A1", "late", "");
    rig.expect("A1", "58=MARKET_CLOSED:*");
    rig.cancel("A1", "cancel", "new");
    rig.expect("VENUE", "35=F");
    jump_to(&mut rig, "2026-12-18T17:00:00Z");
    assert!(rig.drain("A1").iter().any(|sent| sent.matches("35=5|58=logon hours are over")));
    for closed in ["2026-12-19T10:00:00Z", "2026-12-21T10:00:00Z"] {
        jump_to(&mut rig, closed);
        assert!(!may_log_on(&mut rig, "A1"));
    }
}

#[test]
fn the_roll_resets_numbers_ends_day_orders_and_keeps_good_till_ones() {
    let mut rig = Rig::with(&[("end", SCHEDULE)]);
    let lives = [
        ("day", ""),
        ("gtc", "59=1"),
        ("lapsed", "59=6|432=20261221"),
        ("gtd", "59=6|432=20261222"),
    ];
    let orders = lives.map(|(id, life)| rig.open("A1", id, life));
    rig.open("A1", "bond", "55=BOND|38=1000");
    rig.log_out("A1");
    rig.report(&orders[0], "150=F|39=1|17=T1|32=1|31=100");
    rig.log_out("VENUE");
    jump_to(&mut rig, "2026-12-22T09:00:00Z");
    rig.wait_ms(3000);

    assert!(rig.log_on_with("VENUE", "141=Y").matches("34=1|141=Y"));
    rig.peer("A1").next_out = 1;
    assert!(rig.log_on("A1").matches("34=1"));
    rig.expect("A1", "34=2|97=Y|17=T1|11=day");
    for id in ["day", "lapsed", "bond"] {
        rig.expect("A1", &format!("150=C|39=C|151=0|11={id}"));
    }
    assert_eq!(rig.exposure("ALPHA"), ["2000", "0"]);
    rig.wait_ms(20);
    for order in [&orders[1], &orders[3]] {
        rig.expect("VENUE", &format!("35=H|11={}", order.at(11)));
    }
    for (id, is_open) in [("day", false), ("gtc", true), ("lapsed", false), ("gtd", true)] {
        rig.cancel("A1", &format!("cancel {id}"), id);
        if is_open {
            rig.expect("VENUE", "35=F")
        } else {
            rig.expect("A1", "35=9|102=0|39=C")
        };
    }
    rig.report(&orders[0], "150=C|39=C|14=1|151=0");
    rig.expect("A1", "150=C|11=day|97=Y");
    rig.forward("A1", "day", "");
    rig.order("A1", "gtc", "");
    rig.expect("A1", "58=DUPLICATE_ID:*");
    rig.order("A1", "matured", "55=BOND|38=1000");
    rig.expect("A1", "58=MARKET_CLOSED: the instrument matured*");
}

#[test]
fn a_good_till_order_outlives_many_rolls() {
    let mut rig = Rig::with(&[("end", "[schedule]")]);
    let order = rig.open("A1", "gtc", "59=1");
    for day in 21..=24 {
        rig.start_on(day);
        rig.drain("A1");
        rig.expect("VENUE", &format!("35=H|11={}", order.at(11)));
        (0..5).for_each(|n| _ = rig.open("A1", &format!("day{n}"), ""));
    }
    rig.report(&order, "150=F|39=1|32=1|31=100");
    rig.expect("A1", "150=F|11=gtc");
    rig.cancel("A1", "cancel", "gtc");
    rig.expect("VENUE", &format!("35=F|41={}", order.at(11)));
}

#[test]
fn at_the_roll_members_leave_first_and_a_fill_in_flight_is_not_lost() {
    let mut rig = Rig::offline(&[("end", "[schedule]")], "2026-12-17T22:59:59Z");
    rig.log_on("VENUE");
    rig.log_on("A1");
    let order = rig.open("A1", "new", "");
    rig.wait_ms(1000);
    rig.expect("A1", "35=5|58=a new trading day is beginning");
    rig.expect_nothing("VENUE");
    rig.send("A1", "35=5");
    rig.wait_ms(20);
    rig.expect("VENUE", "35=5");
    rig.report(&order, "150=F|39=2|17=T1|32=10|31=100|151=0");
    rig.send("VENUE", "35=5");
    rig.wait_ms(20);
    rig.peer("A1").next_out = 1;
    rig.log_on("A1");
    rig.expect("A1", "34=2|97=Y|17=T1");
}

#[test]
fn numbers_reset_once_a_day_across_midnight_restarts_and_both_clock_changes() {
    let schedule = "[schedule]\nroll_at = \"02:30\"\nlogon_from = \"02:30\"\ndays = [\"mon\", \"sat\", \"sun\"]";
    for (start, resets_at_hours) in
        [("2027-03-27T12:00:00Z", [14, 37]), ("2026-10-24T12:00:00Z", [13, 38])]
    {
        let mut rig = Rig::offline(&[("end", schedule)], start);
        let mut resets = Vec::new();
        for hour in 0..44 {
            let id = rig.id("VENUE");
            if hour > 0 && rig.node().engine.session(id).next_out().get() == 1 {
                resets.push(hour);
                rig.peer("VENUE").next_out = 1;
            }
            rig.log_on("VENUE");
            rig.log_out("VENUE");
            if hour % 5 == 0 {
                rig.restart();
            }
            rig.now = rig.now + Duration::from_secs(3600);
            rig.settle();
        }
        assert_eq!(resets, resets_at_hours, "from {start}");
    }
}

#[test]
fn without_a_schedule_midnight_moves_only_the_date() {
    let mut rig = Rig::offline(&[], "2026-12-18T22:59:59Z");
    rig.log_on("VENUE");
    rig.log_on("A1");
    rig.open("A1", "bond", "55=BOND|38=1000");
    rig.wait_ms(1000);
    rig.order("A1", "matured", "55=BOND|38=1000");
    rig.expect("A1", "34=3|58=MARKET_CLOSED:*");
    rig.cancel("A1", "cancel", "bond");
    rig.expect("VENUE", "35=F");
}

#[test]
fn shutting_down_cancels_for_members_that_want_it_before_leaving_the_venue() {
    let mut rig = Rig::with(&[("A1", "cancel_on_disconnect = true")]);
    rig.open("A1", "new", "");
    let now = rig.now;
    rig.node().engine.handle_shutdown(now);
    rig.wait_ms(2100);
    rig.expect("A1", "35=5|58=the gateway is shutting down");
    rig.expect("VENUE", "35=F");
    rig.expect("VENUE", "35=5");
    assert!(!rig.node().engine.has_shut_down());
    rig.send("VENUE", "35=5");
    assert!(rig.node().engine.has_shut_down());
}

#[test]
fn a_day_that_begins_in_the_evening_runs_past_midnight_and_bears_the_next_date() {
    let evening = "[schedule]\ntime_zone = \"UTC\"\nroll_at = \"17:00\"\nlogon_until = \"16:30\"\n\
        phases = [{ at = \"18:00\", phase = \"continuous\" }, { at = \"16:00\", phase = \"closed\" }]";
    // A Sunday.
    let mut rig = Rig::offline(&[("end", evening)], "2026-12-20T16:59:00Z");
    assert!(!may_log_on(&mut rig, "A1"));
    jump_to(&mut rig, "2026-12-20T23:59:59Z");
    for name in ["VENUE", "A1"] {
        rig.log_on_with(name, "141=Y");
    }
    rig.open("A1", "a", "");
    rig.wait_ms(2000);
    rig.open("A1", "b", "");
    assert_eq!(rig.node().engine.ledger().day.date, Some(jiff::civil::date(2026, 12, 21)));
    assert_eq!(rig.exposure("ALPHA"), ["2000", "0"]);
    rig.restart();
    for (time, is_open) in
        [("21T16:29", true), ("21T16:30", false), ("25T12:00", true), ("25T18:00", false)]
    {
        jump_to(&mut rig, &format!("2026-12-{time}:00Z"));
        assert_eq!(may_log_on(&mut rig, "A1"), is_open, "at {time}");
    }
    assert_eq!(rig.exposure("ALPHA"), ["0", "0"]);
}

#[test]
fn a_day_that_begins_in_the_morning_or_sets_no_hour_after_midnight_keeps_its_first_date() {
    for (keys, time, closed_at) in [
        ("roll_at = \"03:00\"", "2026-12-19T02:59:00Z", "2026-12-19T03:00:00Z"),
        ("roll_at = \"17:00\"", "2026-12-19T16:59:00Z", "2026-12-19T17:00:00Z"),
        (
            "roll_at = \"17:00\"\nlogon_until = \"22:00\"",
            "2026-12-18T21:00:00Z",
            "2026-12-18T22:00:00Z",
        ),
    ] {
        let schedule = format!("[schedule]\ntime_zone = \"UTC\"\n{keys}");
        let mut rig = Rig::offline(&[("end", &schedule)], time);
        assert!(may_log_on(&mut rig, "A1"));
        assert_eq!(rig.node().engine.calendar_date(), jiff::civil::date(2026, 12, 18));
        jump_to(&mut rig, closed_at);
        assert!(!may_log_on(&mut rig, "A1"));
    }
}
