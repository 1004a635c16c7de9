//! Tracks whether one firm's orders and quotes in one instrument meet its quoting obligation.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use varco_fix::Timestamp;
use varco_validator::{Obligation, Price, ProviderRole, Requirement, Sides};

use crate::event::{Level, RestingKey};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compliance {
    Met,
    TooWide,
    TooSmall,
    Absent,
}

/// Which of an obligation's four requirements is in force.
pub(crate) fn requirement_index(in_core_hours: bool, is_stressed: bool) -> usize {
    usize::from(in_core_hours) * 2 + usize::from(is_stressed)
}

pub(crate) struct ComplianceTracker {
    pub(crate) role: ProviderRole,
    pub(crate) obligation: Obligation,
    /// Each change in compliance, under all four requirements. Which one was in force at the time
    /// is worked out at the end of the day.
    pub(crate) history: Vec<(Timestamp, [Compliance; 4])>,
    by_requirement: [QualifyingLevels; 4],
    /// How many offers, and how many bids, are on the book at any size.
    resting_count: [usize; 2],
}

/// A firm's resting orders and quotes in one instrument.
pub(crate) type RestingLevels = HashMap<RestingKey, Level>;

/// The offers and bids that are large enough for one requirement, counted by price.
struct QualifyingLevels {
    requirement: Requirement,
    /// The offers, then the bids.
    sides: [BTreeMap<Price, u32>; 2],
}

impl ComplianceTracker {
    pub(crate) fn new(role: ProviderRole, obligation: Obligation, resting: &RestingLevels) -> Self {
        let by_requirement =
            [(false, false), (false, true), (true, false), (true, true)].map(|(core, stressed)| {
                QualifyingLevels {
                    requirement: obligation.requirement(core, stressed),
                    sides: Default::default(),
                }
            });
        let mut tracker =
            Self { role, obligation, history: Vec::new(), by_requirement, resting_count: [0; 2] };
        for (key, level) in resting {
            tracker.replace_level(key.is_bid, None, Some(*level));
        }
        tracker.record(Timestamp::default());
        tracker
    }

    pub(crate) fn replace_level(&mut self, is_bid: bool, old: Option<Level>, new: Option<Level>) {
        let side = usize::from(is_bid);
        self.resting_count[side] =
            self.resting_count[side] + usize::from(new.is_some()) - usize::from(old.is_some());
        for QualifyingLevels { requirement, sides } in &mut self.by_requirement {
            let qualifies =
                |level: &Level| requirement.is_large_enough(level.quantity, level.price);
            if let Some(level) = new.filter(qualifies) {
                *sides[side].entry(level.price).or_default() += 1;
            }
            if let Some(level) = old.filter(qualifies) {
                match sides[side].get_mut(&level.price) {
                    Some(count @ 2..) => *count -= 1,
                    _ => {
                        sides[side].remove(&level.price);
                    }
                }
            }
        }
    }

    /// Adds the present compliance to the history, if it has changed.
    pub(crate) fn record(&mut self, time: Timestamp) {
        let compliance = self.by_requirement.each_ref().map(|book| self.compliance_with(book));
        if self.history.last().is_some_and(|(last, _)| *last == time) {
            self.history.pop();
        }
        if self.history.last().is_none_or(|(_, last)| *last != compliance) {
            self.history.push((time, compliance));
        }
    }

    fn compliance_with(
        &self,
        QualifyingLevels { requirement, sides: [offers, bids] }: &QualifyingLevels,
    ) -> Compliance {
        let needs_offer = self.obligation.sides != Sides::BidOnly;
        let [offer_count, bid_count] = self.resting_count;
        if bid_count == 0 || (needs_offer && offer_count == 0) {
            return Compliance::Absent;
        }
        match (bids.keys().next_back(), offers.keys().next()) {
            (Some(_), _) if !needs_offer => Compliance::Met,
            (Some(&bid), Some(&offer)) if requirement.is_narrow_enough(bid, offer) => {
                Compliance::Met
            }
            (Some(_), Some(_)) => Compliance::TooWide,
            _ => Compliance::TooSmall,
        }
    }
}
