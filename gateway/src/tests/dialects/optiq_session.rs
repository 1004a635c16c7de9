//! Optiq's session: logon, recovery and failover.

use serde_json::json;
use varco_config::Dialect::Optiq;

use super::{Site, keys};
use crate::tests::rig::{Rig, Sent};

/// The venue answers a status request.
fn give_status(site: &mut Site, order: &Sent, figures: &str) {
    site.execution(order, &format!("!11|150=m|39=R|38=10|44=1000000|{figures}"));
}

#[test]
fn the_logon_and_the_logout_have_what_the_venue_requires_and_no_more() {
    let mut site = Site::new(Optiq);
    site.act(json!({"action": "disconnect", "comp_id": "VENUE"}));
    site.expect("VENUE", "35=5|1409=100|!58");
    site.send("VENUE", "35=5|1409=4");
    let logon = site.log_on("VENUE");
    assert!(
        logon.0.contains("|98=0|108=30|789=3|1137=9|21019=10|21021=7|21020=0|10="),
        "{}",
        logon.0
    );
    assert_eq!(logon.at(52).len(), 27);
    site.send("VENUE", "35=5|1409=101");
    site.expect("VENUE", "35=5|1409=100");
}

#[test]
fn a_gap_at_logon_is_asked_for_only_if_the_venue_does_not_fill_it_unasked() {
    for fills_it in [true, false] {
        let mut site = Site::new(Optiq);
        site.hang_up("VENUE", false);
        site.peer("VENUE").next_out = 4;
        assert!(site.log_on("VENUE").matches("789=2"));
        site.expect_nothing("VENUE");
        if fills_it {
            site.send("VENUE", "35=4|34=2|43=Y|122=NOW|123=Y|36=5");
        }
        site.wait_ms(1000);
        if !fills_it {
            site.expect("VENUE", "35=2|7=2|16=3");
        }
        site.expect_nothing("VENUE");
    }
}

#[test]
fn nothing_that_the_venue_missed_is_resent_and_a_kill_goes_again_as_a_new_cancel() {
    let mut site = Site::new(Optiq);
    site.rest("A1", "a", "", "");
    site.rest("A2", "killed", "", "");
    site.cancel("A1", "c", "a");
    site.kill("A2");
    site.hang_up("VENUE", false);
    site.log_on_with("VENUE", "789=4");
    site.expect("VENUE", "35=4|34=4|36=7|123=Y");
    site.request("35=F|34=7|!43");
    site.expect_nothing("VENUE");
    site.answer("A1", "35=9|11=c|39=0|58=STALE:*");
}

#[test]
fn after_a_failover_fills_and_cancels_that_are_void_are_undone() {
    let mut site = Site::new(Optiq);
    let [open, cancelled, gone] =
        ["open", "cancelled", "gone"].map(|id| site.rest("A1", id, "", ""));
    let fill = "!11|150=F|39=1|17=1|32=4|31=1000000|14=4|151=6";
    site.execution(&open, fill);
    for order in [&cancelled, &gone] {
        site.execution(order, "!11|150=U|39=4");
    }
    site.drain("A1");
    site.send("VENUE", "35=U50|20030=1|146=1|48=1001|20020=1");
    site.expect_nothing("VENUE");
    site.send("VENUE", "35=U51|20030=1|20031=NOW000000");
    site.wait_ms(100);
    let mut asked = [(); 3].map(|()| site.request("35=AF|585=101|48=1001")).map(|it| it.at(41));
    asked.sort();
    assert_eq!(asked, [&open, &cancelled, &gone].map(|order| order.at(11)));
    give_status(&mut site, &open, "14=0|151=10");
    site.answer("A1", "11=open|150=I|39=0|14=0|151=10");
    give_status(&mut site, &cancelled, "14=0|151=10");
    site.answer("A1", "11=cancelled|150=I|39=0");
    site.execution(&gone, "!11|150=8|39=Z|9955=2101");
    site.expect_nothing("A1");
    assert_eq!(site.exposure("ALPHA"), ["2000", "0"]);

    // The void trade's number is free again.
    site.execution(&open, fill);
    site.wait_ms(100);
    site.request("35=AF");
    give_status(&mut site, &open, "14=4|151=6");
    assert_eq!(site.exposure("ALPHA"), ["1600", "400"]);
}

#[test]
fn a_refused_status_request_leaves_its_order_alone() {
    let mut site = Site::new(Optiq);
    let order = site.rest("A1", "a", "", "");
    site.act(json!({"action": "reconcile"}));
    let seq = site.request("35=AF").at(34);
    site.execution(&order, "!11|150=8|39=Z|9955=5001");
    site.send("VENUE", &format!("35=3|45={seq}|372=AF|373=28"));
    site.wait_ms(10_000);
    site.expect_nothing("A1");
    site.expect_nothing("VENUE");
    assert_eq!(site.exposure("ALPHA"), ["1000", "0"]);
}

#[test]
fn sessions_that_share_both_comp_ids_keep_their_own_numbers_when_renamed() {
    let second = |name: &str| {
        format!(
            "[[upstream]]\nname = \"{name}\"\ncomp_id = \"VENUE\"\naddress = \"127.0.0.1:2\"\n\
             dialect = \"optiq\"\nlogical_access = 8\npartition = 20\nmarkets = [\"MOT\"]"
        )
    };
    let mut rig = Rig::with(&keys(Optiq, &[("end", &second("bonds"))]));
    rig.order("A1", "a", "");
    rig.expect("VENUE", "35=D");
    rig.expect_nothing("bonds");
    rig.configure(&keys(Optiq, &[("VENUE", "name = \"shares\""), ("end", &second("VENUE"))]));
    rig.restart();
    let upstreams = rig.listed(|view, part| view.list_upstreams(part));
    let shown: Vec<_> =
        upstreams.iter().map(|it| (&it["name"], &it["comp_id"], &it["next_out"])).collect();
    let venue = &json!("VENUE");
    assert_eq!(shown, [(&json!("shares"), venue, &json!(3)), (venue, venue, &json!(2))]);
}
