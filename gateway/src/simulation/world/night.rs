//! The change of trading day.

use std::time::Duration;

use super::World;
use crate::simulation::{peer::Peer, tap::Tap};

/// From one Friday morning to the next.
const NIGHT: Duration = Duration::from_secs(7 * 24 * 3600);

impl World {
    /// With a schedule, numbers start from 1 and day orders end with no report. The gateway
    /// may be running through it, or be started the next morning.
    pub(super) fn pass_night(&mut self) {
        self.trace(format_args!("night"));
        self.oracle.tally.count("nights");
        if self.rng.bool() {
            self.die(super::Death::Orderly);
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
                self.taps[link] = Tap::new(trader.resets());
            }
        }
        if rolls {
            self.taps[super::VENUE] = Tap::new(false);
        }
        self.pass(NIGHT);
        self.come_to_rest();
    }
}
