//! What is compared with what. A new comparison is a [`Contender`] and a row here.

use std::time::Duration;

use super::{
    Error, Point,
    contender::{Contender, Neighbour, Program, Size},
    probe::Probe,
};

pub(super) struct Scenario {
    pub(super) name: &'static str,
    pub(super) subject: Contender,
    pub(super) baseline: Contender,
    /// From one timed order to the next, if latency is measured.
    pub(super) order_interval: Option<Duration>,
    pub(super) throughput: bool,
}

const VARCO: Contender = Contender {
    name: "Varco, spinning",
    program: Program::Varco,
    spin: true,
    keep_warm: true,
    durability: "process",
    tls: false,
    size: Size::OneMember,
    console_open: false,
    neighbour: None,
};
const SLEEPING: Contender = Contender { name: "Varco, sleeping", spin: false, ..VARCO };
const COLD: Contender = Contender { name: "Varco, not kept warm", keep_warm: false, ..VARCO };
const RELAY: Contender = Contender { name: "relay, spinning", program: Program::Relay, ..VARCO };
const SLEEPING_RELAY: Contender = Contender { name: "relay, sleeping", spin: false, ..RELAY };
const SYNCING_RELAY: Contender = Contender { name: "relay, syncing", durability: "disk", ..RELAY };
const DISK: Contender = Contender { name: "Varco, disk", durability: "disk", ..VARCO };
const CLUSTER: Contender = Contender { name: "Varco, cluster", durability: "cluster", ..SLEEPING };
const TLS: Contender = Contender { name: "Varco, TLS", tls: true, ..VARCO };
const LARGE: Contender = Contender { name: "Varco, large", size: Size::Large, ..VARCO };
const MANY: Contender = Contender { size: Size::ManyMembers, ..VARCO };
const MANY_SLEEPING: Contender = Contender { size: Size::ManyMembers, ..SLEEPING };
const WATCHED: Contender = Contender { name: "Varco, console open", console_open: true, ..VARCO };
const QUIET: Contender =
    Contender { name: "Varco, quiet", neighbour: Some(Neighbour::Quiet), ..VARCO };
const FLOODED: Contender =
    Contender { name: "Varco, flooded", neighbour: Some(Neighbour::Flooding), ..VARCO };
const QUICKFIX: Contender = Contender { name: "QuickFIX", program: Program::QuickFix, ..SLEEPING };

/// Long enough for a sleeping gateway to fall asleep.
pub(super) const USUAL_INTERVAL: Duration = Duration::from_micros(200);
/// 200 orders a second, which is about what the venue's tiers allow.
const SPARSE_INTERVAL: Duration = Duration::from_millis(5);

const fn sparse(name: &'static str, subject: Contender, baseline: Contender) -> Scenario {
    Scenario { order_interval: Some(SPARSE_INTERVAL), ..latency(name, subject, baseline) }
}

const fn latency(name: &'static str, subject: Contender, baseline: Contender) -> Scenario {
    Scenario { name, subject, baseline, order_interval: Some(USUAL_INTERVAL), throughput: false }
}

const fn both(name: &'static str, subject: Contender, baseline: Contender) -> Scenario {
    Scenario { throughput: true, ..latency(name, subject, baseline) }
}

pub(super) static COMPARISONS: [Scenario; 13] = [
    latency("spinning", VARCO, RELAY),
    latency("sleeping", SLEEPING, SLEEPING_RELAY),
    Scenario { order_interval: None, ..both("throughput", VARCO, RELAY) },
    both("disk", DISK, VARCO),
    both("tls", TLS, VARCO),
    latency("large", LARGE, VARCO),
    latency("flood", FLOODED, QUIET),
    both("console", WATCHED, VARCO),
    sparse("sparse", VARCO, RELAY),
    sparse("cold", COLD, RELAY),
    latency("sync", DISK, SYNCING_RELAY),
    // The baseline sleeps between messages, as QuickFIX's threaded acceptor does.
    both("quickfix", SLEEPING, QUICKFIX),
    // Spinning would starve the servers on a small machine.
    both("cluster", CLUSTER, SLEEPING),
];

/// The scenario that draws latency against rate.
pub(super) const RATES: &str = "rates";
/// The scenario that finds the highest steady rate from many members.
pub(super) const MEMBERS: &str = "members";

/// A contender that is offered one rate after another, until it cannot keep up.
pub(super) struct Sweep {
    pub(super) name: &'static str,
    pub(super) contender: Contender,
    orders_per_member: &'static [u32],
    /// How long each rate lasts, in tenths of a measurement's length.
    tenths: u32,
}

const fn rates(contender: Contender) -> Sweep {
    let orders_per_member =
        &[1_000, 2_000, 5_000, 10_000, 20_000, 50_000, 100_000, 200_000, 500_000];
    Sweep { name: RATES, contender, orders_per_member, tenths: 5 }
}

const fn members(contender: Contender) -> Sweep {
    let orders_per_member = &[10, 25, 50, 75, 100, 125, 150, 175, 200, 250, 300];
    Sweep { name: MEMBERS, contender, orders_per_member, tenths: 30 }
}

pub(super) static SWEEPS: [Sweep; 5] =
    [rates(VARCO), rates(RELAY), rates(QUICKFIX), members(MANY), members(MANY_SLEEPING)];

impl Sweep {
    /// A point for each rate that was sustained.
    pub(super) fn run(&self, probe: &mut Probe, length: Duration) -> Result<Vec<Point>, Error> {
        let mut points = Vec::new();
        for orders in self.orders_per_member {
            let rate = orders * probe.member_count() as u32;
            let Some(latencies) = probe.paced(rate, length * self.tenths / 10)? else { break };
            points.push(Point {
                rate,
                p50_us: latencies.micros_at(0.5),
                p99_us: latencies.micros_at(0.99),
            });
        }
        Ok(points)
    }
}
