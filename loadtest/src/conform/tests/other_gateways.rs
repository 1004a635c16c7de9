//! Gateways with their own wording, queues and abuse policies.

use super::*;

fn names(report: &Report, verdict: Verdict) -> Vec<&str> {
    let outcomes = report.tiers[0].scenarios.iter();
    outcomes.filter(|outcome| outcome.verdict == verdict).map(|outcome| outcome.scenario).collect()
}

#[test]
fn an_exact_window_passes_however_it_refuses_and_a_wrong_one_still_fails() {
    for over_quota in OverQuota::REJECTS {
        let case = answering(over_quota).only(&["window", "controls"]);
        case.passes_all();
        assert_eq!(case.simulation.open_orders(), 0);
        let bucket = MockGateway::using(Algorithm::TokenBucket(N as u32), N).over_quota(over_quota);
        TestCase::of(bucket).fails("second-boundary", "was admitted");
        TestCase::of(MockGateway::new(N - 1).over_quota(over_quota))
            .fails("burst", "was throttled");
    }
}

#[test]
fn a_throttled_cancel_is_told_from_one_of_an_unknown_order_by_its_reason() {
    for over_quota in OverQuota::REJECTS {
        let mut case = answering(over_quota).only(&["window"]);
        case.plan.tier.supervisor = true;
        case.plan.members = vec![Login::new(mock::SUPERVISOR, None)];
        case.passes_all();
    }
}

#[test]
fn other_wording_fails_only_millenniums_group_and_the_report_says_so() {
    let report = answering(OverQuota::BusinessReject).run_all();
    assert_eq!(names(&report, Verdict::Failed), ["reject-fields"]);
    let text = report.to_string();
    for expected in [
        "The excess is rejected with 35=j|380=4|58=Busy\n",
        "window: 10 passed, 0 failed",
        "millennium: 1 passed, 1 failed",
        "--skip millennium",
    ] {
        assert!(text.contains(expected), "{text}");
    }
}

#[test]
fn a_stricter_abuse_policy_fails_only_its_own_scenario() {
    let report = flawed(Flaw::LogsOutAfter(3)).run_all();
    assert_eq!(names(&report, Verdict::Failed), ["abuse-logout"]);
    assert!(names(&report, Verdict::Passed).len() >= 12, "{report}");

    let report = answering(OverQuota::Logout).only(&["window"]).run_all();
    assert_eq!(names(&report, Verdict::Passed), ["burst", "steady", "session-messages"]);
    assert_eq!(report.verdict, Verdict::Inconclusive);
    let shown = report.tiers[0].scenarios[1].messages.last().unwrap();
    assert!(shown.text.starts_with("35=5|") && shown.text.contains("58=Goodbye"), "{report}");
}

#[test]
fn a_logout_within_the_quota_fails() {
    TestCase::of(MockGateway::new(N - 1).over_quota(OverQuota::Logout)).fails("burst", "Goodbye");
}

#[test]
fn a_queue_is_recognised_and_keeps_the_windows_rules() {
    for (size, seed) in [(1000, 0), (N, 1), (2, 2)] {
        let mock = MockGateway::new(N).over_quota(OverQuota::Queue(size));
        let report = TestCase::delayed(mock, 0..=20, seed).run_all();
        assert_eq!(report.summary(), "12 passed, 0 failed, 0 inconclusive, 2 skipped", "{report}");
        assert_eq!(report.tiers[0].excess, Some("queued"));
        assert!(report.tiers[0].scenarios[1].detail.contains("the next queued"), "{report}");
    }
}

#[test]
fn a_queue_behind_a_wrong_limit_fails() {
    let queue = |algorithm, tps| {
        TestCase::of(MockGateway::using(algorithm, tps).over_quota(OverQuota::Queue(1000)))
    };
    queue(Algorithm::SlidingWindow, N + 1).fails("burst-plus-one", "that makes 11 within");
    queue(Algorithm::SlidingWindow, N - 1).fails("burst", "message 10 was held for 1");
    queue(Algorithm::TokenBucket(N as u32), N).fails("burst-plus-one", "that makes 11 within");
    for phase in (0..1000).step_by(50) {
        queue(Algorithm::FixedWindow(phase), N).fails("second-boundary", "was admitted");
    }
}

#[test]
fn an_even_pace_cannot_be_told_from_a_slow_gateway_and_the_detail_says_so() {
    let paced = MockGateway::using(Algorithm::TokenBucket(1), N).over_quota(OverQuota::Queue(1000));
    let Outcome { verdict, detail, .. } = TestCase::of(paced).run("burst-plus-one");
    assert!(
        verdict == Verdict::Inconclusive && detail.ends_with("queuing to an even pace"),
        "{detail}"
    );
}

#[test]
fn a_refusal_that_outlasts_the_burst_is_not_blamed_on_the_throttle() {
    let outcome = flawed(Flaw::CreditFor(5)).run("burst");
    assert_eq!(outcome.verdict, Verdict::Inconclusive);
    assert_eq!(outcome.detail, "it is now refused even when sent alone: No credit");
}

#[test]
fn a_gateway_that_only_says_pending_can_be_tested() {
    flawed(Flaw::OnlyPending).only(&["burst", "burst-plus-one"]).passes_all();
}

#[test]
fn a_failure_shows_the_messages_that_prove_it() {
    let report = TestCase::of(MockGateway::new(N + 1)).only(&["burst-plus-one"]).run_all();
    let messages = &report.tiers[0].scenarios[0].messages;
    let shown: Vec<_> =
        messages.iter().map(|m| (m.number.unwrap(), m.sent, &m.text[..4])).collect();
    assert_eq!(
        shown,
        [(1, true, "35=D"), (1, false, "35=8"), (11, true, "35=D"), (11, false, "35=8")]
    );
    for output in [report.to_string(), report.to_html().unwrap(), report.to_junit().unwrap()] {
        assert!(output.contains(&messages[3].text), "{output}");
    }
}

#[test]
fn every_failure_of_a_flawed_gateway_has_messages() {
    for flaw in [
        Flaw::CountsThrottled,
        Flaw::ForwardsThrottled,
        Flaw::OmitsRefId,
        Flaw::LogsOutAfter(6),
        Flaw::LogoutText("Bye"),
        Flaw::SupervisorTrades,
        Flaw::OwnerNotTold,
        Flaw::KeepsOrdersOnDisconnect,
    ] {
        let report = flawed(flaw).run_all();
        assert_eq!(report.verdict, Verdict::Failed, "{flaw:?}");
        let mut failed = report.tiers[0].scenarios.iter().filter(|o| o.verdict == Verdict::Failed);
        assert!(failed.all(|outcome| !outcome.messages.is_empty()), "{flaw:?}: {report}");
    }
}

#[test]
fn scenarios_are_chosen_by_name_or_by_group() {
    let chosen = |only: &[&str], skip: &[&str]| {
        let [only, skip] =
            [only, skip].map(|all| Vec::from_iter(all.iter().map(ToString::to_string)));
        let tier = Tier::of(10).with_scenarios(&only, &skip);
        scenarios::for_tier(&tier).map(|scenario| scenario.name).collect::<Vec<_>>()
    };
    assert_eq!(chosen(&["millennium", "burst"], &["abuse-logout"]), ["burst", "reject-fields"]);
    assert_eq!(chosen(&[], &["window", "millennium"]), ["supervisor", "cancel-on-disconnect"]);
}

#[test]
fn a_whole_run_can_do_without_a_reset() {
    let mut case = TestCase::of(MockGateway::new(N));
    let Plan { members, second, supervisor, cancel_on_disconnect, .. } = &mut case.plan;
    let others = [second, supervisor, cancel_on_disconnect].into_iter().flatten();
    members.iter_mut().chain(others).for_each(|login| login.resets = false);
    case.passes_all();
    let logons = case.simulation.heard("A");
    assert!(logons.len() > 14 && logons.iter().all(|(_, logon)| !logon.contains("|141=")));
}
