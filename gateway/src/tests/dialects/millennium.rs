//! Orders on Millennium.

use serde_json::json;
use varco_config::Dialect::Millennium;

use super::{Site, order_id};

#[test]
fn an_order_is_entered_amended_and_cancelled_from_every_version() {
    for member in ["B42", "A1", "C50"] {
        let mut site = Site::new(Millennium);
        let pattern = format!("115={member}|48=1001|38=10|1138=10|44=100.01|59=0|581=1|528=A");
        let order = site.rest(member, "a", "44=100.010", &pattern);
        let parties = "453=4|448=TG1|447=D|452=76|448=11|447=P|452=3|2376=23|\
            448=22|447=P|452=122|2376=24|448=33|447=P|452=12|2376=24|";
        assert!(order.0.contains(parties), "{}", order.0);

        site.execution(&order, "150=F|39=1|32=4|31=100|14=4|151=6|880=T1|851=1|9730=A");
        let fill = "11=a|55=ALFA|48=IT00VARCO011|22=4|32=4|6=100|38=10|!111|!1138|!9730|!27017";
        assert_eq!(site.answer(member, fill).at(60).len(), 21);

        site.replace(member, "b", "a", "38=8|44=101");
        let replace = site.request(&format!("35=G|41={}|453=1|38=8|1138=8", order.at(11)));
        site.execution(&replace, "150=5|39=1|14=4|151=4");
        site.answer(member, "11=b|41=a|150=5|44=101|151=4");
        site.cancel(member, "c", "b");
        let cancel = site.request(&format!("35=F|41={}|37={}", replace.at(11), order_id(&order)));
        site.execution(&cancel, "150=4|39=4|14=4");
        site.answer(member, "11=c|41=b|150=4|151=0");
    }
}

#[test]
fn each_term_goes_in_the_venues_form() {
    let mut site = Site::new(Millennium);
    let terms = [
        ("A1", "38=1000|111=500", "38=1000|1138=500"),
        ("C50", "1084=4", "1138=0|1084=4"),
        ("A1", "40=1", "40=1|!44"),
        ("A1", "40=3|!44|99=101", "40=3|99=101|!44"),
        ("A1", "59=6|126=20261218-15:00:00.123", "59=6|126=20261218-15:00:00"),
        ("B42", "109=555|47=P|1=ACC", "448=555|528=P|1=ACC"),
        ("C50", "453=1|448=88|447=P|452=12|2376=22", "448=TG1|448=88|2376=22"),
        ("C50", "1724=5|2593=1|2594=4|2595=Y|27017=9", "1724=5|2593=1|2594=4|2595=Y|27017=9"),
    ];
    for (n, (member, given, expected)) in terms.into_iter().enumerate() {
        site.rest(member, &n.to_string(), given, expected);
    }
    for (given, named) in [
        ("59=1", "TimeInForce(59) 1"),
        ("59=C", "TimeInForce(59) C"),
        ("40=K|!44", "OrdType(40) K"),
        ("110=5", "MinQty(110)"),
        ("1084=3", "DisplayMethod(1084)"),
        ("526=twenty-one-characters", "SecondaryClOrdID(526)"),
        ("453=1|448=CL|452=4", "PartyRole(452) 4"),
    ] {
        site.order("C50", "x", given);
        site.assert_unsupported("C50", named);
    }
}

#[test]
fn a_replace_keeps_what_it_leaves_out_and_cannot_change_what_the_venue_does_not_amend() {
    let mut site = Site::new(Millennium);
    site.rest("C50", "a", "38=1000|1138=500|59=6|432=20261230|1=ACC|1091=Y", "1091=Y");
    for (changes, named) in [
        ("40=4|99=100", "OrdType(40)"),
        ("59=0", "TimeInForce(59)"),
        ("528=P", "OrderCapacity(528)"),
        ("581=3", "AccountType(581)"),
        ("453=1|448=99|452=3", "PartyID(448)"),
        ("1091=N", "tag 1091"),
    ] {
        site.replace("C50", "b", "a", &format!("38=1000|{changes}"));
        site.assert_unsupported("C50", named);
    }
    site.replace("C50", "b", "a", "38=900|528=A|1091=Y|453=1|448=11|452=3");
    site.request("35=G|38=900|1138=500|432=20261230|1=ACC");
    site.replace("C50", "c", "b", "38=900|1138=900|432=20261231");
    site.request("35=G|1138=900|432=20261231");
}

#[test]
fn a_bust_and_its_restatement_return_nothing_to_the_book() {
    for (traded, status, left) in [(4, "39=0", "600"), (10, "39=4", "0")] {
        let mut site = Site::new(Millennium);
        let order = site.rest("A1", "a", "", "");
        let (leaves, state) = (10 - traded, if traded == 10 { 2 } else { 1 });
        let figures = format!("32={traded}|31=100|151={leaves}|14={traded}");
        site.execution(&order, &format!("150=F|39={state}|17=T1|{figures}"));
        site.answer("A1", "150=F|17=T1");
        site.execution(&order, &format!("150=H|39=0|19=T1|{figures}"));
        site.answer("A1", &format!("150=H|19=T1|14=0|151={leaves}|{status}"));
        assert_eq!(site.exposure("ALPHA"), [left, "0"]);
        site.execution(&order, &format!("150=D|39=0|378=8|38={leaves}|151={leaves}"));
        site.answer("A1", &format!("150=D|14=0|151={leaves}|{status}"));
        assert_eq!(site.exposure("ALPHA"), [left, "0"]);
    }
}

#[test]
fn the_venues_codes_reach_the_member_in_words() {
    let mut site = Site::new(Millennium);
    site.order("A1", "a", "");
    let order = site.request("35=D");
    site.execution(&order, "150=8|39=8|151=0|103=9100|58=Unknown user");
    site.answer("A1", "11=a|150=8|103=99|58=Unknown user (venue code 9100)");

    site.order("A1", "b", "");
    let seq = site.request("35=D").at(34);
    site.send("VENUE", &format!("35=j|45={seq}|372=D|380=0|58=Message rate exceeded"));
    site.answer("A1", "35=j|379=b|58=Message rate exceeded");

    site.rest("A1", "c", "", "");
    site.cancel("A1", "d", "c");
    let id = site.request("35=F").at(11);
    site.send("VENUE", &format!("35=9|11={id}|37=NONE|39=8|434=1|102=9000"));
    site.answer("A1", "35=9|11=d|41=c|39=0|102=99|58=The venue refused it (venue code 9000)");
    assert_eq!(site.exposure("ALPHA"), ["1000", "0"]);
}

#[test]
fn a_parked_order_is_live_and_a_kill_reaches_it() {
    let mut site = Site::new(Millennium);
    site.order("A1", "stop", "40=4|99=101");
    let order = site.request("35=D");
    site.execution(&order, "150=9|39=9");
    site.answer("A1", "11=stop|39=9|151=10");
    site.kill("A1");
    site.request(&format!("35=F|37={}", order_id(&order)));
}

#[test]
fn after_a_failover_the_gap_is_asked_for_and_a_repeated_fill_counts_once() {
    let mut site = Site::new(Millennium);
    let order = site.rest("A1", "a", "", "");
    let fill = "150=F|39=1|17=T1|32=4|31=100|14=4|151=6";
    site.execution(&order, fill);
    site.answer("A1", "150=F|!97");
    site.hang_up("VENUE", false);
    site.peer("VENUE").next_out += 5000;
    site.log_on("VENUE");
    site.expect("VENUE", "35=2|7=4|16=2003");
    site.send("VENUE", "35=4|34=4|43=Y|122=NOW|123=Y|36=5004");
    site.send("VENUE", &{
        let [id, order_id] = [order.at(11), order_id(&order)];
        format!("35=8|97=Y|11={id}|37={order_id}|48=1001|54=1|{fill}")
    });
    site.answer("A1", "150=F|97=Y");
    assert_eq!(site.exposure("ALPHA"), ["600", "400"]);
    site.wait_ms(10_000);
    site.expect_nothing("VENUE");
}

#[test]
fn it_is_sent_no_status_request_and_the_operator_is_told_that_none_was_answered() {
    let mut site = Site::new(Millennium);
    site.rest("A1", "a", "", "");
    site.act(json!({"action": "reconcile"}));
    site.expect_nothing("VENUE");
    let [progress] = &site.listed(|view, part| view.list_reconciliations(part))[..] else {
        panic!()
    };
    assert_eq!((&progress["unanswered"], &progress["remaining"]), (&json!(1), &json!(0)));
}

#[test]
fn a_cancel_that_the_venue_asks_for_again_is_resent() {
    let mut site = Site::new(Millennium);
    site.rest("A1", "a", "", "");
    site.cancel("A1", "c", "a");
    let seq = site.request("35=F").at(34);
    site.send("VENUE", &format!("35=2|7={seq}|16=0"));
    site.request(&format!("35=F|34={seq}|43=Y"));
}

#[test]
fn an_order_that_only_the_venue_knows_can_be_killed() {
    let mut site = Site::new(Millennium);
    let parties = "453=2|448=CCP|447=D|452=17|448=TG7|447=D|452=76";
    let report = format!(
        "128=A1|11=OLD|37=V9|17=E9|150=0|39=0|48=1002|22=8|{parties}|54=2|38=5|151=5|14=0|44=99"
    );
    site.send("VENUE", &format!("35=8|{report}"));
    site.answer("A1", "11=OLD|55=BETA");
    site.kill("A1");
    site.request("35=F|41=OLD|37=V9|48=1002|448=TG7|54=2");
}
