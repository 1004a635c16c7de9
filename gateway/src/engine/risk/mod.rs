//! Whether a firm may: its limits on value and on positions. What it has at risk is in the ledger.

mod positions;
pub(crate) mod valuation;

use std::hash::Hasher;

use hashbrown::HashMap;
use varco_config::{Position, Settings};
use varco_validator::{Catalog, InstrumentId, Quantity, Value};

use self::positions::Positions;
use super::{
    ledger::{Entry, FirmId, Ledger, StableHasher},
    refusal::{Refusal, refuse},
    request::OrderSide,
    store::Store,
};

/// What an order would add to the quantity open in one instrument.
#[derive(Clone, Copy)]
pub(crate) struct OpenQuantity {
    pub(crate) instrument: InstrumentId,
    pub(crate) buys: bool,
    pub(crate) quantity: Quantity,
}

impl OpenQuantity {
    pub(crate) fn of(instrument: InstrumentId, order: &OrderSide) -> Self {
        Self { instrument, buys: order.buys(), quantity: order.quantity }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct FirmLimits {
    pub(crate) max_open_value: Option<Value>,
    pub(crate) max_day_value: Option<Value>,
}

#[derive(Default)]
pub(crate) struct Risk {
    /// By [`FirmId`].
    firms: Vec<FirmLimits>,
    position_limited: Vec<InstrumentId>,
    start_positions: HashMap<(FirmId, InstrumentId), Quantity>,
}

impl Risk {
    /// With no firm yet. This is the part that grows with the instruments.
    pub(crate) fn of(catalog: &Catalog) -> Self {
        let has_limits = |&id: &InstrumentId| catalog.limits(id).position_limits().is_some();
        Self { position_limited: catalog.ids().filter(has_limits).collect(), ..Self::default() }
    }

    pub(crate) fn configure(&mut self, ledger: &Ledger, settings: &Settings) {
        let configured: HashMap<_, _> =
            settings.firms.iter().map(|firm| (&firm.name, firm)).collect();
        let limits = ledger.firms().map(|(_, firm)| match configured.get(&firm.name) {
            Some(firm) => FirmLimits {
                max_open_value: firm.max_open_value,
                max_day_value: firm.max_day_value,
            },
            None => FirmLimits::default(),
        });
        self.firms = limits.collect();
    }

    /// Takes the start-of-day positions. A file that has changed includes earlier days' trades, so
    /// the change is journalled.
    pub(crate) fn load_positions(
        &mut self,
        store: &mut Store,
        catalog: &Catalog,
        positions: &[Position],
    ) {
        let mut digest = StableHasher::default();
        for position in positions {
            let symbol = &catalog.instrument(position.instrument).symbol;
            let line = format!("{}\t{symbol}\t{}\n", position.firm, position.quantity);
            digest.write(line.as_bytes());
            if let Some(firm) = store.ledger().firm_named(&position.firm) {
                self.start_positions.insert((firm, position.instrument), position.quantity);
            }
        }
        if digest.finish() != store.ledger().exposure.positions_digest {
            store.record(Entry::Positions { digest: digest.finish() });
        }
    }

    pub(crate) fn limits(&self, firm: FirmId) -> FirmLimits {
        self.firms[firm.index()]
    }

    pub(crate) fn limits_mut(&mut self, firm: FirmId) -> &mut FirmLimits {
        &mut self.firms[firm.index()]
    }

    /// A request that adds nothing always passes, so a firm over its limit can still reduce.
    #[inline(always)]
    pub(crate) fn check(
        &self,
        ledger: &Ledger,
        catalog: &Catalog,
        firm: FirmId,
        added_value: Value,
        added: &[OpenQuantity],
    ) -> Result<(), Refusal> {
        if added_value > Value::ZERO {
            self.check_credit(ledger, firm, added_value)?;
        }
        if self.position_limited.is_empty() {
            return Ok(());
        }
        let positions = Positions { risk: self, ledger, catalog, firm };
        added.iter().try_for_each(|one| positions.check(one, added))
    }

    #[inline(always)]
    fn check_credit(&self, ledger: &Ledger, firm: FirmId, added: Value) -> Result<(), Refusal> {
        let limits = self.limits(firm);
        let exposure = ledger.firm(firm);
        let open = exposure.open.value() + added;
        if let Some(max) = limits.max_open_value.filter(|&max| open > max) {
            refuse!(CreditLimit, "the firm's open value would be {open} EUR, above {max} EUR");
        }
        let total = open + exposure.executed.value();
        if let Some(max) = limits.max_day_value.filter(|&max| total > max) {
            refuse!(
                CreditLimit,
                "the firm's open and executed value would be {total} EUR, above {max} EUR"
            );
        }
        Ok(())
    }
}
