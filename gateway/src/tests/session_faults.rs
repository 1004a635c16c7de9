//! Inputs that have broken other FIX engines. Those that need sockets are among the binary's tests.

use std::time::Duration;

use varco_fix::{Disconnect, SeqNum};

use super::rig::Rig;

#[test]
fn a_member_that_rejects_each_refusal_gets_no_reply() {
    let mut rig = Rig::with(&[("A1", "tps = 1")]);
    rig.forward("A1", "first", "");
    for _ in 0..20 {
        rig.order("A1", "over", "");
        let seq = rig.expect("A1", "35=j").at(34);
        rig.send("A1", &format!("35=3|45={seq}|58="));
        rig.send("A1", &format!("35=j|45={seq}|372=j|380=3"));
        rig.expect_nothing("A1");
    }
}

#[test]
fn a_reset_logon_that_is_not_number_one_resets_nothing() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.log_out("A1");
    rig.connect("A1");
    rig.send("A1", "35=A|34=5|98=0|108=0|141=Y");
    rig.expect("A1", "35=5|34=4|58=ResetSeqNumFlag(141) needs MsgSeqNum 1*");
    assert!(rig.log_on("A1").matches("34=5"));
    rig.expect_nothing("A1");
}

#[test]
fn a_timer_during_a_reset_logon_sends_nothing_ahead_of_the_logon() {
    let mut rig = Rig::new();
    rig.log_out("A1");
    rig.log_on_with("A1", "108=1");
    rig.hang_up("A1", true);
    rig.connect("A1");
    rig.wait_ms(5000);
    rig.send("A1", "35=A|34=1|98=0|108=1|141=Y");
    rig.expect("A1", "35=A|34=1|141=Y");
}

#[test]
fn an_order_as_the_first_message_closes_the_connection() {
    let mut rig = Rig::new();
    rig.log_out("A1");
    rig.connect("A1");
    rig.order("A1", "eager", "");
    assert_eq!(rig.peer("A1").ended, Some(Disconnect::NotLogon));
    rig.expect_nothing("A1");
    rig.expect_nothing("VENUE");
}

#[test]
fn a_silent_member_is_tested_then_dropped_and_may_then_return() {
    let mut rig = Rig::new();
    rig.log_out("A1");
    rig.log_on_with("A1", "108=10");
    rig.wait_ms(12_000);
    rig.expect("A1", "35=0");
    rig.expect("A1", "35=1");
    rig.wait_ms(10_000);
    assert_eq!(rig.peer("A1").ended, Some(Disconnect::HeartbeatTimeout));
    rig.log_on("A1");
}

#[test]
fn an_early_resend_request_is_served_and_our_own_gap_is_asked_for_once() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.send("A1", "35=0");
    rig.log_out("A1");
    rig.peer("A1").next_out = 8;
    rig.log_on("A1");
    rig.expect("A1", "35=2|7=5|16=0");
    rig.send("A1", "35=2|7=2|16=2");
    rig.expect("A1", "35=8|34=2|43=Y");
    rig.send("A1", "35=4|34=5|43=Y|122=NOW|123=Y|36=8");
    rig.forward("A1", "tenth", "");
    rig.expect_nothing("A1");
}

#[test]
fn a_resend_gap_fills_each_run_of_session_messages() {
    let mut rig = Rig::new();
    (2..=22).for_each(|_| rig.send("A1", "35=1|112=x"));
    for is_application in [true, false, true, true, false] {
        if is_application { rig.order("A1", "bad", "44=151") } else { rig.send("A1", "35=1|112=x") }
    }
    rig.drain("A1");
    rig.send("A1", "35=2|7=23|16=0");
    for wanted in ["35=8|34=23", "35=4|34=24|36=25", "35=8|34=25", "35=8|34=26", "35=4|34=27|36=28"]
    {
        rig.expect("A1", &format!("{wanted}|43=Y"));
    }
    rig.expect_nothing("A1");
}

#[test]
fn a_gap_fill_past_what_was_asked_for_is_believed() {
    let mut rig = Rig::new();
    (2..10).for_each(|_| rig.send("A1", "35=0"));
    rig.send("A1", "35=0|34=20");
    rig.expect("A1", "35=2|7=10");
    rig.send("A1", "35=4|34=10|43=Y|122=NOW|123=Y|36=40");
    rig.forward("A1", "new", "34=40");
    rig.wait_ms(60_000);
    rig.expect_nothing("A1");
}

#[test]
fn any_well_formed_message_is_a_sign_of_life_during_a_slow_replay() {
    let mut rig = Rig::new();
    rig.log_out("A1");
    rig.peer("A1").next_out = 100;
    rig.log_on_with("A1", "108=2");
    for seq in 3..12 {
        rig.wait_ms(3000);
        rig.send("A1", "35=0|112=TEST");
        rig.wait_ms(3000);
        rig.send("A1", &format!("35=4|34={seq}|43=Y|122=NOW|123=Y|36={}", seq + 1));
    }
    assert_eq!(rig.peer("A1").ended, None);
}

#[test]
fn a_gap_that_is_never_filled_ends_the_session_at_a_deadline() {
    let mut rig = Rig::new();
    rig.peer("A1").next_out += 1;
    let padding = format!("58={}", "x".repeat(4000));
    for n in 0..1000 {
        rig.order("A1", &n.to_string(), &padding);
        rig.wait_ms(20);
    }
    rig.expect("A1", "35=2|7=2");
    rig.expect("A1", "35=5");
    assert_eq!(rig.peer("A1").ended, Some(Disconnect::GapNotFilled(SeqNum::new(2))));
    rig.expect_nothing("VENUE");
}

#[test]
fn a_long_resend_is_streamed_in_slices_while_others_trade() {
    let mut rig = Rig::with(&[("A1", "tps = 100000")]);
    (0..5000).for_each(|_| rig.order("A1", "bad", "44=151"));
    rig.drain("A1");
    let (request, id, now) = (rig.encode("A1", "35=2|7=1|16=0"), rig.id("A1"), rig.now);
    rig.node().engine.handle_input(id, &request, now);
    assert!(rig.node().engine.output(id).len() < 20_000);
    let (order, other) = (rig.encode("A2", &super::rig::order("D", "new", "")), rig.id("A2"));
    rig.node().engine.handle_input(other, &order, now);
    rig.deliver();
    rig.expect("VENUE", "35=D");
    rig.settle();
    let numbers: Vec<_> = rig.drain("A1").iter().map(|sent| sent.at(34)).collect();
    assert_eq!(numbers, (1..=5001).map(|seq| seq.to_string()).collect::<Vec<_>>());
}

#[test]
fn next_expected_msg_seq_num_brings_a_replay_nothing_or_a_logout() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.hang_up("A1", false);
    assert!(rig.log_on_with("A1", "789=2").matches("34=3|789=4"));
    rig.expect("A1", "35=8|34=2|43=Y");
    rig.expect("A1", "35=4|34=3|36=4");
    rig.hang_up("A1", false);
    rig.log_on_with("A1", "789=4");
    rig.expect_nothing("A1");
    rig.hang_up("A1", false);
    rig.connect("A1");
    rig.send("A1", "35=A|98=0|108=0|789=6");
    rig.expect("A1", "35=5|58=NextExpectedMsgSeqNum(789) too high*");
}

#[test]
fn a_time_just_past_the_second_keeps_its_leading_zeros() {
    let mut rig = Rig::new();
    rig.wait(Duration::from_nanos(1234));
    assert!(
        rig.forward("A1", "a", "60=20261218-09:00:00.000001234")
            .matches("52=20261218-09:00:00.000")
    );
    rig.wait_ms(7);
    assert!(rig.forward("A1", "b", "60=20261218-09:00:00").matches("52=20261218-09:00:00.007"));
}

#[test]
fn an_absurd_length_costs_only_its_own_connection_or_message() {
    let mut rig = Rig::new();
    for length in [String::new(), "9".repeat(60), "999999999".to_owned()] {
        rig.feed("A1", format!("8=FIX.4.4\x019={length}\x0135=0\x01").as_bytes());
        rig.expect("A1", "35=5|58=BodyLength(9)*");
        assert_eq!(rig.peer("A1").ended, Some(Disconnect::Unreadable));
        rig.log_on("A1");
    }
    rig.order("A1", "data", "354=999999999|355=x");
    rig.expect("A1", "35=3|371=354");
    rig.forward("A2", "unaffected", "");
}

#[test]
fn a_garbled_message_gets_no_reply_and_uses_no_number() {
    let mut rig = Rig::new();
    let mut garbled = rig.encode("A1", &super::rig::order("D", "new", "34=2"));
    garbled[40] ^= 1;
    rig.feed("A1", &garbled);
    rig.expect_nothing("A1");
    rig.forward("A1", "new", "");
}

#[test]
fn a_member_that_stops_reading_is_cut_off_and_recovers_by_resend() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.peer("A1").reads = false;
    rig.report(&order, "150=F|39=1|17=T1|32=1|31=100");
    rig.open("A2", "unaffected", "");
    rig.wait_ms(30_000);
    assert_eq!(rig.peer("A1").ended, Some(Disconnect::SlowReader));
    rig.peer("A1").reads = true;
    rig.log_on("A1");
    rig.send("A1", "35=2|7=3|16=3");
    rig.expect("A1", "17=T1|43=Y");
}

#[test]
fn a_step_cut_short_in_the_journal_is_lost_whole_and_so_was_never_sent() {
    let mut rig = Rig::new();
    rig.open("A1", "whole", "");
    rig.forward("A1", "torn", "");
    let end = rig.node().journal.end().offset;
    let segment = rig.folder.path().join("data/journal-00000001.log");
    let file = std::fs::OpenOptions::new().write(true).open(segment).unwrap();
    std::os::unix::fs::FileExt::write_all_at(&file, &[0; 20], u64::from(end) - 20).unwrap();
    rig.restart();
    assert!(rig.log_on("VENUE").matches("34=3"));
    rig.log_on("A1");
    rig.expect("A1", "35=2|7=3");
    rig.forward("A1", "torn", "34=3|43=Y|122=NOW");
}

#[test]
fn nothing_of_an_old_connection_reaches_the_new_one() {
    let mut rig = Rig::new();
    rig.log_out("A1");
    rig.log_on_with("A1", "108=1");
    rig.peer("A1").reads = false;
    rig.order("A1", "bad", "44=151");
    rig.order("A1", "early", "34=9");
    rig.hang_up("A1", false);
    rig.peer("A1").reads = true;
    rig.log_on_with("A1", "108=0");
    (6..9).for_each(|_| rig.send("A1", "35=0"));
    rig.wait_ms(60_000);
    rig.expect_nothing("A1");
    rig.expect_nothing("VENUE");
}

#[test]
fn a_flood_of_session_messages_ends_in_a_logout() {
    let mut rig = Rig::new();
    (0..5000).for_each(|_| rig.send("A1", "35=0"));
    rig.expect_nothing("A1");
    (0..2).for_each(|_| rig.send("A1", "35=0"));
    rig.expect("A1", "35=5|58=Too many session messages");
}
