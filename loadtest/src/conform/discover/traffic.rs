//! The orders of a discovery. None goes above the ceiling, or beyond the plan's abuse policy.

use std::time::{Duration, Instant};

use crate::conform::{
    evidence::ScenarioError, exchange::Exchange, member::Member,
    throttled_seconds::ThrottledSeconds, window::OVER_A_SECOND,
};

const SECOND: Duration = Duration::from_secs(1);
const FIRST_RATE: f64 = 3.0;
/// The ramp's rate grows by this factor each second.
const GROWTH: f64 = 1.4;
/// At the ceiling it sends evenly for this many seconds, and then as many bursts.
const SECONDS_AT_CEILING: u32 = 3;
/// A reply that is this much later than usual may have been queued.
const LATE: Duration = Duration::from_millis(400);
/// The same in a burst, which takes any gateway a while.
const LATE_IN_BURST: Duration = Duration::from_millis(800);
/// Sending stops once a queue is this long.
const MAX_BACKLOG: Duration = Duration::from_secs(3);
/// Requests count as dropped once no reply has come for this long.
const SILENCE: Duration = Duration::from_secs(4);
/// How long a round may take to reach the limit again.
const MAX_EXHAUSTION: Duration = Duration::from_secs(10);
/// In how many different seconds the first round, and then each other, may be throttled.
const ROUND_SECONDS: (u32, u32) = (3, 5);
/// Each round starts this much later in the second, so that no fixed window hides by its phase.
const PHASE_STEP: Duration = Duration::from_millis(370);
/// How often a lone order is tried before its refusal is taken for something other than a limit.
const LONE_ATTEMPTS: u32 = 3;
const POLL: Duration = Duration::from_millis(5);

/// A round: part of a burst, a pause, enough to reach the limit, and then a steady overload.
///
/// A sliding window gives the quota back in those two parts, a fixed window all at once, and a
/// token bucket one message at a time.
pub(super) struct Pattern {
    pub(super) lead: usize,
    pub(super) lead_time: Duration,
    pub(super) burst: usize,
    pub(super) rate: f64,
}

pub(super) struct Sender<'a> {
    pub(super) member: Member<'a>,
    ceiling: usize,
    origin: Instant,
    throttled_seconds: ThrottledSeconds,
    /// Earlier requests were admitted, or are counted in `throttled_seconds`.
    settled: usize,
    /// Earlier requests are answered or given up.
    answered: usize,
    /// The slowest reply while the rate was low.
    usual_round_trip: Duration,
    random: fastrand::Rng,
}

type Sent<T = ()> = Result<T, ScenarioError>;

impl<'a> Sender<'a> {
    /// `member` has had one order accepted.
    pub(super) fn new(member: Member<'a>) -> Self {
        let plan = member.suite.plan;
        Self {
            ceiling: plan.tier.tps as usize,
            origin: member.now(),
            throttled_seconds: ThrottledSeconds::new(plan.abuse_window),
            settled: member.exchanges.len(),
            answered: member.exchanges.len(),
            usual_round_trip: member
                .exchanges
                .last()
                .and_then(Exchange::round_trip)
                .unwrap_or_default(),
            random: fastrand::Rng::with_seed(0),
            member,
        }
    }

    pub(super) fn next_index(&self) -> usize {
        self.member.exchanges.len()
    }

    /// Raises the rate until the gateway pushes back. Returns false if it never does.
    pub(super) fn ramp_up(&mut self, progress: &dyn Fn(&str)) -> Sent<bool> {
        let ceiling = self.ceiling as f64;
        let mut was_late_before = false;
        let (mut rate, mut at_ceiling) = (FIRST_RATE, 0);
        let start = self.next_index();
        while at_ceiling < 2 * SECONDS_AT_CEILING {
            progress(&format!("ramping up: {rate:.0} a second"));
            let met_limit = if at_ceiling < SECONDS_AT_CEILING {
                let late = LATE + 2 * self.usual_round_trip;
                self.pace(rate, SECOND, |sender| sender.has_refusal() || sender.is_behind(late))?
            } else {
                self.member.idle_until(self.member.now() + OVER_A_SECOND)?;
                self.burst(self.ceiling, LATE_IN_BURST)?
            };
            if met_limit {
                self.settle()?;
                let is_turned_away = |sent: &Exchange| sent.admitted_at().is_none();
                // One stall is no sign of a queue, so the rate is tried again.
                if was_late_before || self.member.exchanges[start..].iter().any(is_turned_away) {
                    return Ok(true);
                }
                was_late_before = true;
                continue;
            }
            if rate < 2.0 * FIRST_RATE {
                let round_trips =
                    self.member.exchanges[start..].iter().filter_map(Exchange::round_trip);
                self.usual_round_trip = round_trips.max().unwrap_or(self.usual_round_trip);
            }
            at_ceiling += u32::from(rate >= ceiling);
            rate = (rate * GROWTH).ceil().min(ceiling);
        }
        Ok(false)
    }

    pub(super) fn admitted_in_busiest_second(&self) -> usize {
        super::decisions::admitted_in_busiest_second(&self.member.exchanges)
    }

    /// Sends nothing for at least `least`, and until round `number` cannot draw a logout for abuse.
    pub(super) fn rest(&mut self, least: Duration, number: usize, progress: &dyn Fn(&str)) -> Sent {
        let needed = if number == 1 { ROUND_SECONDS.0 } else { ROUND_SECONDS.1 };
        let allowed = self.member.suite.plan.abuse_seconds.saturating_sub(needed);
        let now = self.member.now();
        let ready = self.throttled_seconds.when_at_most(allowed, now + least);
        if ready > now + least {
            progress(&format!("waiting {} s, to avoid a logout", (ready - now).as_secs()));
        }
        let phase = self.origin + PHASE_STEP * number as u32;
        let seconds = ready.saturating_duration_since(phase).as_secs() + 1;
        self.member.idle_until(phase + Duration::from_secs(seconds))
    }

    /// Checks that the gateway takes an order again, and returns that order's index.
    pub(super) fn send_alone(&mut self, progress: &dyn Fn(&str)) -> Sent<Option<usize>> {
        for attempt in 1..=LONE_ATTEMPTS {
            let index = self.next_index();
            self.send(1)?;
            self.settle()?;
            if self.member.exchanges[index].admitted_at().is_some() {
                return Ok(Some(index));
            }
            if attempt < LONE_ATTEMPTS {
                progress("a lone order is still refused: waiting");
                self.member.idle_until(self.throttled_seconds.forgotten_at(self.member.now()))?;
            }
        }
        Ok(None)
    }

    pub(super) fn lead(&mut self, pattern: &Pattern) -> Sent {
        let start = self.member.now();
        self.send(pattern.lead - 1)?;
        self.member.idle_until(start + pattern.lead_time)
    }

    /// Keeps `reserve` in a bucket for as long as a rest would take. It is not full between the
    /// rounds before and after, so together they count every token of that time.
    pub(super) fn follow_refill(&mut self, rate: f64, reserve: f64) -> Sent {
        let start = self.member.now();
        let end = self.throttled_seconds.forgotten_at(start);
        self.member.idle_until((start + Duration::from_secs_f64(reserve / rate)).min(end))?;
        let length = end.saturating_duration_since(self.member.now());
        if self.pace(rate, length, |sender| sender.has_refusal() || sender.is_behind(LATE))? {
            self.settle()?;
            self.rest(Duration::ZERO, 0, &|_| {})?;
        }
        Ok(())
    }

    /// Reaches the limit, and stays over it. Returns false if it is not reached again.
    pub(super) fn overload(&mut self, pattern: &Pattern, start: usize) -> Sent<bool> {
        let began = self.member.now();
        let spare = self.member.suite.plan.abuse_seconds;
        let spare = spare.saturating_sub(self.throttled_seconds.count(began)).min(ROUND_SECONDS.1);
        let (mut size, mut next_size) = (pattern.burst, pattern.burst / 3 + 1);
        while !(self.has_refusal() || self.burst(size, LATE / 2)?) {
            if self.member.now() > began + MAX_EXHAUSTION {
                return Ok(false);
            }
            (size, next_size) = (next_size, (next_size + next_size / 4 + 1).min(self.ceiling));
        }
        // A span of under N - 1 seconds touches at most N of the gateway's.
        let span = (SECOND * spare.saturating_sub(1)).saturating_sub(SECOND / 10);
        let first_refused = self.member.exchanges[start..].iter().find(|sent| sent.is_throttled);
        let end = first_refused.map_or(self.member.now(), Exchange::sent) + span;
        let length = end.saturating_duration_since(self.member.now() + 2 * self.usual_round_trip);
        self.pace(pattern.rate, length, |sender| sender.is_behind(MAX_BACKLOG))?;
        self.settle()?;
        Ok(true)
    }

    /// Sends `size` at once, and returns whether any was refused or is `late`.
    fn burst(&mut self, size: usize, late: Duration) -> Sent<bool> {
        self.send(size)?;
        let late = late + 2 * self.usual_round_trip;
        while !self.has_refusal() && !self.is_behind(late) {
            if self.oldest_unanswered().is_none() {
                return Ok(false);
            }
            self.member.receive(self.member.now() + POLL)?;
        }
        Ok(true)
    }

    /// Sends at `rate` for `length`, and returns whether `stop` ended it. The gaps are uneven, so
    /// that orders fall at every distance from a window's edge.
    fn pace(
        &mut self,
        rate: f64,
        length: Duration,
        stop: impl Fn(&mut Self) -> bool,
    ) -> Sent<bool> {
        let start = self.member.now();
        let count = (rate * length.as_secs_f64()) as usize;
        let due = |slot| start + Duration::from_secs_f64((slot as f64 + self.random.f64()) / rate);
        let times: Vec<Instant> = (0..count).map(due).collect();
        let mut sent = 0;
        while sent < count && self.member.now() < start + length {
            self.member.idle_until(times[sent])?;
            if stop(self) {
                return Ok(true);
            }
            let due = times.partition_point(|&at| at <= self.member.now());
            // Waiting for room under the ceiling would carry the run past its end.
            self.send((due - sent).min(self.room().0))?;
            sent = due;
            if times.get(sent).is_some_and(|&next| next <= self.member.now()) {
                while self.member.receive(self.member.now())? {}
            }
        }
        self.member.idle_until(start + length)?;
        Ok(stop(self))
    }

    fn send(&mut self, mut count: usize) -> Sent {
        while count > 0 {
            let (room, more_at) = self.room();
            if room == 0 {
                self.member.idle_until(more_at)?;
            }
            let room = room.min(count);
            self.member.offer(room)?;
            count -= room;
        }
        // Only the first reply to each request is needed.
        self.member.received.clear();
        Ok(())
    }

    /// How many more fit under the ceiling now, and when that next grows.
    fn room(&self) -> (usize, Instant) {
        let (exchanges, now) = (&self.member.exchanges, self.member.now());
        let recent = &exchanges[exchanges.partition_point(|e| e.sent() + OVER_A_SECOND <= now)..];
        let more_at = recent.first().map_or(now, |oldest| oldest.sent() + OVER_A_SECOND);
        (self.ceiling.saturating_sub(recent.len()), more_at)
    }

    /// Waits for the replies that are still to come.
    fn settle(&mut self) -> Sent {
        let mut deadline = self.member.now() + SILENCE;
        while let Some(oldest) = self.oldest_unanswered() {
            self.member.receive(deadline)?;
            if self.member.exchanges[oldest].reply.is_some() {
                deadline = self.member.now() + SILENCE;
            } else if self.member.now() >= deadline {
                break;
            }
        }
        let requests = &self.member.exchanges[self.settled..];
        // What was dropped was handled before the silence began.
        self.throttled_seconds.record_all(requests, self.member.now() - SILENCE);
        (self.settled, self.answered) = (self.next_index(), self.next_index());
        Ok(())
    }

    fn has_refusal(&mut self) -> bool {
        let is_admitted = |sent: &&Exchange| sent.admitted_at().is_some();
        self.settled +=
            self.member.exchanges[self.settled..].iter().take_while(is_admitted).count();
        self.member.exchanges[self.settled..].iter().any(|sent| sent.is_throttled)
    }

    fn oldest_unanswered(&mut self) -> Option<usize> {
        let requests = self.member.exchanges[self.answered..].iter();
        self.answered += requests.take_while(|sent| sent.reply.is_some()).count();
        (self.answered < self.next_index()).then_some(self.answered)
    }

    fn is_behind(&mut self, by: Duration) -> bool {
        let oldest = self.oldest_unanswered().map(|index| self.member.exchanges[index].sent());
        oldest.is_some_and(|sent| self.member.now() > sent + by)
    }
}
