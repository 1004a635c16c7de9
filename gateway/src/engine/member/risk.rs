//! A firm's limits on value and on positions.

use varco_validator::{InstrumentId, Quantity, Value};

use crate::engine::{
    Engine,
    ledger::{FirmId, SessionId},
    refusal::{Refusal, refuse},
};

/// What an order would add to the quantity open in one instrument.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub(super) instrument: InstrumentId,
    pub(super) buys: bool,
    pub(super) quantity: Quantity,
}

impl Engine {
    /// What adds nothing always passes, so a firm over its limit can still bring itself down.
    #[inline]
    pub(super) fn check_risk(
        &self,
        member: SessionId,
        added: Value,
        demands: &[Demand],
    ) -> Result<(), Refusal> {
        let id = self.firm_of(member);
        let (terms, firm) = (&self.firms[id.index()], self.ledger().firm(id));
        let open = firm.open.value() + added;
        if let Some(max) = terms.max_open_value.filter(|&max| added > Value::ZERO && open > max) {
            refuse!(CreditLimit, "the firm's open value would be {open} EUR, above {max} EUR");
        }
        let total = open + firm.executed.value();
        if let Some(max) = terms.max_day_value.filter(|&max| added > Value::ZERO && total > max) {
            refuse!(
                CreditLimit,
                "the firm's open and executed value would be {total} EUR, above {max} EUR"
            );
        }
        if self.reference.position_limited.is_empty() {
            return Ok(());
        }
        demands.iter().try_for_each(|demand| self.check_position(id, demand, demands))
    }

    fn check_position(&self, firm: FirmId, demand: &Demand, all: &[Demand]) -> Result<(), Refusal> {
        let Some(limits) = self.catalog.limits(demand.instrument).position_limits() else {
            return Ok(());
        };
        let (long, short) = self.reach(firm, demand.instrument, all);
        let in_maturity = if demand.buys { long } else { short };
        if demand.quantity <= Quantity::ZERO || in_maturity <= Quantity::ZERO {
            return Ok(());
        }
        let class = &self.catalog.instrument(demand.instrument).class;
        let maturities = self.reference.position_limited.iter().copied();
        let maturities = maturities.filter(|&id| self.catalog.instrument(id).class == *class);
        // Maturities are not netted against each other.
        let overall = |demands| {
            let sizes = maturities.clone().map(|id| self.reach(firm, id, demands));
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
    fn reach(&self, firm: FirmId, id: InstrumentId, demands: &[Demand]) -> (Quantity, Quantity) {
        let ledger = self.ledger();
        let listing = ledger.listings.find(self.catalog.instrument(id).symbol.as_bytes());
        let holding =
            listing.map(|listing| ledger.exposure.holding(firm, listing)).unwrap_or_default();
        let start = self.reference.start_positions.get(&(firm, id)).copied().unwrap_or_default();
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
