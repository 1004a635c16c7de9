//! What operators see of a cluster, and handing over on purpose.

use std::{fs, net::TcpStream};

use rustix::process::Signal;
use varco_fix::tag;

use super::rig::Rig;
use crate::site::Site;

#[test]
#[ignore = "needs nats-server"]
fn a_standby_is_healthy_but_lets_nobody_in() {
    let mut rig = Rig::start();
    assert_eq!(["/healthz", "/readyz"].map(|path| rig.get(1, path).0), [200, 503]);
    assert!(TcpStream::connect(rig.gateways[1].members).is_err() && rig.site.superseded.is_empty());
    assert!(rig.ctl(1, "kill --all --why test").contains("not the active one; g0 is"));
    assert!(rig.get(1, "/metrics").1.contains("varco_cluster_active{cluster=\"milan\"} 0\n"));
    rig.until("it is counted", |rig| {
        rig.get(0, "/metrics").1.contains("varco_cluster_standbys{cluster=\"milan\"} 1\n")
    });
    assert!(rig.ctl(0, "cluster").contains("standbys       g1\n"));

    rig.signal(1, Signal::TERM);
    assert!(rig.await_exit(1).success());
    rig.until("it is missed", |rig| rig.get(0, "/api/v1/cluster").1.contains("\"standbys\":[]"));
    assert!(rig.ctl(0, "handover").contains("no standby is ready to take over"));
    rig.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn a_handover_and_a_stop_each_pass_trading_on() {
    let mut rig = Rig::start();
    rig.until("it is counted", |rig| rig.get(0, "/api/v1/cluster").1.contains("[\"g1\"]"));
    assert_eq!(rig.ctl(0, "handover"), "handed over to g1\n");
    assert!(rig.log(0).contains("M disconnected: logged out: another gateway is taking over"));
    rig.trade(200);
    rig.await_role(0, "standby");
    rig.signal(1, Signal::TERM);
    assert!(rig.await_exit(1).success());
    rig.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn open_orders_exposure_overrides_kill_switches_and_a_reload_survive_a_takeover() {
    let mut rig = Rig::start();
    rig.is_trading = false;
    rig.until("every order is finished", |rig| rig.blotter.is_settled(&mut rig.site));
    rig.site.fills_at_once = false;
    rig.site.request("resting", None, 0);
    rig.until("it rests", |rig| rig.site.reports.pop_front().is_some());
    rig.ctl(0, "static-price ALFA 101 --why test");
    rig.ctl(0, "kill --firm F --why test");
    let instruments = fs::read_to_string(rig.site.path("instruments.csv")).unwrap();
    fs::write(rig.site.path("instruments.csv"), instruments + "NEW,EXM,share,5,1\n").unwrap();
    assert!(rig.ctl(1, "reload").contains("instruments 2"));
    let lists = ["firms", "overrides", "actions"];
    let before = lists.map(|list| rig.ctl(0, list));

    rig.kill(0);
    rig.await_role(1, "active");
    assert_eq!(lists.map(|list| rig.ctl(1, list)), before);
    assert!(rig.ctl(1, "orders").contains("resting") && rig.ctl(1, "instruments").contains("NEW"));
    rig.site.request("refused", None, 0);
    // Since this venue refuses every cancel, the member also hears that its order is still live.
    rig.until("it is answered", |rig| {
        rig.site.reports.retain(|report| report.get(tag::CL_ORD_ID) == "refused");
        !rig.site.reports.is_empty()
    });
    assert!(rig.site.next_report().get(tag::TEXT).starts_with("KILL_SWITCH"));
}

#[test]
#[ignore = "needs nats-server"]
fn a_wrong_password_for_nats_is_named_and_not_shown() {
    let mut rig = Rig::around(Site::new("process"));
    rig.spawn_with(0, |command| _ = command.env("NATS_PASSWORD", "a-wrong-guess"));
    rig.await_log(0, "cannot connect to NATS: authorization violation");
    assert!(!rig.log(0).contains("a-wrong-guess"));
}
