//! Follows how well one firm's orders and quotes in one instrument meet its obligations.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use varco_fix::Timestamp;
use varco_validator::{Obligation, Price, ProviderRole, Requirement, Sides};

use crate::event::{Level, Slot};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grade {
    Met,
    TooWide,
    TooSmall,
    Absent,
}

/// Which of an obligation's four requirements is in force.
pub(crate) fn regime(in_core_hours: bool, is_stressed: bool) -> usize {
    usize::from(in_core_hours) * 2 + usize::from(is_stressed)
}

pub(crate) struct Duty {
    pub(crate) role: ProviderRole,
    pub(crate) obligation: Obligation,
    /// Each change, graded under every regime: which was in force is worked out at the day's end.
    pub(crate) history: Vec<(Timestamp, [Grade; 4])>,
    books: [Book; 4],
    /// How many offers, and how many bids, are on the book at any size.
    shown: [usize; 2],
}

/// All that a firm shows in one instrument.
pub(crate) type Shown = HashMap<Slot, Level>;

/// The offers and bids that are large enough for one requirement, counted by price.
struct Book {
    requirement: Requirement,
    sides: [BTreeMap<Price, u32>; 2],
}

impl Duty {
    pub(crate) fn new(role: ProviderRole, obligation: Obligation, shown: &Shown) -> Self {
        let books =
            [(false, false), (false, true), (true, false), (true, true)].map(|(core, stressed)| {
                Book {
                    requirement: obligation.requirement(core, stressed),
                    sides: Default::default(),
                }
            });
        let mut duty = Self { role, obligation, history: Vec::new(), books, shown: [0; 2] };
        shown.iter().for_each(|(slot, level)| duty.change(slot.is_bid, None, Some(*level)));
        duty.grade(Timestamp::default());
        duty
    }

    pub(crate) fn change(&mut self, is_bid: bool, old: Option<Level>, new: Option<Level>) {
        let side = usize::from(is_bid);
        self.shown[side] =
            self.shown[side] + usize::from(new.is_some()) - usize::from(old.is_some());
        for Book { requirement, sides } in &mut self.books {
            let counts = |level: &Level| requirement.is_large_enough(level.quantity, level.price);
            if let Some(level) = new.filter(counts) {
                *sides[side].entry(level.price).or_default() += 1;
            }
            if let Some(level) = old.filter(counts) {
                match sides[side].get_mut(&level.price) {
                    Some(count @ 2..) => *count -= 1,
                    _ => _ = sides[side].remove(&level.price),
                }
            }
        }
    }

    pub(crate) fn grade(&mut self, time: Timestamp) {
        let grades = self.books.each_ref().map(|book| self.grade_under(book));
        if self.history.last().is_some_and(|(last, _)| *last == time) {
            self.history.pop();
        }
        if self.history.last().is_none_or(|(_, last)| *last != grades) {
            self.history.push((time, grades));
        }
    }

    fn grade_under(&self, Book { requirement, sides: [offers, bids] }: &Book) -> Grade {
        let needs_offer = self.obligation.sides != Sides::BidOnly;
        if self.shown[1] == 0 || (needs_offer && self.shown[0] == 0) {
            return Grade::Absent;
        }
        match (bids.keys().next_back(), offers.keys().next()) {
            (Some(_), _) if !needs_offer => Grade::Met,
            (Some(&bid), Some(&offer)) if requirement.is_narrow_enough(bid, offer) => Grade::Met,
            (Some(_), Some(_)) => Grade::TooWide,
            _ => Grade::TooSmall,
        }
    }
}
