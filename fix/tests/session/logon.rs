use varco_fix::{Disconnect, Parser, Role, Version, logon_password};

use crate::link::Link;

const LOGON: &str = "35=A|98=0|108=30";

#[test]
fn each_version_logs_on_with_its_own_fields_and_carries_messages_both_ways() {
    for (version, fields) in Version::ALL.into_iter().zip([
        "8=FIX.4.2|553=anna|95=6|96=***|554=",
        "8=FIX.4.4|553=anna|554=***|1137=",
        "8=FIXT.1.1|553=anna|554=***|1137=9",
    ]) {
        let mut link = Link::new(|config| {
            config.version = version;
            if config.role == Role::Initiator {
                (config.username, config.password) = (Some("anna".into()), Some("secret".into()));
            }
        });
        link.connect();
        let logon = link.member.write().concat();
        assert_eq!(logon_password(&Parser::default().parse(&logon)), Some(&b"secret"[..]));
        link.gateway.read(&logon);
        link.settle();
        link.member.expect(&[fields]);
        link.gateway.expect(&["35=A|34=1|98=0|108=30|96=|554="]);

        link.member.send(["order"]);
        link.gateway.send(["report"]);
        link.settle();
        assert_eq!([link.gateway.received, link.member.received], [["order"], ["report"]]);
    }
}

#[test]
fn an_invalid_first_message_gets_no_reply_and_changes_no_number() {
    for first in [
        "35=D|34=2|11=a",
        "35=A|34=1|49=OTHER|98=0|108=30|141=Y",
        "35=A|34=1|52=20260302-09:02:01|98=0|108=30|141=Y",
        "35=A|34=1|98=1|108=30|141=Y",
        "35=A|34=1|98=0|108=-1|141=Y",
        "35=A|34=1|98=0|108=99999999999999999999|141=Y",
        "35=A|98=0|108=30|141=Y",
    ] {
        let mut link = Link::logged_on();
        link.connect();
        link.gateway.receive_from_peer(first);
        link.gateway.expect(&[]);
        let ending = link.gateway.ending();
        assert!(matches!(ending, Some(Disconnect::NotLogon | Disconnect::InvalidLogon(_))));
        assert_eq!((link.gateway.numbers(), link.gateway.received.len()), ((2, 2), 0), "{first}");
    }
}

#[test]
fn a_connection_that_sends_nothing_or_garbage_is_closed() {
    let mut link = Link::new(|_| {});
    link.connect();
    link.gateway.wait(9);
    assert_eq!(link.gateway.ending(), None);
    link.gateway.wait(1);
    assert_eq!(link.gateway.ending(), Some(Disconnect::LogonTimeout));

    link.connect();
    link.gateway.read(b"GET / HTTP/1.1\r\n");
    assert!(matches!(link.gateway.ending(), Some(Disconnect::GarbledLogon(_))));
}

#[test]
fn a_logon_with_too_low_a_number_is_told_the_right_one() {
    let mut link = Link::new(|_| {});
    link.gateway.resume(7, 1);
    link.reconnect();
    let why = "MsgSeqNum too low, expecting 7 but received 1";
    assert_eq!(link.member.ending(), Some(Disconnect::LogonRefused(why.into())));
    assert_eq!(link.gateway.numbers().0, 7);
}

#[test]
fn a_reset_starts_both_ends_from_one_even_if_its_first_logon_is_lost() {
    let mut link = Link::logged_on();
    link.gateway.send(["old"]);
    link.disconnect();
    link.member.session.reset(&mut link.member.store);
    link.connect();
    link.member.expect(&["35=A|34=1|141=Y"]);
    link.reconnect();
    link.member.expect(&["35=A|34=1|141=Y"]);
    link.gateway.expect(&["35=A|34=1|141=Y"]);
    link.reconnect();
    link.member.expect(&["35=A|34=2|141="]);
    assert!(link.member.received.is_empty());
}

#[test]
fn a_reset_flag_on_another_number_than_one_resets_nothing() {
    let mut link = Link::logged_on();
    link.connect();
    link.gateway.receive_from_peer(&format!("{LOGON}|34=5|141=Y"));
    link.gateway.expect(&["35=5|34=2"]);
    assert_eq!(link.gateway.numbers(), (2, 3));
}

#[test]
fn neither_a_timer_nor_a_report_gets_ahead_of_the_answer_to_a_reset_logon() {
    let mut link =
        Link::new(|config| config.heartbeat = std::time::Duration::from_secs(1)).log_on();
    link.connect();
    link.gateway.wait(5);
    link.gateway.send(["report"]);
    link.gateway.receive_from_peer(&format!("{LOGON}|34=1|141=Y"));
    link.gateway.expect(&["35=A|34=1|141=Y"]);
}

#[test]
fn an_initiator_follows_a_reset_that_it_did_not_ask_for() {
    let mut link = Link::new(|_| {});
    link.member.resume(40, 50);
    link.connect();
    link.member.receive_from_peer(&format!("{LOGON}|34=1|141=Y"));
    link.member.send(["order"]);
    link.member.expect(&["35=A|34=50", "35=D|34=2"]);
}

#[test]
fn a_live_session_takes_a_second_logon_only_as_a_reset_with_the_same_password() {
    for (logon, reply) in [
        ("34=1|141=Y|554=secret", "35=A|34=1|141=Y"),
        ("34=1|141=Y|554=wrong", "35=5|34=2"),
        ("34=2|554=secret", "35=5|34=2"),
    ] {
        let mut link = Link::new(|config| {
            config.password = (config.role == Role::Initiator).then(|| "secret".into());
        })
        .log_on();
        link.gateway.receive_from_peer(&format!("{LOGON}|{logon}"));
        link.gateway.expect(&[reply]);
    }
}

#[test]
fn next_expected_msg_seq_num_gets_a_replay_if_low_nothing_if_equal_and_a_logout_if_high() {
    let cases: [(u64, &[&str]); 3] = [
        (3, &["35=A|34=4|789=3", "35=D|34=3|43=Y|11=b", "35=4|34=4|123=Y|36=5"]),
        (4, &["35=A|34=4|789=3"]),
        (5, &["35=5|34=4"]),
    ];
    for (next_expected, replies) in cases {
        let mut link = Link::logged_on();
        link.gateway.send(["a", "b"]);
        link.connect();
        link.gateway.receive_from_peer(&format!("{LOGON}|34=2|789={next_expected}"));
        link.gateway.expect(replies);
    }
}

#[test]
fn an_order_sent_while_the_logon_is_in_flight_does_not_wait_for_a_heartbeat() {
    let mut link = Link::new(|_| {});
    link.connect();
    link.member.send(["early"]);
    link.settle();
    assert_eq!(link.gateway.received, ["early"]);
}

#[test]
fn a_logout_is_answered_and_what_crosses_it_still_arrives() {
    let mut link = Link::logged_on();
    link.member.log_out("end of day");
    link.gateway.send(["fill"]);
    link.settle();
    link.gateway.expect(&["35=D", "35=5|34=3"]);
    assert_eq!(link.member.received, ["fill"]);
    for end in [link.member, link.gateway] {
        assert_eq!(end.ending(), Some(Disconnect::LoggedOut("end of day".into())));
    }
}

#[test]
fn an_unanswered_logout_ends_the_connection_anyway() {
    let mut gateway = Link::logged_on().gateway;
    gateway.log_out("bye\x0135=D");
    gateway.wait(1);
    assert_eq!(gateway.ending(), None);
    gateway.wait(1);
    assert!(matches!(gateway.ending(), Some(Disconnect::Dismissed(_))));
    gateway.expect(&["35=5|58=bye 35=D"]);
}

#[test]
fn nothing_of_an_old_connection_reaches_the_next() {
    let mut link = Link::logged_on();
    link.gateway.receive_from_peer("35=D|34=3|11=early");
    link.gateway.log_out("bye");
    link.connect();
    link.gateway.wait(5);
    link.gateway.receive_from_peer(&format!("{LOGON}|34=2"));
    link.gateway.wait(20);
    link.gateway.expect(&["35=A|34=4"]);
    assert!(link.gateway.session.is_active() && link.gateway.received.is_empty());
}
