//! Halts, and stressed periods: automatic, declared and suggested.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use varco_validator::{InstrumentId, Price, StressThresholds, Value};

use crate::{
    Section,
    clock::{Clock, Span},
    conditions::Trigger,
    event::{Condition, Scope},
    table::{Cell, Table},
    tally::Tally,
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

pub(crate) fn table(tally: &Tally, clock: &Clock, tapes: &BTreeMap<InstrumentId, Tape>) -> Table {
    let catalog = &tally.day.catalog;
    let mut periods = recorded(tally);
    periods.extend(catalog.ids().flat_map(|id| automatic(tally, id)));
    periods.extend(
        tapes.iter().flat_map(|(&id, tape)| suggested(tally, id, tape).unwrap_or_default()),
    );
    periods.sort_by_key(|period| (period.span.start, period.scope));
    let rows = periods.into_iter().filter_map(|Period { scope, span, condition, kind, reason }| {
        let span = clock.clip(&span)?;
        let (market, symbol) = match scope {
            Scope::All => (Cell::text("all"), Cell::Empty),
            Scope::Market(market) => (Cell::text(market), Cell::Empty),
            Scope::Instrument(id) => (
                Cell::text(&catalog.instrument(id).market),
                Cell::text(&catalog.instrument(id).symbol),
            ),
        };
        let [from, until] = [span.start, span.end].map(|time| Cell::Text(clock.show(time)));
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

/// What the venue and the operators said.
fn recorded<'a>(tally: &Tally<'a>) -> Vec<Period<'a>> {
    let (conditions, mut periods) = (&tally.conditions, Vec::new());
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

fn automatic<'a>(tally: &Tally, id: InstrumentId) -> Vec<Period<'a>> {
    let periods =
        tally.conditions.automatic(&tally.day.catalog, id).into_iter().map(|(trigger, span)| {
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
        });
    periods.collect()
}

/// The thresholds are tried at each trade. A period lasts until a trade fails them, or until
/// the last trade that passed has left the window.
fn suggested<'a>(tally: &Tally, id: InstrumentId, tape: &Tape) -> Option<Vec<Period<'a>>> {
    let (catalog, mut periods) = (&tally.day.catalog, Vec::<Period>::new());
    let (limits, thresholds) = (catalog.limits(id), catalog.stress_rules(id).thresholds?);
    let (close, usual) = (limits.static_price()?, usual_turnover(tally, id, thresholds.days));
    let (mut average, mut oldest, mut turnover) = (Average::default(), 0, Value::ZERO);
    for &(time, level) in &tape.trades {
        average.add(level, 1);
        turnover = turnover + limits.value(level.quantity, Some(level.price));
        while let Some(&(_, old)) =
            tape.trades.get(oldest).filter(|(then, _)| time.since(*then) > thresholds.window)
        {
            average.add(old, -1);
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
fn usual_turnover(tally: &Tally, id: InstrumentId, days: u32) -> Option<Decimal> {
    let own = tally.day.catalog.instrument(id).particulars.as_deref();
    own.and_then(|own| own.average_turnover).map(Value::to_decimal).or_else(|| {
        let recent = &tally.turnovers[tally.turnovers.len().checked_sub(days as usize)?..];
        let total =
            recent.iter().filter_map(|day| day.get(&id)).fold(Value::ZERO, |sum, &day| sum + day);
        total.to_decimal().checked_div(days.into())
    })
}

fn reason(
    average: Price,
    close: Price,
    turnover: Value,
    usual: Option<Decimal>,
    thresholds: StressThresholds,
    tape: &Tape,
) -> String {
    let (limit, multiple) = (thresholds.price_move.normalize(), thresholds.turnover_multiple);
    let volume = match usual {
        Some(usual) => format!("is over {multiple} x {}", usual.round_dp(2).normalize()),
        None => "has no average to compare with".to_owned(),
    };
    let source = tape.source();
    format!(
        "average {average} is over {limit}% from {close}; turnover {turnover} EUR {volume} ({source})"
    )
}
