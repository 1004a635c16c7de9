//! Order-to-trade ratios, for each firm and instrument.

use hashbrown::{HashMap, HashSet};
use rust_decimal::Decimal;
use varco_validator::{InstrumentId, Quantity, RatioLimits};

use crate::{
    Section,
    event::Request,
    table::{Cell, Table, Verdict},
    tally::{FirmId, Tally},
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
        Cell::maybe(volume.ok().map(|volume| volume.normalize()))
    }
}

/// An order counts once, however many fills it has.
pub(crate) fn executed(tally: &Tally) -> Executed {
    let (mut executed, mut seen) = (Executed::new(), HashSet::new());
    for fill in tally.day.trades.fills() {
        let orders = executed.entry((fill.firm, fill.instrument)).or_default();
        orders.number += u64::from(seen.insert((fill.instrument, fill.order)));
        orders.volume += i128::from(fill.level.quantity.raw());
    }
    executed
}

pub(crate) fn table(tally: &Tally, executed: &Executed) -> Table {
    let rows = tally.day.orders.iter().map(|(&(firm, id), &sent)| {
        row(tally, firm, id, sent, executed.get(&(firm, id)).copied().unwrap_or_default())
    });
    Table {
        section: Section::Ratios,
        title: "Order-to-trade ratios",
        columns: COLUMNS,
        rows: rows.collect(),
    }
    .sorted()
}

fn row(tally: &Tally, firm: FirmId, id: InstrumentId, sent: Orders, executed: Orders) -> Vec<Cell> {
    let (catalog, mut providers) =
        (&tally.day.catalog, tally.providers.get(&id).into_iter().flatten());
    let is_provider =
        tally.firm(firm).is_unassigned_provider || providers.any(|it| it.firm == firm);
    let (limits, own) = (catalog.ratio_limits(id, is_provider), catalog.limits(id));
    // With no trade, the guide divides by one instrument, or by one lot of a bond.
    let least = if own.percent_of_nominal() { own.lot() } else { Quantity::ONE };
    let by_number = Ratio(sent.number.into(), executed.number.max(1).into());
    let by_volume =
        Ratio(sent.volume, if executed.volume > 0 { executed.volume } else { least.raw().into() });
    let count = |limit: Option<u32>| limit.map_or(Cell::Empty, |limit| Cell::Count(limit.into()));
    vec![
        Cell::text(&tally.firm(firm).name),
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

/// Orders over transactions, less one.
#[derive(Clone, Copy)]
struct Ratio(i128, i128);

impl Ratio {
    fn exceeds(self, limit: Option<u32>) -> bool {
        limit.is_some_and(|limit| self.0 - self.1 > self.1.saturating_mul(limit.into()))
    }

    fn cell(self) -> Cell {
        Cell::quotient(self.0 - self.1, self.1)
    }
}
