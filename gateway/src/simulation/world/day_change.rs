//! The change of trading day.

use std::time::Duration;

use super::World;
use crate::simulation::{peer::Peer, sequence_checker::SequenceChecker};

/// From one Friday morning to the next.
const TIME_BETWEEN_DAYS: Duration = Duration::from_secs(7 * 24 * 3600);

impl World {
    /// With a schedule, numbers start from 1 and day orders end with no report. The gateway
    /// may be running through it, or be started the next morning.
    pub(super) fn change_day(&mut self) {
        self.trace(format_args!("the trading day ends"));
        self.oracle.coverage.count("day changes");
        if self.rng.bool() {
            self.exit_gateway(super::Exit::Orderly);
        }
        self.links.iter_mut().for_each(|link| link.cut = true);
        for link in 0..self.links.len() {
            while !self.links[link].is_closed() {
                self.exchange(link, usize::MAX, usize::MAX);
            }
        }
        let rolls = self.oracle.settings.schedule.is_some();
        self.venue.end_day(rolls);
        for (link, trader) in (1..).zip(&mut self.traders) {
            trader.end_day(&self.oracle);
            if rolls {
                let Peer { session, store, .. } = &mut trader.peer;
                session.reset(store);
                self.sequence_checkers[link] = SequenceChecker::new(trader.resets());
            }
        }
        if rolls {
            self.sequence_checkers[super::VENUE] = SequenceChecker::new(false);
        }
        self.advance_time(TIME_BETWEEN_DAYS);
        self.quiesce();
    }
}
