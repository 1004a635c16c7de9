//! kill -9 at random moments under load, reconciled at the member and at the venue.

use std::{env, thread, time::Duration};

use rustix::process::Signal;

use crate::{
    harness::Harness,
    order_flow::{IN_FLIGHT, OrderFlow},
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
    let (mut harness, mut order_flow) = (Harness::new(durability), OrderFlow::default());
    harness.fills_at_once = true;
    for _ in 0..kills {
        if fastrand::u8(..5) == 0 {
            kill_during_start_up(&mut harness);
        }
        harness.start();
        // Early kills land in the resends that follow the last one.
        let goal = harness.venue_orders.len() + fastrand::usize(..4 * IN_FLIGHT);
        harness.wait_until("orders flow", |harness| {
            order_flow.send_more(harness);
            harness.venue_orders.len() >= goal
        });
        harness.poll();
        thread::sleep(Duration::from_micros(fastrand::u64(..3000)));
        harness.stop(Signal::KILL);
    }
    harness.start();
    harness.wait_until("every order is finished", |harness| order_flow.is_finished(harness));
    assert!(harness.stop(Signal::TERM).success());
    println!("{durability}: {kills} kills, {}", order_flow.reconcile(&mut harness));
}

fn kill_during_start_up(harness: &mut Harness) {
    harness.spawn();
    thread::sleep(Duration::from_millis(fastrand::u64(..150)));
    harness.stop(Signal::KILL);
}
