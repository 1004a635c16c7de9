//! A firm's position limits: in one maturity, and in all maturities of a contract.

use varco_validator::{Catalog, InstrumentId, Quantity};

use super::{OpenQuantity, Risk};
use crate::engine::{
    ledger::{FirmId, Ledger},
    refusal::Refusal,
};

pub(super) struct Positions<'a> {
    pub(super) risk: &'a Risk,
    pub(super) ledger: &'a Ledger,
    pub(super) catalog: &'a Catalog,
    pub(super) firm: FirmId,
}

/// How long the firm would be if all its buys traded, and how short if all its sells did.
struct WorstCase {
    long: Quantity,
    short: Quantity,
}

impl Positions<'_> {
    /// Checks `one` of `all` the quantities that a request adds.
    #[inline(never)]
    pub(super) fn check(&self, one: &OpenQuantity, all: &[OpenQuantity]) -> Result<(), Refusal> {
        let Some(limits) = self.catalog.limits(one.instrument).position_limits() else {
            return Ok(());
        };
        let WorstCase { long, short } = self.worst_case(one.instrument, all);
        let in_maturity = if one.buys { long } else { short };
        if one.quantity <= Quantity::ZERO || in_maturity <= Quantity::ZERO {
            return Ok(());
        }
        let class = &self.catalog.instrument(one.instrument).class;
        let maturities = self.risk.position_limited.iter().copied();
        let maturities = maturities.filter(|&id| self.catalog.instrument(id).class == *class);
        // Maturities are not netted against each other.
        let in_all_maturities = |added| {
            let cases = maturities.clone().map(|id| self.worst_case(id, added));
            sum(cases.map(|case| case.long.max(case.short)))
        };
        let (before, after) = (in_all_maturities(&[]), in_all_maturities(all));
        // A request that does not raise the total is not held to the limit on it.
        let overall = if after > before { after } else { Quantity::ZERO };
        let open_interest =
            sum(maturities.clone().filter_map(|id| self.catalog.instrument(id).open_interest));
        Ok(limits.check(in_maturity, overall, open_interest)?)
    }

    fn worst_case(&self, id: InstrumentId, added: &[OpenQuantity]) -> WorstCase {
        let Self { risk, ledger, catalog, firm } = *self;
        let listing = ledger.listings.find(catalog.instrument(id).symbol.as_bytes());
        let holding =
            listing.map(|listing| ledger.exposure.holding(firm, listing)).unwrap_or_default();
        let start = risk.start_positions.get(&(firm, id)).copied().unwrap_or_default();
        let net = start + holding.earlier.quantity() + holding.today.quantity();
        let added_to = |buys| {
            let on_side = added.iter().filter(|one| one.instrument == id && one.buys == buys);
            sum(on_side.map(|one| one.quantity))
        };
        WorstCase {
            long: holding.buying.quantity() + added_to(true) + net,
            short: holding.selling.quantity() + added_to(false) - net,
        }
    }
}

fn sum(quantities: impl Iterator<Item = Quantity>) -> Quantity {
    quantities.fold(Quantity::ZERO, |sum, quantity| sum + quantity)
}
