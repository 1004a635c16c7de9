//! Gateways and servers that die, hang and are cut off.

use std::{env, sync::atomic::Ordering};

use rustix::process::Signal;

use super::test_cluster::TestCluster;

#[test]
#[ignore = "needs nats-server"]
fn a_standby_takes_over_each_time_that_the_active_is_killed() {
    let kills: usize = env::var("VARCO_KILLS").map_or(3, |text| text.parse().unwrap());
    let mut cluster = TestCluster::start();
    for active in (0..kills).map(|kill| kill % 2) {
        cluster.trade(fastrand::usize(1..400));
        cluster.kill(active);
        cluster.await_role(1 - active, "active");
        cluster.join(active);
    }
    cluster.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn a_gateway_paused_past_its_lease_sends_nothing_new_and_stands_by() {
    let mut cluster = TestCluster::start();
    for (paused, standby) in [(0, 1), (1, 0)] {
        cluster.signal(paused, Signal::STOP);
        let known = cluster.harness.replaced_connections.len();
        cluster.wait_until("the standby has the venue", |cluster| {
            cluster.harness.replaced_connections.len() > known
                && cluster.harness.venue.session.is_active()
        });
        cluster.move_member(standby);
        cluster.trade(200);
        cluster.signal(paused, Signal::CONT);
        cluster.await_log(paused, "ALARM: this gateway has stopped trading");
        cluster.await_role(paused, "standby");
    }
    cluster.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn a_gateway_cut_off_from_nats_stops_trading_and_says_so() {
    let mut cluster = TestCluster::start();
    for (cut, standby) in [(0, 1), (1, 0)] {
        cluster.gateways[cut].is_cut.store(true, Ordering::Relaxed);
        cluster.await_log(cut, "ALARM: this gateway has stopped trading: it has lost its quorum");
        cluster.await_role(standby, "active");
        cluster.trade(200);
        assert_eq!([cluster.get(cut, "/healthz").0, cluster.get(cut, "/readyz").0], [200, 503]);
        cluster.gateways[cut].is_cut.store(false, Ordering::Relaxed);
        cluster.await_role(cut, "standby");
    }
    cluster.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn trading_outlives_each_nats_server_in_turn() {
    let mut cluster = TestCluster::start();
    for server in 0..3 {
        cluster.nats.kill(server);
        cluster.trade(300);
        cluster.nats.start_server(server);
        cluster.wait_until("it has caught up", |cluster| cluster.nats.is_healthy(server));
    }
    cluster.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn with_two_servers_gone_nothing_is_sent_until_one_returns() {
    let mut cluster = TestCluster::start();
    (0..2).for_each(|server| cluster.nats.kill(server));
    cluster.await_log(0, "ALARM: no quorum, so nothing is being sent");
    let venue_orders = cluster.harness.venue_orders.len();
    assert_eq!(cluster.get(0, "/readyz").0, 503);
    cluster.wait_until("it closes its sessions", |cluster| {
        !cluster.harness.venue.session.is_connected()
    });
    assert_eq!(cluster.harness.venue_orders.len(), venue_orders);
    assert!(!cluster.log(1).contains("g1 is the active"));
    cluster.nats.start_server(0);
    cluster.reconcile();
}
