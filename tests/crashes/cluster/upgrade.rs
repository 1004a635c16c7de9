//! A cluster goes from the last release to this one, standby first, and trades throughout.

use std::mem;

use rustix::process::Signal;

use super::rig::Rig;
use crate::site::{Site, released};

#[test]
#[ignore = "needs nats-server and the last release"]
fn an_upgraded_standby_follows_the_last_releases_stream_and_takes_over() {
    let mut site = Site::new("process");
    let current = mem::replace(&mut site.binary, released());
    let mut rig = Rig::around(site);
    rig.spawn(0);
    rig.trade(100);
    rig.join(1);
    rig.signal(1, Signal::TERM);
    rig.await_exit(1);

    rig.site.binary = current;
    rig.join(1);
    rig.trade(200);
    rig.kill(0);
    rig.await_role(1, "active");
    rig.trade(200);
    // One has a folder in the old format, and the other reads both formats from the stream.
    rig.join(0);
    rig.join(2);
    rig.kill(1);
    rig.reconcile();
}
