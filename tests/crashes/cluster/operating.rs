//! What operators see of a cluster, and handing over on purpose.

use std::{fs, net::TcpStream};

use rustix::process::Signal;
use varco_fix::tag;

use super::test_cluster::TestCluster;
use crate::harness::Harness;

#[test]
#[ignore = "needs nats-server"]
fn a_standby_is_healthy_but_lets_nobody_in() {
    let mut cluster = TestCluster::start();
    assert_eq!(["/healthz", "/readyz"].map(|path| cluster.get(1, path).0), [200, 503]);
    assert!(
        TcpStream::connect(cluster.gateways[1].members).is_err()
            && cluster.harness.replaced_connections.is_empty()
    );
    assert!(cluster.ctl(1, "kill --all --why test").contains("not the active one; g0 is"));
    assert!(cluster.get(1, "/metrics").1.contains("varco_cluster_active{cluster=\"milan\"} 0\n"));
    cluster.wait_until("it is counted", |cluster| {
        cluster.get(0, "/metrics").1.contains("varco_cluster_standbys{cluster=\"milan\"} 1\n")
    });
    assert!(cluster.ctl(0, "cluster").contains("standbys       g1\n"));

    cluster.signal(1, Signal::TERM);
    assert!(cluster.await_exit(1).success());
    cluster.wait_until("it is missed", |cluster| {
        cluster.get(0, "/api/v1/cluster").1.contains("\"standbys\":[]")
    });
    assert!(cluster.ctl(0, "handover").contains("no standby is ready to take over"));
    cluster.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn a_handover_and_a_stop_each_pass_trading_on() {
    let mut cluster = TestCluster::start();
    cluster.wait_until("it is counted", |cluster| {
        cluster.get(0, "/api/v1/cluster").1.contains("[\"g1\"]")
    });
    assert_eq!(cluster.ctl(0, "handover"), "handed over to g1\n");
    assert!(cluster.log(0).contains("M disconnected: logged out: another gateway is taking over"));
    cluster.trade(200);
    cluster.await_role(0, "standby");
    cluster.signal(1, Signal::TERM);
    assert!(cluster.await_exit(1).success());
    cluster.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn open_orders_exposure_overrides_kill_switches_and_a_reload_survive_a_takeover() {
    let mut cluster = TestCluster::start();
    cluster.is_trading = false;
    cluster.wait_until("every order is finished", |cluster| {
        cluster.order_flow.is_finished(&mut cluster.harness)
    });
    cluster.harness.fills_at_once = false;
    cluster.harness.request("resting", None, 0);
    cluster.wait_until("it rests", |cluster| cluster.harness.reports.pop_front().is_some());
    cluster.ctl(0, "static-price ALFA 101 --why test");
    cluster.ctl(0, "kill --firm F --why test");
    let instruments = fs::read_to_string(cluster.harness.path("instruments.csv")).unwrap();
    fs::write(cluster.harness.path("instruments.csv"), instruments + "NEW,EXM,share,5,1\n")
        .unwrap();
    assert!(cluster.ctl(1, "reload").contains("instruments 2"));
    let lists = ["firms", "overrides", "actions"];
    let before = lists.map(|list| cluster.ctl(0, list));

    cluster.kill(0);
    cluster.await_role(1, "active");
    assert_eq!(lists.map(|list| cluster.ctl(1, list)), before);
    assert!(
        cluster.ctl(1, "orders").contains("resting")
            && cluster.ctl(1, "instruments").contains("NEW")
    );
    cluster.harness.request("refused", None, 0);
    // Since this venue refuses every cancel, the member also hears that its order is still live.
    cluster.wait_until("it is answered", |cluster| {
        cluster.harness.reports.retain(|report| report.get(tag::CL_ORD_ID) == "refused");
        !cluster.harness.reports.is_empty()
    });
    assert!(cluster.harness.next_report().get(tag::TEXT).starts_with("KILL_SWITCH"));
}

#[test]
#[ignore = "needs nats-server"]
fn a_wrong_password_for_nats_is_named_and_not_shown() {
    let mut cluster = TestCluster::with_harness(Harness::new("process"));
    cluster.spawn_with(0, |command| _ = command.env("NATS_PASSWORD", "a-wrong-guess"));
    cluster.await_log(0, "cannot connect to NATS: authorization violation");
    assert!(!cluster.log(0).contains("a-wrong-guess"));
}
