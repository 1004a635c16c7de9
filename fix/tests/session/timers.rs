use std::time::Duration;

use varco_fix::{Disconnect, Timestamp};

use crate::link::Link;

#[test]
fn an_idle_session_sends_heartbeats_and_traffic_postpones_them() {
    let mut link = Link::logged_on();
    link.wait(20);
    link.member.send(["order"]);
    link.settle();
    link.wait(45);
    link.gateway.expect(&["35=0|52=20260302-09:00:30.000", "35=0|52=20260302-09:01:00.000"]);
    link.member.expect(&["35=D", "35=0|52=20260302-09:00:50.000"]);
    let due = link.member.now.steady + Duration::from_secs(15);
    assert_eq!(link.member.session.poll_timeout(), Some(due));
}

#[test]
fn a_test_request_is_answered_with_its_id() {
    let mut gateway = Link::logged_on().gateway;
    gateway.receive_from_peer("35=1|34=2|112=ping");
    gateway.receive_from_peer("35=1|34=3");
    gateway.expect(&["35=0|112=ping", "35=3|371=112|373=1"]);
}

#[test]
fn a_silent_peer_is_tested_and_then_dropped() {
    let mut gateway = Link::logged_on().gateway;
    gateway.wait(35);
    gateway.expect(&["35=0"]);
    gateway.wait(1);
    gateway.expect(&["35=1"]);
    gateway.wait(29);
    assert_eq!(gateway.ending(), None);
    gateway.wait(1);
    assert_eq!(gateway.ending(), Some(Disconnect::HeartbeatTimeout));
    assert_eq!(gateway.session.poll_timeout(), None);
}

#[test]
fn any_well_formed_message_is_a_sign_of_life() {
    let mut gateway = Link::logged_on().gateway;
    gateway.wait(36);
    gateway.wait(29);
    gateway.receive_from_peer("35=0|34=9|112=TEST");
    gateway.wait(10);
    assert_eq!(gateway.ending(), None);
}

#[test]
fn the_acceptor_takes_the_initiators_interval_and_zero_means_none() {
    let mut link = Link::new(|_| {});
    link.connect();
    link.gateway.receive_from_peer("35=A|34=1|98=0|108=0");
    link.gateway.expect(&["35=A|108=0"]);
    assert_eq!(link.gateway.session.poll_timeout(), None);
}

#[test]
fn a_step_of_the_wall_clock_fires_no_timer_and_spoils_no_resend() {
    let mut gateway = Link::logged_on().gateway;
    gateway.send(["report"]);
    gateway.now.utc = Timestamp::parse(b"20260303-09:00:00").unwrap();
    gateway.wait(0);
    gateway.now.utc = Timestamp::parse(b"20260302-08:00:00").unwrap();
    gateway.receive_from_peer("35=2|34=2|7=2|16=0");
    gateway.expect(&["35=D", "43=Y|52=20260302-08:00:00.000|122=20260302-08:00:00.000"]);
}

#[test]
fn a_slow_reader_is_cut_at_the_byte_limit_and_recovers_by_resend() {
    let mut link = Link::new(|config| config.max_unsent_bytes = 64 << 10).log_on();
    link.gateway.send(0..2000);
    assert_eq!(link.gateway.ending(), Some(Disconnect::SlowReader));
    assert!(link.gateway.session.unsent_bytes() < 65 << 10);
    link.reconnect();
    assert!(link.member.received.into_iter().eq((0..2000).map(|id| id.to_string())));
}

#[test]
fn a_reader_that_takes_nothing_for_30_seconds_is_cut_and_one_that_trickles_is_not() {
    for (bytes_taken, ending) in [(0, Some(Disconnect::SlowReader)), (1, None)] {
        let mut gateway = Link::logged_on().gateway;
        gateway.send(["report"]);
        for seq in 2..5 {
            gateway.session.handle_written(bytes_taken, gateway.now);
            gateway.receive_from_peer(&format!("35=0|34={seq}"));
            gateway.wait(10);
        }
        assert_eq!(gateway.ending(), ending);
    }
}
