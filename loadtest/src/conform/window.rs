//! Judges a CompID's messages against an exact sliding window.
//!
//! A client cannot see when the gateway handled a message, only that it did so between the send
//! and the reply. A verdict is wrong only if it is wrong for every such moment.

use std::time::{Duration, Instant};

const SECOND: Duration = Duration::from_secs(1);
/// Allows for the steps of the gateway's clock, and its drift from ours.
const TOLERANCE: Duration = Duration::from_millis(5);
/// Messages at least this far apart are in different seconds, on any clock.
pub(super) const OVER_A_SECOND: Duration = SECOND.saturating_add(TOLERANCE);
/// Messages closer than this are within one second, on any clock.
pub(super) const UNDER_A_SECOND: Duration = SECOND.saturating_sub(TOLERANCE);

/// A message that has been answered.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub(super) sent: Instant,
    pub(super) answered: Instant,
    pub(super) admitted: bool,
}

/// What an exact window would have done with a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Expected {
    Admit,
    Throttle,
    /// It depends on moments that the client cannot see.
    Either,
}

/// What an exact window would do with each of `samples`, in the order sent. The error describes
/// the first that the gateway certainly handled wrongly.
pub(super) fn judge(samples: &[Sample], limit: usize) -> Result<Vec<Expected>, String> {
    let mut admitted: Vec<Sample> = Vec::new();
    let mut expected = Vec::with_capacity(samples.len());
    for (number, sample) in (1_u64..).zip(tighten_reply_times(samples)) {
        let oldest = admitted.len().checked_sub(limit).and_then(|at| admitted.get(at));
        let at_most = oldest.map_or(Duration::MAX, |oldest| sample.answered - oldest.sent);
        let outcome = match oldest {
            Some(_) if at_most < UNDER_A_SECOND => Expected::Throttle,
            Some(oldest) if may_share_a_second(oldest, &sample) => Expected::Either,
            _ => Expected::Admit,
        };
        if sample.admitted && outcome == Expected::Throttle {
            let (count, millis) = (limit + 1, at_most.as_millis() + 1);
            return Err(format!(
                "message {number} was admitted: that makes {count} within {millis} ms, \
                 and the limit is {limit} a second"
            ));
        }
        if !sample.admitted && outcome == Expected::Admit {
            let recent = admitted.iter().filter(|earlier| may_share_a_second(earlier, &sample));
            return Err(format!(
                "message {number} was throttled: at most {} had been admitted in the second \
                 before it, and the limit is {limit}",
                recent.count()
            ));
        }
        if sample.admitted {
            admitted.push(sample);
        }
        expected.push(outcome);
    }
    Ok(expected)
}

fn may_share_a_second(earlier: &Sample, later: &Sample) -> bool {
    later.sent.saturating_duration_since(earlier.answered) < OVER_A_SECOND
}

/// A session's messages are handled in order, so each was handled no later than the reply to any
/// later one. A prompt throttle reject thus bounds orders that still wait for the venue.
fn tighten_reply_times(samples: &[Sample]) -> Vec<Sample> {
    let mut narrowed = samples.to_vec();
    for at in (1..narrowed.len()).rev() {
        narrowed[at - 1].answered = narrowed[at - 1].answered.min(narrowed[at].answered);
    }
    narrowed
}

#[cfg(test)]
mod tests {
    use super::{Expected::*, *};

    /// Each message is (sent, answered, admitted), in milliseconds. The limit is 2.
    fn judged(messages: &[(u64, u64, bool)]) -> Result<Vec<Expected>, String> {
        let start = Instant::now();
        let at = |millis| start + Duration::from_millis(millis);
        let sample = |&(sent, answered, admitted)| Sample {
            sent: at(sent),
            answered: at(answered),
            admitted,
        };
        judge(&messages.iter().map(sample).collect::<Vec<_>>(), 2)
    }

    #[test]
    fn a_third_within_the_second_is_a_breach() {
        let breach = judged(&[(0, 10, true), (0, 10, true), (900, 990, true)]).unwrap_err();
        assert!(breach.contains("3 within 991 ms"), "{breach}");
    }

    #[test]
    fn a_throttle_once_the_window_has_room_is_a_breach() {
        let breach = judged(&[(0, 10, true), (500, 510, true), (1020, 1030, false)]).unwrap_err();
        assert!(breach.contains("at most 1 had been admitted"), "{breach}");
    }

    #[test]
    fn a_slow_reply_leaves_both_verdicts_open() {
        for admitted in [true, false] {
            let late_third = [(0, 10, true), (0, 10, true), (900, 1100, admitted)];
            assert_eq!(judged(&late_third).unwrap(), [Admit, Admit, Either]);
            let late_first = [(0, 300, true), (0, 300, true), (1200, 1210, admitted)];
            assert_eq!(judged(&late_first).unwrap(), [Admit, Admit, Either]);
        }
    }

    #[test]
    fn a_prompt_reject_bounds_the_times_of_the_orders_before_it() {
        let slow_venue = [(0, 3000, true), (0, 3000, true), (0, 3000, true), (0, 10, false)];
        assert!(judged(&slow_venue).unwrap_err().starts_with("message 3 was admitted"));
    }

    #[test]
    fn throttled_messages_take_no_room() {
        let messages = [(0, 1, true), (0, 1, true), (900, 901, false), (1100, 1101, true)];
        assert_eq!(judged(&messages).unwrap(), [Admit, Admit, Throttle, Admit]);
    }
}
