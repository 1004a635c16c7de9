//! Whether a firm may: its limits on value and on positions. What it has at risk is in the ledger.

pub(super) mod valuation;

use hashbrown::HashMap;
use varco_validator::{Catalog, InstrumentId, Quantity, Value};

use super::{
    ledger::{FirmId, Ledger},
    refusal::{Refusal, refuse},
};

/// What an order would add to the quantity open in one instrument.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub(super) instrument: InstrumentId,
    pub(super) buys: bool,
    pub(super) quantity: Quantity,
}

#[derive(Clone, Copy, Default)]
pub(super) struct FirmLimits {
    pub(super) max_open_value: Option<Value>,
    pub(super) max_day_value: Option<Value>,
}

#[derive(Default)]
pub(super) struct Risk {
    /// By [`FirmId`].
    firms: Vec<FirmLimits>,
    position_limited: Vec<InstrumentId>,
    start_positions: HashMap<(FirmId, InstrumentId), Quantity>,
}

impl Risk {
    /// With no firm yet. This is the part that grows with the instruments.
    pub(super) fn of(catalog: &Catalog) -> Self {
        let has_limits = |&id: &InstrumentId| catalog.limits(id).position_limits().is_some();
        Self { position_limited: catalog.ids().filter(has_limits).collect(), ..Self::default() }
    }

    pub(super) fn set_firms(&mut self, firms: Vec<FirmLimits>) {
        self.firms = firms;
    }

    pub(super) fn limits(&self, firm: FirmId) -> FirmLimits {
        self.firms[firm.index()]
    }

    pub(super) fn limits_mut(&mut self, firm: FirmId) -> &mut FirmLimits {
        &mut self.firms[firm.index()]
    }

    pub(super) fn set_start_position(
        &mut self,
        firm: FirmId,
        id: InstrumentId,
        quantity: Quantity,
    ) {
        self.start_positions.insert((firm, id), quantity);
    }

    /// What adds nothing always passes, so a firm over its limit can still bring itself down.
    pub(super) fn check(
        &self,
        (ledger, catalog): (&Ledger, &Catalog),
        firm: FirmId,
        added: Value,
        demands: &[Demand],
    ) -> Result<(), Refusal> {
        let (limits, exposure) = (self.limits(firm), ledger.firm(firm));
        let open = exposure.open.value() + added;
        if let Some(max) = limits.max_open_value.filter(|&max| added > Value::ZERO && open > max) {
            refuse!(CreditLimit, "the firm's open value would be {open} EUR, above {max} EUR");
        }
        let total = open + exposure.executed.value();
        if let Some(max) = limits.max_day_value.filter(|&max| added > Value::ZERO && total > max) {
            refuse!(
                CreditLimit,
                "the firm's open and executed value would be {total} EUR, above {max} EUR"
            );
        }
        if self.position_limited.is_empty() {
            return Ok(());
        }
        let positions = Positions { risk: self, ledger, catalog, firm };
        demands.iter().try_for_each(|demand| positions.check(demand, demands))
    }
}

/// One firm's.
struct Positions<'a> {
    risk: &'a Risk,
    ledger: &'a Ledger,
    catalog: &'a Catalog,
    firm: FirmId,
}

impl Positions<'_> {
    fn check(&self, demand: &Demand, all: &[Demand]) -> Result<(), Refusal> {
        let Some(limits) = self.catalog.limits(demand.instrument).position_limits() else {
            return Ok(());
        };
        let (long, short) = self.reach(demand.instrument, all);
        let in_maturity = if demand.buys { long } else { short };
        if demand.quantity <= Quantity::ZERO || in_maturity <= Quantity::ZERO {
            return Ok(());
        }
        let class = &self.catalog.instrument(demand.instrument).class;
        let maturities = self.risk.position_limited.iter().copied();
        let maturities = maturities.filter(|&id| self.catalog.instrument(id).class == *class);
        // Maturities are not netted against each other.
        let overall = |demands| {
            let sizes = maturities.clone().map(|id| self.reach(id, demands));
            sizes.fold(Quantity::ZERO, |sum, (long, short)| sum + long.max(short))
        };
        let (before, after) = (overall(&[]), overall(all));
        let interests =
            maturities.clone().filter_map(|id| self.catalog.instrument(id).open_interest);
        let open_interest = interests.fold(Quantity::ZERO, |sum, interest| sum + interest);
        Ok(limits.check(
            in_maturity,
            if after > before { after } else { Quantity::ZERO },
            open_interest,
        )?)
    }

    /// How long the firm would be if all its buys traded, and how short if all its sells did.
    fn reach(&self, id: InstrumentId, demands: &[Demand]) -> (Quantity, Quantity) {
        let Self { risk, ledger, catalog, firm } = *self;
        let listing = ledger.listings.find(catalog.instrument(id).symbol.as_bytes());
        let holding =
            listing.map(|listing| ledger.exposure.holding(firm, listing)).unwrap_or_default();
        let start = risk.start_positions.get(&(firm, id)).copied().unwrap_or_default();
        let net = start + holding.earlier.quantity() + holding.today.quantity();
        let demanded = |buys| {
            let here =
                demands.iter().filter(|demand| demand.instrument == id && demand.buys == buys);
            here.fold(Quantity::ZERO, |sum, demand| sum + demand.quantity)
        };
        (
            holding.buying.quantity() + demanded(true) + net,
            holding.selling.quantity() + demanded(false) - net,
        )
    }
}
