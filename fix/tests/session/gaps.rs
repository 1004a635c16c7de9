use varco_fix::Disconnect;

use crate::link::{Link, value};

const POSS_DUP: &str = "43=Y|122=20260302-08:59:00";

#[test]
fn a_gap_is_asked_for_once_and_all_is_handed_over_in_order() {
    let mut link = Link::logged_on();
    link.member.send(["a", "b"]);
    link.member.write();
    link.member.send(["c", "d"]);
    link.settle();
    link.gateway.expect(&["35=2|7=2|16=0"]);
    assert_eq!(link.gateway.received, ["a", "b", "c", "d"]);
}

#[test]
fn gaps_both_ways_at_one_logon_both_close() {
    let mut link = Link::logged_on();
    link.disconnect();
    link.member.send(["a", "b"]);
    link.gateway.send(["x", "y"]);
    link.reconnect();
    link.wait(60);
    assert_eq!([&link.gateway.received, &link.member.received], [&["a", "b"], &["x", "y"]]);
    for end in [link.member, link.gateway] {
        assert_eq!(end.sent.iter().filter(|message| value(message, 35) == "2").count(), 1);
        assert!(end.session.is_active());
    }
}

#[test]
fn an_early_resend_request_is_served_at_once_and_only_once() {
    let mut link = Link::new(|_| {});
    link.gateway.resume(5, 3);
    link.connect();
    link.gateway.receive_from_peer("35=A|34=8|98=0|108=30");
    link.gateway.receive_from_peer("35=2|34=9|7=1|16=0");
    link.gateway.expect(&["35=A|34=3", "35=2|7=5", "35=4|34=1|36=5"]);
    link.gateway.receive_from_peer(&format!("35=4|34=5|{POSS_DUP}|123=Y|36=8"));
    link.gateway.expect(&[]);
    assert_eq!(link.gateway.numbers().0, 10);
}

#[test]
fn a_gap_fill_past_what_was_asked_for_is_accepted() {
    let mut gateway = Link::logged_on().gateway;
    gateway.resume(10, 2);
    gateway.receive_from_peer("35=0|34=20");
    gateway.receive_from_peer(&format!("35=4|34=10|{POSS_DUP}|123=Y|36=40"));
    gateway.receive_from_peer("35=D|34=40|11=a");
    gateway.wait(25);
    gateway.expect(&["35=2|7=10"]);
    assert_eq!(gateway.received, ["a"]);
}

#[test]
fn a_second_gap_is_asked_for_at_the_next_new_message_or_else_at_a_deadline() {
    for next_message in [Some("35=D|34=6|11=e"), None] {
        let mut gateway = Link::logged_on().gateway;
        gateway.receive_from_peer("35=D|34=3|11=b");
        gateway.receive_from_peer("35=D|34=5|11=d");
        gateway.receive_from_peer(&format!("35=D|34=2|{POSS_DUP}|11=a"));
        gateway.expect(&["35=2|7=2"]);
        match next_message {
            Some(message) => gateway.receive_from_peer(message),
            None => gateway.wait(20),
        }
        gateway.expect(&["35=2|7=4"]);
        gateway.receive_from_peer(&format!("35=D|34=4|{POSS_DUP}|11=c"));
        assert_eq!(gateway.received[..4], ["a", "b", "c", "d"]);
    }
}

#[test]
fn a_gap_that_is_never_filled_ends_the_connection_though_traffic_goes_on() {
    let mut gateway = Link::logged_on().gateway;
    for seq in 3..23 {
        assert_eq!(gateway.ending(), None);
        gateway.receive_from_peer(&format!("35=D|34={seq}|11=a"));
        gateway.receive_from_peer("35=4|34=1|36=2");
        gateway.wait(1);
    }
    assert!(matches!(gateway.ending(), Some(Disconnect::GapNotFilled(seq)) if seq.get() == 2));
    gateway.expect(&["35=2", "35=5"]);
}

#[test]
fn only_so_much_is_held_ahead_of_a_gap_and_the_resend_brings_the_rest() {
    let mut gateway = Link::logged_on().gateway;
    let padding = "x".repeat(50_000);
    for seq in 3..43 {
        gateway.receive_from_peer(&format!("35=D|34={seq}|11={seq}|58={padding}"));
    }
    gateway.receive_from_peer(&format!("35=D|34=2|{POSS_DUP}|11=2"));
    assert_eq!(gateway.received.len(), 1 + (1 << 20) / padding.len());
    for seq in 3..43 {
        gateway.receive_from_peer(&format!("35=D|34={seq}|{POSS_DUP}|11={seq}"));
    }
    gateway.expect(&["35=2"]);
    assert!(gateway.received.into_iter().eq((2..43).map(|id| id.to_string())));
}

#[test]
fn a_slow_resend_is_waited_for_while_it_moves() {
    let mut gateway = Link::logged_on().gateway;
    gateway.receive_from_peer("35=D|34=9|11=last");
    for seq in 2..9 {
        gateway.wait(19);
        gateway.receive_from_peer(&format!("35=D|34={seq}|{POSS_DUP}|11=a"));
    }
    assert_eq!((gateway.ending(), gateway.received.len()), (None, 8));
}

#[test]
fn a_number_used_again_is_ignored_if_marked_and_fatal_if_not() {
    let mut gateway = Link::logged_on().gateway;
    gateway.receive_from_peer("35=D|34=2|11=a");
    gateway.receive_from_peer(&format!("35=D|34=2|{POSS_DUP}|11=a"));
    gateway.receive_from_peer("35=D|34=2|43=Y|11=a");
    gateway.receive_from_peer("35=D|34=2|11=a");
    gateway.expect(&["35=3|371=122", "35=5|58=MsgSeqNum too low, expecting 3 but received 2"]);
    assert_eq!(gateway.received, ["a"]);
}

#[test]
fn a_sequence_reset_may_raise_the_number_but_never_lower_it() {
    let mut gateway = Link::logged_on().gateway;
    gateway.receive_from_peer("35=4|34=999|36=10");
    gateway.receive_from_peer("35=4|34=10|36=9");
    gateway.receive_from_peer("35=4|34=10|36=18446744073709551615");
    assert_eq!(gateway.numbers().0, 10);
    gateway.receive_from_peer("35=4|34=10|123=Y|36=10");
    gateway.expect(&["35=3|373=5"; 3]);
    assert_eq!(gateway.numbers().0, 11);
}
