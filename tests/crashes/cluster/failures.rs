//! Gateways and servers that die, hang and are cut off.

use std::{env, sync::atomic::Ordering};

use rustix::process::Signal;

use super::rig::Rig;

#[test]
#[ignore = "needs nats-server"]
fn a_standby_takes_over_each_time_that_the_active_is_killed() {
    let kills: usize = env::var("VARCO_KILLS").map_or(3, |text| text.parse().unwrap());
    let mut rig = Rig::start();
    for active in (0..kills).map(|kill| kill % 2) {
        rig.trade(fastrand::usize(1..400));
        rig.kill(active);
        rig.await_role(1 - active, "active");
        rig.join(active);
    }
    rig.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn a_gateway_paused_past_its_lease_sends_nothing_new_and_stands_by() {
    let mut rig = Rig::start();
    for (paused, standby) in [(0, 1), (1, 0)] {
        rig.signal(paused, Signal::STOP);
        let known = rig.site.superseded.len();
        rig.until("the standby has the venue", |rig| {
            rig.site.superseded.len() > known && rig.site.venue.session.is_active()
        });
        rig.move_member(standby);
        rig.trade(200);
        rig.signal(paused, Signal::CONT);
        rig.await_log(paused, "ALARM: this gateway has stopped trading");
        rig.await_role(paused, "standby");
    }
    rig.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn a_gateway_cut_off_from_nats_stops_trading_and_says_so() {
    let mut rig = Rig::start();
    for (cut, standby) in [(0, 1), (1, 0)] {
        rig.gateways[cut].is_cut.store(true, Ordering::Relaxed);
        rig.await_log(cut, "ALARM: this gateway has stopped trading: it has lost its quorum");
        rig.await_role(standby, "active");
        rig.trade(200);
        assert_eq!([rig.get(cut, "/healthz").0, rig.get(cut, "/readyz").0], [200, 503]);
        rig.gateways[cut].is_cut.store(false, Ordering::Relaxed);
        rig.await_role(cut, "standby");
    }
    rig.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn trading_outlives_each_nats_server_in_turn() {
    let mut rig = Rig::start();
    for server in 0..3 {
        rig.nats.kill(server);
        rig.trade(300);
        rig.nats.revive(server);
        rig.until("it has caught up", |rig| rig.nats.is_healthy(server));
    }
    rig.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn with_two_servers_gone_nothing_is_sent_until_one_returns() {
    let mut rig = Rig::start();
    (0..2).for_each(|server| rig.nats.kill(server));
    rig.await_log(0, "ALARM: no quorum, so nothing is being sent");
    let booked = rig.site.booked.len();
    assert_eq!(rig.get(0, "/readyz").0, 503);
    rig.until("it closes its sessions", |rig| !rig.site.venue.session.is_connected());
    assert_eq!(rig.site.booked.len(), booked);
    assert!(!rig.log(1).contains("g1 is the active"));
    rig.nats.revive(0);
    rig.reconcile();
}
