//! Halts, and stressed periods: automatic, declared and suggested.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use varco_validator::{InstrumentId, Price, StressThresholds, Value};

use crate::{
    Section,
    aggregator::Aggregator,
    conditions::Trigger,
    event::{Condition, Scope},
    table::{Cell, Table},
    timetable::{Span, Timetable},
    trades::{Average, Tape},
};

const COLUMNS: &[(&str, &str)] = &[
    ("from", "From"),
    ("until", "Until"),
    ("market", "Market"),
    ("symbol", "Symbol"),
    ("condition", "Condition"),
    ("kind", "Kind"),
    ("reason", "Reason"),
];

struct Period<'a> {
    scope: Scope<'a>,
    span: Span,
    condition: &'static str,
    kind: &'static str,
    reason: String,
}

pub(crate) fn table(
    aggregator: &Aggregator,
    timetable: &Timetable,
    tapes: &BTreeMap<InstrumentId, Tape>,
) -> Table {
    let catalog = &aggregator.day.catalog;
    let mut periods = recorded(aggregator);
    periods.extend(catalog.ids().flat_map(|id| automatic(aggregator, id)));
    periods.extend(
        tapes.iter().flat_map(|(&id, tape)| suggested(aggregator, id, tape).unwrap_or_default()),
    );
    periods.sort_by_key(|period| (period.span.start, period.scope));
    let rows = periods.into_iter().filter_map(|Period { scope, span, condition, kind, reason }| {
        let span = timetable.clip(&span)?;
        let (market, symbol) = match scope {
            Scope::All => (Cell::text("all"), Cell::Empty),
            Scope::Market(market) => (Cell::text(market), Cell::Empty),
            Scope::Instrument(id) => (
                Cell::text(&catalog.instrument(id).market),
                Cell::text(&catalog.instrument(id).symbol),
            ),
        };
        let [from, until] =
            [span.start, span.end].map(|time| Cell::Text(timetable.format_time(time)));
        let reason = if reason.is_empty() { Cell::Empty } else { Cell::Text(reason) };
        Some(vec![from, until, market, symbol, Cell::text(condition), Cell::text(kind), reason])
    });
    Table {
        section: Section::Stress,
        title: "Stressed periods",
        columns: COLUMNS,
        rows: rows.collect(),
    }
}

/// The halts in the venue's market data, and the operators' suspensions and declarations.
fn recorded<'a>(aggregator: &Aggregator<'a>) -> Vec<Period<'a>> {
    let conditions = &aggregator.conditions;
    let mut periods = Vec::new();
    let mut add = |scope, span: &Span, condition, kind| {
        periods.push(Period { scope, span: span.clone(), condition, kind, reason: String::new() });
    };
    for (pauses, condition, kind) in
        [(&conditions.halts, "halted", "venue"), (&conditions.suspensions, "suspended", "declared")]
    {
        for (&id, spans) in pauses {
            spans.iter().for_each(|span| add(Scope::Instrument(id), span, condition, kind));
        }
    }
    for (&scope, declarations) in &conditions.declarations {
        for (condition, span) in declarations {
            let name = if *condition == Condition::Stressed { "stressed" } else { "exceptional" };
            add(scope, span, name, "declared");
        }
    }
    periods
}

fn automatic<'a>(aggregator: &Aggregator, id: InstrumentId) -> Vec<Period<'a>> {
    let periods = aggregator.conditions.automatic(&aggregator.day.catalog, id).into_iter().map(
        |(trigger, span)| {
            let reason = match trigger {
                Trigger::OwnHalt => "a halt",
                Trigger::UnderlyingHalt => "a halt of its underlying",
                Trigger::UnderlyingDeclared => "its underlying was declared stressed",
            };
            Period {
                scope: Scope::Instrument(id),
                span,
                condition: "stressed",
                kind: "automatic",
                reason: reason.to_owned(),
            }
        },
    );
    periods.collect()
}

/// The thresholds are tested at each trade. A period lasts until a trade fails them, or until
/// the last trade that passed has left the window.
fn suggested<'a>(
    aggregator: &Aggregator,
    id: InstrumentId,
    tape: &Tape,
) -> Option<Vec<Period<'a>>> {
    let catalog = &aggregator.day.catalog;
    let limits = catalog.limits(id);
    let thresholds = catalog.stress_rules(id).thresholds?;
    let close = limits.static_price()?;
    let usual = usual_turnover(aggregator, id, thresholds.days);
    let mut periods = Vec::<Period>::new();
    // The average covers the window, which starts at the trade `oldest`. The turnover is the day's.
    let mut average = Average::default();
    let mut oldest = 0;
    let mut turnover = Value::ZERO;
    for &(time, level) in &tape.trades {
        average.add(level);
        turnover = turnover + limits.value(level.quantity, Some(level.price));
        while let Some(&(_, old)) =
            tape.trades.get(oldest).filter(|(then, _)| time.since(*then) > thresholds.window)
        {
            average.remove(old);
            oldest += 1;
        }
        let is_busy = |usual: Decimal| {
            turnover.to_decimal() > usual.saturating_mul(thresholds.turnover_multiple)
        };
        let is_met = has_moved(average, close, thresholds.price_move) && usual.is_none_or(is_busy);
        match periods.last_mut().filter(|period| period.span.end > time) {
            Some(period) => period.span.end = if is_met { time + thresholds.window } else { time },
            None if is_met => periods.push(Period {
                scope: Scope::Instrument(id),
                span: time..time + thresholds.window,
                condition: "stressed",
                kind: if usual.is_some() { "suggested" } else { "possible" },
                reason: reason(average.price()?, close, turnover, usual, thresholds, tape),
            }),
            None => {}
        }
    }
    Some(periods)
}

fn has_moved(average: Average, close: Price, percent: Decimal) -> bool {
    let at_close = average.quantity.saturating_mul(close.raw().into());
    let distance = average.amount.saturating_sub(at_close).saturating_abs();
    distance.saturating_mul(100 * 10_i128.pow(percent.scale()))
        > at_close.saturating_mul(percent.mantissa())
}

/// The instrument file's figure, or else the journal's if it holds enough days.
fn usual_turnover(aggregator: &Aggregator, id: InstrumentId, days: u32) -> Option<Decimal> {
    let particulars = aggregator.day.catalog.instrument(id).particulars.as_deref();
    particulars.and_then(|particulars| particulars.average_turnover).map(Value::to_decimal).or_else(
        || {
            let recent =
                &aggregator.turnovers[aggregator.turnovers.len().checked_sub(days as usize)?..];
            let total = recent
                .iter()
                .filter_map(|day| day.get(&id))
                .fold(Value::ZERO, |sum, &day| sum + day);
            total.to_decimal().checked_div(days.into())
        },
    )
}

fn reason(
    average: Price,
    close: Price,
    turnover: Value,
    usual: Option<Decimal>,
    thresholds: StressThresholds,
    tape: &Tape,
) -> String {
    let limit = thresholds.price_move.normalize();
    let multiple = thresholds.turnover_multiple;
    let volume = match usual {
        Some(usual) => format!("is over {multiple} x {}", usual.round_dp(2).normalize()),
        None => "has no average to compare with".to_owned(),
    };
    let source = tape.source();
    format!(
        "average {average} is over {limit}% from {close}; turnover {turnover} EUR {volume} ({source})"
    )
}
