//! The suite against mock gateways, on virtual time.

mod other_gateways;

use std::{net::Ipv4Addr, ops::RangeInclusive};

use super::{runner::Runner, *};
use crate::{
    client::Network,
    mock::{self, Algorithm, Flaw, MockGateway, OverQuota, Simulation},
};

const N: usize = 10;

struct TestCase {
    simulation: Simulation,
    gateway: Gateway,
    plan: Plan,
}

impl TestCase {
    fn of(mock: MockGateway) -> Self {
        Self::delayed(mock, 1..=3, 0)
    }

    fn delayed(mock: MockGateway, delay_ms: RangeInclusive<u64>, seed: u64) -> Self {
        let login = |comp_id| Login::new(comp_id, None);
        let plan = Plan {
            second: Some(login("SECOND")),
            supervisor: Some(login(mock::SUPERVISOR)),
            cancel_on_disconnect: Some(login(mock::CANCELS_ON_DISCONNECT)),
            ..Plan::new(Tier::of(N as u32), login("MEMBER"), mock::SYMBOL, Price::ONE)
        };
        let gateway = Gateway::new((Ipv4Addr::LOCALHOST, 0).into(), mock::COMP_ID, mock.version);
        Self { simulation: Simulation::new(mock, delay_ms, seed), gateway, plan }
    }

    fn suite(&self) -> Suite<'_> {
        Suite::new(Arc::new(self.simulation.clone()), &self.gateway, &self.plan)
    }

    fn only(mut self, names: &[&str]) -> Self {
        let names: Vec<String> = names.iter().map(ToString::to_string).collect();
        self.plan.tier = self.plan.tier.with_scenarios(&names, &[]);
        self
    }

    fn run_all(&self) -> Report {
        let mut report = Report::start("mock".into(), self.gateway.version);
        report.add(runner::run(&self.suite(), &|_| {}).unwrap());
        report
    }

    fn run(&self, name: &str) -> Outcome {
        let scenario = scenarios::for_tier(&self.plan.tier).find(|s| s.name == name).unwrap();
        Runner::start(&self.suite()).unwrap().run(scenario, &|_| {})
    }

    #[track_caller]
    fn fails(&self, name: &str, because: &str) {
        let Outcome { verdict, detail, .. } = self.run(name);
        assert!(
            verdict == Verdict::Failed && detail.contains(because),
            "{name} {verdict}: {detail}"
        );
    }

    #[track_caller]
    fn passes_all(&self) {
        for outcome in &self.run_all().tiers[0].scenarios {
            assert_eq!((outcome.verdict, outcome.attempts), (Verdict::Passed, 1), "{outcome:?}");
        }
    }
}

fn flawed(flaw: Flaw) -> TestCase {
    TestCase::of(MockGateway::new(N).with(flaw))
}

fn answering(over_quota: OverQuota) -> TestCase {
    TestCase::of(MockGateway::new(N).over_quota(over_quota))
}

#[test]
fn an_exact_sliding_window_passes_in_every_version_and_is_left_with_no_orders() {
    for version in Version::ALL {
        let mut mock = MockGateway::new(N);
        mock.version = version;
        let case = TestCase::of(mock);
        case.passes_all();
        assert_eq!(case.simulation.open_orders(), 0);
    }
}

#[test]
fn the_smallest_quota_and_a_large_one_pass() {
    for tps in [*Tier::TPS.start(), 600] {
        let mut case = TestCase::of(MockGateway::new(tps as usize));
        case.plan.tier = Tier::of(tps);
        case.passes_all();
    }
}

#[test]
fn a_supervisors_quota_is_tested_with_cancels() {
    let mut case = TestCase::of(MockGateway::new(N));
    case.plan.tier.supervisor = true;
    case.plan.members = vec![Login::new(mock::SUPERVISOR, None)];
    case.passes_all();
}

#[test]
fn more_comp_ids_shorten_the_run() {
    let took = |count: usize| {
        let mut case = TestCase::of(MockGateway::new(N));
        case.plan.members = (0..count).map(|n| Login::new(&format!("M{n}"), None)).collect();
        let start = case.simulation.now();
        case.passes_all();
        (case.simulation.now() - start).as_secs()
    };
    let (one, many) = (took(1), took(12));
    assert!(one < 240 && many < 35, "{one} s and {many} s");
}

#[test]
fn no_amount_of_jitter_fails_an_exact_window() {
    let mut verdicts = Vec::new();
    for (seed, most_ms) in (0..40).zip([20, 60, 150, 400, 900].into_iter().cycle()) {
        let report = TestCase::delayed(MockGateway::new(N), 0..=most_ms, seed).run_all();
        assert_ne!(report.verdict, Verdict::Failed, "seed {seed}: {report:#?}");
        assert!(most_ms > 60 || report.verdict == Verdict::Passed, "seed {seed}: {report:#?}");
        verdicts.push(report.verdict);
    }
    assert!(verdicts.contains(&Verdict::Inconclusive));
}

#[test]
fn a_network_too_slow_to_tell_is_inconclusive() {
    let case = TestCase::delayed(MockGateway::new(N + 1), 600..=600, 0);
    let outcome = case.run("burst-plus-one");
    assert_eq!((outcome.verdict, outcome.attempts), (Verdict::Inconclusive, 4));
    assert!(outcome.detail.contains("slowest reply 1200 ms"), "{outcome:?}");
}

#[test]
fn a_limit_one_too_high_fails() {
    for name in ["burst-plus-one", "second-boundary", "overload"] {
        TestCase::of(MockGateway::new(N + 1)).fails(name, "that makes 11 within");
    }
}

#[test]
fn a_limit_one_too_low_fails() {
    for name in ["burst", "steady", "overload", "recovery"] {
        TestCase::of(MockGateway::new(N - 1)).fails(name, "at most 9 had been admitted");
    }
}

#[test]
fn a_token_bucket_passes_a_burst_and_fails_once_it_refills() {
    let bucket = || TestCase::of(MockGateway::using(Algorithm::TokenBucket(N as u32), N));
    assert_eq!(bucket().run("burst-plus-one").verdict, Verdict::Passed);
    bucket().fails("second-boundary", "that makes 11 within");
    bucket().fails("overload", "that makes 11 within");
}

#[test]
fn a_fixed_window_fails_wherever_its_seconds_begin() {
    let phases = (0..1000).step_by(10).map(Algorithm::FixedWindow);
    for algorithm in phases.chain([Algorithm::AnchoredWindow]) {
        TestCase::of(MockGateway::using(algorithm, N)).fails("second-boundary", "was admitted");
    }
}

#[test]
fn wrong_algorithms_fail_through_jitter_too() {
    for seed in 0..10 {
        for algorithm in [Algorithm::TokenBucket(N as u32), Algorithm::FixedWindow(0)] {
            let case = TestCase::delayed(MockGateway::using(algorithm, N), 0..=80, seed);
            assert_eq!(case.run_all().verdict, Verdict::Failed, "{algorithm:?}, seed {seed}");
        }
    }
}

#[test]
fn counting_the_wrong_messages_fails() {
    flawed(Flaw::CountsThrottled).fails("overload", "was throttled");
    flawed(Flaw::CountsSessionMessages).fails("session-messages", "was throttled");
    flawed(Flaw::ExemptsCancels).fails("refusals-counted", "message 11 was admitted");
    flawed(Flaw::ForgetsAtLogon).fails("reconnect", "message 11 was admitted");
    flawed(Flaw::SharesWindow).fails("isolation", "message 10 was throttled");
    flawed(Flaw::Penalises).fails("recovery", "at most 0 had been admitted");
}

#[test]
fn a_wrong_reject_fails_its_own_scenario_alone() {
    let report = flawed(Flaw::OmitsRefId).run_all();
    let outcomes = report.tiers[0].scenarios.iter();
    let failed: Vec<_> = outcomes.filter(|outcome| outcome.verdict != Verdict::Passed).collect();
    assert_eq!(failed.len(), 1);
    assert!(failed[0].detail.contains("BusinessRejectRefID(379) is missing"), "{failed:?}");
}

#[test]
fn a_throttled_order_must_be_answered_and_go_no_further() {
    flawed(Flaw::RejectText("Slow down")).fails("reject-fields", "Text(58) is \"Slow down\"");
    answering(OverQuota::Drop).fails("reject-fields", "no reply to message 11");
    flawed(Flaw::ForwardsThrottled).fails("reject-fields", "throttled, and then carried out");
}

#[test]
fn a_logout_one_second_early_or_late_fails() {
    flawed(Flaw::LogsOutAfter(4)).fails("abuse-logout", "at most 5 different seconds");
    flawed(Flaw::LogsOutAfter(6)).fails("abuse-logout", "still logged on");
    flawed(Flaw::LogoutText("Bye")).fails("abuse-logout", "Text(58) is \"Bye\"");
}

#[test]
fn another_logout_rule_can_be_given() {
    let mut case = flawed(Flaw::LogsOutAfter(8));
    case.plan.abuse_seconds = 8;
    case.passes_all();
}

#[test]
fn a_run_straight_after_another_is_not_blamed_for_its_excess() {
    let case = TestCase::of(MockGateway::new(N));
    case.passes_all();
    let again = case.run_all();
    assert_eq!(again.verdict, Verdict::Passed, "{again:#?}");
    assert!(again.tiers[0].scenarios.iter().any(|outcome| outcome.attempts > 1));
}

#[test]
fn each_fault_in_a_supervisors_rights_fails() {
    flawed(Flaw::SupervisorTrades).fails("supervisor", "order was accepted");
    flawed(Flaw::SupervisorCannotCancel).fails("supervisor", "cancel by OrderID was refused");
    flawed(Flaw::OwnerNotTold).fails("supervisor", "no report of the supervisor's cancel");
    flawed(Flaw::NoCopies).fails("supervisor", "no copy of the trader's report");
    flawed(Flaw::EmptyMassCancel).fails("supervisor", "no report of the supervisor's mass cancel");
}

#[test]
fn orders_that_outlive_their_connection_fail_and_are_cleared_away() {
    let case = flawed(Flaw::KeepsOrdersOnDisconnect);
    case.fails("cancel-on-disconnect", "no report that an order was cancelled");
    assert_eq!(case.simulation.open_orders(), 0);
}

#[test]
fn a_scenario_without_its_credentials_is_skipped_and_names_the_flag() {
    let mut case = TestCase::of(MockGateway::new(N));
    (case.plan.second, case.plan.supervisor, case.plan.cancel_on_disconnect) = (None, None, None);
    let report = case.run_all();
    assert_eq!(report.summary(), "11 passed, 0 failed, 0 inconclusive, 3 skipped");
    let skipped = report.tiers[0].scenarios.iter().filter(|o| o.verdict == Verdict::Skipped);
    assert_eq!(
        skipped.map(|outcome| outcome.detail.as_str()).collect::<Vec<_>>(),
        ["needs --second-comp-id", "needs --supervisor-comp-id", "needs --cod-comp-id"]
    );
}

#[test]
fn a_wrong_symbol_stops_the_run_before_any_scenario() {
    let mut case = TestCase::of(MockGateway::new(N));
    case.plan.symbol = "TYPO".into();
    let error = runner::run(&case.suite(), &|_| {}).unwrap_err().to_string();
    let lines: Vec<&str> = error.lines().collect();
    assert_eq!(lines[0], "the first order was refused: UNKNOWN_INSTRUMENT: no");
    assert!(
        lines[1].contains("MEMBER -> 35=D|") && lines[2].contains("MEMBER <- 35=8|"),
        "{error}"
    );
}

#[test]
fn the_gateways_text_stays_text_in_every_report() {
    let report = flawed(Flaw::RejectText("<script>]]>\x1b[2J&")).run_all();
    let shown = r#""<script>]]>\x1b[2J&""#;

    let html = report.to_html().unwrap();
    assert!(html.contains("&lt;script&gt;") && !html.contains("<script") && !html.contains('\x1b'));
    assert_eq!(html.matches("<svg").count(), 13);

    let junit = report.to_junit().unwrap();
    let junit = roxmltree::Document::parse(&junit).unwrap();
    assert_eq!(junit.root_element().attribute("tests"), Some("14"));
    assert_eq!(junit.root_element().attribute("failures"), Some("1"));
    let failure = junit.descendants().find(|node| node.has_tag_name("failure")).unwrap();
    assert!(failure.attribute("message").unwrap().contains(shown));
}
