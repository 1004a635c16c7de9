//! Reports, thresholds and sweeps, from replies at made-up times.

use std::{net::Ipv4Addr, time::Instant};

use varco_fix::{Tag, Version};

use super::{mix::Kind, statistics::Statistics, *};
use crate::reply::Reply;

const ACCEPTED: &str = "35=8|150=0";

struct Fields(String);

impl Reply for Fields {
    fn field(&self, tag: Tag) -> Option<&[u8]> {
        self.0
            .split('|')
            .find_map(|field| field.strip_prefix(&format!("{tag}=")))
            .map(str::as_bytes)
    }
}

/// A hundred orders. `reply` gives each one's reply, and its latency in microseconds.
fn report(rate: u32, thresholds: Thresholds, reply: impl Fn(u32) -> (String, u64)) -> Report {
    let plan = Plan { thresholds, ..Plan::new(NonZeroU32::new(rate).unwrap(), 100) };
    let start = Instant::now();
    let mut statistics = Statistics::new(&plan, start);
    for number in 0..100 {
        let (planned, (fields, micros)) =
            (start + Duration::from_secs(number.into()) / rate, reply(number));
        statistics.record_send(Kind::Order, planned, planned);
        let at = planned + Duration::from_micros(micros);
        statistics.record_reply(Kind::Order, false, &Fields(fields), planned, at);
    }
    statistics.report(&Gateway::new((Ipv4Addr::LOCALHOST, 0).into(), "G", Version::Fix44), &plan, 1)
}

fn mixed(thresholds: Thresholds) -> Report {
    report(100, thresholds, |number| match number % 10 {
        0..6 => {
            (format!("35=8|150=8|103=16|58=price {number}.5 of order A{number} is too high"), 10)
        }
        6 => ("35=j|380=8|58=<b>\x1b".to_owned(), 20),
        _ => (ACCEPTED.to_owned(), 900),
    })
}

#[test]
fn refusals_are_grouped_apart_from_their_figures_and_timed_apart() {
    let report = mixed(Thresholds::default());
    let p50 = |latency: Option<crate::Percentiles>| latency.unwrap().p50.round();
    let groups: Vec<_> =
        report.refusals.iter().map(|r| (r.count, p50(r.latency_us), &r.reason[..9])).collect();
    assert_eq!(groups, [(60, 10.0, "35=8|103="), (10, 20.0, "35=j|380=")]);
    assert_eq!((report.all.accepted, report.all.refused, report.all.throttled), (30, 60, 10));
    assert_eq!((p50(report.all.latency_us), p50(report.all.refused_latency_us)), (900.0, 10.0));
}

#[test]
fn endless_reasons_take_bounded_room_and_are_all_counted() {
    let word = |number: u32| "x".repeat(number as usize + 1);
    let report =
        report(100, Thresholds::default(), |number| (format!("35=9|58={}", word(number)), 1));
    assert_eq!(report.refusals.len(), 21);
    assert_eq!((report.refusals[0].count, &*report.refusals[0].reason), (80, "other reasons"));
}

#[test]
fn each_threshold_fails_the_run_only_when_it_is_exceeded() {
    let failures = |refused_percent, micros| {
        let p99 = Some(Duration::from_micros(micros));
        mixed(Thresholds { refused_percent, p99, ..Thresholds::default() }).failures
    };
    assert!(failures(70.0, 901).is_empty());
    assert!(failures(69.0, 901)[0].starts_with("70 of 100 messages that were meant to pass"));
    assert_eq!(failures(70.0, 899), ["p99 is 900 µs, above the limit of 899 µs"]);

    let lenient =
        Thresholds { refused_percent: 100.0, p50: Some(Duration::MAX), ..Thresholds::default() };
    let none_accepted = report(100, lenient, |_| ("35=3".to_owned(), 1));
    assert_eq!(none_accepted.failures, ["p50 is unknown, since no message was accepted"]);
}

#[test]
fn the_page_has_three_plots_and_text_stays_text() {
    let html = mixed(Thresholds::default()).to_html().unwrap();
    assert_eq!(html.matches("<svg").count(), 3);
    assert!(html.contains("&lt;b&gt;") && !html.contains("<b>") && !html.contains('\x1b'));
}

/// `micros` gives the median of each run, from its rate and how many runs came before.
fn swept(rates: &str, micros: impl Fn(u32, usize) -> u64) -> (Sweep, Vec<u32>) {
    let mut tried = Vec::new();
    let sweep = sweep::run(&rates.parse().unwrap(), |rate| {
        let micros = micros(rate.get(), tried.len());
        tried.push(rate.get());
        let thresholds = Thresholds { max: Some(Duration::from_secs(1)), ..Thresholds::default() };
        Ok(report(rate.get(), thresholds, |_| (ACCEPTED.to_owned(), micros)))
    });
    (sweep.unwrap(), tried)
}

#[test]
fn a_sweep_stops_where_latency_turns_up_twice() {
    let (sweep, tried) =
        swept("150..2000", |rate, run| if rate > 500 || run == 1 { 1000 } else { 100 });
    assert_eq!(tried, [150, 200, 200, 300, 500, 700, 700]);
    assert_eq!((sweep.highest_steady_rate, sweep.turned_at), (Some(500), Some(700)));
    assert!(sweep.failures.is_empty() && sweep.finding.ends_with("rose from 100 to 1000 µs."));
    assert_eq!(sweep.to_html().unwrap().matches("<svg").count(), 5);
}

#[test]
fn a_sweep_ends_at_its_first_failure_or_else_at_its_last_rate() {
    let (sweep, _) = swept("1,2,3", |_, _| 2_000_000);
    assert_eq!(
        (sweep.highest_steady_rate, sweep.turned_at, sweep.failures.len()),
        (None, Some(1), 1)
    );
    let (sweep, _) = swept("1,2,3", |rate, _| 20 * u64::from(rate * rate));
    assert_eq!(sweep.finding, "Steady up to 3 a second. Latency did not turn up.");
}

#[test]
fn rates_must_rise() {
    for text in ["100", "200..100", "5,5", "0..5", "1..x"] {
        assert!(text.parse::<Rates>().is_err(), "{text}");
    }
}
