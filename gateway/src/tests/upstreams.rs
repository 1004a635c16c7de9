//! Routing by market, and each upstream's own rate limit.

use super::rig::Rig;

const GROWTH: &str = "[[upstream]]\ncomp_id = \"GROWTH\"\naddress = \"127.0.0.1:2\"\nfix = \"4.2\"\nmarkets = [\"egm\"]";
const PACED: (&str, &str) = ("VENUE", "tps = 2");

#[test]
fn orders_go_by_market_and_one_upstream_being_down_stops_only_its_own() {
    let mut rig = Rig::with(&[("end", GROWTH)]);
    rig.order("A1", "beta", "55=BETA|38=100|44=10");
    let order = rig.expect("GROWTH", "35=D|8=FIX.4.2");
    rig.send("VENUE", &format!("35=8|37=O|17=E|11={}|150=4|39=4", order.at(11)));
    rig.expect_nothing("A1");
    rig.send("A1", "35=F|11=cancel|41=beta");
    rig.expect("GROWTH", "35=F|55=BETA");
    rig.hang_up("GROWTH", false);
    rig.order("A1", "down", "55=BETA|38=100|44=10");
    rig.expect("A1", "35=j|380=4|58=The upstream GROWTH is down");
    rig.forward("A1", "alfa", "");
}

#[test]
fn cancels_go_first_when_the_rate_limit_binds() {
    let mut rig = Rig::with(&[PACED]);
    rig.open("A1", "first", "");
    rig.open("A1", "second", "");
    (3..=5).for_each(|n| rig.order("A2", &n.to_string(), &format!("38={n}")));
    rig.cancel("A1", "cancel", "first");
    rig.wait_ms(999);
    rig.expect_nothing("VENUE");
    rig.wait_ms(1);
    rig.expect("VENUE", "35=F");
    rig.expect("VENUE", "35=D|38=3");
    rig.expect_nothing("VENUE");
    rig.restart();
    rig.log_on("VENUE");
    rig.expect_nothing("VENUE");
    rig.wait_ms(1000);
    rig.expect("VENUE", "35=D|38=4");
    rig.expect("VENUE", "35=D|38=5");
}

#[test]
fn a_cancel_takes_its_order_and_its_replaces_out_of_the_queue() {
    let mut rig = Rig::with(&[PACED]);
    let sent = rig.open("A1", "sent", "");
    rig.open("A1", "other", "");
    rig.order("A1", "waiting", "");
    rig.replace("A1", "amend waiting", "waiting", "44=101");
    rig.replace("A1", "amend sent", "sent", "44=101");
    rig.cancel("A1", "c1", "amend waiting");
    rig.expect("A1", "35=9|11=amend waiting|434=2");
    rig.expect("A1", "35=8|150=4|11=c1|41=waiting");
    rig.cancel("A1", "c2", "amend sent");
    rig.expect("A1", "35=9|11=amend sent");
    rig.wait_ms(5000);
    rig.expect("VENUE", &format!("35=F|41={}", sent.at(11)));
    rig.expect_nothing("VENUE");
    assert_eq!(rig.exposure("ALPHA")[0], "2000");
}

#[test]
fn an_order_that_waits_too_long_is_stale_and_the_queue_is_bounded() {
    let mut rig = Rig::with(&[PACED, ("top", "stale_after_s = 2")]);
    (1..=7).for_each(|n| rig.order("A1", &n.to_string(), ""));
    rig.expect("A1", "35=j|379=7|380=4|58=The upstream's queue is full");
    rig.hang_up("VENUE", false);
    rig.wait_ms(2002);
    (3..=6).for_each(|n| _ = rig.expect("A1", &format!("150=8|11={n}|58=STALE:*")));
    rig.log_on("VENUE");
    rig.expect_nothing("VENUE");
}

#[test]
fn the_logon_upstream_asks_for_thirty_seconds_and_nothing_follows_it() {
    let mut rig = Rig::offline(&[], "2026-12-18T09:00:00Z");
    assert!(rig.log_on("VENUE").matches("34=1|108=30|98=0|!141|!554"));
    rig.expect_nothing("VENUE");
}

#[test]
fn a_gateway_cancel_never_names_a_replace_that_is_still_waiting() {
    let mut rig = Rig::with(&[("VENUE", "tps = 1")]);
    let order = rig.open("A1", "new", "");
    rig.send("A1", "35=q|11=all|530=7|60=NOW");
    rig.replace("A1", "amend", "new", "44=101");
    rig.wait_ms(1000);
    rig.expect("VENUE", &format!("35=F|41={}", order.at(11)));
}
