//! Reloading while members trade.

use std::fs;

use varco_fix::Version;

use crate::{
    admin_gateway::{AdminGateway, READER, READER_TABLE, eventually, tables},
    gateway::{PASSWORD, member, order},
};

#[test]
fn sighup_brings_in_members_and_instruments_and_drops_only_who_was_removed() {
    let gateway =
        AdminGateway::start(&(tables(&["STAYS"]) + &member("GOES", "cancel_on_disconnect = true")));
    let (mut stays, mut goes) = (gateway.log_on("STAYS"), gateway.log_on("GOES"));
    goes.place_order("kept");

    gateway.configure(&tables(&["COMES", "STAYS"]));
    let instruments =
        "symbol,market,class,static_price,tick\nNEW,EXM,share,99,1\nALFA,EXM,share,10,1\n";
    fs::write(gateway.file("instruments.csv"), instruments).unwrap();
    gateway.send_sighup();
    eventually("the reload", || gateway.log().contains("reloaded: members 2, instruments 2"));

    goes.expect("|58=the session is no longer configured|");
    drop(goes);
    stays.send("D", &order("collared"));
    stays.expect("|58=PRICE_COLLAR:");
    for mut member in [stays, gateway.log_on("COMES")] {
        member.send("D", &order("listed").replace("ALFA", "NEW"));
        member.expect("|150=0|");
    }
    let mut goes = gateway.connect("GOES");
    goes.send_logon(&format!("554={PASSWORD}|"));
    goes.expect_close();
    assert_eq!(gateway.get("orders?member=GOES")["items"][0]["status"], "new");
    assert_eq!(gateway.get("actions")["items"][0]["who"], "SIGHUP");
}

#[test]
fn a_bad_file_changes_nothing_and_says_why() {
    let gateway = AdminGateway::start(&tables(&["A"]));
    let mut a = gateway.log_on("A");
    gateway.configure(&tables(&["B"]));
    fs::write(gateway.file("instruments.csv"), "symbol,market,class\nALFA,MOON,share\n").unwrap();
    gateway.ctl_fails("reload", 1, "instruments.csv, row 2");
    a.place_order("still");
    assert_eq!(gateway.get("members")["items"].as_array().unwrap().len(), 1);
    assert!(gateway.metrics().contains("varco_reload_failed 1\n"));

    gateway.configure(&tables(&["A"]));
    assert_eq!(gateway.ctl("reload"), "reloaded: members 1, instruments 2, rulebook borsa-70\n");
    assert!(gateway.metrics().contains("varco_reload_failed 0\n"));
}

#[test]
fn keys_that_need_a_restart_are_named_and_the_rest_take_effect() {
    let gateway = AdminGateway::start(&tables(&["A"]));
    let changed = tables(&["A", "B"]).replace("VENUE", "OTHER").replace(READER_TABLE, "");
    gateway.configure(&format!("busy_poll = true\n{changed}"));
    let answer: serde_json::Value = serde_json::from_str(&gateway.ctl("reload --json")).unwrap();
    assert_eq!(answer["needs_restart"], serde_json::json!(["busy_poll", "upstream"]));
    gateway.log_on("B").place_order("routed");
    assert_eq!(gateway.http("GET /metrics", READER, "").0, 401);
}

#[test]
fn a_new_fix_version_waits_for_the_members_next_logon() {
    let gateway = AdminGateway::start(&tables(&["A"]));
    let mut old = gateway.log_on("A");
    gateway.configure(&(tables(&[]) + &member("A", "fix = \"5.0SP2\"")));
    gateway.ctl("reload");
    old.place_order("as-before");
    old.send("5", "");
    old.expect("|35=5|");

    let mut new = gateway.connect("A");
    (new.version, new.next_out) = (Version::Fix50Sp2, old.next_out);
    new.send_logon(&format!("1137=9|554={PASSWORD}|"));
    assert!(new.expect("|35=A|").starts_with("8=FIXT.1.1|"));
    new.place_order("after");
}

#[test]
fn no_order_is_lost_or_refused_while_reloads_follow_one_another() {
    let gateway = AdminGateway::start(&tables(&["A"]));
    let mut a = gateway.log_on("A");
    std::thread::scope(|scope| {
        let reloads = scope.spawn(|| (0..10).for_each(|_| drop(gateway.ctl("reload"))));
        for number in (0..).take_while(|&number| number < 10 || !reloads.is_finished()) {
            a.place_order(&number.to_string());
            // Well within its quota.
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    });
    assert_eq!(gateway.get("members")["items"][0]["rejected"], 0);
}
