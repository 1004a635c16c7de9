//! The report as one page. maud escapes all text; only the style and the charts go in raw.

use std::io;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use plotters::chart::SeriesLabelPosition;

use super::{Outcome, Report, TierReport, report::PlottedMessage};
use crate::chart::{self, Axis, Layout, Line};

const STYLE: &str = include_str!("report.css");
const LAYOUT: Layout = Layout { size: (400, 230), legend: SeriesLabelPosition::LowerRight };

pub(super) fn render(report: &Report) -> io::Result<String> {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "Throttling conformance: " (report.summary()) }
                style { (PreEscaped(STYLE)) }
            }
            body {
                h1 { "Throttling conformance" }
                p { (report.gateway) " · FIX " (report.fix) " · " (report.started) }
                p { strong class=(report.verdict) { (report.summary()) } }
                (overview(report))
                p.note {
                    "N is the tier's quota. Each plot counts messages from the scenario's start, "
                    "at the time they were sent: where the lines part, messages were throttled."
                }
                @for (index, tier) in report.tiers.iter().enumerate() { (section(index, tier)?) }
            }
        }
    };
    Ok(page.into_string())
}

fn overview(report: &Report) -> Markup {
    let fullest = report.tiers.iter().map(|tier| &tier.scenarios).max_by_key(|all| all.len());
    html! {
        div.overview { table {
            tr {
                th { "Scenario" }
                @for tier in &report.tiers { th { (tier.tier) br; small { "N = " (tier.tps) } } }
            }
            @for name in fullest.into_iter().flatten().map(|outcome| outcome.scenario) {
                tr {
                    th scope="row" { (name) }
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
        div.cards {
            @for outcome in &tier.scenarios {
                article id={ (outcome.scenario) "-" (index) } {
                    h3 { (outcome.scenario) span class=(outcome.verdict) { (outcome.verdict) } }
                    p.note { (outcome.claim) }
                    p { (outcome.detail) }
                    @if outcome.attempts > 1 { p.note { (outcome.attempts) " attempts" } }
                    @if outcome.offered > 0 { (figure(outcome)?) }
                }
            }
        }
    })
}

fn figure(outcome: &Outcome) -> io::Result<Markup> {
    let Outcome { plotted, offered, admitted, throttled, .. } = outcome;
    let last = plotted.last().map_or(0.0, |offer| offer.at.as_secs_f64());
    let end = (last * 1.05).max(1.0);
    let line = |name: &str, counts: fn(&PlottedMessage) -> bool| Line {
        name: name.to_owned(),
        points: cumulative_count(plotted.iter().filter(|offer| counts(offer)), end),
    };
    let lines = [line("offered", |_| true), line("admitted", |o| o.admitted == Some(true))];
    let (x, y) = (Axis::linear("seconds", end), Axis::linear("messages", *offered as f64 * 1.05));
    Ok(html! {
        figure {
            (PreEscaped(chart::svg(LAYOUT, &x, &y, &lines)?))
            figcaption.note {
                (offered) " offered, " (admitted) " admitted, " (throttled) " throttled"
            }
        }
    })
}

/// A running count, with no more steps than the chart has pixels.
fn cumulative_count<'a>(
    plotted: impl Iterator<Item = &'a PlottedMessage>,
    end: f64,
) -> Vec<(f64, f64)> {
    let pixel = end / f64::from(LAYOUT.size.0);
    let (mut points, mut count) = (vec![(0.0, 0.0); 2], 0.0);
    for at in plotted.map(|offer| offer.at.as_secs_f64()) {
        count += 1.0;
        match points.last_mut() {
            Some((step_at, height)) if at - *step_at < pixel => *height = count,
            _ => points.extend([(at, count - 1.0), (at, count)]),
        }
    }
    points.push((end, count));
    points
}
