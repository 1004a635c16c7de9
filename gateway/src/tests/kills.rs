//! A kill ends with nothing live, whatever the venue does with the first cancel.

use serde_json::json;

use super::rig::{Rig, Sent};

fn throttle(rig: &mut Rig, request: &Sent) {
    let (seq, kind) = (request.at(34), request.at(35));
    rig.send("VENUE", &format!("35=j|45={seq}|372={kind}|380=0|58=Message rate exceeded"));
}

#[test]
fn a_throttled_cancel_is_listed_reported_and_retried_within_a_second_until_it_works() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.kill("A1");
    let first = rig.expect("VENUE", "35=F");
    throttle(&mut rig, &first);
    rig.expect(
        "A1",
        "150=I|39=0|11=new|58=STILL_LIVE: the venue refused the cancel: Message rate*",
    );
    let listed = rig.listed(|view, all| view.list_cancels(all));
    assert_eq!((&listed[0]["id"], &listed[0]["attempts"]), (&json!("new"), &json!(1)));
    rig.wait_ms(999);
    let second = rig.expect("VENUE", &format!("35=F|41={}", first.at(41)));
    rig.report(&second, "150=4|39=4|151=0");
    rig.expect("A1", "150=4|11=new");
    rig.wait_ms(20_000);
    rig.expect_nothing("VENUE");
    assert!(rig.listed(|view, all| view.list_cancels(all)).is_empty());
}

#[test]
fn an_ignored_cancel_goes_again_by_itself_and_at_once_on_a_second_kill() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.kill("A1");
    rig.wait_ms(2000);
    assert_eq!(rig.drain("VENUE").len(), 2);
    rig.expect("A1", "150=I|58=STILL_LIVE: the venue has not confirmed the cancel*");
    rig.kill("A1");
    rig.expect("VENUE", "35=F");
}

#[test]
fn a_member_hears_that_the_venue_refused_its_mass_cancel() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.send("A1", "35=q|11=all|530=7|60=NOW");
    rig.expect("A1", "35=r|533=1");
    let cancel = rig.expect("VENUE", "35=F");
    rig.refuse(&cancel, "102=2|58=auction");
    rig.expect("A1", "150=I|39=0|11=new|58=STILL_LIVE: the venue refused the cancel: auction*");
}

#[test]
fn a_cancel_is_tried_under_the_first_cl_ord_id_of_a_replaced_order() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.replace("A1", "amend", "new", "44=101");
    let replace = rig.expect("VENUE", "35=G");
    rig.report(&replace, "150=5|39=0");
    rig.kill("A1");
    let cancel = rig.expect("VENUE", &format!("35=F|41={}", replace.at(11)));
    rig.refuse(&cancel, "39=8|102=1");
    rig.expect("VENUE", &format!("35=F|41={}", order.at(11)));
}

#[test]
fn an_order_that_the_venue_keeps_calling_unknown_is_gone() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.kill("A1");
    for _ in 0..3 {
        assert_eq!(rig.exposure("ALPHA")[0], "1000");
        let cancel = rig.drain("VENUE").into_iter().find(|sent| sent.matches("35=F")).unwrap();
        rig.refuse(&cancel, "39=8|102=1");
        rig.wait_ms(1500);
    }
    assert_eq!(rig.exposure("ALPHA")[0], "0");
    assert!(rig.drain("A1").last().unwrap().matches("150=4|39=4|11=new"));
}

#[test]
fn nothing_that_a_kill_covers_is_resent_even_after_its_release() {
    let mut rig = Rig::new();
    rig.open("A1", "old", "");
    rig.forward("A1", "new", "");
    rig.replace("A1", "amend", "old", "38=20");
    rig.hang_up("VENUE", false);
    rig.kill("A1");
    rig.act(json!({"action": "release", "member": "A1"}));
    rig.log_on("VENUE");
    rig.send("VENUE", "35=2|7=3|16=0");
    assert!(rig.drain("VENUE").iter().all(|sent| sent.matches("35=F") || sent.matches("35=4")));
    rig.expect("A1", "150=4|11=new");
    rig.expect("A1", "35=9|11=amend");
}

#[test]
fn an_order_that_a_bust_revives_is_cancelled_by_a_kill_before_or_after() {
    for is_killed_first in [false, true] {
        let mut rig = Rig::new();
        let order = rig.open("A1", "new", "");
        rig.report(&order, "150=F|39=2|17=T|32=10|31=100|14=10|151=0");
        if is_killed_first {
            rig.kill("A1");
        }
        rig.report(&order, "150=H|39=0|19=T|14=0|151=10");
        assert_eq!(rig.exposure("ALPHA"), ["1000", "0"]);
        if !is_killed_first {
            rig.kill("A1");
        }
        rig.expect("VENUE", &format!("35=F|41={}", order.at(11)));
    }
}

#[test]
fn a_quote_that_survives_its_cancel_is_listed_reported_and_tried_again() {
    let mut rig = Rig::with(&[("A1", "role = \"liquidity-provider\"")]);
    rig.send("A1", "35=S|117=q|55=ALFA|132=99|134=10");
    rig.expect("VENUE", "35=S");
    rig.kill("A1");
    let first = rig.expect("VENUE", "35=Z");
    rig.send("VENUE", &format!("35=AI|117={}|55=ALFA|297=5|58=busy", first.at(117)));
    rig.expect("A1", "35=AI|117=q|58=STILL_LIVE:*");
    assert_eq!(rig.listed(|view, all| view.list_cancels(all))[0]["kind"], "quote");
    rig.wait_ms(999);
    let second = rig.expect("VENUE", "35=Z");
    throttle(&mut rig, &second);
    rig.wait_ms(1500);
    let third = rig.expect("VENUE", "35=Z");
    rig.send("VENUE", &format!("35=AI|117={}|55=ALFA|297=1", third.at(117)));
    assert!(rig.listed(|view, all| view.list_cancels(all)).is_empty());
    assert_eq!(rig.exposure("ALPHA")[0], "0");
}
