//! Data folders that are empty, old, damaged or somebody else's.

use std::fs;

use rustix::process::Signal;

use super::rig::Rig;
use crate::site::Site;

#[test]
#[ignore = "needs nats-server"]
fn a_gateway_that_ran_alone_brings_its_journal_and_no_other_may() {
    let mut site = Site::new("process");
    site.start();
    site.request("old", None, 0);
    site.next_report();
    site.stop(Signal::TERM);
    for folder in ["g0", "g2"].map(|name| site.path(name)) {
        fs::create_dir(&folder).unwrap();
        let segment = "journal-00000001.log";
        fs::copy(site.path("data").join(segment), folder.join(segment)).unwrap();
    }
    let mut rig = Rig::around(site);
    rig.spawn(0);
    rig.trade(100);
    rig.join(1);
    rig.kill(0);
    rig.await_role(1, "active");
    assert!(rig.ctl(1, "orders").contains("old"));

    rig.spawn(2);
    assert_eq!(rig.await_exit(2).code(), Some(1));
    assert!(rig.log(2).contains("is not this cluster's"));
    let alone = fs::read_to_string(rig.site.path("gateway.toml")).unwrap();
    fs::write(rig.site.path("g0.toml"), format!("data_dir = 'g0'\n{alone}")).unwrap();
    rig.spawn(0);
    assert_eq!(rig.await_exit(0).code(), Some(1));
    assert!(rig.log(0).contains("belongs to a cluster"));
    rig.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn a_standby_has_the_orders_from_before_it_joined_and_fetches_a_damaged_copy_again() {
    let mut rig = Rig::without_standby();
    let orders: Vec<_> = rig.site.booked.values().map(|id| format!("\x0111={id}\x01")).collect();
    rig.join(1);
    rig.signal(1, Signal::TERM);
    rig.await_exit(1);
    let path = rig.site.path("g1/journal-00000001.log");
    let mut bytes = fs::read(&path).unwrap();
    let copy = String::from_utf8_lossy(&bytes);
    assert_eq!(orders.iter().find(|&order| !copy.contains(order)), None);

    bytes[40] ^= 1;
    fs::write(&path, &bytes).unwrap();
    rig.join(1);
    assert!(rig.site.path("g1/old-1/journal-00000001.log").exists());
    rig.kill(0);
    rig.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn an_empty_standby_catches_up_from_a_snapshot_once_the_stream_is_trimmed() {
    let mut rig = Rig::start();
    rig.blotter.padding = 60_000;
    rig.until("segments pass", |rig| rig.site.path("g0/journal-00000004.log").exists());
    // Its Logouts show that the peers have all that was sent, which may then be trimmed.
    rig.signal(0, Signal::TERM);
    rig.await_exit(0);
    rig.await_log(1, "new standbys start from snapshot 9");
    rig.blotter.padding = 0;

    for latecomer in [2, 0] {
        rig.join(latecomer);
    }
    assert!(rig.site.path("g2/snapshot-00000009.bin").exists());
    assert!(!rig.site.path("g2/journal-00000001.log").exists());
    [0, 1].into_iter().for_each(|gateway| rig.kill(gateway));
    rig.reconcile();
}
