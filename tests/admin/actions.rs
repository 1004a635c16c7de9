//! Actions, from `varco ctl` to a member's socket.

use serde_json::json;

use crate::{
    admin_gateway::{AdminGateway, OPERATOR, eventually, tables},
    gateway::{PASSWORD, order},
};

#[test]
fn the_kill_switch_cancels_orders_and_outlives_a_crash() {
    for durability in ["process", "disk"] {
        let mut gateway =
            AdminGateway::start(&format!("durability = {durability:?}\n{}", tables(&["A", "B"])));
        let (mut a, mut b) = (gateway.log_on("A"), gateway.log_on("B"));
        a.place_order("first");
        gateway.ctl("kill --member A --why runaway");
        a.expect("|150=4|");
        b.place_order("unharmed");

        gateway.run(|_| {});
        let mut a = gateway.connect("A");
        a.send_logon(&format!("141=Y|554={PASSWORD}|"));
        a.send("D", &order("blocked"));
        while !a.receive().unwrap().contains("|58=KILL_SWITCH") {}
        gateway.ctl("release --member A --why mended");
        a.place_order("again");

        let action = &gateway.get("actions")["items"][1];
        assert_eq!([&action["who"], &action["why"]], ["admin", "runaway"]);
        assert_eq!(action["action"], json!({ "action": "kill", "member": "A" }));
    }
}

#[test]
fn reconcile_shows_what_the_venue_has_lost_and_purge_closes_an_order() {
    let mut gateway = AdminGateway::start(&tables(&["A"]));
    let mut a = gateway.log_on("A");
    ["kept", "purged"].into_iter().for_each(|name| a.place_order(name));
    gateway.ctl_fails("purge --member A --order nothing --why test", 1, "nothing");
    gateway.ctl("purge --member A --order purged --why test");
    a.expect("|11=purged|");
    let findings = gateway.ctl("reconcile");
    assert!(findings.contains("no differences"), "{findings}");
    assert_eq!(gateway.get("reconciliation")["items"][0]["agreed"], 1);
    gateway.ctl_fails("reconcile --upstream NOWHERE", 1, "NOWHERE");
    assert_eq!(["cancels", "unrouted"].map(|list| gateway.ctl(list)), ["none\n", "none\n"]);

    // The venue comes back with neither its book nor its numbers.
    let state = gateway.file("data/simulator-VENUE.state");
    gateway.run(|_| std::fs::remove_file(state).unwrap());
    eventually("the upstream halts", || gateway.get("upstreams")["items"][0]["halted"] == true);
    assert!(gateway.metrics().contains("varco_upstream_halted{upstream=\"VENUE\"} 1"));
    gateway.ctl_fails("reconcile", 1, "VENUE is not logged on");
    eventually("it has hung up", || {
        gateway.try_ctl("sequence VENUE --next-in 1 --why test").status.success()
    });
    eventually("the order is found missing", || gateway.ctl("orders") == "none\n");
    let findings = gateway.ctl("reconciliation");
    assert!(findings.contains("kept") && findings.contains("unknown"), "{findings}");
}

#[test]
fn each_override_can_be_set_and_lifted_from_the_command_line() {
    let gateway = AdminGateway::start(&tables(&["A"]));
    let mut a = gateway.log_on("A");
    for (number, (set, code, lift)) in [
        ("suspend ALFA", "MARKET_CLOSED", "resume ALFA"),
        ("phase closed --market exm", "MARKET_CLOSED", "lift phase --market EXM"),
        ("phase closed --until 1h", "MARKET_CLOSED", "lift phase"),
        ("static-price ALFA 10", "PRICE_COLLAR", "lift static_price --symbol ALFA"),
        ("limit x 0.5 --symbol ALFA --until 1h", "PRICE_COLLAR", "lift x --symbol ALFA"),
        ("limit max_qty 5 --member A --until 1h", "MAX_QUANTITY", "lift max_qty --member A"),
        (
            "limit max_day_value 1 --firm F --until 1h",
            "CREDIT_LIMIT",
            "lift max_day_value --firm F",
        ),
    ]
    .into_iter()
    .enumerate()
    {
        gateway.ctl(&format!("{set} --why test"));
        a.send("D", &order(&format!("refused{number}")));
        a.expect(&format!("|58={code}:"));
        gateway.ctl(&format!("{lift} --why test"));
        a.place_order(&format!("accepted{number}"));
    }
    gateway.ctl("quota 7 --member A --why test");
    gateway.ctl("conditions stressed --market EXM --why test");
    assert_eq!(gateway.get("members")["items"][0]["tps"], 7);
    assert!(gateway.ctl("overrides").contains("stressed"));
}

#[test]
fn a_member_is_disconnected_and_comes_back_with_the_numbers_that_were_set() {
    let gateway = AdminGateway::start(&tables(&["A"]));
    let mut a = gateway.log_on("A");
    gateway.ctl_fails("sequence A --next-in 70 --why test", 1, "disconnect it first");
    gateway.ctl("disconnect A --why test");
    a.expect("|58=Logged out by an operator|");
    a.send("5", "");
    eventually("the logout", || gateway.get("members")["items"][0]["logged_on"] == false);
    gateway.ctl("sequence A --next-in 70 --next-out 500 --why test");
    let mut a = gateway.connect("A");
    a.next_out = 70;
    assert!(a.log_on().contains("|34=500|"));
    a.place_order("next");
}

#[test]
fn a_request_that_is_not_quite_right_does_nothing() {
    let gateway = AdminGateway::start(&tables(&["A"]));
    for (body, status, cause) in [
        (r#"{"action":"kill","why":"w"}"#, 400, "exactly one of"),
        (r#"{"action":"kill","all":true,"membr":"A","why":"w"}"#, 400, "unknown field `membr`"),
        (r#"{"action":"kill","all":true}"#, 400, "missing field `why`"),
        (r#"{"action":"kill","all":true,"why":"a\nb"}"#, 400, "one line"),
        (r#"{"action":"kill","member":"VENUE","why":"w"}"#, 404, "there is no member"),
        (r#"{"action":"phase","phase":"closed","symbl":"ALFA","why":"w"}"#, 400, "`symbl`"),
        (r#"{"action":"static_price","symbol":"ALFA","price":9.5,"why":"w"}"#, 400, "a string"),
        (r#"{"action":"disconnect","comp_id":"A","why":"w"}"#, 409, "is not connected"),
        (r#"{"action":"explode","why":"w"}"#, 400, "unknown variant"),
        ("kill", 400, "expected value"),
    ] {
        let (answered, text) = gateway.http("POST /api/v1/actions", OPERATOR, body);
        assert!(answered == status && text.contains(cause), "{body}: {answered} {text}");
    }
    gateway.ctl_fails("kill --why w", 2, "--all");
    gateway.ctl_fails("limit x off --symbol ALFA --why w", 2, "--until");
    assert_eq!(gateway.get("actions")["items"], json!([]));
}
