//! Which of an upstream's addresses is tried next, and when.

use std::time::Duration;

use super::new_connection::Outcome;
use crate::engine::RetryPace;

/// Retries are fast for the first part of an outage, and slow after it.
const FAST_DELAY: Duration = Duration::from_millis(250);
const FAST_PERIOD: Duration = Duration::from_secs(60);
const SLOW_DELAY: Duration = Duration::from_secs(2);
/// Venues lock an account that keeps failing to log on. The delay doubles, up to the last.
const FIRST_BACK_OFF: Duration = Duration::from_secs(3);
const LAST_BACK_OFF: Duration = Duration::from_secs(30);

/// One outage. A round tries every address.
pub(super) struct Retry {
    pace: RetryPace,
    addresses: usize,
    failures: usize,
    refusals: u32,
    unanswered_rounds: u32,
    is_round_unanswered: bool,
}

impl Retry {
    pub(super) fn new(pace: RetryPace, addresses: usize) -> Self {
        let addresses = addresses.max(1);
        Self {
            pace,
            addresses,
            failures: 0,
            refusals: 0,
            unanswered_rounds: 0,
            is_round_unanswered: false,
        }
    }

    /// The place of the address to try now.
    pub(super) fn address(&self) -> usize {
        self.failures / self.pace.tries_per_address % self.addresses
    }

    /// How long to wait after a session that lasted this long.
    pub(super) fn delay_after_session(&self, lasted: Duration) -> Duration {
        FAST_DELAY.max(self.pace.min_interval.saturating_sub(lasted))
    }

    /// How long to wait after an attempt that failed, this long into the outage.
    pub(super) fn delay_after_failure(&mut self, outcome: Outcome, outage: Duration) -> Duration {
        self.failures += 1;
        self.is_round_unanswered |= outcome == Outcome::Unanswered;
        let is_round_over =
            self.failures.is_multiple_of(self.addresses * self.pace.tries_per_address);
        let delay = if outcome == Outcome::Refused {
            self.refusals = self.refusals.saturating_add(1);
            back_off(self.refusals - 1)
        } else if !is_round_over {
            Duration::ZERO
        } else if std::mem::take(&mut self.is_round_unanswered) {
            self.unanswered_rounds = self.unanswered_rounds.saturating_add(1);
            // The first may just have met a venue that was restarting.
            self.unanswered_rounds.checked_sub(2).map_or(FAST_DELAY, back_off)
        } else if outage < FAST_PERIOD {
            FAST_DELAY
        } else {
            SLOW_DELAY
        };
        delay.max(self.pace.min_interval)
    }
}

fn back_off(doublings: u32) -> Duration {
    FIRST_BACK_OFF.saturating_mul(1 << doublings.min(16)).min(LAST_BACK_OFF)
}

#[cfg(test)]
mod tests {
    use varco_config::Dialect;

    use super::*;
    use crate::engine::retry_pace;

    /// The address and the time, in milliseconds, of seven attempts that end alike.
    fn attempts(dialect: Dialect, addresses: usize, outcome: Outcome) -> [(usize, u128); 7] {
        let (mut retry, mut now) = (Retry::new(retry_pace(dialect), addresses), Duration::ZERO);
        [(); 7].map(|()| {
            let attempt = (retry.address(), now.as_millis());
            now += retry.delay_after_failure(outcome, now);
            attempt
        })
    }

    #[test]
    fn a_refused_logon_backs_off_from_three_seconds_whichever_address_is_next() {
        let expected =
            [(0, 0), (1, 3000), (0, 9000), (1, 21_000), (0, 45_000), (1, 75_000), (0, 105_000)];
        assert_eq!(attempts(Dialect::Standard, 2, Outcome::Refused), expected);
        assert_eq!(attempts(Dialect::Optiq, 2, Outcome::Refused), expected);
    }

    #[test]
    fn a_venue_that_is_down_is_tried_four_times_a_second_and_after_a_minute_less_often() {
        let expected = [(0, 0), (1, 0), (0, 250), (1, 250), (0, 500), (1, 500), (0, 750)];
        assert_eq!(attempts(Dialect::Standard, 2, Outcome::NotConnected), expected);
        let mut retry = Retry::new(retry_pace(Dialect::Standard), 1);
        assert_eq!(retry.delay_after_failure(Outcome::NotConnected, FAST_PERIOD), SLOW_DELAY);
    }

    #[test]
    fn a_logon_that_is_hung_up_on_goes_to_the_backup_at_once_and_then_backs_off() {
        let expected = [(0, 0), (1, 0), (0, 250), (1, 250), (0, 3250), (1, 3250), (0, 9250)];
        assert_eq!(attempts(Dialect::Standard, 2, Outcome::Unanswered), expected);
    }

    #[test]
    fn millennium_gets_three_tries_on_each_address_three_seconds_apart() {
        let expected =
            [(0, 0), (0, 3000), (0, 6000), (1, 9000), (1, 12_000), (1, 15_000), (0, 18_000)];
        assert_eq!(attempts(Dialect::Millennium, 2, Outcome::NotConnected), expected);
        assert_eq!(attempts(Dialect::Millennium, 2, Outcome::Unanswered), expected);
        let retry = Retry::new(retry_pace(Dialect::Millennium), 2);
        let after = |seconds| retry.delay_after_session(Duration::from_secs(seconds));
        assert_eq!([after(1), after(60)], [Duration::from_secs(2), FAST_DELAY]);
    }
}
