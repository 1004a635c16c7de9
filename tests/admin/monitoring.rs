//! Lists, metrics, probes and logs.

use std::{collections::BTreeSet, fmt::Write, fs, os::unix::net::UnixDatagram};

use serde_json::Value;

use crate::{
    admin_gateway::{AdminGateway, READER, eventually, tables},
    gateway::{TIMEOUT, free_listener, order, varco},
};

fn column(page: &Value, name: &str) -> Vec<String> {
    let items = page["items"].as_array().unwrap().iter();
    items.map(|item| item[name].as_str().unwrap().to_owned()).collect()
}

#[test]
fn metrics_count_rejects_by_member_and_code_and_time_each_forwarded_request() {
    for durability in ["process", "disk"] {
        let gateway =
            AdminGateway::start(&format!("durability = {durability:?}\n{}", tables(&["A"])));
        let mut a = gateway.log_on("A");
        ["1", "2", "3"].into_iter().for_each(|id| a.place_order(id));
        for symbol in ["NOPE", "NOR_THIS"] {
            a.send("D", &order(symbol).replace("ALFA", symbol));
            a.expect("UNKNOWN_INSTRUMENT");
        }
        gateway.ctl("kill --firm F --why test");
        (0..3).for_each(|_| drop(a.expect("|150=4|")));
        let metrics = gateway.metrics();
        for line in [
            r#"varco_rejects_total{member="A",code="UNKNOWN_INSTRUMENT"} 2"#,
            r#"varco_requests_total{member="A"} 5"#,
            r#"varco_member_blocked{member="A"} 1"#,
            r#"varco_upstream_logged_on{upstream="VENUE"} 1"#,
            r#"varco_latency_seconds_bucket{le="+Inf"} 3"#,
            "varco_journal_space_low 0",
        ] {
            assert!(metrics.lines().any(|found| found == line), "{line} is not in\n{metrics}");
        }
        assert!(!metrics.contains("NOPE"));
    }
}

#[test]
fn rehearsed_orders_leave_no_trace_in_the_quota_metrics_log_or_journal() {
    let tables = tables(&["A"]).replace("tps = 10000", "tps = 3");
    let gateway = AdminGateway::start(&format!("busy_poll = true\n{tables}"));
    let mut a = gateway.log_on("A");
    // The engine is idle, and so rehearses, while each of these answers is made and read.
    for (id, open_orders) in [("1", 1), ("2", 2), ("3", 3)] {
        a.place_order(id);
        assert_eq!(column(&gateway.get("orders"), "symbol"), vec!["ALFA"; open_orders]);
    }
    let metrics = gateway.metrics();
    for line in [r#"varco_requests_total{member="A"} 3"#, "varco_latency_seconds_count 3"] {
        assert!(metrics.lines().any(|found| found == line), "{line} is not in\n{metrics}");
    }
    let segment = fs::read(gateway.file("data/journal-00000001.log")).unwrap();
    let journal = String::from_utf8_lossy(&segment[..1 << 16]).into_owned();
    assert_eq!(journal.matches("\x0135=D\x01").count(), 3);
    for text in [metrics, gateway.log(), journal] {
        for made_up in ["REHEARSAL", "NO-MEMBER", "NO-VENUE", "keep_warm"] {
            assert!(!text.contains(made_up), "{made_up} is in\n{text}");
        }
    }
}

#[test]
fn with_its_venue_down_the_gateway_is_healthy_but_not_ready() {
    let (_silent, address) = free_listener();
    let gateway = AdminGateway::start(
        &tables(&["A"]).replace("simulator = true", &format!("address = \"{address}\"")),
    );
    assert_eq!(
        ["GET /healthz", "GET /readyz"].map(|probe| gateway.http(probe, "", "").0),
        [200, 503]
    );
    assert_eq!(gateway.get("status")["not_ready"][0], "VENUE is not logged on");
}

#[test]
fn long_lists_come_in_pages_with_nothing_missed_or_repeated() {
    let mut gateway = AdminGateway::prepare(&tables(&["A", "B"]));
    let mut instruments = fs::read_to_string(gateway.file("instruments.csv")).unwrap();
    (0..1500).for_each(|n| writeln!(instruments, "S/{n},EXM,share,10,0.01").unwrap());
    fs::write(gateway.file("instruments.csv"), instruments).unwrap();
    gateway.run(|_| {});
    let listed: Vec<Value> = serde_json::from_str(&gateway.ctl("instruments --json")).unwrap();
    assert_eq!((listed.len(), &listed[1501]["symbol"]), (1502, &"S/1499".into()));
    assert_eq!(column(&gateway.get("instruments?search=s%2F1499"), "symbol"), ["S/1499"]);
    assert_eq!(gateway.get("instruments/S%2F7")["highest_price"], "15");

    let (mut a, mut b) = (gateway.log_on("A"), gateway.log_on("B"));
    for number in 0..50 {
        [&mut a, &mut b].into_iter().for_each(|member| member.place_order(&number.to_string()));
    }
    let first = gateway.get("orders?member=B&limit=40");
    let rest = gateway.get(&format!("orders?member=B&from={}", first["next"]));
    let ids = [column(&first, "cl_ord_id"), column(&rest, "cl_ord_id")];
    assert_eq!((ids[0].len(), ids[1].len(), &rest["next"]), (40, 10, &Value::Null));
    assert_eq!(ids.iter().flatten().collect::<BTreeSet<_>>().len(), 50);

    assert_eq!(gateway.get(&format!("orders?from={}", u64::MAX))["next"], Value::Null);
    for bad in ["limit=0", "limit=1001", "from=-1", "membr=A"] {
        assert_eq!(gateway.http(&format!("GET /api/v1/orders?{bad}"), READER, "").0, 400, "{bad}");
    }
}

#[test]
fn many_rejects_fill_the_list_of_rejects_but_not_the_log() {
    let mut gateway = AdminGateway::prepare(&tables(&["A"]));
    gateway.run(|command| _ = command.args(["--log-format", "json", "--log-level", "debug"]));
    let mut a = gateway.log_on("A");
    for number in 1..=1100 {
        a.send("D", &order(&format!("{number}\x1b[2J")).replace("ALFA", "NOPE"));
        a.receive().unwrap();
    }
    assert_eq!(
        column(&gateway.get("rejects?after=1098"), "cl_ord_id"),
        [r"1100\x1b[2J", r"1099\x1b[2J"]
    );
    let table = gateway.ctl("rejects --member A");
    assert_eq!((table.matches("[2J").count(), table.contains('\x1b')), (1024, false));

    gateway.ctl("kill --all --why storm");
    eventually("the action's log line", || {
        gateway.log().contains("storm") && gateway.log().ends_with('\n')
    });
    let lines: Vec<Value> =
        gateway.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.len() < 100, "{} lines", lines.len());
    assert!(lines.iter().any(|line| line["who"] == "admin" && line["why"] == "storm"));
}

#[test]
fn systemd_is_told_when_the_gateway_is_ready() {
    let mut gateway = AdminGateway::prepare(&tables(&["A"]));
    let path = gateway.file("notify");
    let systemd = UnixDatagram::bind(&path).unwrap();
    systemd.set_read_timeout(Some(TIMEOUT)).unwrap();
    gateway.run(|command| _ = command.env("NOTIFY_SOCKET", &path));
    let mut notice = [0; 64];
    let length = systemd.recv(&mut notice).unwrap();
    assert_eq!(&notice[..length], b"READY=1\n");
}

#[test]
fn completions_know_the_actions() {
    for shell in ["bash", "zsh", "fish"] {
        let script = varco().args(["completions", shell]).output().unwrap().stdout;
        assert!(String::from_utf8(script).unwrap().contains("static-price"), "{shell}");
    }
}
