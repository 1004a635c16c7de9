//! Order-to-trade ratios, for each firm and instrument.

use hashbrown::{HashMap, HashSet};
use rust_decimal::Decimal;
use varco_validator::{InstrumentId, Quantity, RatioLimits};

use crate::{
    Section,
    aggregator::{Aggregator, FirmId},
    event::Request,
    table::{Cell, Table, Verdict},
};

const COLUMNS: &[(&str, &str)] = &[
    ("firm", "Firm"),
    ("symbol", "Symbol"),
    ("verdict", "Verdict"),
    ("held_as", "Held as"),
    ("orders", "Orders"),
    ("min_orders", "Counts from"),
    ("transactions", "Orders executed"),
    ("by_number", "Ratio by number"),
    ("max_by_number", "Limit"),
    ("order_volume", "Order volume"),
    ("traded_volume", "Traded volume"),
    ("by_volume", "Ratio by volume"),
    ("max_by_volume", "Limit"),
];

/// A count of orders, and their volume in raw units.
#[derive(Clone, Copy, Default)]
pub(crate) struct Orders {
    number: u64,
    volume: i128,
}

pub(crate) type Executed = HashMap<(FirmId, InstrumentId), Orders>;

impl Orders {
    /// RTS 9 takes a quote for two orders, and an amendment for a cancel and a new entry.
    pub(crate) fn count(&mut self, request: Request, rts9: bool) {
        let (sides, quantity, replaced) = match request {
            Request::Add(quantity) | Request::Cancel(quantity) => (1, quantity, None),
            Request::Amend { old, new } => (1, new, Some(old)),
            Request::Quote(quantity) | Request::CancelQuote(quantity) => (2, quantity, None),
            Request::Requote { old, new } => (2, new, Some(old)),
        };
        for quantity in [Some(quantity), replaced.filter(|_| rts9)].into_iter().flatten() {
            self.number += if rts9 { sides } else { 1 };
            self.volume += i128::from(quantity.raw());
        }
    }

    pub(crate) fn volume(self) -> Cell {
        let volume = Decimal::try_from_i128_with_scale(self.volume, Quantity::DECIMALS);
        Cell::optional(volume.ok().map(|volume| volume.normalize()))
    }
}

/// An order counts once, however many fills it has.
pub(crate) fn executed(aggregator: &Aggregator) -> Executed {
    let mut executed = Executed::new();
    let mut seen = HashSet::new();
    for fill in aggregator.day.trades.fills() {
        let orders = executed.entry((fill.firm, fill.instrument)).or_default();
        let is_first_fill = seen.insert((fill.instrument, fill.order));
        if is_first_fill {
            orders.number += 1;
        }
        orders.volume += i128::from(fill.level.quantity.raw());
    }
    executed
}

pub(crate) fn table(aggregator: &Aggregator, executed: &Executed) -> Table {
    let rows = aggregator.day.orders.iter().map(|(&(firm, id), &sent)| {
        row(aggregator, firm, id, sent, executed.get(&(firm, id)).copied().unwrap_or_default())
    });
    Table {
        section: Section::Ratios,
        title: "Order-to-trade ratios",
        columns: COLUMNS,
        rows: rows.collect(),
    }
    .sorted()
}

fn row(
    aggregator: &Aggregator,
    firm: FirmId,
    id: InstrumentId,
    sent: Orders,
    executed: Orders,
) -> Vec<Cell> {
    let catalog = &aggregator.day.catalog;
    let mut providers = aggregator.providers.get(&id).into_iter().flatten();
    let is_provider = aggregator.firm(firm).is_unassigned_provider
        || providers.any(|provider| provider.firm == firm);
    let limits = catalog.ratio_limits(id, is_provider);
    let instrument_limits = catalog.limits(id);
    // With no trade, the guide divides by one instrument, or by one lot of a bond.
    let min_volume = if instrument_limits.percent_of_nominal() {
        instrument_limits.lot()
    } else {
        Quantity::ONE
    };
    let traded_volume = if executed.volume > 0 { executed.volume } else { min_volume.raw().into() };
    let by_number = Ratio { sent: sent.number.into(), executed: executed.number.max(1).into() };
    let by_volume = Ratio { sent: sent.volume, executed: traded_volume };
    let count = |limit: Option<u32>| limit.map_or(Cell::Empty, |limit| Cell::Count(limit.into()));
    vec![
        Cell::text(&aggregator.firm(firm).name),
        Cell::text(&catalog.instrument(id).symbol),
        Cell::Verdict(verdict(limits, sent.number, by_number, by_volume)),
        Cell::text(if is_provider { "provider" } else { "intermediary" }),
        Cell::Count(sent.number),
        count(limits.min_orders),
        Cell::Count(executed.number),
        by_number.cell(),
        count(limits.by_number),
        sent.volume(),
        executed.volume(),
        by_volume.cell(),
        count(limits.by_volume),
    ]
}

fn verdict(limits: RatioLimits, orders: u64, by_number: Ratio, by_volume: Ratio) -> Verdict {
    if limits.by_number.is_none() && limits.by_volume.is_none() {
        Verdict::NoThreshold
    } else if !by_number.exceeds(limits.by_number) && !by_volume.exceeds(limits.by_volume) {
        Verdict::Ok
    } else if limits.min_orders.is_some_and(|min| orders < min.into()) {
        Verdict::FewOrders
    } else {
        Verdict::Breach
    }
}

/// The order-to-trade ratio `sent / executed - 1`.
#[derive(Clone, Copy)]
struct Ratio {
    sent: i128,
    executed: i128,
}

impl Ratio {
    fn exceeds(self, limit: Option<u32>) -> bool {
        limit.is_some_and(|limit| {
            self.sent - self.executed > self.executed.saturating_mul(limit.into())
        })
    }

    fn cell(self) -> Cell {
        Cell::quotient(self.sent - self.executed, self.executed)
    }
}
