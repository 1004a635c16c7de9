//! Orders are reconciled by status request, and operators can reconcile or close one themselves.

use serde_json::json;

use super::rig::Rig;

fn reset_venue(rig: &mut Rig) {
    rig.hang_up("VENUE", false);
    rig.log_on_with("VENUE", "141=Y");
}

#[test]
fn after_a_reset_each_order_is_asked_about_in_turn_and_the_answers_adopted() {
    let mut rig = Rig::new();
    let [same, traded] = ["same", "traded"].map(|id| rig.open("A1", id, ""));
    let unanswered = rig.forward("A1", "unanswered", "");
    reset_venue(&mut rig);
    for (order, answer) in [
        (&unanswered, "39=8|103=5|37=NONE|151=0"),
        (&same, "39=0|151=10"),
        (&traded, "39=2|14=10|151=0|6=99.5"),
    ] {
        let status_request = rig.expect("VENUE", &format!("35=H|115=A1|11={}", order.at(11)));
        rig.expect_nothing("VENUE");
        rig.give_status(&status_request, answer);
        rig.wait_ms(20);
    }
    rig.expect("A1", "150=8|39=8|11=unanswered");
    rig.expect("A1", "150=I|39=2|11=traded|14=10");
    rig.expect_nothing("A1");
    assert_eq!(rig.exposure("ALPHA"), ["1000", "995"]);
}

#[test]
fn a_gap_that_the_venue_fills_with_nothing_leaves_its_orders_unreconciled_even_across_a_crash() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.peer("VENUE").next_out += 1;
    rig.send("VENUE", "35=0");
    rig.expect("VENUE", "35=2|7=3");
    rig.send("VENUE", "35=4|34=3|43=Y|122=NOW|123=Y|36=5");
    rig.expect("VENUE", "35=H");
    rig.restart();
    rig.log_on("VENUE");
    rig.expect("VENUE", "35=H");
}

#[test]
fn a_status_request_that_falls_in_the_venues_own_gap_is_sent_again() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.act(json!({"action": "reconcile"}));
    let seq = rig.expect("VENUE", "35=H").at(34);
    rig.send("VENUE", &format!("35=2|7={seq}|16=0"));
    rig.expect("VENUE", "35=H|43=Y");
}

#[test]
fn a_replace_that_was_lost_in_a_reset_is_refused_and_frees_its_credit() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.replace("A1", "amend", "new", "38=50");
    reset_venue(&mut rig);
    let status_request = rig.expect("VENUE", "35=H");
    rig.give_status(&status_request, "39=0|38=10|151=10");
    rig.expect("A1", "35=9|11=amend|39=0");
    assert_eq!(rig.exposure("ALPHA")[0], "1000");
}

#[test]
fn a_venue_that_ignores_or_refuses_the_status_request_does_no_harm() {
    for refusal in [None, Some("35=j|372=H|380=3"), Some("35=3|373=11"), Some("35=j|380=0")] {
        let mut rig = Rig::new();
        rig.forward("A1", "new", "");
        reset_venue(&mut rig);
        for _ in 0..10 {
            for (status_request, refusal) in rig.drain("VENUE").iter().zip(refusal) {
                rig.send("VENUE", &format!("{refusal}|45={}", status_request.at(34)));
            }
            rig.wait_ms(1000);
        }
        rig.expect_nothing("A1");
        rig.forward("A1", "next", "");
        assert_eq!(rig.exposure("ALPHA")[0], "2000");
        let findings = &rig.listed(|view, all| view.list_reconciliations(all))[0];
        assert_eq!([&findings["remaining"], &findings["unanswered"]], [0, 1], "{refusal:?}");
    }
}

#[test]
fn an_operator_is_shown_what_differed() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.act(json!({"action": "reconcile", "upstream": "VENUE"}));
    let status_request = rig.expect("VENUE", "35=H");
    rig.give_status(&status_request, "39=1|14=4|151=6|6=99");
    let difference = &rig.listed(|view, all| view.list_differences(all))[0];
    assert_eq!(difference["gateway"], "new: 10 at 100, 0 filled, 10 left");
    assert_eq!(difference["venue"], "partly-filled: 10 at 100, 4 filled at 99, 6 left");
    assert!(rig.attempt(json!({"action": "reconcile", "upstream": "A1"})).is_err());
}

#[test]
fn a_purged_order_frees_its_credit_and_comes_back_if_the_venue_has_it() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    let purge = |member| json!({"action": "purge", "member": member, "order": "new"});
    assert!(rig.attempt(purge("A2")).is_err());
    rig.act(purge("A1"));
    rig.expect("A1", "150=4|39=4|11=new|151=0");
    rig.expect_nothing("VENUE");
    assert_eq!(rig.exposure("ALPHA")[0], "0");
    assert_eq!(rig.attempt(purge("A1")).unwrap_err(), "\"new\" is not open: it is cancelled");
    rig.report(&order, "150=F|39=1|32=4|31=100|14=4|151=6");
    rig.expect("A1", "150=F|11=new");
    assert_eq!(rig.exposure("ALPHA"), ["600", "400"]);
}

#[test]
fn an_order_that_is_replaced_while_it_is_asked_about_is_not_taken_for_lost() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.replace("A1", "amend", "new", "38=20");
    let replace = rig.expect("VENUE", "35=G");
    rig.act(json!({"action": "reconcile"}));
    let status_request = rig.expect("VENUE", "35=H");
    rig.report(&replace, "150=5|39=0");
    rig.give_status(&status_request, "39=8|103=5|37=NONE|151=0");
    rig.wait_ms(20);
    rig.expect("VENUE", &format!("35=H|11={}", replace.at(11)));
    assert_eq!(rig.exposure("ALPHA")[0], "2000");
}
