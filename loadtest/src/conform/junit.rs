//! The report as JUnit XML.

use std::{io, time::Duration};

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::{Outcome, Report, Verdict};

pub(super) fn render(report: &Report) -> io::Result<String> {
    let mut junit = quick_junit::Report::new("varco conform");
    for tier in &report.tiers {
        let mut suite = TestSuite::new(&tier.tier);
        suite
            .add_properties([("gateway", report.gateway.as_str()), ("tps", &tier.tps.to_string())]);
        suite.add_test_cases(tier.scenarios.iter().map(|outcome| case(&tier.tier, outcome)));
        junit.add_test_suite(suite);
    }
    junit.to_string().map_err(io::Error::other)
}

fn case(tier: &str, outcome: &Outcome) -> TestCase {
    let Outcome { verdict, detail, .. } = outcome;
    let mut status = match verdict {
        Verdict::Passed => TestCaseStatus::success(),
        Verdict::Failed => TestCaseStatus::non_success(NonSuccessKind::Failure),
        // JUnit has no word for a test that could not tell.
        Verdict::Skipped | Verdict::Inconclusive => TestCaseStatus::skipped(),
    };
    status.set_message(format!("{verdict}: {detail}")).set_description(outcome.claim);
    let messages = outcome.messages.iter().map(|message| format!("\n{message}"));
    let mut case = TestCase::new(outcome.scenario, status);
    case.set_classname(tier)
        .set_time(Duration::try_from_secs_f64(outcome.seconds).unwrap_or_default())
        .set_system_out(format!("{detail}{}", messages.collect::<String>()));
    case
}
