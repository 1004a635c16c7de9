//! What the journal keeps.

use std::{fs, time::Duration};

use super::rig::Rig;

#[test]
fn a_restart_keeps_numbers_open_orders_and_used_identifiers() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.restart();
    assert!(rig.log_on("VENUE").matches("34=3|!141"));
    assert!(rig.log_on("A1").matches("34=3"));
    rig.report(&order, "150=F|39=1|32=1|31=100");
    rig.expect("A1", "150=F|11=new|34=4");
    rig.order("A1", "new", "");
    rig.expect("A1", "58=DUPLICATE_ID:*");
    rig.cancel("A1", "cancel", "new");
    let cancel = rig.expect("VENUE", &format!("35=F|41={0}|37=O{0}", order.at(11)));
    assert_ne!(cancel.at(11), order.at(11));
}

#[test]
fn an_order_id_that_the_venue_repeats_leads_to_each_of_its_orders_after_a_snapshot_too() {
    let mut rig = Rig::new();
    for name in ["first", "second", "third"] {
        let order = rig.forward("A1", name, "");
        rig.report(&order, "150=0|39=0|37=SAME");
    }
    let (venue, loaded) = (rig.id("VENUE"), rig.snapshot());
    for ledger in [rig.node().engine.ledger(), &loaded] {
        assert_eq!(ledger.orders.by_order_id(venue, b"SAME").count(), 3);
    }
}

#[test]
fn upstream_identifiers_are_not_reused_even_if_the_journal_is_lost() {
    let mut rig = Rig::new();
    let before = rig.forward("A1", "new", "");
    rig.wait_ms(1);
    std::fs::remove_dir_all(rig.folder.path().join("data")).unwrap();
    rig.restart();
    rig.log_on_with("VENUE", "141=Y");
    rig.log_on_with("A1", "141=Y");
    assert_ne!(rig.forward("A1", "new", "").at(11), before.at(11));
    rig.report(&before, "150=F|39=2|32=10|31=100");
    rig.expect_nothing("A1");
}

#[test]
fn an_order_that_the_venue_missed_is_resent_once_asked_for() {
    let mut rig = Rig::new();
    let order = rig.forward("A1", "new", "");
    rig.restart();
    rig.log_on("VENUE");
    rig.send("VENUE", "35=2|7=2|16=0");
    rig.expect("VENUE", &format!("35=D|34=2|43=Y|11={}|122={}|115=A1", order.at(11), order.at(52)));
    rig.expect("VENUE", "35=4|34=3|36=4|123=Y");
}

#[test]
fn an_order_asked_for_too_late_is_gap_filled_and_rejected_as_stale() {
    let mut rig = Rig::new();
    rig.open("A1", "answered", "");
    rig.forward("A1", "lost", "");
    rig.replace("A1", "amend", "answered", "44=101");
    rig.cancel("A1", "cancel", "answered");
    rig.hang_up("VENUE", false);
    rig.wait(Duration::from_millis(30_001));
    rig.log_on("VENUE");
    for _ in 0..2 {
        rig.send("VENUE", "35=2|7=3|16=5");
        rig.expect("VENUE", "35=4|34=3|36=5");
        rig.expect("VENUE", "35=F|34=5");
    }
    let mut told = rig.drain("A1");
    told.sort_by_key(|sent| sent.at(35));
    assert_eq!(told.len(), 2);
    assert!(told[0].matches("35=8|150=8|11=lost|103=8|58=STALE:*"));
    assert!(told[1].matches("35=9|11=amend|41=answered|434=2|58=STALE:*"));
}

#[test]
fn a_members_resent_order_is_new_if_it_was_never_seen_and_ignored_if_it_was() {
    let mut rig = Rig::new();
    rig.forward("A1", "seen", "");
    rig.peer("A1").next_out += 1;
    rig.restart();
    rig.log_on("VENUE");
    rig.log_on("A1");
    rig.expect("A1", "35=2|7=3|16=0");
    rig.order("A1", "seen", "34=2|43=Y|122=NOW");
    rig.order("A1", "unseen", "34=3|43=Y|122=NOW|38=7");
    rig.expect("VENUE", "35=D|38=7|!43");
    rig.expect_nothing("VENUE");
}

#[test]
fn a_reset_sends_again_just_the_reports_that_the_member_may_lack() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.log_out("A1");
    rig.report(&order, "150=F|39=1|17=T1|32=1|31=100");
    rig.restart();
    assert!(rig.log_on_with("A1", "141=Y").matches("34=1|141=Y"));
    rig.expect("A1", "34=2|97=Y|150=F|17=T1|11=new");
    rig.expect_nothing("A1");
    // A connection that breaks proves nothing, so the fill counts as undelivered again.
    rig.hang_up("A1", false);
    rig.log_on_with("A1", "141=Y");
    assert_eq!(rig.expect("A1", "17=T1").0.matches("|97=Y").count(), 1);
    rig.hang_up("A1", true);
    rig.log_on_with("A1", "141=Y");
    rig.expect_nothing("A1");
}

#[test]
fn a_report_that_is_lost_with_a_moved_segment_raises_one_alarm() {
    for (logon, request) in [("141=Y", None), ("", Some("35=2|7=1|16=0"))] {
        let mut rig = Rig::new();
        let order = rig.open("A1", "new", "");
        rig.log_out("A1");
        rig.report(&order, "150=F|39=1|17=T1|32=1|31=100");
        rig.report(&order, "150=F|39=1|17=T2|32=1|31=100");
        fs::remove_file(rig.folder.path().join("data/journal-00000001.log")).unwrap();

        let log = tempfile::NamedTempFile::new().unwrap();
        let subscriber = tracing_subscriber::fmt().with_writer(log.reopen().unwrap()).finish();
        tracing::subscriber::with_default(subscriber, || {
            rig.log_on_with("A1", logon);
            if let Some(request) = request {
                rig.send("A1", request);
            }
        });
        let log = fs::read_to_string(log.path()).unwrap();
        assert_eq!(log.matches("ALARM: A1: segment 1 is missing").count(), 1, "{log}");
    }
}

#[test]
fn a_member_that_leaves_before_asking_for_its_gap_still_gets_those_reports() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.log_out("A1");
    rig.report(&order, "150=F|39=1|17=T1|32=1|31=100");
    rig.log_on("A1");
    rig.log_out("A1");
    rig.log_on_with("A1", "141=Y");
    rig.expect("A1", "97=Y|17=T1");
}

#[test]
fn a_new_report_waits_behind_those_that_are_undelivered() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "38=1000");
    rig.log_out("A1");
    let fill =
        |rig: &mut Rig, n: usize| rig.report(&order, &format!("150=F|39=1|17=T{n}|32=1|31=100"));
    (0..500).for_each(|n| fill(&mut rig, n));
    rig.peer("A1").reads = false;
    rig.connect("A1");
    rig.send("A1", "35=A|34=1|98=0|108=0|141=Y");
    fill(&mut rig, 500);
    rig.peer("A1").reads = true;
    rig.send("A1", "35=0|34=2");
    let exec_ids: Vec<_> =
        rig.drain("A1").iter().filter_map(|sent| sent.get(17).map(str::to_owned)).collect();
    assert_eq!(exec_ids, (0..=500).map(|n| format!("T{n}")).collect::<Vec<_>>());
}

#[test]
fn an_order_can_be_cancelled_after_its_instrument_is_delisted() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.configure(&[(
        "instruments",
        "symbol,market,class,static_price,tick\nBETA,EGM,share,10,0.01\n",
    )]);
    rig.restart();
    rig.log_on("VENUE");
    rig.log_on("A1");
    rig.send("A1", "35=q|11=all|530=1|55=ALFA|60=NOW");
    rig.expect("VENUE", "35=F|55=ALFA");
}
