//! What is compared with what. A new comparison is a [`Contender`] and a row here.

use std::time::Duration;

use super::{
    Error, Point,
    contender::{Contender, Neighbour, Program},
    probe::Probe,
};

pub(super) struct Scenario {
    pub(super) name: &'static str,
    pub(super) subject: Contender,
    pub(super) baseline: Contender,
    pub(super) latency: bool,
    pub(super) throughput: bool,
}

const VARCO: Contender = Contender {
    name: "Varco, spinning",
    program: Program::Varco,
    spin: true,
    durability: "process",
    tls: false,
    large: false,
    console_open: false,
    neighbour: None,
};
const SLEEPING: Contender = Contender { name: "Varco, sleeping", spin: false, ..VARCO };
const RELAY: Contender = Contender { name: "relay, spinning", program: Program::Relay, ..VARCO };
const SLEEPING_RELAY: Contender = Contender { name: "relay, sleeping", spin: false, ..RELAY };
const DISK: Contender = Contender { name: "Varco, disk", durability: "disk", ..VARCO };
const CLUSTER: Contender = Contender { name: "Varco, cluster", durability: "cluster", ..SLEEPING };
const TLS: Contender = Contender { name: "Varco, TLS", tls: true, ..VARCO };
const LARGE: Contender = Contender { name: "Varco, large", large: true, ..VARCO };
const WATCHED: Contender = Contender { name: "Varco, console open", console_open: true, ..VARCO };
const QUIET: Contender =
    Contender { name: "Varco, quiet", neighbour: Some(Neighbour::Quiet), ..VARCO };
const FLOODED: Contender =
    Contender { name: "Varco, flooded", neighbour: Some(Neighbour::Flooding), ..VARCO };
const QUICKFIX: Contender = Contender { name: "QuickFIX", program: Program::QuickFix, ..SLEEPING };

const fn latency(name: &'static str, subject: Contender, baseline: Contender) -> Scenario {
    Scenario { name, subject, baseline, latency: true, throughput: false }
}

const fn both(name: &'static str, subject: Contender, baseline: Contender) -> Scenario {
    Scenario { throughput: true, ..latency(name, subject, baseline) }
}

pub(super) static COMPARISONS: [Scenario; 10] = [
    latency("spinning", VARCO, RELAY),
    latency("sleeping", SLEEPING, SLEEPING_RELAY),
    Scenario { latency: false, ..both("throughput", VARCO, RELAY) },
    both("disk", DISK, VARCO),
    both("tls", TLS, VARCO),
    latency("large", LARGE, VARCO),
    latency("flood", FLOODED, QUIET),
    both("console", WATCHED, VARCO),
    // The baseline sleeps between messages, as QuickFIX's threaded acceptor does.
    both("quickfix", SLEEPING, QUICKFIX),
    // Spinning would starve the servers on a small machine.
    both("cluster", CLUSTER, SLEEPING),
];

/// The scenario that draws latency against rate.
pub(super) const RATES: &str = "rates";
pub(super) static RATE_SWEEP_CONTENDERS: [Contender; 3] = [VARCO, RELAY, QUICKFIX];
const ORDERS_PER_SECOND: [u32; 9] =
    [1_000, 2_000, 5_000, 10_000, 20_000, 50_000, 100_000, 200_000, 500_000];

/// Raises the rate until the contender cannot keep up.
pub(super) fn sweep(probe: &mut Probe, length: Duration) -> Result<Vec<Point>, Error> {
    probe.latency(length)?;
    let mut points = Vec::new();
    for rate in ORDERS_PER_SECOND {
        let Some(latencies) = probe.paced(rate, length)? else { break };
        points.push(Point {
            rate,
            p50_us: latencies.micros_at(0.5),
            p99_us: latencies.micros_at(0.99),
        });
    }
    Ok(points)
}
