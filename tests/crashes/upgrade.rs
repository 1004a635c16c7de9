//! From the last release's binary to this one, on the same data directory.

use std::mem;

use rustix::process::Signal;
use varco_fix::tag;

use crate::harness::{Harness, released};

#[test]
#[ignore = "needs the last release"]
fn open_orders_and_the_days_trades_outlive_an_upgrade_and_there_is_no_way_back() {
    let mut harness = Harness::new("process");
    let current = mem::replace(&mut harness.binary, released());
    harness.start();
    for name in ["resting", "traded"] {
        harness.request(name, None, 0);
        harness.next_report();
    }
    harness.fill("traded");
    let exec_id = harness.next_report().get(tag::EXEC_ID).to_owned();
    harness.stop(Signal::KILL);

    harness.binary = current;
    harness.start();
    harness.member.send(b"H", |w| _ = w.field(tag::CL_ORD_ID, "resting"));
    let status = harness.next_report();
    assert_eq!([tag::ORD_STATUS, tag::LEAVES_QTY].map(|tag| status.get(tag)), ["0", "10"]);
    let bust = format!("150=H|39=0|19={exec_id}|38=10|44=100|151=10|14=0|").replace('|', "\x01");
    harness.report(&harness.venue_orders["traded"].clone(), bust.as_bytes());
    assert_eq!(harness.next_report().get(tag::CL_ORD_ID), "traded");
    for name in ["resting", "traded"] {
        harness.request(&format!("cancel {name}"), Some(name), 0);
        assert_eq!(harness.next_report().get(tag::TEXT), "", "the venue itself answers for {name}");
    }
    harness.stop(Signal::TERM);

    harness.binary = released();
    let refusal = String::from_utf8(harness.command().output().unwrap().stderr).unwrap();
    assert!(refusal.contains("needs a later release"), "{refusal}");
}
