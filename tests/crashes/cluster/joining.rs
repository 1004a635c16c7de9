//! Data directories that are empty, old, damaged or somebody else's.

use std::fs;

use rustix::process::Signal;

use super::test_cluster::TestCluster;
use crate::harness::Harness;

#[test]
#[ignore = "needs nats-server"]
fn a_gateway_that_ran_alone_brings_its_journal_and_no_other_may() {
    let mut harness = Harness::new("process");
    harness.start();
    harness.request("old", None, 0);
    harness.next_report();
    harness.stop(Signal::TERM);
    for folder in ["g0", "g2"].map(|name| harness.path(name)) {
        fs::create_dir(&folder).unwrap();
        let segment = "journal-00000001.log";
        fs::copy(harness.path("data").join(segment), folder.join(segment)).unwrap();
    }
    let mut cluster = TestCluster::with_harness(harness);
    cluster.spawn(0);
    cluster.trade(100);
    cluster.join(1);
    cluster.kill(0);
    cluster.await_role(1, "active");
    assert!(cluster.ctl(1, "orders").contains("old"));

    cluster.spawn(2);
    assert_eq!(cluster.await_exit(2).code(), Some(1));
    assert!(cluster.log(2).contains("is not this cluster's"));
    let alone = fs::read_to_string(cluster.harness.path("gateway.toml")).unwrap();
    fs::write(cluster.harness.path("g0.toml"), format!("data_dir = 'g0'\n{alone}")).unwrap();
    cluster.spawn(0);
    assert_eq!(cluster.await_exit(0).code(), Some(1));
    assert!(cluster.log(0).contains("belongs to a cluster"));
    cluster.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn a_standby_has_the_orders_from_before_it_joined_and_fetches_a_damaged_copy_again() {
    let mut cluster = TestCluster::without_standby();
    let orders: Vec<_> =
        cluster.harness.venue_orders.values().map(|id| format!("\x0111={id}\x01")).collect();
    cluster.join(1);
    cluster.signal(1, Signal::TERM);
    cluster.await_exit(1);
    let path = cluster.harness.path("g1/journal-00000001.log");
    let mut bytes = fs::read(&path).unwrap();
    let copy = String::from_utf8_lossy(&bytes);
    assert_eq!(orders.iter().find(|&order| !copy.contains(order)), None);

    bytes[40] ^= 1;
    fs::write(&path, &bytes).unwrap();
    cluster.join(1);
    assert!(cluster.harness.path("g1/old-1/journal-00000001.log").exists());
    cluster.kill(0);
    cluster.reconcile();
}

#[test]
#[ignore = "needs nats-server"]
fn an_empty_standby_catches_up_from_a_snapshot_once_the_stream_is_trimmed() {
    let mut cluster = TestCluster::start();
    cluster.order_flow.padding = 60_000;
    cluster.wait_until("segments pass", |cluster| {
        cluster.harness.path("g0/journal-00000004.log").exists()
    });
    // Its Logouts show that the peers have all that was sent, which may then be trimmed.
    cluster.signal(0, Signal::TERM);
    cluster.await_exit(0);
    // Which snapshot that is depends on how many segments fill between two syncs.
    cluster.await_log(1, ", and the stream from segment");
    let log = cluster.log(1);
    let (_, announced) = log.split_once("new standbys start from snapshot ").unwrap();
    let snapshot: u32 = announced.split_once(',').unwrap().0.parse().unwrap();
    assert!(snapshot >= 9, "{log}");
    cluster.order_flow.padding = 0;

    for latecomer in [2, 0] {
        cluster.join(latecomer);
    }
    assert!(cluster.harness.path(&format!("g2/snapshot-{snapshot:08}.bin")).exists());
    assert!(!cluster.harness.path("g2/journal-00000001.log").exists());
    [0, 1].into_iter().for_each(|gateway| cluster.kill(gateway));
    cluster.reconcile();
}
