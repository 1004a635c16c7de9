//! No report is lost or misdelivered, however the venue writes it.

use std::time::Duration;

use super::rig::{Rig, Sent};

const FILL: &str = "150=F|39=1|32=4|31=100|14=4|151=6";
const ANONYMOUS: &str = "!11|37=7";

/// A1's order in ALFA and B42's in BETA, both with the OrderID 7.
fn sharing_an_order_id(rig: &mut Rig) -> [Sent; 2] {
    [("A1", ""), ("B42", "55=BETA|38=100|44=10")].map(|(member, terms)| {
        let order = rig.forward(member, "new", terms);
        rig.report(&order, "150=0|39=0|37=7");
        rig.expect(member, "150=0");
        order
    })
}

#[track_caller]
fn assert_unrouted(rig: &mut Rig, why: &str) {
    let listed = rig.listed(|view, all| view.list_unrouted(all));
    assert!(listed[0]["why"].as_str().unwrap().contains(why), "{}", listed[0]);
    ["A1", "A2", "B42"].into_iter().for_each(|member| rig.expect_nothing(member));
}

#[test]
fn a_fill_with_faulty_fields_reaches_its_member_and_counts() {
    for fault in
        ["58=", "1=|375=", "99999=x", "+31=100", "32=4.0000000000000001|14=3.99999999999999"]
    {
        let mut rig = Rig::new();
        let order = rig.open("A1", "new", "");
        rig.report(&order, &format!("{FILL}|{fault}"));
        assert!(!rig.expect("A1", "150=F|11=new").0.contains("=|"), "{fault}");
        assert_eq!(rig.exposure("ALPHA"), ["600", "400"], "{fault}");
        rig.expect_nothing("VENUE");
    }
}

#[test]
fn a_fill_with_an_old_sending_time_is_taken() {
    let mut rig = Rig::new();
    let id = rig.open("A1", "new", "").at(11);
    let fill = rig.encode("VENUE", &format!("35=8|11={id}|37=O{id}|17=T|55=ALFA|54=1|{FILL}"));
    rig.now = rig.now + Duration::from_secs(180);
    rig.feed("VENUE", &fill);
    rig.expect("A1", "150=F|11=new");
    assert_eq!(rig.peer("VENUE").ended, None);
}

#[test]
fn an_order_id_is_read_with_its_instrument_for_finished_orders_too() {
    let mut rig = Rig::new();
    let [alfa, beta] = sharing_an_order_id(&mut rig);
    rig.report(&beta, &format!("150=4|39=4|151=0|{ANONYMOUS}"));
    rig.expect("B42", "150=4|11=new");
    rig.report(&alfa, &format!("150=F|39=2|17=T|32=10|31=100|14=10|151=0|{ANONYMOUS}"));
    rig.expect("A1", "150=F|11=new");
    rig.report(&alfa, &format!("150=H|39=4|19=T|151=0|{ANONYMOUS}"));
    rig.expect("A1", "150=H|11=new");
    rig.expect_nothing("B42");
}

#[test]
fn with_no_instrument_only_deliver_to_comp_id_tells_two_firms_apart() {
    let mut rig = Rig::new();
    let [_, beta] = sharing_an_order_id(&mut rig);
    rig.report(&beta, &format!("150=4|39=4|151=0|!55|{ANONYMOUS}"));
    assert_unrouted(&mut rig, "several orders have its OrderID");
    rig.report(&beta, &format!("150=4|39=4|151=0|!55|128=B42|{ANONYMOUS}"));
    rig.expect("B42", "150=4|55=BETA");
}

#[test]
fn a_report_whose_identifiers_conflict_is_listed_and_its_order_asked_about() {
    for (identifier, why) in [
        ("128=B42", "DeliverToCompID"),
        ("55=BETA", "instrument"),
        ("41=OTHER", "OrigClOrdID"),
        ("37=OOTHER", "OrderID"),
    ] {
        let mut rig = Rig::new();
        let (order, other) = (rig.open("A1", "new", ""), rig.open("B42", "other", ""));
        rig.report(&order, &format!("{FILL}|{}", identifier.replace("OTHER", &other.at(11))));
        assert_unrouted(&mut rig, why);
        rig.expect("VENUE", &format!("35=H|11={}", order.at(11)));
    }
}

#[test]
fn a_report_for_nobody_stays_listed_after_a_restart() {
    let mut rig = Rig::new();
    rig.send("VENUE", &format!("35=8|11=unknown|37=9|17=T|55=ALFA|54=1|{FILL}"));
    rig.restart();
    assert_unrouted(&mut rig, "no order, quote or member");
    assert_eq!(rig.snapshot().unrouted.count(), 1);
}

#[test]
fn after_the_journal_is_lost_an_order_is_adopted_from_its_fill_and_can_be_killed() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.wait_ms(1);
    std::fs::remove_dir_all(rig.folder.path().join("data")).unwrap();
    rig.restart();
    ["VENUE", "A1"].into_iter().for_each(|peer| _ = rig.log_on_with(peer, "141=Y"));
    rig.report(&order, &format!("{FILL}|38=10|44=100|128=A1"));
    rig.expect("A1", "150=F|32=4");
    assert_eq!(rig.exposure("ALPHA"), ["600", "400"]);
    rig.expect("VENUE", "35=H");
    rig.kill("A1");
    rig.expect("VENUE", &format!("35=F|41={0}|37=O{0}", order.at(11)));
}

#[test]
fn a_fill_under_an_order_id_that_was_never_heard_is_not_taken_for_a_second_order() {
    let mut rig = Rig::new();
    let order = rig.forward("A1", "new", "");
    rig.report(&order, &format!("{FILL}|128=A1|{ANONYMOUS}"));
    rig.expect("A1", "150=F|37=7");
    let status_request = rig.expect("VENUE", "35=H");
    rig.give_status(&status_request, "37=7|39=1|14=4|151=6|6=100");
    assert_eq!(rig.exposure("ALPHA"), ["600", "400"]);
}

#[test]
fn while_reports_may_be_lost_an_exec_id_alone_does_not_say_whose_a_bust_is() {
    let mut rig = Rig::new();
    let (traded, unanswered) = (rig.open("A1", "new", ""), rig.forward("B42", "new", ""));
    rig.report(&traded, &format!("{FILL}|17=1"));
    rig.drain("A1");
    rig.hang_up("VENUE", false);
    rig.log_on_with("VENUE", "141=Y");
    rig.drain("A1");
    rig.report(&unanswered, &format!("150=H|39=0|19=1|{ANONYMOUS}"));
    assert_unrouted(&mut rig, "only an ExecID");
    assert_eq!(rig.exposure("ALPHA"), ["600", "400"]);
}
