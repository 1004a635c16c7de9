//! Operators' overrides of phases and limits. They are written into the very limits that the checks
//! read, so they add nothing to an order's cost.

use hashbrown::{HashMap, HashSet};
use varco_validator::{Instrument, InstrumentId, ListingError, Phase};

use super::Instruments;

/// Built again from the ledger at each start and reload.
#[derive(Default)]
pub(super) struct InstrumentOverrides {
    pub(super) gateway_phase: Option<Phase>,
    market_phases: HashMap<String, Phase>,
    instrument_phases: HashMap<InstrumentId, Phase>,
    suspended: HashSet<InstrumentId>,
    /// What the overridden fields of each instrument go back to.
    pub(super) originals: HashMap<InstrumentId, Instrument>,
    /// Counts changes to instruments, for those who keep a copy of the catalog.
    revision: u64,
}

impl Instruments {
    pub(crate) fn is_suspended(&self, id: InstrumentId) -> bool {
        self.overrides.suspended.contains(&id)
    }

    pub(crate) fn suspend(&mut self, id: InstrumentId) {
        self.overrides.suspended.insert(id);
        self.mark_limits_changed(id);
    }

    pub(crate) fn resume(&mut self, id: InstrumentId) {
        self.overrides.suspended.remove(&id);
        self.mark_limits_changed(id);
    }

    /// `None` lifts the override, here and in the next two.
    pub(crate) fn override_phase(&mut self, id: InstrumentId, phase: Option<Phase>) {
        match phase {
            Some(phase) => self.overrides.instrument_phases.insert(id, phase),
            None => self.overrides.instrument_phases.remove(&id),
        };
        self.mark_limits_changed(id);
    }

    pub(crate) fn override_market_phase(&mut self, market: &str, phase: Option<Phase>) {
        match phase {
            Some(phase) => self.overrides.market_phases.insert(market.to_owned(), phase),
            None => self.overrides.market_phases.remove(market),
        };
        self.mark_all_limits_changed();
    }

    /// It takes effect at the next [`Instruments::follow_schedule`].
    pub(crate) fn override_gateway_phase(&mut self, phase: Option<Phase>) {
        self.overrides.gateway_phase = phase;
        self.mark_all_limits_changed();
    }

    /// The instrument as it would be with no override. It is kept from now on, to go back to.
    pub(crate) fn keep_original(&mut self, id: InstrumentId) -> &Instrument {
        self.overrides.originals.entry(id).or_insert_with(|| self.catalog.instrument(id).clone())
    }

    /// Compiles the limits of `amended`, and puts it in the instrument's place.
    pub(crate) fn amend(
        &mut self,
        id: InstrumentId,
        amended: Instrument,
    ) -> Result<(), ListingError> {
        self.catalog.amend(id, |instrument| *instrument = amended)?;
        self.mark_limits_changed(id);
        self.overrides.revision += 1;
        Ok(())
    }

    /// The present revision and each instrument that overrides have touched, unless `seen` is
    /// still the present revision.
    pub(crate) fn amended_since(&self, seen: Option<u64>) -> Option<(u64, Vec<Instrument>)> {
        let InstrumentOverrides { originals, revision, .. } = &self.overrides;
        if seen == Some(*revision) {
            return None;
        }
        Some((*revision, originals.keys().map(|&id| self.get(id).clone()).collect()))
    }

    /// The phase that an operator has set for the instrument or its market, if any.
    pub(super) fn overridden_phase(&self, id: InstrumentId) -> Option<Phase> {
        let InstrumentOverrides { suspended, instrument_phases, market_phases, .. } =
            &self.overrides;
        if suspended.is_empty() && instrument_phases.is_empty() && market_phases.is_empty() {
            return None;
        }
        if suspended.contains(&id) {
            return Some(Phase::Closed);
        }
        instrument_phases.get(&id).or_else(|| market_phases.get(&self.get(id).market)).copied()
    }
}
