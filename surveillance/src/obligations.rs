//! How much of the day each liquidity provider met its obligations.

use std::time::Duration;

use rust_decimal::Decimal;
use varco_fix::Timestamp;
use varco_validator::{InstrumentId, Obligation, Sides};

use crate::{
    Section,
    clock::{Clock, Span},
    duty::{Duty, Grade, regime},
    event::Condition,
    ratios::Executed,
    table::{Cell, Table, Verdict},
    tally::Tally,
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

/// When each rule held for one duty. The spans of a list may overlap.
struct Calendar {
    hours: Vec<Span>,
    core: Option<Span>,
    spread_binds: Option<Span>,
    stressed: Vec<Span>,
    waived: Vec<Span>,
}

#[derive(Default)]
struct Times {
    /// By [`Grade`].
    graded: [Duration; 4],
    stressed: Duration,
    waived: Duration,
}

pub(crate) fn table(tally: &Tally, clock: &Clock, executed: &Executed) -> Table {
    let (catalog, mut rows) = (&tally.day.catalog, Vec::new());
    // An instrument that has matured owes nothing.
    for (&id, providers) in
        tally.providers.iter().filter(|&(&id, _)| catalog.limits(id).halt().is_none())
    {
        for provider in providers {
            let firm = tally.firm(provider.firm);
            let traded = executed.get(&(provider.firm, id)).copied().unwrap_or_default();
            for duty in &provider.duties {
                let times = Calendar::new(tally, clock, id, &duty.obligation).measure(duty);
                let assumed = if firm.is_unassigned_provider { " (assumed)" } else { "" };
                let daily = duty.obligation.min_daily_quantity;
                let mut row = vec![
                    Cell::text(&firm.name),
                    Cell::text(&catalog.instrument(id).symbol),
                    Cell::Verdict(times.verdict(duty.obligation.presence)),
                    Cell::text(format_args!("{}{assumed}", duty.role)),
                ];
                row.extend(figures(&duty.obligation, &times));
                row.extend([Cell::maybe(daily), daily.map_or(Cell::Empty, |_| traded.volume())]);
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
    let (normal, is_bid_only) =
        (obligation.requirement(true, false), obligation.sides == Sides::BidOnly);
    let terms = [
        Cell::text(if is_bid_only { "bid-only" } else { "bid-ask" }),
        Cell::quotient(nanos(times.met()) * 100, nanos(times.required())),
        Cell::maybe(obligation.presence),
        Cell::maybe(normal.max_spread().filter(|_| !is_bid_only)),
        Cell::maybe(normal.min_size()),
    ];
    let times =
        [times.required()].into_iter().chain(times.graded).chain([times.stressed, times.waived]);
    terms.into_iter().chain(times.map(Cell::Time))
}

impl Calendar {
    fn new(tally: &Tally, clock: &Clock, id: InstrumentId, obligation: &Obligation) -> Self {
        let (conditions, catalog) = (&tally.conditions, &tally.day.catalog);
        let hours =
            obligation.hours.map_or_else(|| clock.continuous.clone(), |it| vec![clock.span(it)]);
        let mut stressed = conditions.declared(catalog, id, Condition::Stressed);
        stressed.extend(conditions.automatic(catalog, id).into_iter().map(|(_, span)| span));
        let mut waived = conditions.declared(catalog, id, Condition::Exceptional);
        waived.extend(conditions.suspensions.get(&id).into_iter().flatten().cloned());
        if !obligation.holds_in_halts {
            waived.extend_from_slice(conditions.halts_of(id));
        }
        Self {
            hours: hours.iter().filter_map(|span| clock.clip(span)).collect(),
            core: obligation.core_hours.map(|hours| clock.span(hours)),
            spread_binds: obligation.spread_hours.map(|hours| clock.span(hours)),
            stressed,
            waived,
        }
    }

    fn measure(&self, duty: &Duty) -> Times {
        let spans = [&self.hours, &self.stressed, &self.waived].into_iter().flatten();
        let spans = spans.chain(&self.core).chain(&self.spread_binds);
        let mut edges: Vec<_> = spans.flat_map(|span| [span.start, span.end]).collect();
        edges.sort_unstable();
        edges.dedup();
        let mut times = Times::default();
        for (&start, &end) in edges.iter().zip(edges.iter().skip(1)) {
            let within = |spans: &[Span]| spans.iter().any(|span| span.contains(&start));
            let unless_outside =
                |span: &Option<Span>| span.as_ref().is_none_or(|it| it.contains(&start));
            if !within(&self.hours) {
                continue;
            }
            if within(&self.waived) {
                times.waived += end.since(start);
                continue;
            }
            let is_stressed = within(&self.stressed);
            times.stressed += if is_stressed { end.since(start) } else { Duration::ZERO };
            for (grades, time) in stretches(&duty.history, start..end) {
                let grade = match grades[regime(unless_outside(&self.core), is_stressed)] {
                    Grade::TooWide if !unless_outside(&self.spread_binds) => Grade::Met,
                    grade => grade,
                };
                times.graded[grade as usize] += time;
            }
        }
        times
    }
}

/// Each state of `history` that falls in `span`, and for how long.
fn stretches<T: Copy>(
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
        self.graded.iter().sum()
    }

    const fn met(&self) -> Duration {
        self.graded[Grade::Met as usize]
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
