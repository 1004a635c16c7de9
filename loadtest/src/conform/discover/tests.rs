//! Discovery against mock gateways, on virtual time.

use std::{env, net::Ipv4Addr, sync::Arc};

use varco_validator::Price;

use super::*;
use crate::{
    Gateway, Login,
    client::Network,
    conform::{Plan, Tier},
    mock::{self, Algorithm, Flaw, MockGateway, OverQuota, Simulation},
};

const CEILING: u32 = 200;
const QUEUE: OverQuota = OverQuota::Queue(10_000);

fn discover_in(simulation: &Simulation, ceiling: u32) -> Discovery {
    let gateway =
        Gateway::new((Ipv4Addr::LOCALHOST, 0).into(), mock::COMP_ID, varco_fix::Version::Fix44);
    let plan = Plan::new(Tier::of(ceiling), Login::new("MEMBER", None), mock::SYMBOL, Price::ONE);
    run(&Suite::new(Arc::new(simulation.clone()), &gateway, &plan), &|_| {}).unwrap()
}

fn discover(mock: MockGateway) -> Discovery {
    discover_in(&Simulation::new(mock, 1..=3, 0), CEILING)
}

#[track_caller]
fn assert_found(found: &Discovery, limiter: Limiter, tps: f64, burst: u32) {
    assert_eq!(
        (found.limiter, found.tps, found.burst),
        (limiter, Some(tps), Some(burst)),
        "{found}"
    );
    assert_eq!((found.confidence, &found.ended), (Confidence::High, &None), "{found}");
}

#[test]
fn each_kind_is_found_with_its_rate_and_burst_and_draws_no_logout() {
    for tps in [5, 20, 53] {
        let of = |algorithm| discover(MockGateway::using(algorithm, tps as usize));
        assert_found(&of(Algorithm::SlidingWindow), Limiter::SlidingWindow, tps.into(), tps);
        assert_found(&of(Algorithm::FixedWindow(0)), Limiter::FixedWindow, tps.into(), tps);
        assert_found(&of(Algorithm::AnchoredWindow), Limiter::FixedWindow, tps.into(), tps);
        for size in [3, tps, 4 * tps] {
            assert_found(&of(Algorithm::TokenBucket(size)), Limiter::TokenBucket, tps.into(), size);
        }
    }
}

#[test]
fn a_window_need_not_be_a_second() {
    for (quota, ms, tps) in [(60, 2000, 30.0), (10, 500, 20.0), (25, 2000, 12.5)] {
        let found = discover(MockGateway::new(quota as usize).per(Duration::from_millis(ms)));
        assert_found(&found, Limiter::SlidingWindow, tps, quota);
        assert_eq!(found.window_ms, Some(ms as u32));
    }
}

#[test]
fn what_becomes_of_the_excess_is_named() {
    let rejects = OverQuota::REJECTS.map(|reject| (reject, Excess::Rejected));
    let others = [(QUEUE, Excess::Queued), (OverQuota::Drop, Excess::Dropped)];
    for (over_quota, excess) in rejects.into_iter().chain(others) {
        let found = discover(MockGateway::new(20).over_quota(over_quota));
        assert_found(&found, Limiter::SlidingWindow, 20.0, 20);
        assert_eq!((found.excess, found.reject.is_some()), (excess, excess == Excess::Rejected));
    }
}

#[test]
fn it_stops_at_a_logout() {
    let simulation = Simulation::new(MockGateway::new(20).over_quota(OverQuota::Logout), 1..=3, 0);
    let found = discover_in(&simulation, CEILING);
    assert_eq!((found.limiter, found.tps, found.excess), (Limiter::Unknown, None, Excess::Logout));
    assert!(found.ended.as_ref().unwrap().ends_with("logged out: Goodbye"), "{found}");
    assert_eq!((found.busiest_second, simulation.heard("A").len()), (20, 1));

    let found = discover(MockGateway::new(20).with(Flaw::LogsOutAfter(0)));
    assert_eq!((found.limiter, found.excess), (Limiter::Unknown, Excess::Rejected));
}

/// The most orders that reached the gateway within a second, and those of the first three.
fn busiest_and_first_seconds(simulation: &Simulation) -> (usize, usize) {
    let times: Vec<_> = simulation.heard("D").into_iter().map(|(at, _)| at.steady).collect();
    let within = |first: usize, ms| {
        times.partition_point(|&at| at < times[first] + Duration::from_millis(ms)) - first
    };
    ((0..times.len()).map(|first| within(first, 1000)).max().unwrap(), within(0, 3000))
}

#[test]
fn it_starts_gently_and_never_passes_the_ceiling() {
    let simulation = Simulation::new(MockGateway::new(101), 1..=1, 0);
    let found = discover_in(&simulation, 100);
    assert_eq!((found.limiter, found.tps, found.excess), (Limiter::None, None, Excess::None));
    let (busiest, first) = busiest_and_first_seconds(&simulation);
    assert!(busiest == 100 && first < 20, "{busiest} and {first}");
}

#[test]
fn it_stays_near_a_limit_that_it_has_met_and_ends_within_a_minute() {
    let simulation = Simulation::new(MockGateway::new(20), 1..=1, 0);
    let start = simulation.now();
    discover_in(&simulation, 1000);
    assert!(busiest_and_first_seconds(&simulation).0 <= 60);
    assert!(simulation.now() - start < Duration::from_secs(60));
}

#[test]
fn a_limit_on_something_else_is_not_taken_for_a_throttle() {
    let found = discover(MockGateway::new(1000).with(Flaw::CreditFor(50)));
    assert_eq!((found.limiter, found.tps, found.excess), (Limiter::Unknown, None, Excess::Unknown));
    assert!(found.detail.contains("took no more"), "{found}");
}

#[test]
fn a_fast_buckets_rate_is_narrowed_down_over_a_longer_time() {
    let simulation =
        Simulation::new(MockGateway::using(Algorithm::TokenBucket(600), 403), 0..=15, 0);
    let found = discover_in(&simulation, 1000);
    assert_eq!(
        (found.tps, found.rounds, found.confidence),
        (Some(403.0), 3, Confidence::High),
        "{found}"
    );
}

#[test]
fn the_page_plots_the_ramp_and_each_round_and_text_stays_text() {
    let found = discover(MockGateway::new(20).with(Flaw::RejectText("<script>\x1b")));
    let html = found.to_html().unwrap();
    assert_eq!(html.matches("<svg").count(), 1 + found.rounds);
    assert!(html.contains("&lt;script&gt;") && !html.contains("<script") && !html.contains('\x1b'));
    assert!(found.to_string().contains("\nRound 2  #"), "{found}");
}

#[test]
fn a_slow_gateway_is_not_taken_for_a_limiter_or_for_a_queue() {
    for (seed, service_ms) in (0..).zip([3, 6, 12, 25, 50, 70].repeat(2)) {
        let slowly = |mock| {
            let simulation =
                Simulation::new(mock, 0..=1, seed).slowed(Duration::from_millis(service_ms));
            discover_in(&simulation, 400)
        };
        let found = slowly(MockGateway::new(1_000_000));
        assert!(
            [Limiter::None, Limiter::Unknown].contains(&found.limiter) && found.tps.is_none(),
            "{service_ms} ms: {found}"
        );
        let found = slowly(MockGateway::new(20));
        let is_right = [Limiter::SlidingWindow, Limiter::Unknown].contains(&found.limiter)
            && found.excess == Excess::Rejected;
        assert!(is_right && found.tps.is_none_or(|tps| tps == 20.0), "{service_ms} ms: {found}");
    }
}

#[test]
fn a_weighted_pair_of_windows_is_not_taken_for_a_fixed_one() {
    let weighted = |quota, ms| {
        MockGateway::using(Algorithm::WeightedWindow, quota).per(Duration::from_millis(ms))
    };
    for seed in 0..10 {
        for mock in
            [weighted(2, 100), weighted(20, 1000), weighted(84, 2000).with(Flaw::CountsThrottled)]
        {
            let found = discover_in(&Simulation::new(mock, 0..=0, seed), CEILING);
            assert_eq!(found.limiter, Limiter::Unknown, "{found}");
        }
    }
}

/// A gateway drawn from a seed, and the truth about it.
struct Drawn {
    mock: MockGateway,
    /// `Unknown` for one that is none of the three kinds.
    limiter: Limiter,
    tps: f64,
    burst: u32,
    excess: Excess,
    delay_ms: u64,
    /// One of the three kinds, counting by the second, with no flaw and little delay.
    is_plain: bool,
    description: String,
}

fn draw(seed: u64) -> Drawn {
    let mut random = fastrand::Rng::with_seed(seed);
    let window_ms =
        random.choice([1000, 1000, 1000, 1000, 1000, 100, 250, 500, 1300, 2000, 10_000]).unwrap();
    let quota = (random.u32(4..=120) * window_ms.min(2000) / 1000).max(2);
    let size = random.choice([1, 3, quota / 2 + 1, quota, quota, 3 * quota]).unwrap();
    let (algorithm, limiter, burst) = match random.u32(..9) {
        0 | 1 => (Algorithm::SlidingWindow, Limiter::SlidingWindow, quota),
        2 | 3 => (Algorithm::FixedWindow(random.u64(..1000)), Limiter::FixedWindow, quota),
        4 => (Algorithm::AnchoredWindow, Limiter::FixedWindow, quota),
        5 => (Algorithm::WeightedWindow, Limiter::Unknown, quota),
        _ => (Algorithm::TokenBucket(size), Limiter::TokenBucket, size),
    };
    let (over_quota, excess) = match random.u32(..10) {
        0 | 1 => (QUEUE, Excess::Queued),
        2 => (OverQuota::Drop, Excess::Dropped),
        _ => (random.choice(OverQuota::REJECTS).unwrap(), Excess::Rejected),
    };
    let window = Duration::from_millis(window_ms.into());
    let mut mock = MockGateway::using(algorithm, quota as usize).per(window).over_quota(over_quota);
    let flaw =
        random.choice([Flaw::CountsThrottled, Flaw::Penalises]).filter(|_| random.u32(..10) == 0);
    let flaw = flaw.filter(|_| excess == Excess::Rejected);
    if let Some(flaw) = flaw {
        mock = mock.with(flaw);
    }
    let delay_ms = random.choice([0, 1, 3, 10, 25, 60, 200]).unwrap();
    let description = format!(
        "seed {seed}: {quota} in {window_ms} ms, {algorithm:?}, {over_quota:?}, {flaw:?}, up to {delay_ms} ms"
    );
    Drawn {
        mock,
        limiter,
        tps: f64::from(quota) / window.as_secs_f64(),
        burst,
        excess,
        delay_ms,
        is_plain: limiter != Limiter::Unknown
            && window_ms == 1000
            && burst > 3
            && flaw.is_none()
            && delay_ms <= 10,
        description,
    }
}

/// `VARCO_SEEDS=0..5000` tries more.
#[test]
fn seeded_limiters_with_jitter_are_never_named_wrongly() {
    let seeds = env::var("VARCO_SEEDS").unwrap_or("0..80".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let (mut all, mut plain, mut wrong) = (Vec::new(), Vec::new(), Vec::new());
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let Drawn { mock, limiter, tps, burst, excess, delay_ms, is_plain, description } =
            draw(seed);
        let found = discover_in(&Simulation::new(mock, 0..=delay_ms, seed), 400);
        let share = if found.confidence == Confidence::High && limiter != Limiter::TokenBucket {
            0.0
        } else {
            0.07
        };
        let is_right = [Limiter::Unknown, limiter].contains(&found.limiter)
            && [Excess::Unknown, excess].contains(&found.excess)
            && found.tps.is_none_or(|found| (found - tps).abs() <= share * tps + 1e-9)
            && found.burst.is_none_or(|found| found == burst)
            && found.ended.is_none();
        wrong.extend((!is_right).then(|| format!("{description}\n{found}")));
        let is_named = found.limiter != Limiter::Unknown;
        all.push(is_named);
        plain.extend(is_plain.then_some(is_named));
    }
    let [all, plain] =
        [all, plain].map(|runs| (runs.iter().filter(|&&is_named| is_named).count(), runs.len()));
    println!("{} of {} were named, and {} of the {} plain ones", all.0, all.1, plain.0, plain.1);
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(plain.0 * 10 >= plain.1 * 9, "too many plain limiters were left unknown");
}
