//! EuroTLX's reference price: the weighted average of the trades in a segment's window.

use std::collections::BTreeMap;

use varco_fix::Timestamp;
use varco_validator::{Catalog, InstrumentId, Price, ReferenceWindow};

use crate::{
    Section,
    table::{Cell, Table},
    timetable::Timetable,
    trades::{Average, Tape},
};

const COLUMNS: &[(&str, &str)] = &[
    ("symbol", "Symbol"),
    ("market", "Market"),
    ("reference_price", "Reference price"),
    ("previous_price", "Previous"),
    ("from", "From"),
    ("until", "Until"),
    ("trades", "Trades"),
    ("traded_volume", "Volume"),
    ("source", "Source"),
];

/// A row for each instrument that has a window and traded on the day, and the new prices.
pub(crate) fn table(
    catalog: &Catalog,
    timetable: &Timetable,
    tapes: &BTreeMap<InstrumentId, Tape>,
) -> (Table, Vec<(InstrumentId, Price)>) {
    let mut rows = Vec::new();
    let mut prices = Vec::new();
    let phase = timetable.continuous.first().zip(timetable.continuous.last());
    for (&id, tape) in tapes {
        let Some((window, (first, last))) = catalog.quoting(id).reference_window().zip(phase)
        else {
            continue;
        };
        let start = match window {
            ReferenceWindow::Last(length) => {
                Timestamp::from_nanos(last.end.nanos().saturating_sub(length.as_nanos() as u64))
                    .max(first.start)
            }
            ReferenceWindow::WholePhase => first.start,
        };
        let is_in_window = |time: &Timestamp| {
            *time >= start && timetable.continuous.iter().any(|span| span.contains(time))
        };
        let mut average = Average::default();
        let mut trades = 0;
        for (_, level) in tape.trades.iter().filter(|(time, _)| is_in_window(time)) {
            average.add(*level);
            trades += 1;
        }
        prices.extend(average.price().map(|price| (id, price)));
        let instrument = catalog.instrument(id);
        rows.push(vec![
            Cell::text(&instrument.symbol),
            Cell::text(&instrument.market),
            Cell::optional(average.price()),
            Cell::optional(instrument.static_price),
            Cell::Text(timetable.format_time(start)),
            Cell::Text(timetable.format_time(last.end)),
            Cell::Count(trades),
            Cell::figure(average.volume()),
            Cell::text(tape.source()),
        ]);
    }
    let table = Table {
        section: Section::ReferencePrices,
        title: "Reference prices",
        columns: COLUMNS,
        rows,
    };
    (table.sorted(), prices)
}
