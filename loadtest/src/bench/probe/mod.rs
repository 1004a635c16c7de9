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

/// From one timed order to the next: long enough for a sleeping gateway to fall asleep.
const ORDER_INTERVAL: Duration = Duration::from_micros(100);
const IN_FLIGHT: u64 = 512;
const BATCH: u64 = 64;
const IDLE_SLEEP: Duration = Duration::from_micros(50);
/// A contender that falls this far behind a rate cannot sustain it.
const MAX_BACKLOG: Duration = Duration::from_millis(100);

pub(super) struct Probe {
    sessions: Sessions,
    neighbour: Option<(Neighbour, Endpoint)>,
    flood_rate: Option<f64>,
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
        Self { sessions, neighbour, flood_rate: None, shares_core: false }
    }

    /// The neighbour's messages a second during [`Probe::latency`], if it flooded.
    pub(super) fn flood_rate(&self) -> Option<f64> {
        self.flood_rate
    }

    /// From the member's write to the venue's read, one order at a time. The first tenth of
    /// `length` is warm-up.
    pub(super) fn latency(&mut self, length: Duration) -> Result<Latencies, Error> {
        let start = Instant::now();
        let mut latencies = Latencies::default();
        let mut flooded = 0;
        while start.elapsed() < length || latencies.0.is_empty() {
            if let Some((Neighbour::Flooding, flooder)) = &mut self.neighbour {
                flooded += self.sessions.flood(flooder)?;
            }
            let member = self.sessions.queue(1);
            let sent = Instant::now();
            self.sessions.write_orders(member)?;
            let arrived = loop {
                if let Some((_, at)) = self.sessions.read_orders()? {
                    break at;
                }
            };
            if sent - start >= length / 10 {
                latencies.record(arrived - sent);
            }
            spin_until(sent + ORDER_INTERVAL / 2);
            self.await_acknowledgements()?;
            spin_until(sent + ORDER_INTERVAL);
        }
        self.flood_rate = (flooded > 0).then(|| flooded as f64 / start.elapsed().as_secs_f64());
        Ok(latencies)
    }

    /// Orders acknowledged per second.
    pub(super) fn throughput(&mut self, length: Duration) -> Result<f64, Error> {
        let start = Instant::now();
        let before = self.sessions.sent();
        self.saturate(u64::MAX, Some(start + length))?;
        Ok((self.sessions.sent() - before) as f64 / start.elapsed().as_secs_f64())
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
        let (mut sent, mut arrived) = (0, 0);
        while arrived < count {
            let now = Instant::now();
            if now > planned(arrived) + MAX_BACKLOG {
                self.await_acknowledgements()?;
                return Ok(None);
            }
            let due =
                (sent..count.min(sent + BATCH)).take_while(|&n| planned(n) <= now).count() as u64;
            if due > 0 {
                let member = self.sessions.queue(due);
                self.sessions.write_orders(member)?;
                sent += due;
            }
            if let Some((orders, at)) = self.sessions.read_orders()? {
                (arrived..arrived + orders).for_each(|n| latencies.record(at - planned(n)));
                arrived += orders;
            }
            self.sessions.acknowledge()?;
        }
        self.await_acknowledgements()?;
        Ok(Some(latencies))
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
