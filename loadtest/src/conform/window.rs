//! Judges a CompID's messages against an exact sliding window.
//!
//! A client cannot see when the gateway handled a message, only that it did so between the send
//! and the reply. A verdict is wrong only if it is wrong for every such moment.

use std::time::{Duration, Instant};

const SECOND: Duration = Duration::from_secs(1);
/// Allows for the steps of the gateway's clock, and its drift from ours.
pub(super) const TOLERANCE: Duration = Duration::from_millis(5);
/// Messages at least this far apart are in different seconds, on any clock.
pub(super) const OVER_A_SECOND: Duration = SECOND.saturating_add(TOLERANCE);
/// Messages closer than this are within one second, on any clock.
pub(super) const UNDER_A_SECOND: Duration = SECOND.saturating_sub(TOLERANCE);

/// A wait counts as queuing only if it is this much longer than any reply that had no cause to wait.
const MIN_QUEUE_WAIT: Duration = Duration::from_millis(250);
/// A queue may be served on a timer, and so release a message this late.
const MAX_RELEASE_DELAY: Duration = Duration::from_millis(300);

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
    /// It met a full window, and the gateway held it until there was room.
    Queue,
    /// It depends on moments that the client cannot see.
    Either,
}

impl Expected {
    pub(super) fn met_full_window(self) -> bool {
        matches!(self, Self::Throttle | Self::Queue)
    }
}

/// A message that the gateway certainly handled wrongly.
#[derive(Debug)]
pub(super) struct Breach {
    pub(super) text: String,
    pub(super) index: usize,
    /// The earlier message that it is measured from.
    pub(super) since: Option<usize>,
}

/// What an exact window would do with each of `samples`, in the order sent.
pub(super) fn judge(samples: &[Sample], limit: usize) -> Result<Vec<Expected>, Breach> {
    match judge_intervals(samples, limit) {
        // A full queue rejects at once, ahead of what it holds, so that reject bounds nothing.
        Ok(expected) if expected.contains(&Expected::Queue) => Ok(expected),
        _ => judge_intervals(&tighten_reply_times(samples), limit),
    }
}

struct Admitted {
    index: usize,
    /// The soonest that an exact window can have let it through.
    earliest: Instant,
    /// The admitted message whose send sets that time, some whole windows before.
    first: usize,
}

fn judge_intervals(samples: &[Sample], limit: usize) -> Result<Vec<Expected>, Breach> {
    let mut admitted: Vec<Admitted> = Vec::new();
    let mut expected = Vec::with_capacity(samples.len());
    let mut usual_round_trip = Duration::ZERO;
    for (index, sample) in samples.iter().enumerate() {
        let oldest = admitted.len().checked_sub(limit).map(|at| &admitted[at]);
        let room_at = oldest.map(|oldest| oldest.earliest + UNDER_A_SECOND);
        let outcome = match oldest.map(|oldest| &samples[oldest.index]).zip(room_at) {
            Some((_, room_at)) if sample.answered < room_at => Expected::Throttle,
            Some((oldest, room_at)) if was_queued(sample, oldest, room_at, usual_round_trip) => {
                Expected::Queue
            }
            Some((oldest, _)) if may_share_a_second(oldest, sample) => Expected::Either,
            _ => Expected::Admit,
        };
        match (sample.admitted, outcome, oldest) {
            (true, Expected::Throttle, Some(oldest)) => {
                return Err(too_many(samples, index, &admitted[oldest.first..], limit));
            }
            (false, Expected::Admit, _) => return Err(too_few(samples, index, &admitted, limit)),
            (true, Expected::Admit, _) => {
                usual_round_trip = usual_round_trip.max(sample.answered - sample.sent);
            }
            _ => {}
        }
        if sample.admitted {
            let waited = oldest.zip(room_at).filter(|(_, room_at)| *room_at > sample.sent);
            let (first, earliest) =
                waited.map_or((admitted.len(), sample.sent), |(oldest, at)| (oldest.first, at));
            admitted.push(Admitted { index, earliest, first });
        }
        expected.push(outcome);
    }
    Ok(expected)
}

/// Whether it was answered when `oldest` left the window, on a link that is otherwise prompt.
fn was_queued(sample: &Sample, oldest: &Sample, room_at: Instant, usual: Duration) -> bool {
    sample.admitted
        && usual < MIN_QUEUE_WAIT
        && room_at > sample.sent + usual + MIN_QUEUE_WAIT
        && sample.answered < oldest.answered + SECOND + usual + MAX_RELEASE_DELAY
}

fn too_many(samples: &[Sample], index: usize, before: &[Admitted], limit: usize) -> Breach {
    let since = before.first().map_or(index, |first| first.index);
    let millis = (samples[index].answered - samples[since].sent).as_millis() + 1;
    let text = format!(
        "message {} was admitted: that makes {} within {millis} ms, and the limit is {limit} a second",
        index + 1,
        before.len() + 1
    );
    Breach { text, index, since: Some(since) }
}

fn too_few(samples: &[Sample], index: usize, before: &[Admitted], limit: usize) -> Breach {
    let is_recent =
        |earlier: &&Admitted| may_share_a_second(&samples[earlier.index], &samples[index]);
    let text = format!(
        "message {} was throttled: at most {} had been admitted in the second before it, and the \
         limit is {limit}",
        index + 1,
        before.iter().filter(is_recent).count()
    );
    Breach { text, index, since: before.last().map(|last| last.index) }
}

fn may_share_a_second(earlier: &Sample, later: &Sample) -> bool {
    later.sent.saturating_duration_since(earlier.answered) < OVER_A_SECOND
}

/// A session's messages are handled in order, so each was handled no later than the reply to any
/// later one. A prompt throttle reject thus bounds orders that still wait for the venue.
pub(super) fn tighten_reply_times(samples: &[Sample]) -> Vec<Sample> {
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
        judge(&messages.iter().map(sample).collect::<Vec<_>>(), 2).map_err(|breach| breach.text)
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
    fn a_message_answered_as_the_window_opens_was_queued() {
        let queued = |answered| judged(&[(0, 5, true), (0, 5, true), (0, answered, true)]);
        assert_eq!(queued(1005).unwrap(), [Admit, Admit, Queue]);
        assert_eq!(queued(2500).unwrap(), [Admit, Admit, Either]);
        assert!(queued(500).unwrap_err().contains("3 within 501 ms"));
    }

    #[test]
    fn a_queue_may_overflow_but_not_empty_itself_at_once() {
        let mut messages = vec![(0, 5, true), (0, 5, true), (0, 1005, true), (0, 1005, true)];
        messages.push((0, 6, false));
        assert_eq!(judged(&messages).unwrap(), [Admit, Admit, Queue, Queue, Throttle]);
        messages[4] = (0, 1006, true);
        assert!(judged(&messages).unwrap_err().contains("5 within 1007 ms"));
    }

    #[test]
    fn throttled_messages_take_no_room() {
        let messages = [(0, 1, true), (0, 1, true), (900, 901, false), (1100, 1101, true)];
        assert_eq!(judged(&messages).unwrap(), [Admit, Admit, Throttle, Admit]);
    }
}
