//! When each message is due. Nothing that happens during a run can move it.

use std::{
    num::NonZeroU32,
    time::{Duration, Instant},
};

const MIN_SESSION_RATE: f64 = 4.0;

/// Evenly spaced messages, dealt to the sessions in turn. It yields one thread's share: when
/// each is due, and from which of that thread's sessions.
#[derive(Clone, Copy)]
pub(super) struct Schedule {
    start: Instant,
    rate: NonZeroU32,
    count: u64,
    sessions: u64,
    thread: u64,
    threads: u64,
    next: u64,
}

impl Schedule {
    pub(super) fn new(start: Instant, rate: NonZeroU32, count: u64, sessions: usize) -> Self {
        Self {
            start,
            rate,
            count,
            sessions: sessions.max(1) as u64,
            thread: 0,
            threads: 1,
            next: 0,
        }
    }

    /// Sessions are dealt to the threads in turn.
    pub(super) fn share(self, thread: usize, threads: usize) -> Self {
        Self { thread: thread as u64, threads: threads as u64, ..self }
    }

    /// A further `per_session` turns for each session from `start`, at the same pace.
    pub(super) fn followed_by(self, start: Instant, per_session: usize) -> Self {
        Self { start, count: self.sessions * per_session as u64, next: 0, ..self }
    }

    /// The same from `pause` later, at `rate`, but no faster than before and not endlessly slow.
    pub(super) fn slowed(self, pause: Duration, rate: f64) -> Self {
        let rate = rate.max(MIN_SESSION_RATE * self.sessions as f64) as u32;
        let rate = NonZeroU32::new(rate).map_or(self.rate, |rate| rate.min(self.rate));
        Self { start: self.start + pause, rate, ..self }
    }

    pub(super) fn rate(self) -> f64 {
        self.rate.get().into()
    }
}

impl Iterator for Schedule {
    type Item = (Instant, usize);

    fn next(&mut self) -> Option<Self::Item> {
        let number =
            (self.next..self.count).find(|n| n % self.sessions % self.threads == self.thread)?;
        self.next = number + 1;
        let due = self.start.checked_add(Duration::from_secs(number) / self.rate.get())?;
        Some((due, (number % self.sessions / self.threads) as usize))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_threads_share_three_sessions_without_moving_a_message() {
        let start = Instant::now();
        let whole = Schedule::new(start, NonZeroU32::new(100).unwrap(), 7, 3);
        let share = |thread| -> Vec<_> {
            whole
                .share(thread, 2)
                .map(|(due, session)| ((due - start).as_millis(), session))
                .collect()
        };
        assert_eq!(share(0), [(0, 0), (20, 1), (30, 0), (50, 1), (60, 0)]);
        assert_eq!(share(1), [(10, 0), (40, 0)]);
    }

    #[test]
    fn a_rate_that_does_not_divide_a_second_does_not_drift() {
        let start = Instant::now();
        let (last, _) = Schedule::new(start, NonZeroU32::new(3).unwrap(), 3001, 1).last().unwrap();
        assert_eq!(last - start, Duration::from_secs(1000));
    }
}
