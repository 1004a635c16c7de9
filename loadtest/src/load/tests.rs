//! The generator against a mock gateway on loopback.

use std::{num::NonZeroU32, time::Duration};

use hdrhistogram::serialization::interval_log::{IntervalLogIterator, LogEntry};
use varco_fix::Version;

use super::*;
use crate::mock::{self, Flaw, MockGateway, OverQuota};

const UNLIMITED: usize = 1_000_000;

fn drive(mock: MockGateway, pause: Duration, sessions: usize, plan: &Plan) -> (Report, Vec<u8>) {
    let address = mock::serve(mock, pause);
    let gateway = Gateway::new(address, mock::COMP_ID, Version::Fix44);
    let logins: Vec<Login> = (0..sessions).map(|n| Login::new(&format!("M{n}"), None)).collect();
    let mut log = Vec::new();
    let report = run(&gateway, &logins, &[mock::SYMBOL.to_owned()], plan, &mut log, &|_| {});
    (report.unwrap(), log)
}

fn plan(rate: u32, count: u64) -> Plan {
    Plan::new(NonZeroU32::new(rate).unwrap(), count)
}

#[test]
fn every_message_of_the_mix_is_answered_and_the_book_left_empty() {
    let plan = Plan { threads: NonZeroUsize::new(2).unwrap(), ..plan(500, 1000) };
    let (report, log) = drive(MockGateway::new(UNLIMITED), Duration::ZERO, 21, &plan);

    assert!(report.is_complete() && report.failures.is_empty(), "{report}");
    assert_eq!((report.all.sent, report.left_open, &report.first_refusal), (1000, 0, &None));
    for row in &report.kinds {
        let as_meant = if row.kind == "reject" { row.refused } else { row.accepted };
        assert!(row.sent > 0 && as_meant == row.sent, "{row:?}");
    }
    let entries = IntervalLogIterator::new(&log).map(Result::unwrap);
    assert!(entries.filter(|entry| matches!(entry, LogEntry::Interval(_))).count() >= 1);
}

#[test]
fn a_stall_counts_against_every_message_that_it_held_up() {
    // All are due in the first 100 ms, and the gateway sleeps for 500 on seeing the first.
    let pause = Duration::from_millis(500);
    let (report, _) = drive(MockGateway::new(UNLIMITED), pause, 1, &plan(1000, 100));
    assert!(report.all.latency_us.unwrap().p50 >= 400_000.0, "{report:?}");
}

#[test]
fn throttled_messages_are_told_from_refused_ones() {
    let plan = Plan { mix: "reject=1".parse().unwrap(), ..plan(1_000_000, 40) };
    let (report, _) = drive(MockGateway::new(10), Duration::ZERO, 1, &plan);
    assert!(report.all.refused >= 10 && report.all.throttled > 0, "{report:?}");
    assert_eq!(report.all.refused + report.all.throttled, 40);
}

#[test]
fn a_run_whose_orders_are_refused_fails_and_times_none_as_accepted() {
    let plan = Plan { mix: "order=1".parse().unwrap(), ..plan(1000, 40) };
    let (report, _) =
        drive(MockGateway::new(UNLIMITED).with(Flaw::NeedsAccount), Duration::ZERO, 1, &plan);
    assert_eq!(
        report.failures,
        [
            "40 of 40 messages that were meant to pass were refused (100.0%), most with 35=8|58=No account"
        ]
    );
    assert!(report.all.latency_us.is_none() && report.all.refused_latency_us.is_some());
}

#[test]
fn orders_that_trade_are_not_cancelled_or_held_against_the_gateway() {
    let (report, _) = drive(
        MockGateway::new(UNLIMITED).with(Flaw::FillsAtOnce),
        Duration::ZERO,
        1,
        &plan(2000, 200),
    );
    assert!(report.failures.is_empty() && report.left_open == 0, "{report}");
}

#[test]
fn the_book_is_cleared_after_a_run_that_was_throttled_in_unknown_words() {
    let plan = Plan { mix: "order=1".parse().unwrap(), ..plan(1_000_000, 40) };
    let mock = MockGateway::new(10).over_quota(OverQuota::OrderReject);
    let (report, _) = drive(mock, Duration::ZERO, 1, &plan);
    assert_eq!((report.refusals.len(), report.left_open), (1, 0), "{report}");
}

#[test]
fn a_lost_session_ends_the_run_and_is_named() {
    let mock = MockGateway::new(10).with(Flaw::LogsOutAfter(0));
    let (report, _) = drive(mock, Duration::ZERO, 1, &plan(1000, 3_600_000));
    assert_eq!(report.lost_sessions, ["M0: logged out: Maximum Message Rate Exceeded"]);
    assert!(report.unsent > 0 && !report.is_complete());
}

#[test]
fn bids_at_or_below_zero_are_refused_before_any_logon() {
    let plan = Plan { price: "0.1".parse().unwrap(), ..plan(1, 1) };
    assert!(flow::check(&plan).unwrap_err().contains("more than ten ticks"));
}
