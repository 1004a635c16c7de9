//! Counts wrong passwords by address, to slow down guessing.

use std::{collections::HashMap, net::IpAddr, time::Duration};

use varco_fix::Moment;

use crate::token_bucket::TokenBucket;

/// A token bucket for each address: its size, and how fast it refills.
const TOLERATED_FAILURES: u32 = 10;
const ONE_MORE_FAILURE_EVERY: Duration = Duration::from_secs(6);
/// How long an address stays throttled after its latest failure past the limit.
const THROTTLE_FOR: Duration = Duration::from_secs(60);
const MAX_ADDRESSES: usize = 10_000;

/// An address that fails too often is throttled, never blocked: whoever is guessing may share it
/// with a member.
#[derive(Default)]
pub(crate) struct FailedLogons(HashMap<IpAddr, History>);

struct History {
    failures: TokenBucket,
    last_failure: Moment,
    over_limit: bool,
}

impl FailedLogons {
    pub(crate) fn is_throttled(&self, address: IpAddr, now: Moment) -> bool {
        match self.0.get(&address) {
            Some(history) => history.over_limit && now.since(history.last_failure) < THROTTLE_FOR,
            // With the table full, a new address cannot be counted, so it is throttled.
            None => self.0.len() >= MAX_ADDRESSES,
        }
    }

    pub(crate) fn count_failure(&mut self, address: IpAddr, now: Moment) {
        if self.0.len() >= MAX_ADDRESSES {
            self.0.retain(|_, history| now.since(history.last_failure) < THROTTLE_FOR);
        }
        if self.0.len() < MAX_ADDRESSES || self.0.contains_key(&address) {
            let was_throttled = self.is_throttled(address, now);
            let failures = TokenBucket::new(TOLERATED_FAILURES, ONE_MORE_FAILURE_EVERY);
            let new = History { failures, last_failure: now, over_limit: false };
            let history = self.0.entry(address).or_insert(new);
            let is_tolerated = history.failures.take(1, now);
            history.over_limit = was_throttled || !is_tolerated;
            history.last_failure = now;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_throttled_from_its_eleventh_failure_until_a_quiet_minute() {
        let (guesser, other) = (IpAddr::from([127, 0, 0, 2]), IpAddr::from([127, 0, 0, 3]));
        let (mut failed_logons, start) = (FailedLogons::default(), Moment::default());
        (0..10).for_each(|_| failed_logons.count_failure(guesser, start));
        assert!(!failed_logons.is_throttled(guesser, start));
        failed_logons.count_failure(guesser, start);
        assert!(failed_logons.is_throttled(guesser, start + Duration::from_secs(59)));
        assert!(!failed_logons.is_throttled(other, start));
        assert!(!failed_logons.is_throttled(guesser, start + Duration::from_secs(60)));
    }
}
