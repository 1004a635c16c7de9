//! Reloading while members trade.

use std::fs;

use varco_fix::Version;

use crate::{
    desk::{Desk, READER, READER_TABLE, eventually, tables},
    site::{PASSWORD, member, order},
};

#[test]
fn sighup_brings_in_members_and_instruments_and_drops_only_who_was_removed() {
    let desk = Desk::start(&(tables(&["STAYS"]) + &member("GOES", "cancel_on_disconnect = true")));
    let (mut stays, mut goes) = (desk.log_on("STAYS"), desk.log_on("GOES"));
    goes.trade("kept");

    desk.configure(&tables(&["COMES", "STAYS"]));
    let instruments =
        "symbol,market,class,static_price,tick\nNEW,EXM,share,99,1\nALFA,EXM,share,10,1\n";
    fs::write(desk.file("instruments.csv"), instruments).unwrap();
    desk.hang_up();
    eventually("the reload", || desk.log().contains("reloaded: members 2, instruments 2"));

    goes.expect("|58=the session is no longer configured|");
    drop(goes);
    stays.send("D", &order("collared"));
    stays.expect("|58=PRICE_COLLAR:");
    for mut member in [stays, desk.log_on("COMES")] {
        member.send("D", &order("listed").replace("ALFA", "NEW"));
        member.expect("|150=0|");
    }
    let mut goes = desk.connect("GOES");
    goes.send_logon(&format!("554={PASSWORD}|"));
    goes.expect_close();
    assert_eq!(desk.get("orders?member=GOES")["items"][0]["status"], "new");
    assert_eq!(desk.get("actions")["items"][0]["who"], "SIGHUP");
}

#[test]
fn a_bad_file_changes_nothing_and_says_why() {
    let desk = Desk::start(&tables(&["A"]));
    let mut a = desk.log_on("A");
    desk.configure(&tables(&["B"]));
    fs::write(desk.file("instruments.csv"), "symbol,market,class\nALFA,MOON,share\n").unwrap();
    desk.ctl_fails("reload", 1, "instruments.csv, row 2");
    a.trade("still");
    assert_eq!(desk.get("members")["items"].as_array().unwrap().len(), 1);
    assert!(desk.metrics().contains("varco_reload_failed 1\n"));

    desk.configure(&tables(&["A"]));
    assert_eq!(desk.ctl("reload"), "reloaded: members 1, instruments 2, rulebook borsa-70\n");
    assert!(desk.metrics().contains("varco_reload_failed 0\n"));
}

#[test]
fn keys_that_need_a_restart_are_named_and_the_rest_take_effect() {
    let desk = Desk::start(&tables(&["A"]));
    let changed = tables(&["A", "B"]).replace("VENUE", "OTHER").replace(READER_TABLE, "");
    desk.configure(&format!("busy_poll = true\n{changed}"));
    let answer: serde_json::Value = serde_json::from_str(&desk.ctl("reload --json")).unwrap();
    assert_eq!(answer["needs_restart"], serde_json::json!(["busy_poll", "upstream"]));
    desk.log_on("B").trade("routed");
    assert_eq!(desk.http("GET /metrics", READER, "").0, 401);
}

#[test]
fn a_new_fix_version_waits_for_the_members_next_logon() {
    let desk = Desk::start(&tables(&["A"]));
    let mut old = desk.log_on("A");
    desk.configure(&(tables(&[]) + &member("A", "fix = \"5.0SP2\"")));
    desk.ctl("reload");
    old.trade("as-before");
    old.send("5", "");
    old.expect("|35=5|");

    let mut new = desk.connect("A");
    (new.version, new.next_out) = (Version::Fix50Sp2, old.next_out);
    new.send_logon(&format!("1137=9|554={PASSWORD}|"));
    assert!(new.expect("|35=A|").starts_with("8=FIXT.1.1|"));
    new.trade("after");
}

#[test]
fn no_order_is_lost_or_refused_while_reloads_follow_one_another() {
    let desk = Desk::start(&tables(&["A"]));
    let mut a = desk.log_on("A");
    std::thread::scope(|scope| {
        let reloads = scope.spawn(|| (0..10).for_each(|_| drop(desk.ctl("reload"))));
        for number in (0..).take_while(|&number| number < 10 || !reloads.is_finished()) {
            a.trade(&number.to_string());
            // Well within its quota.
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    });
    assert_eq!(desk.get("members")["items"][0]["rejected"], 0);
}
