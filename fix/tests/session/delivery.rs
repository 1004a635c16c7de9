//! `Session::delivered` may lag behind what the peer has, and must never run ahead of it.

use std::time::Duration;

use varco_fix::Role;

use crate::link::{Endpoint, Link};

fn delivered(end: &Endpoint) -> u64 {
    end.session.delivered().get()
}

fn with_acknowledgements_every(seconds: u64) -> Link {
    let interval = Duration::from_secs(seconds);
    Link::new(|config| {
        config.receipt_interval = (config.role == Role::Acceptor).then_some(interval)
    })
    .log_on()
}

fn back_after_missing_a_fill() -> Link {
    let mut link = Link::logged_on();
    link.disconnect();
    link.gateway.send(["fill"]);
    link.connect();
    link.gateway.receive_from_peer("35=A|34=2|98=0|108=30");
    link
}

#[test]
fn a_written_message_is_unconfirmed_unless_the_peer_read_everything() {
    for (written, all_read, expected) in [(true, true, 3), (true, false, 1), (false, true, 1)] {
        let mut gateway = Link::logged_on().gateway;
        gateway.send(["fill"]);
        if written {
            gateway.write();
        }
        gateway.session.handle_disconnect(all_read);
        assert_eq!(delivered(&gateway), expected);
    }
}

#[test]
fn a_logout_exchange_confirms_what_went_before_it_and_nothing_after() {
    let mut link = Link::logged_on();
    link.gateway.send(["before"]);
    link.gateway.log_out("bye");
    link.gateway.send(["after"]);
    link.settle();
    link.disconnect();
    assert_eq!(delivered(&link.gateway), 4);
}

#[test]
fn a_heartbeat_after_our_logout_does_not_confirm_a_report_that_was_only_stored() {
    let mut gateway = Link::logged_on().gateway;
    gateway.log_out("bye");
    gateway.send(["fill"]);
    gateway.receive_from_peer("35=1|34=2|112=x");
    gateway.receive_from_peer("35=5|34=3");
    gateway.expect(&["35=5|34=2", "35=0|34=4"]);
    gateway.session.handle_disconnect(true);
    assert!(delivered(&gateway) <= 3);
}

#[test]
fn a_peer_that_leaves_without_asking_for_its_gap_confirms_nothing() {
    let mut link = back_after_missing_a_fill();
    link.gateway.receive_from_peer("35=5|34=3");
    link.gateway.expect(&["35=A", "35=5"]);
    link.gateway.session.handle_disconnect(true);
    assert_eq!(delivered(&link.gateway), 1);

    link.reconnect();
    link.member.resume(2, 4);
    link.reconnect();
    link.gateway.session.handle_disconnect(true);
    assert_eq!(link.member.received, ["fill"]);
    assert_eq!(delivered(&link.gateway), link.gateway.numbers().1);
}

#[test]
fn a_resend_that_follows_our_logout_confirms_nothing() {
    let mut link = back_after_missing_a_fill();
    link.gateway.log_out("bye");
    link.gateway.receive_from_peer("35=2|34=3|7=2|16=0");
    link.gateway.receive_from_peer("35=5|34=4");
    link.gateway.expect(&["35=A", "35=5", "35=D|34=2", "35=4"]);
    link.gateway.session.handle_disconnect(false);
    assert_eq!(delivered(&link.gateway), 1);
}

#[test]
fn next_expected_msg_seq_num_confirms_all_below_it() {
    let mut link = Link::logged_on();
    link.gateway.send(["a", "b"]);
    link.connect();
    link.gateway.receive_from_peer("35=A|34=2|98=0|108=30|789=3");
    assert_eq!(delivered(&link.gateway), 3);
}

#[test]
fn acknowledgements_are_requested_only_while_a_delivery_is_unconfirmed() {
    let mut link = with_acknowledgements_every(1);
    link.wait(5);
    link.gateway.send(["fill"]);
    link.wait(5);
    link.gateway.expect(&["35=D|34=2", "35=1|34=3"]);
    assert_eq!(delivered(&link.gateway), 4);
}

#[test]
fn an_acknowledgement_counts_though_a_later_one_has_been_requested() {
    let mut gateway = with_acknowledgements_every(1).gateway;
    gateway.send(["fill"]);
    gateway.wait(1);
    gateway.wait(1);
    gateway.expect(&["35=D", "35=1|112=3", "35=1|112=4"]);
    gateway.receive_from_peer("35=0|34=2|112=99");
    assert_eq!(delivered(&gateway), 1);
    gateway.receive_from_peer("35=0|34=3|112=3");
    assert_eq!(delivered(&gateway), 4);
}

#[test]
fn a_receipt_interval_of_zero_asks_for_none() {
    let mut gateway = with_acknowledgements_every(0).gateway;
    gateway.send(["fill"]);
    gateway.wait(1);
    assert_eq!(gateway.ending(), None);
    gateway.expect(&["35=D"]);
}
