//! kill -9 at random moments under load, reconciled at the member and at the venue.

use std::{env, thread, time::Duration};

use rustix::process::Signal;

use crate::{
    blotter::{Blotter, IN_FLIGHT},
    site::Site,
};

#[test]
fn with_durability_process_no_order_is_lost_or_doubled() {
    survive_kills("process");
}

#[test]
fn with_durability_disk_no_order_is_lost_or_doubled() {
    survive_kills("disk");
}

fn survive_kills(durability: &str) {
    let kills: usize = env::var("VARCO_KILLS").map_or(6, |text| text.parse().unwrap());
    let (mut site, mut blotter) = (Site::new(durability), Blotter::default());
    site.fills_at_once = true;
    for _ in 0..kills {
        if fastrand::u8(..5) == 0 {
            kill_during_start_up(&mut site);
        }
        site.start();
        // Early kills land in the resends that follow the last one.
        let goal = site.booked.len() + fastrand::usize(..4 * IN_FLIGHT);
        site.until("orders flow", |site| {
            blotter.top_up(site);
            site.booked.len() >= goal
        });
        site.poll();
        thread::sleep(Duration::from_micros(fastrand::u64(..3000)));
        site.stop(Signal::KILL);
    }
    site.start();
    site.until("every order is finished", |site| blotter.is_settled(site));
    assert!(site.stop(Signal::TERM).success());
    println!("{durability}: {kills} kills, {}", blotter.reconcile(&mut site));
}

fn kill_during_start_up(site: &mut Site) {
    site.spawn();
    thread::sleep(Duration::from_millis(fastrand::u64(..150)));
    site.stop(Signal::KILL);
}
