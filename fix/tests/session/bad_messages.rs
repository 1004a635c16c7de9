use std::sync::Arc;

use varco_fix::{Dictionary, Disconnect, Version};

use crate::link::Link;

#[test]
fn a_message_with_a_bad_field_is_rejected_and_uses_its_number() {
    for (fields, reject) in [
        ("35=D|34=2|11=", "371=11|373=4"),
        ("35=D|34=2|0=x", "371=0|373=0"),
        ("35=D|34=2|34=2", "371=34|373=13"),
        ("35=D|34=2|52=yesterday", "371=52|373=6"),
        ("35=D|34=2|43=maybe", "371=43|373=6"),
        ("35=D|34=2|95=999999999|96=x", "371=95|373=5"),
        ("35=*|34=2", "372=*|373=11"),
        ("35=D|34=2|115=FIRM|128=DESK|11=", "128=FIRM|115=DESK"),
    ] {
        let mut gateway = Link::logged_on().gateway;
        gateway.receive_from_peer(fields);
        gateway.receive_from_peer("35=D|34=3|11=next");
        gateway.expect(&[&format!("35=3|45=2|{reject}")]);
        assert_eq!(gateway.received, ["next"]);
    }
}

#[test]
fn a_reject_gives_only_reasons_that_its_version_has() {
    for (version, reason) in [(Version::Fix42, "373="), (Version::Fix44, "373=13")] {
        let mut gateway = Link::new(|config| config.version = version).log_on().gateway;
        gateway.receive_from_peer("35=D|34=2|34=2");
        gateway.expect(&[reason]);
    }
    let mut gateway = Link::new(|config| config.version = Version::Fix50Sp2).log_on().gateway;
    gateway.receive_from_peer("35=D|34=2|1128=6");
    gateway.expect(&["35=3|373=18"]);
}

#[test]
fn a_message_from_another_party_or_another_time_ends_the_session() {
    for (fields, reason) in [
        ("49=OTHER", "373=9"),
        ("56=OTHER", "373=9"),
        ("52=20260302-08:57:59", "373=10"),
        ("43=Y|122=20260302-09:00:01", "373=10"),
    ] {
        let mut gateway = Link::logged_on().gateway;
        gateway.receive_from_peer(&format!("35=D|34=2|{fields}|11=a"));
        gateway.expect(&[reason, "35=5"]);
        assert!(gateway.received.is_empty());
    }
}

#[test]
fn a_message_with_no_number_ends_the_session() {
    let mut gateway = Link::logged_on().gateway;
    gateway.receive_from_peer("35=D|11=a");
    gateway.expect(&["35=5"]);
    assert!(gateway.ending().is_some() && gateway.received.is_empty());
}

#[test]
fn a_reject_is_never_answered_however_malformed() {
    let mut gateway = Link::logged_on().gateway;
    gateway.receive_from_peer("35=3|34=2|45=|0=x");
    gateway.receive_from_peer("35=3|34=2|43=Y");
    gateway.expect(&[]);
    assert_eq!(gateway.numbers().0, 3);
}

#[test]
fn a_garbled_message_uses_no_number_and_is_recovered() {
    let mut link = Link::logged_on();
    link.member.send(["a"]);
    let mut garbled = link.member.write().concat();
    garbled[30] ^= 1;
    link.gateway.read(&garbled);
    link.gateway.expect(&[]);
    link.member.send(["b"]);
    link.settle();
    assert_eq!(link.gateway.received, ["a", "b"]);
}

#[test]
fn a_body_length_that_cannot_be_followed_ends_the_connection_at_once() {
    let mut gateway = Link::logged_on().gateway;
    gateway.read(b"8=FIX.4.4\x019=999999999\x01");
    gateway.expect(&["35=5"]);
    assert_eq!(gateway.ending(), Some(Disconnect::Unreadable));
}

#[test]
fn a_strict_session_wants_orig_sending_time_on_all_that_is_resent_but_gap_fills() {
    let xml = "<fix><messages><message msgtype='D'/></messages></fix>";
    let dictionary = Arc::new(Dictionary::parse(xml).unwrap());
    let mut gateway = Link::new(|c| c.dictionary = Some(dictionary.clone())).log_on().gateway;
    gateway.receive_from_peer("35=D|34=2|11=a");
    gateway.receive_from_peer("35=D|34=3|43=Y");
    gateway.receive_from_peer("35=4|34=4|43=Y|123=Y|36=9");
    gateway.expect(&["35=3|371=11", "35=3|371=122"]);
    assert_eq!(gateway.numbers().0, 9);
}
