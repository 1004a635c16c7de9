//! The quota's exact sliding window.

use std::{collections::VecDeque, time::Duration};

use varco_fix::Moment;

use super::codec::{Codec, stored_as};

const SPAN: Duration = Duration::from_secs(1);

/// When messages were admitted in the last second.
///
/// A token bucket would let twice the quota through in some seconds, or else refuse a lawful
/// burst. Messages read together share an entry, so a quota of millions stays small.
#[derive(Clone, Default)]
pub(crate) struct Window {
    bursts: VecDeque<(Moment, u32)>,
    total: u64,
}

stored_as! {
    Window as VecDeque<(Moment, u32)>,
    |window| window.bursts.clone(),
    |bursts| Some(Window { total: bursts.iter().map(|burst| u64::from(burst.1)).sum(), bursts });
}

impl Window {
    pub(crate) fn admit(&mut self, now: Moment) {
        self.total += 1;
        match self.bursts.back_mut() {
            Some((at, count)) if *at >= now && *count < u32::MAX => *count += 1,
            _ => {
                while let Some(&(_, count)) =
                    self.bursts.front().filter(|(at, _)| *at + SPAN <= now)
                {
                    self.total -= u64::from(count);
                    self.bursts.pop_front();
                }
                self.bursts.push_back((now, 1));
            }
        }
    }

    /// The first moment at which one more message keeps every second within `limit`.
    pub(crate) fn opens_at(&self, limit: u32) -> Moment {
        let mut left = self.total;
        let mut opens_at = Moment::default();
        for &(at, count) in &self.bursts {
            if left < limit.into() {
                break;
            }
            left -= u64::from(count);
            opens_at = at + SPAN;
        }
        opens_at
    }

    /// Entries from before a restart are on the wall clock, which may since have been set back.
    pub(crate) fn clamp(&mut self, now: Moment) {
        self.bursts.iter_mut().for_each(|(at, _)| *at = now.min(*at));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn it_admits_just_what_a_recount_of_the_last_second_allows(
            limit in 1..20_u32,
            gaps_ms in prop::collection::vec(prop_oneof![Just(0), Just(250), 0..400_u64], 200),
        ) {
            let (mut window, mut admitted, mut ms) = (Window::default(), Vec::new(), 5000);
            for gap in gaps_ms {
                ms += gap;
                let now = Moment::from_nanos(ms * 1_000_000);
                let lawful = admitted.iter().filter(|&&at| ms - at < 1000).count() < limit as usize;
                prop_assert_eq!(window.opens_at(limit) <= now, lawful);
                if lawful {
                    window.admit(now);
                    admitted.push(ms);
                }
            }
        }
    }
}
