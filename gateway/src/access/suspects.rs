use std::{collections::HashMap, net::IpAddr, time::Duration};

use varco_fix::Moment;

use crate::token_bucket::TokenBucket;

const TOLERATED_FAILURES: u32 = 10;
const FORGIVEN_EVERY: Duration = Duration::from_secs(6);
/// How long an address stays suspect after its latest failure past the limit.
const SUSPICION: Duration = Duration::from_secs(60);
const MAX_ADDRESSES: usize = 10_000;

/// The addresses that fail to log on too often. They are slowed down, never shut out: a stranger
/// may share its address with a member.
#[derive(Default)]
pub(crate) struct Suspects(HashMap<IpAddr, History>);

struct History {
    failures: TokenBucket,
    last_failure: Moment,
    over_limit: bool,
}

impl Suspects {
    pub(crate) fn contains(&self, address: IpAddr, now: Moment) -> bool {
        match self.0.get(&address) {
            Some(history) => history.over_limit && now.since(history.last_failure) < SUSPICION,
            // Too many to tell apart.
            None => self.0.len() >= MAX_ADDRESSES,
        }
    }

    pub(crate) fn count_failure(&mut self, address: IpAddr, now: Moment) {
        if self.0.len() >= MAX_ADDRESSES {
            self.0.retain(|_, history| now.since(history.last_failure) < SUSPICION);
        }
        if self.0.len() < MAX_ADDRESSES || self.0.contains_key(&address) {
            let was_suspect = self.contains(address, now);
            let failures = TokenBucket::new(TOLERATED_FAILURES, FORGIVEN_EVERY);
            let new = History { failures, last_failure: now, over_limit: false };
            let history = self.0.entry(address).or_insert(new);
            history.over_limit = !history.failures.take(1, now) || was_suspect;
            history.last_failure = now;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_suspect_from_its_eleventh_failure_until_a_quiet_minute() {
        let (guesser, other) = (IpAddr::from([127, 0, 0, 2]), IpAddr::from([127, 0, 0, 3]));
        let (mut suspects, start) = (Suspects::default(), Moment::default());
        (0..10).for_each(|_| suspects.count_failure(guesser, start));
        assert!(!suspects.contains(guesser, start));
        suspects.count_failure(guesser, start);
        assert!(suspects.contains(guesser, start + Duration::from_secs(59)));
        assert!(!suspects.contains(other, start));
        assert!(!suspects.contains(guesser, start + Duration::from_secs(60)));
    }
}
