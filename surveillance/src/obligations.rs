//! How much of the day each liquidity provider met its obligations.

use std::time::Duration;

use rust_decimal::Decimal;
use varco_fix::Timestamp;
use varco_validator::{InstrumentId, Obligation, Sides};

use crate::{
    Section,
    aggregator::Aggregator,
    compliance::{Compliance, ComplianceTracker, requirement_index},
    event::Condition,
    ratios::Executed,
    table::{Cell, Table, Verdict},
    timetable::{Span, Timetable},
};

const COLUMNS: &[(&str, &str)] = &[
    ("firm", "Firm"),
    ("symbol", "Symbol"),
    ("verdict", "Verdict"),
    ("role", "Role"),
    ("sides", "Sides"),
    ("presence", "Present %"),
    ("min_presence", "Minimum %"),
    ("max_spread", "Spread %"),
    ("min_size", "Size"),
    ("required_s", "Required"),
    ("met_s", "Met"),
    ("too_wide_s", "Too wide"),
    ("too_small_s", "Too small"),
    ("absent_s", "Absent"),
    ("stressed_s", "Stressed"),
    ("waived_s", "Waived"),
    ("min_daily_qty", "Daily quantity"),
    ("traded_volume", "Traded"),
];

/// When each rule of one obligation applied. The spans of a list may overlap.
struct RulePeriods {
    hours: Vec<Span>,
    core: Option<Span>,
    spread_hours: Option<Span>,
    stressed: Vec<Span>,
    waived: Vec<Span>,
}

#[derive(Default)]
struct Times {
    /// By [`Compliance`].
    by_compliance: [Duration; 4],
    stressed: Duration,
    waived: Duration,
}

pub(crate) fn table(aggregator: &Aggregator, timetable: &Timetable, executed: &Executed) -> Table {
    let catalog = &aggregator.day.catalog;
    let mut rows = Vec::new();
    // An instrument that has matured has no obligations.
    for (&id, providers) in
        aggregator.providers.iter().filter(|&(&id, _)| catalog.limits(id).halt().is_none())
    {
        for provider in providers {
            let firm = aggregator.firm(provider.firm);
            let traded = executed.get(&(provider.firm, id)).copied().unwrap_or_default();
            for tracker in &provider.trackers {
                let times = RulePeriods::new(aggregator, timetable, id, &tracker.obligation)
                    .measure(tracker);
                let assumed = if firm.is_unassigned_provider { " (assumed)" } else { "" };
                let daily = tracker.obligation.min_daily_quantity;
                let mut row = vec![
                    Cell::text(&firm.name),
                    Cell::text(&catalog.instrument(id).symbol),
                    Cell::Verdict(times.verdict(tracker.obligation.presence)),
                    Cell::text(format_args!("{}{assumed}", tracker.role)),
                ];
                row.extend(figures(&tracker.obligation, &times));
                row.extend([Cell::optional(daily), daily.map_or(Cell::Empty, |_| traded.volume())]);
                rows.push(row);
            }
        }
    }
    Table {
        section: Section::Obligations,
        title: "Liquidity providers' obligations",
        columns: COLUMNS,
        rows,
    }
    .sorted()
}

fn figures(obligation: &Obligation, times: &Times) -> impl Iterator<Item = Cell> {
    let normal = obligation.requirement(true, false);
    let is_bid_only = obligation.sides == Sides::BidOnly;
    let terms = [
        Cell::text(if is_bid_only { "bid-only" } else { "bid-ask" }),
        Cell::quotient(nanos(times.met()) * 100, nanos(times.required())),
        Cell::optional(obligation.presence),
        Cell::optional(normal.max_spread().filter(|_| !is_bid_only)),
        Cell::optional(normal.min_size()),
    ];
    let times = [times.required()]
        .into_iter()
        .chain(times.by_compliance)
        .chain([times.stressed, times.waived]);
    terms.into_iter().chain(times.map(Cell::Time))
}

impl RulePeriods {
    fn new(
        aggregator: &Aggregator,
        timetable: &Timetable,
        id: InstrumentId,
        obligation: &Obligation,
    ) -> Self {
        let conditions = &aggregator.conditions;
        let catalog = &aggregator.day.catalog;
        let hours = match obligation.hours {
            Some(hours) => vec![timetable.span(hours)],
            None => timetable.continuous.clone(),
        };
        let mut stressed = conditions.declared(catalog, id, Condition::Stressed);
        stressed.extend(conditions.automatic(catalog, id).into_iter().map(|(_, span)| span));
        let mut waived = conditions.declared(catalog, id, Condition::Exceptional);
        waived.extend(conditions.suspensions.get(&id).into_iter().flatten().cloned());
        if !obligation.holds_in_halts {
            waived.extend_from_slice(conditions.halts_of(id));
        }
        Self {
            hours: hours.iter().filter_map(|span| timetable.clip(span)).collect(),
            core: obligation.core_hours.map(|hours| timetable.span(hours)),
            spread_hours: obligation.spread_hours.map(|hours| timetable.span(hours)),
            stressed,
            waived,
        }
    }

    fn measure(&self, tracker: &ComplianceTracker) -> Times {
        let spans = [&self.hours, &self.stressed, &self.waived].into_iter().flatten();
        let spans = spans.chain(&self.core).chain(&self.spread_hours);
        let mut edges: Vec<_> = spans.flat_map(|span| [span.start, span.end]).collect();
        edges.sort_unstable();
        edges.dedup();
        let mut times = Times::default();
        for (&start, &end) in edges.iter().zip(edges.iter().skip(1)) {
            let within = |spans: &[Span]| spans.iter().any(|span| span.contains(&start));
            // A rule with no hours of its own applies all day.
            let applies =
                |span: &Option<Span>| span.as_ref().is_none_or(|span| span.contains(&start));
            if !within(&self.hours) {
                continue;
            }
            if within(&self.waived) {
                times.waived += end.since(start);
                continue;
            }
            let is_stressed = within(&self.stressed);
            if is_stressed {
                times.stressed += end.since(start);
            }
            for (compliances, time) in state_durations(&tracker.history, start..end) {
                let compliance =
                    match compliances[requirement_index(applies(&self.core), is_stressed)] {
                        Compliance::TooWide if !applies(&self.spread_hours) => Compliance::Met,
                        compliance => compliance,
                    };
                times.by_compliance[compliance as usize] += time;
            }
        }
        times
    }
}

/// Each state of `history` that falls in `span`, and for how long.
fn state_durations<T: Copy>(
    history: &[(Timestamp, T)],
    span: Span,
) -> impl Iterator<Item = (T, Duration)> {
    let first = history.partition_point(|(time, _)| *time <= span.start).saturating_sub(1);
    let states = history[first..].iter().take_while(move |(time, _)| *time < span.end);
    let ends = history[first..].iter().skip(1).map(|(time, _)| *time).chain([span.end]);
    states
        .zip(ends)
        .map(move |(&(start, state), end)| (state, end.min(span.end).since(start.max(span.start))))
}

impl Times {
    fn required(&self) -> Duration {
        self.by_compliance.iter().sum()
    }

    const fn met(&self) -> Duration {
        self.by_compliance[Compliance::Met as usize]
    }

    fn verdict(&self, presence: Option<Decimal>) -> Verdict {
        let is_short = |min: Decimal| {
            nanos(self.met()) * 100 * 10_i128.pow(min.scale())
                < nanos(self.required()) * min.mantissa()
        };
        match presence {
            _ if self.required().is_zero() => Verdict::Waived,
            Some(min) if is_short(min) => Verdict::Breach,
            Some(_) => Verdict::Ok,
            None => Verdict::NoThreshold,
        }
    }
}

const fn nanos(time: Duration) -> i128 {
    time.as_nanos() as i128
}
