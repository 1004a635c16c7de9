//! Nothing trades twice when a venue loses its sequence numbers.

use serde_json::json;

use super::rig::Rig;

/// The venue comes back and asks for everything.
fn ask_for_all(rig: &mut Rig) {
    rig.log_on("VENUE");
    rig.send("VENUE", "35=2|7=1|16=0");
}

#[test]
fn only_what_the_venue_never_answered_is_sent_again() {
    let mut rig = Rig::new();
    let [filled, rejected, unanswered] = ["a", "b", "c"].map(|id| rig.forward("A1", id, ""));
    rig.report(&filled, "150=F|39=2|32=10|31=100|14=10|151=0");
    rig.send("VENUE", &format!("35=j|372=D|379={}|380=0", rejected.at(11)));
    rig.open("A2", "live", "");
    rig.cancel("A2", "cancel", "live");
    let cancel = rig.expect("VENUE", "35=F");
    rig.refuse(&cancel, "102=2");
    rig.restart();
    ask_for_all(&mut rig);
    let again: Vec<_> =
        rig.drain("VENUE").into_iter().filter(|it| it.matches("43=Y|11=*")).collect();
    assert_eq!(again.len(), 1);
    assert!(again[0].matches(&format!("35=D|11={}", unanswered.at(11))));
}

#[test]
fn a_number_that_is_too_low_stops_the_upstream_until_an_operator_sets_it() {
    let mut rig = Rig::new();
    let (order, venue) = (rig.open("A1", "new", ""), rig.id("VENUE"));
    rig.hang_up("VENUE", false);
    rig.connect("VENUE");
    rig.send("VENUE", "35=A|34=1|98=0|108=0");
    assert!(rig.peer("VENUE").ended.is_some());
    rig.restart();
    assert!(rig.node().engine.refusal_to_connect(venue).is_some());
    assert!(rig.snapshot().session(venue).halted);

    rig.act(json!({"action": "sequence", "comp_id": "VENUE", "next_in": 1}));
    rig.peer("VENUE").next_out = 1;
    rig.log_on("VENUE");
    rig.expect("VENUE", &format!("35=H|11={}", order.at(11)));
}

#[test]
fn a_stale_order_is_not_called_rejected_if_a_forgetful_venue_has_it() {
    for (answer, told) in [
        (Some("39=0|151=10"), "150=I|39=0"),
        (Some("39=8|103=5|151=0"), "150=8|58=STALE:*"),
        (None, "150=8|58=STALE:*"),
    ] {
        let mut rig = Rig::new();
        rig.open("A2", "answered", "");
        let order = rig.forward("A1", "new", "");
        rig.hang_up("VENUE", false);
        rig.wait_ms(31_000);
        ask_for_all(&mut rig);
        rig.expect_nothing("A1");
        let sent = rig.drain("VENUE");
        assert!(!sent.iter().any(|sent| sent.matches("35=D")));
        let status_request =
            sent.iter().find(|it| it.matches(&format!("35=H|11={}", order.at(11))));
        answer.into_iter().for_each(|answer| rig.give_status(status_request.unwrap(), answer));
        rig.wait_ms(1100);
        rig.expect("A1", &format!("11=new|{told}"));
        rig.expect_nothing("A1");
    }
}

#[test]
fn a_resent_order_that_is_refused_as_a_duplicate_is_not_rejected_to_its_member() {
    let mut rig = Rig::new();
    rig.forward("A1", "new", "");
    rig.send("VENUE", "35=2|7=2|16=2");
    let copy = rig.expect("VENUE", "35=D|43=Y");
    rig.report(&copy, "150=8|39=8|103=6|37=NONE|151=0");
    let status_request = rig.expect("VENUE", "35=H");
    rig.give_status(&status_request, "39=0|151=10");
    rig.expect("A1", "150=I|39=0|11=new");
}

#[test]
fn a_resent_replace_that_is_refused_as_a_duplicate_is_asked_about() {
    let mut rig = Rig::new();
    rig.open("A1", "new", "");
    rig.replace("A1", "amend", "new", "38=20");
    rig.hang_up("VENUE", false);
    rig.log_on("VENUE");
    rig.send("VENUE", "35=2|7=3|16=3");
    let replace = rig.expect("VENUE", "35=G|43=Y");
    rig.refuse(&replace, "102=6");
    let status_request = rig.expect("VENUE", "35=H");
    rig.give_status(&status_request, &format!("11={}|39=0|38=20|151=20", replace.at(11)));
    rig.expect("A1", "35=8|11=amend|38=20");
    assert_eq!(rig.exposure("ALPHA")[0], "2000");
}
