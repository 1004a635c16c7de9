//! The report as one page.

use std::io;

use maud::{Markup, PreEscaped, html};

use super::{Outcome, Report, TierReport, plot};

const PLOT_SIZE: (u32, u32) = (400, 250);

pub(super) fn render(report: &Report) -> io::Result<String> {
    let body = html! {
        p { (report.gateway) " · FIX " (report.fix) " · " (report.started) }
        p { strong class=(report.verdict) { (report.summary()) } }
        ul { @for (group, summary) in report.summary_by_group() { li { b { (group) } ": " (summary) } } }
        (overview(report))
        p.note {
            "N is the tier's quota. Each plot counts messages from the scenario's start: where the "
            "lines part, messages were throttled, and where they meet again, queued."
        }
        @for (index, tier) in report.tiers.iter().enumerate() { (section(index, tier)?) }
    };
    Ok(crate::html::page("Throttling conformance", &report.summary(), body))
}

fn overview(report: &Report) -> Markup {
    let fullest = report.tiers.iter().map(|tier| &tier.scenarios).max_by_key(|all| all.len());
    html! {
        div.overview { table {
            tr {
                th { "Scenario" }
                th { "Group" }
                @for tier in &report.tiers { th { (tier.tier) br; small { "N = " (tier.tps) } } }
            }
            @for &Outcome { scenario: name, group, .. } in fullest.into_iter().flatten() {
                tr {
                    th scope="row" { (name) }
                    td.note { (group) }
                    @for (index, tier) in report.tiers.iter().enumerate() {
                        td {
                            @if let Some(found) = tier.scenarios.iter().find(|o| o.scenario == name) {
                                a class=(found.verdict) href={ "#" (name) "-" (index) } { (found.verdict) }
                            } @else {
                                small { "n/a" }
                            }
                        }
                    }
                }
            }
        } }
    }
}

fn section(index: usize, tier: &TierReport) -> io::Result<Markup> {
    Ok(html! {
        h2 { (tier.tier) " " small { "N = " (tier.tps) } }
        @if let Some(excess) = tier.describe_excess() { p { (excess) } }
        div.cards {
            @for outcome in &tier.scenarios {
                article id={ (outcome.scenario) "-" (index) } {
                    h3 { (outcome.scenario) span class=(outcome.verdict) { (outcome.verdict) } }
                    p.note { (outcome.claim) }
                    p { (outcome.detail) }
                    @for message in &outcome.messages { pre { (message.to_string().trim_start()) } }
                    @if outcome.attempts > 1 { p.note { (outcome.attempts) " attempts" } }
                    @if outcome.offered > 0 { (figure(outcome)?) }
                }
            }
        }
    })
}

fn figure(outcome: &Outcome) -> io::Result<Markup> {
    let Outcome { plotted, offered, admitted, throttled, queued, .. } = outcome;
    Ok(html! {
        figure {
            (PreEscaped(plot::running_counts(plotted, PLOT_SIZE)?))
            figcaption.note {
                (offered) " offered, " (admitted) " admitted, " (throttled) " throttled"
                @if *queued > 0 { ", " (queued) " queued" }
            }
        }
    })
}
