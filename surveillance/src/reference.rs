//! EuroTLX's reference price: the weighted average of the trades in a segment's window.

use std::collections::BTreeMap;

use varco_fix::Timestamp;
use varco_validator::{Catalog, InstrumentId, Price, ReferenceWindow};

use crate::{
    Section,
    clock::Clock,
    table::{Cell, Table},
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
    clock: &Clock,
    tapes: &BTreeMap<InstrumentId, Tape>,
) -> (Table, Vec<(InstrumentId, Price)>) {
    let (mut rows, mut prices) = (Vec::new(), Vec::new());
    let phase = clock.continuous.first().zip(clock.continuous.last());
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
        let counts = |time: &Timestamp| {
            *time >= start && clock.continuous.iter().any(|span| span.contains(time))
        };
        let (mut average, mut trades) = (Average::default(), 0);
        for (_, level) in tape.trades.iter().filter(|(time, _)| counts(time)) {
            average.add(*level, 1);
            trades += 1;
        }
        prices.extend(average.price().map(|price| (id, price)));
        let instrument = catalog.instrument(id);
        rows.push(vec![
            Cell::text(&instrument.symbol),
            Cell::text(&instrument.market),
            Cell::maybe(average.price()),
            Cell::maybe(instrument.static_price),
            Cell::Text(clock.show(start)),
            Cell::Text(clock.show(last.end)),
            Cell::Count(trades),
            Cell::figure(average.volume()),
            Cell::text(tape.source()),
        ]);
    }
    (
        Table {
            section: Section::ReferencePrices,
            title: "Reference prices",
            columns: COLUMNS,
            rows,
        }
        .sorted(),
        prices,
    )
}
