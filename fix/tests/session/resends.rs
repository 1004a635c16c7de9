use varco_fix::MemoryStore;

use crate::link::{Endpoint, Link};

/// Has sent 23 to 27: application, session, application, application, session.
fn gateway_with_history() -> Endpoint {
    let mut gateway = Link::logged_on().gateway;
    gateway.resume(2, 23);
    gateway.send(["a"]);
    gateway.receive_from_peer("35=1|34=2|112=x");
    gateway.send(["b", "c"]);
    gateway.receive_from_peer("35=1|34=3|112=x");
    gateway.expect(&["34=23", "34=24", "34=25", "34=26", "34=27"]);
    gateway
}

#[test]
fn session_messages_are_gap_filled_and_the_rest_is_sent_again_as_it_was() {
    let mut gateway = gateway_with_history();
    gateway.wait(5);
    gateway.receive_from_peer("35=2|34=4|7=23|16=0");
    gateway.expect(&[
        "35=D|34=23|43=Y|11=a|52=20260302-09:00:05.000|122=20260302-09:00:00.000",
        "35=4|34=24|43=Y|123=Y|36=25",
        "34=25|11=b",
        "34=26|11=c",
        "35=4|34=27|36=28",
    ]);
    assert_eq!(gateway.numbers().1, 28);
}

#[test]
fn a_request_gets_its_own_range_as_far_as_that_exists() {
    let cases: [(&str, &[&str]); 6] = [
        ("7=24|16=25", &["34=24|36=25", "34=25"]),
        ("7=26|16=18446744073709551615", &["34=26", "34=27|36=28"]),
        ("7=0|16=22", &["34=1|36=23"]),
        ("7=99|16=0", &[]),
        ("7=26|16=25", &["35=3|371=16"]),
        ("7=x|16=0", &["35=3|371=7"]),
    ];
    for (range, replies) in cases {
        let mut gateway = gateway_with_history();
        gateway.receive_from_peer(&format!("35=2|34=4|{range}"));
        gateway.expect(replies);
    }
}

#[test]
fn rejects_are_sent_again_and_what_the_store_has_dropped_is_gap_filled() {
    let mut gateway = Link::logged_on().gateway;
    gateway.store = MemoryStore::new(2);
    gateway.send(["dropped", "kept"]);
    gateway.receive_from_peer("35=1|34=2");
    gateway.expect(&["35=D", "35=D", "35=3"]);
    gateway.receive_from_peer("35=2|34=3|7=1|16=0");
    gateway.expect(&["35=4|34=1|36=3", "11=kept", "35=3|43=Y|45=2"]);
}

#[test]
fn a_long_resend_comes_in_slices_and_new_messages_wait_behind_it() {
    let mut link = Link::logged_on();
    link.disconnect();
    link.gateway.send(0..5000);
    link.connect();
    link.gateway.read(&link.member.write().concat());
    link.member.read(&link.gateway.write().concat());
    link.gateway.read(&link.member.write().concat());
    link.gateway.send([5000]);
    while link.member.received.len() <= 5000 {
        let slice = link.gateway.write().concat();
        assert!((1..17 << 10).contains(&slice.len()), "{}", slice.len());
        link.member.read(&slice);
    }
    link.member.expect(&["35=A", "35=2"]);
    assert!(link.member.received.into_iter().eq((0..=5000).map(|id| id.to_string())));
}

#[test]
fn a_million_numbers_are_looked_through_a_slice_at_a_time_for_one_gap_fill() {
    let mut gateway = Link::logged_on().gateway;
    gateway.resume(2, 1_000_001);
    gateway.receive_from_peer("35=2|34=2|7=1|16=0");
    let mut slices = 0;
    while gateway.session.wants_to_replay() {
        gateway.write();
        slices += 1;
    }
    assert!(slices > 100);
    gateway.expect(&["35=4|34=1|36=1000001"]);
}

#[test]
fn a_request_during_a_resend_widens_it() {
    let mut link = Link::logged_on();
    link.gateway.send(0..1000);
    link.gateway.write();
    link.gateway.receive_from_peer("35=2|34=2|7=500|16=900");
    link.gateway.receive_from_peer("35=2|34=3|7=2|16=0");
    link.member.resume(2, 4);
    link.settle();
    assert!(link.member.received.into_iter().eq((0..1000).map(|id| id.to_string())));
}

#[test]
fn a_logout_does_not_wait_for_a_resend_to_end() {
    let mut gateway = Link::logged_on().gateway;
    gateway.resume(2, 1_000_001);
    gateway.receive_from_peer("35=2|34=2|7=1|16=0");
    gateway.receive_from_peer("35=5|34=3");
    gateway.expect(&["35=5|34=1000001"]);
    assert!(!gateway.session.wants_to_replay());
}
