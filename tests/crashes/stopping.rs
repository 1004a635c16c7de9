//! Stopping in good order, and what keeps a gateway from starting.

use std::fs;

use rustix::process::Signal;
use varco_fix::tag;

use crate::harness::Harness;

fn harness_with_an_open_order() -> Harness {
    let mut harness = Harness::new("process");
    harness.start();
    harness.request("first", None, 0);
    assert_eq!(harness.next_report().get(tag::EXEC_TYPE), "0");
    harness
}

fn refusal_to_start(harness: &Harness) -> String {
    let output = harness.command().output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn sigterm_logs_everyone_out_and_closes_the_journal() {
    let mut harness = harness_with_an_open_order();
    assert!(harness.stop(Signal::TERM).success());
    for peer in [&harness.member, &harness.venue] {
        assert_eq!(peer.ending.as_deref(), Some("logged out: the gateway is shutting down"));
    }
    // The segment is trimmed as it is synced, and the spare one is deleted after that.
    assert!(fs::metadata(harness.path("data/journal-00000001.log")).unwrap().len() < 10_000);
    assert!(!harness.path("data/journal-00000002.log").exists());

    harness.fill("first");
    harness.start();
    assert_eq!(harness.next_report().get(tag::CL_ORD_ID), "first");
}

#[test]
fn a_second_gateway_cannot_have_the_data_folder() {
    let mut harness = harness_with_an_open_order();
    assert!(refusal_to_start(&harness).contains("is in use by another gateway"));
    harness.request("second", None, 0);
    assert_eq!(harness.next_report().get(tag::EXEC_TYPE), "0");
}

#[test]
fn damage_stops_start_up_with_the_file_and_the_offset_and_nothing_is_changed() {
    let mut harness = harness_with_an_open_order();
    harness.stop(Signal::TERM);
    let path = harness.path("data/journal-00000001.log");
    let mut bytes = fs::read(&path).unwrap();
    bytes[40] ^= 1;
    fs::write(&path, &bytes).unwrap();
    assert!(refusal_to_start(&harness).contains("journal-00000001.log is damaged at offset 24"));
    assert_eq!(fs::read(&path).unwrap(), bytes);
}
