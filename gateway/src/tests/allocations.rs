//! The order path allocates nothing.

use std::time::Duration;

use super::rig::{Rig, order};

/// An order's whole life, and two refusals.
fn cycle(rig: &mut Rig, n: usize) -> u64 {
    let long = "a-long-client-order-id-such-as-a-uuid";
    let report =
        |id: String, rest: &str| format!("35=8|37=O{n}|17=E{n}|11={id}|55=ALFA|54=1|6=100|{rest}");
    let mut count = rig.count_allocations("B42", &order("D", &format!("{long}-{n}"), ""));
    let id = rig.expect("VENUE", "35=D").at(11);
    count += rig.count_allocations("VENUE", &report(id.clone(), "150=0|39=0|14=0|151=10"));
    count += rig.count_allocations("VENUE", &report(id, "150=F|39=1|32=1|31=100|14=1|151=9"));
    count += rig
        .count_allocations("B42", &order("G", &format!("g{n}"), &format!("41={long}-{n}|44=101")));
    let id = rig.expect("VENUE", "35=G").at(11);
    count += rig.count_allocations("VENUE", &report(id, "150=5|39=1|14=1|151=9"));
    count += rig.count_allocations("B42", &format!("35=F|11=f{n}|41=g{n}|55=ALFA|54=1|60=NOW"));
    let id = rig.expect("VENUE", "35=F").at(11);
    count += rig.count_allocations("VENUE", &report(id, "150=4|39=4|14=1|151=0"));
    count += rig.count_allocations("B42", &order("D", "refused", "44=151"));
    count += rig.count_allocations("A1", &order("D", "throttled", "44=151"));
    assert_eq!(rig.drain("B42").len(), 5);
    rig.drain("A1");
    rig.now = rig.now + Duration::from_millis(10);
    count
}

/// Tables that remember the day grow by a block every few thousand orders; these lie between two.
#[test]
fn orders_amends_fills_cancels_and_rejects_allocate_nothing_once_warm() {
    let mut rig = Rig::with(&[("A1", "tps = 1"), ("end", "[throttle]\ntolerated_seconds = 100")]);
    rig.node().journal.segment_manager().prepare_spare();
    assert!((0..520).map(|n| cycle(&mut rig, n)).sum::<u64>() > 0, "the counter counts");
    assert_eq!((520..720).map(|n| cycle(&mut rig, n)).sum::<u64>(), 0);
}
