//! What the model venue does that nobody asked for.

use varco_fix::Now;

use super::{Quirk, Venue, book::Trade, reports::Report};
use crate::simulation::oracle::Oracle;

/// No order is valued at more for each unit, in cents.
const MAX_UNIT_CENTS: u64 = 12_000;

impl Venue {
    pub(in crate::simulation) fn act(&mut self, oracle: &mut Oracle, now: Now) {
        if self.is_restarting {
            return;
        }
        self.now = now;
        let open = (0..self.book.orders.len()).filter(|&id| self.book.orders[id].leaves() > 0);
        match (self.rng.u8(..13), self.rng.choice(open.collect::<Vec<_>>())) {
            (0 | 1, _) => self.amend_trade(oracle),
            (2, Some(id)) => {
                self.book.orders[id].ending = Some(b'C');
                self.report(Report::on(id, b'C'), oracle);
            }
            (3 | 4, Some(id)) if self.quirks.has(Quirk::Restates) => self.restate(id, oracle),
            (5 | 6, _) if self.quirks.has(Quirk::RepeatsReports) => self.repeat_report(oracle),
            (_, Some(id)) => self.fill(id, oracle),
            _ => {}
        }
    }

    pub(super) fn fill(&mut self, id: usize, oracle: &mut Oracle) {
        let order = &mut self.book.orders[id];
        let quantity = order.leaves().min(10 * self.rng.u64(1..10));
        order.traded += quantity;
        let cents = order.terms.cents + 5 * self.rng.u64(..3) - 5;
        let trade = Trade { order: id, exec_id: 0, quantity, cents, day: self.book.day };
        self.add_trade(trade, b'F', oracle);
        oracle.coverage.count("fills");
    }

    fn add_trade(&mut self, trade: Trade, exec_type: u8, oracle: &mut Oracle) {
        self.book.trades.push(trade);
        self.book.prices_seen.push(trade.cents);
        let report = Report { trade: Some(trade), ..Report::on(trade.order, exec_type) };
        self.book.trades.last_mut().unwrap().exec_id = self.report(report, oracle);
    }

    /// A bust or a correction.
    fn amend_trade(&mut self, oracle: &mut Oracle) {
        let Self { book, quirks, .. } = self;
        // Nothing tells the gateway on which day a fill that it never saw was made.
        let days_back = |trade: &Trade| {
            usize::from(
                quirks.has(Quirk::BustsLateOrRenumbered)
                    && !book.orders[trade.order].has_lost_report,
            )
        };
        let is_recent =
            |&place: &usize| book.trades[place].day + days_back(&book.trades[place]) >= book.day;
        let recent: Vec<_> = (0..book.trades.len()).filter(is_recent).collect();
        let Some(place) = self.rng.choice(recent) else { return };
        let trade = book.trades.swap_remove(place);
        oracle.coverage.count(if trade.day == book.day { "busts" } else { "busts on a later day" });
        if self.rng.bool() {
            return self.add_trade(Trade { cents: trade.cents + 5, ..trade }, b'G', oracle);
        }
        let order = &mut book.orders[trade.order];
        let was_finished = order.leaves() == 0;
        order.traded -= trade.quantity;
        if !quirks.has(Quirk::BustsRevive) {
            order.forfeited += trade.quantity;
            order.ending = order.ending.or(was_finished.then_some(b'4'));
        } else if was_finished && order.leaves() > 0 {
            order.was_revived = true;
            oracle.coverage.count("revived orders");
        }
        oracle.allow_credit(order.owner, trade.quantity * MAX_UNIT_CENTS);
        self.report(Report { trade: Some(trade), ..Report::on(trade.order, b'H') }, oracle);
    }

    fn restate(&mut self, id: usize, oracle: &mut Oracle) {
        let order = &mut self.book.orders[id];
        match self.rng.bool() {
            true => {
                order.terms.quantity = order.traded + order.forfeited + 10 * self.rng.u64(1..20)
            }
            false => order.terms.cents = 5 * self.rng.u64(1900..2100),
        }
        oracle.allow_credit(order.owner, order.terms.quantity * MAX_UNIT_CENTS);
        self.report(Report { extra: "378=8|", ..Report::on(id, b'D') }, oracle);
        oracle.coverage.count("restatements");
    }
}
