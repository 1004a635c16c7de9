//! A cluster goes from the last release to this one, standby first, and trades throughout.

use std::mem;

use rustix::process::Signal;

use super::test_cluster::TestCluster;
use crate::harness::{Harness, released};

#[test]
#[ignore = "needs nats-server and the last release"]
fn an_upgraded_standby_follows_the_last_releases_stream_and_takes_over() {
    let mut harness = Harness::new("process");
    let current = mem::replace(&mut harness.binary, released());
    let mut cluster = TestCluster::with_harness(harness);
    cluster.spawn(0);
    cluster.trade(100);
    cluster.join(1);
    cluster.signal(1, Signal::TERM);
    cluster.await_exit(1);

    cluster.harness.binary = current;
    cluster.join(1);
    cluster.trade(200);
    cluster.kill(0);
    cluster.await_role(1, "active");
    cluster.trade(200);
    // One has a folder in the old format, and the other reads both formats from the stream.
    cluster.join(0);
    cluster.join(2);
    cluster.kill(1);
    cluster.reconcile();
}
