//! Takes the measurements, as both member and venue in one spinning thread.

mod sessions;

use std::{
    hint, thread,
    time::{Duration, Instant},
};

use self::sessions::Sessions;
use super::{Error, contender::Neighbour};
use crate::{
    client::{Clock, Endpoint},
    latency::Latencies,
};

const IN_FLIGHT: u64 = 512;
const BATCH: u64 = 64;
const IDLE_SLEEP: Duration = Duration::from_micros(50);
/// A rate is sustained if, at some moment in the last fifth of its run, no order has waited
/// longer than this for its acknowledgement. A pause of the host then fails no rate by itself.
const CAUGHT_UP: Duration = Duration::from_millis(2);
/// A run that falls this far behind is not finished.
const MAX_BACKLOG: Duration = Duration::from_millis(500);
/// With many members, this many write in a row before the probe turns to the venue's side.
const MEMBERS_IN_A_ROW: u64 = 8;

pub(super) struct Probe {
    sessions: Sessions,
    neighbour: Option<(Neighbour, Endpoint)>,
    /// The neighbour's messages, and the time in which it sent them.
    flooded: (u64, Duration),
    /// NATS servers may need this core, so at full speed the probe sleeps when it must wait.
    pub(super) shares_core: bool,
}

impl Probe {
    pub(super) fn new(
        members: Vec<Endpoint>,
        neighbour: Option<(Neighbour, Endpoint)>,
        venue: Endpoint,
        instruments: usize,
        clock: Clock,
    ) -> Self {
        let sessions = Sessions::new(members, venue, instruments, clock);
        Self { sessions, neighbour, flooded: (0, Duration::ZERO), shares_core: false }
    }

    /// The neighbour's messages a second during [`Probe::latency`], if it flooded.
    pub(super) fn flood_rate(&self) -> Option<f64> {
        let (messages, time) = self.flooded;
        (messages > 0).then(|| messages as f64 / time.as_secs_f64())
    }

    pub(super) fn member_count(&self) -> usize {
        self.sessions.member_count()
    }

    /// As [`Probe::latency`], with nothing recorded.
    pub(super) fn warm_up(&mut self, interval: Duration, length: Duration) -> Result<(), Error> {
        self.one_at_a_time(interval, length, |_| {})
    }

    /// Records the time from the member's write to the venue's read, one order at a time.
    pub(super) fn latency(
        &mut self,
        interval: Duration,
        length: Duration,
        latencies: &mut Latencies,
    ) -> Result<(), Error> {
        self.one_at_a_time(interval, length, |latency| latencies.record(latency))
    }

    /// How many orders were acknowledged at full speed, and in what time.
    pub(super) fn throughput(&mut self, length: Duration) -> Result<(u64, Duration), Error> {
        let start = Instant::now();
        let before = self.sessions.sent();
        self.saturate(u64::MAX, Some(start + length))?;
        Ok((self.sessions.sent() - before, start.elapsed()))
    }

    /// Enters orders at full speed and leaves them open. Returns the longest stall.
    pub(super) fn fill_book(&mut self, orders: u64) -> Result<Duration, Error> {
        self.saturate(orders, None)
    }

    /// From each order's planned send to the venue's read. `None` if the rate is too high.
    pub(super) fn paced(
        &mut self,
        rate: u32,
        length: Duration,
    ) -> Result<Option<Latencies>, Error> {
        let mut latencies = Latencies::default();
        let start = Instant::now();
        let planned = |number: u64| start + Duration::from_secs(number) / rate;
        let count = (length.as_secs_f64() * f64::from(rate)) as u64;
        // One member writes all that is due at once. Many write an order each.
        let is_alone = self.member_count() == 1;
        let (per_write, per_round) = if is_alone { (BATCH, BATCH) } else { (1, MEMBERS_IN_A_ROW) };
        let (mut sent, mut arrived, mut has_caught_up) = (0, 0, false);
        while arrived < count {
            let now = Instant::now();
            let backlog = now - planned(sent - self.sessions.in_flight());
            has_caught_up |= backlog <= CAUGHT_UP && now - start >= length * 4 / 5;
            if backlog > MAX_BACKLOG {
                break;
            }
            let due = (sent..count.min(sent + per_round)).take_while(|&n| planned(n) <= now);
            let until = sent + due.count() as u64;
            while sent < until {
                let orders = per_write.min(until - sent);
                let member = self.sessions.queue(orders);
                self.sessions.write_orders(member)?;
                sent += orders;
            }
            if let Some((orders, at)) = self.sessions.read_orders()? {
                (arrived..arrived + orders).for_each(|n| latencies.record(at - planned(n)));
                arrived += orders;
            }
            while self.sessions.acknowledge()?.is_some() && !is_alone {}
        }
        self.await_acknowledgements()?;
        Ok((has_caught_up && arrived == count).then_some(latencies))
    }

    /// The venue acknowledges each order half an interval after it was sent.
    fn one_at_a_time(
        &mut self,
        interval: Duration,
        length: Duration,
        mut record: impl FnMut(Duration),
    ) -> Result<(), Error> {
        let start = Instant::now();
        loop {
            if let Some((Neighbour::Flooding, flooder)) = &mut self.neighbour {
                self.flooded.0 += self.sessions.flood(flooder)?;
            }
            let member = self.sessions.queue(1);
            let sent = Instant::now();
            self.sessions.write_orders(member)?;
            let arrived = loop {
                if let Some((_, at)) = self.sessions.read_orders()? {
                    break at;
                }
            };
            record(arrived - sent);
            spin_until(sent + interval / 2);
            self.await_acknowledgements()?;
            spin_until(sent + interval);
            if start.elapsed() >= length {
                self.flooded.1 += start.elapsed();
                return Ok(());
            }
        }
    }

    /// Keeps [`IN_FLIGHT`] orders unacknowledged. Returns the longest gap between acknowledgements.
    fn saturate(&mut self, mut orders: u64, until: Option<Instant>) -> Result<Duration, Error> {
        let mut acknowledged_at = Instant::now();
        let mut stall = Duration::ZERO;
        while orders > 0 || self.sessions.in_flight() > 0 {
            let batch = BATCH.min(orders).min(IN_FLIGHT - self.sessions.in_flight());
            if batch > 0 {
                let member = self.sessions.queue(batch);
                self.sessions.write_orders(member)?;
                orders -= batch;
            }
            let forwarded = self.sessions.read_orders()?;
            if let Some(now) = self.sessions.acknowledge()? {
                stall = stall.max(now - acknowledged_at);
                acknowledged_at = now;
                if until.is_some_and(|until| now >= until) {
                    orders = 0;
                }
            } else if self.shares_core && batch == 0 && forwarded.is_none() {
                thread::sleep(IDLE_SLEEP);
            }
        }
        Ok(stall)
    }

    /// Waits until every order is acknowledged.
    fn await_acknowledgements(&mut self) -> Result<(), Error> {
        while self.sessions.in_flight() > 0 {
            self.sessions.acknowledge()?;
            if self.sessions.is_forwarding() {
                self.sessions.read_orders()?;
            }
        }
        Ok(())
    }
}

fn spin_until(deadline: Instant) {
    while Instant::now() < deadline {
        hint::spin_loop();
    }
}
