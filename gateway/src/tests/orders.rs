//! Requests go upstream under the gateway's identifiers, and answers come back under the member's.

use super::rig::Rig;

#[test]
fn an_order_is_forwarded_with_its_body_untouched_and_its_member_named() {
    let mut rig = Rig::new();
    let body = "44=0100.50|453=2|448=T1|447=D|452=11|+448=C9|+447=D|+452=3|9001=custom";
    let order = rig.forward("A1", "mine", &format!("{body}|115=A2|50=JOE|554=secret|37=X"));
    assert!(order.0.contains("|44=0100.50|60="));
    assert!(order.0.contains("|453=2|448=T1|447=D|452=11|448=C9|447=D|452=3|9001=custom|"));
    assert!(order.matches("49=GW|116=JOE|!50|!554|!37") && !order.0.contains("115=A2"));
    assert!(order.at(11) != "mine" && order.at(11).len() <= 20);
    rig.expect_nothing("A1");
}

#[test]
fn two_members_may_use_one_cl_ord_id_and_each_gets_only_its_own_reports() {
    let mut rig = Rig::new();
    let (first, second) = (rig.forward("A1", "same", ""), rig.forward("A2", "same", "38=20"));
    assert_ne!(first.at(11), second.at(11));
    rig.report(&second, "150=0|39=0|9002=kept");
    rig.expect("A2", "35=8|11=same|151=20|9002=kept");
    rig.expect_nothing("A1");
}

#[test]
fn an_order_is_amended_filled_and_cancelled_under_the_members_identifiers() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.replace("A1", "amend", "new", "44=101");
    let replace = rig.expect("VENUE", &format!("35=G|41={0}|37=O{0}|44=101", order.at(11)));
    rig.report(&replace, "150=5|39=0");
    rig.expect("A1", "150=5|11=amend|41=new");
    rig.report(&replace, "150=F|39=1|32=4|31=101|14=4|151=6|!41");
    rig.expect("A1", "150=F|11=amend|!41|32=4");
    rig.cancel("A1", "cancel", "amend");
    let cancel = rig.expect("VENUE", &format!("35=F|41={}", replace.at(11)));
    rig.report(&cancel, "150=4|39=4|14=4|151=0");
    rig.expect("A1", "150=4|11=cancel|41=amend");
    rig.cancel("A1", "again", "amend");
    rig.expect("A1", "35=9|11=again|41=amend|434=1|102=0|39=4|58=UNKNOWN_ORDER:*");
}

#[test]
fn a_replace_is_checked_like_a_new_order_and_the_order_stays_as_it_was() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    for (changes, text) in [
        ("44=151", "PRICE_COLLAR:*"),
        ("44=100.001", "TICK_SIZE:*"),
        ("38=600000", "MAX_QUANTITY:*"),
        ("55=BETA|38=100|44=10", "UNSUPPORTED:*"),
        ("54=2", "UNSUPPORTED:*"),
    ] {
        rig.replace("A1", "amend", "new", changes);
        rig.expect("A1", &format!("35=9|434=2|11=amend|41=new|39=0|58={text}"));
    }
    rig.expect_nothing("VENUE");
    rig.cancel("A1", "cancel", "new");
    rig.expect("VENUE", "35=F");
}

#[test]
fn no_identifier_reaches_another_members_order() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "theirs", "");
    let upstream_id = order.at(11);
    for (member, names) in [
        ("B42", "41=theirs".to_owned()),
        ("B42", format!("41={upstream_id}")),
        ("B42", format!("41=x|37=O{upstream_id}|115=A1")),
        ("A2", format!("37=O{upstream_id}")),
        ("SUP", format!("37=O{upstream_id}")),
        ("SUP", "41=theirs|115=A1".to_owned()),
    ] {
        rig.send(member, &format!("35=F|11=c|{names}|55=ALFA|54=1|60=NOW"));
        rig.expect(member, "35=9|102=1|37=NONE");
    }
    rig.open("B42", "own", "");
    rig.send(
        "B42",
        &format!("35=F|11=c|41=own|37=O{upstream_id}|198=O{upstream_id}|55=ALFA|54=1|60=NOW"),
    );
    assert!(!rig.expect("VENUE", "35=F").0.contains(&upstream_id));
}

#[test]
fn a_cancel_reject_reaches_the_member_and_leaves_the_order_open() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    for id in ["first", "second"] {
        rig.cancel("A1", id, "new");
        let cancel = rig.expect("VENUE", "35=F");
        rig.send(
            "VENUE",
            &format!(
                "35=9|37=NONE|11={}|41={}|39=8|434=1|102=1|58=no",
                cancel.at(11),
                cancel.at(41)
            ),
        );
        rig.expect("A1", &format!("35=9|11={id}|41=new|39=0|102=1|58=no"));
        rig.wait_ms(20);
        rig.expect("VENUE", "35=H");
    }
}

#[test]
fn the_venues_session_reject_becomes_a_reject_of_the_request() {
    let mut rig = Rig::new();
    rig.open("A2", "kept", "");
    let order = rig.forward("A1", "new", "");
    rig.send("VENUE", &format!("35=3|45={}|371=59|373=5|58=bad TIF", order.at(34)));
    let reject = rig.expect("A1", "35=8|150=8|39=8|11=new");
    assert!(reject.at(58).ends_with("at tag 59: bad TIF"));
    rig.cancel("A2", "cancel", "kept");
    let cancel = rig.expect("VENUE", "35=F");
    rig.send("VENUE", &format!("35=3|45={}", cancel.at(34)));
    rig.expect("A2", "35=9|11=cancel|41=kept|434=1|39=0");
    assert_eq!(rig.exposure("ALPHA")[0], "1000");
}

#[test]
fn the_venues_business_reject_is_found_by_either_reference() {
    let mut rig = Rig::new();
    let (first, second) = (rig.forward("A1", "one", ""), rig.forward("B42", "two", ""));
    rig.send("VENUE", &format!("35=j|379={}|372=D|380=6|58=not now", first.at(11)));
    rig.expect("A1", "35=j|379=one|45=2|372=D|380=6|58=not now");
    rig.send("VENUE", &format!("35=j|45={}|372=D|380=6", second.at(34)));
    rig.expect("B42", "35=j|379=two|45=2|380=0");
    assert_eq!(rig.exposure("BRAVO")[0], "0");
}

#[test]
fn an_unsolicited_report_finds_its_order_by_order_id_and_an_unmatched_one_goes_nowhere() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.report(&order, "150=4|39=4|151=0|11=VENUE-OWN");
    rig.expect("A1", "150=4|11=new|!41");
    rig.report(&order, "150=4|39=4|11=VENUE-OWN|37=UNHEARD-OF");
    ["A1", "A2", "B42", "C50", "VENUE"].into_iter().for_each(|peer| rig.expect_nothing(peer));
}

#[test]
fn a_bust_still_reaches_the_member_after_the_order_is_finished() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.report(&order, "150=F|39=2|17=T1|32=10|31=100|14=10|151=0");
    rig.report(&order, "150=H|39=4|19=T1|151=0");
    rig.expect("A1", "150=F|11=new");
    rig.expect("A1", "150=H|11=new|19=T1");
}

#[test]
fn a_used_cl_ord_id_is_refused_but_answered_with_the_status_when_marked_as_a_resend() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.order("A1", "new", "");
    rig.expect("A1", "35=8|150=8|103=6|58=DUPLICATE_ID:*");
    rig.cancel("A1", "new", "new");
    rig.expect("A1", "35=9|102=6");
    rig.order("A1", "new", "97=Y");
    rig.expect("A1", "35=8|150=I|39=0|11=new|151=10");
    rig.expect_nothing("VENUE");
    rig.forward("A1", "unseen", "97=Y");
}

#[test]
fn an_unsupported_type_and_a_venue_that_is_down_get_business_rejects() {
    let mut rig = Rig::new();
    rig.send("A1", "35=E|66=list|68=0");
    rig.expect("A1", "35=j|372=E|380=3|45=2");
    rig.hang_up("VENUE", false);
    rig.order("A1", "new", "");
    rig.expect("A1", "35=j|372=D|379=new|380=4");
    rig.log_on("VENUE");
    rig.forward("A1", "new", "");
}

#[test]
fn past_the_limit_on_open_orders_only_new_ones_are_refused() {
    let mut rig = Rig::with(&[("top", "max_open_orders = 1")]);
    rig.open("A1", "first", "");
    rig.order("A1", "second", "");
    rig.expect("A1", "35=j|380=4|58=The gateway holds its limit of 1 open orders");
    rig.cancel("A1", "cancel", "first");
    let cancel = rig.expect("VENUE", "35=F");
    rig.report(&cancel, "150=4|39=4");
    rig.forward("A1", "second", "");
}
