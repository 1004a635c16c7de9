//! The mock behind a network with delays, on virtual time.

use std::{
    collections::VecDeque,
    io,
    ops::RangeInclusive,
    sync::{Arc, Mutex, MutexGuard},
    time::{Duration, Instant},
};

use super::{Line, MockGateway};
use crate::client::{BlockingTransport, Clock, Network, Transport};

/// Bytes, and when they arrive. None at all stands for a hang-up.
type Wire = VecDeque<(Instant, Vec<u8>)>;

#[derive(Default)]
struct Cable {
    line: Line,
    to_gateway: Wire,
    to_client: Wire,
}

struct World {
    gateway: MockGateway,
    cables: Vec<Cable>,
    clock: Clock,
    now: Instant,
    /// One way, in milliseconds.
    delay: RangeInclusive<u64>,
    random: fastrand::Rng,
}

#[derive(Clone)]
pub(crate) struct Simulation(Arc<Mutex<World>>);

impl Simulation {
    pub(crate) fn new(gateway: MockGateway, delay: RangeInclusive<u64>, seed: u64) -> Self {
        let (clock, now, mut random) =
            (Clock::start(), Instant::now(), fastrand::Rng::with_seed(seed));
        // The run starts at the same point of the gateway's second for the same seed.
        let into_second = Duration::from_nanos(clock.at(now).steady.nanos() % 1_000_000_000);
        let now = now + Duration::from_millis(1000 + random.u64(..1000)) - into_second;
        Self(Arc::new(Mutex::new(World { gateway, cables: Vec::new(), clock, now, delay, random })))
    }

    pub(crate) fn open_orders(&self) -> usize {
        self.world().gateway.open_orders()
    }

    fn world(&self) -> MutexGuard<'_, World> {
        self.0.lock().unwrap()
    }
}

impl World {
    /// Bytes on one wire never overtake.
    fn transmit(&mut self, cable: usize, wire: fn(&mut Cable) -> &mut Wire, bytes: Vec<u8>) {
        let due = self.now + Duration::from_millis(self.random.u64(self.delay.clone()));
        let wire = wire(&mut self.cables[cable]);
        wire.push_back((wire.back().map_or(due, |(last, _)| due.max(*last)), bytes));
    }

    /// Lets the gateway take the next bytes that reach it by `deadline`, or else moves to then.
    fn step(&mut self, deadline: Instant) -> bool {
        let arrivals = self.cables.iter().enumerate();
        let next = arrivals.filter_map(|(index, c)| Some((c.to_gateway.front()?.0, index))).min();
        let Some((at, index)) = next.filter(|(at, _)| *at <= deadline) else {
            self.now = self.now.max(deadline);
            return false;
        };
        self.now = self.now.max(at);
        let (now, cable) = (self.clock.at(self.now), &mut self.cables[index]);
        match cable.to_gateway.pop_front().unwrap().1.as_slice() {
            [] => self.gateway.disconnect(&mut cable.line, now),
            bytes => self.gateway.receive(&mut cable.line, bytes, now),
        }
        for index in 0..self.cables.len() {
            let output = self.gateway.output(&self.cables[index].line, now);
            if !output.is_empty() {
                self.transmit(index, |cable| &mut cable.to_client, output);
            }
        }
        true
    }
}

impl Network for Simulation {
    fn clock(&self) -> Clock {
        self.world().clock
    }

    fn now(&self) -> Instant {
        self.world().now
    }

    fn sleep_until(&self, deadline: Instant) {
        while self.world().step(deadline) {}
    }

    /// Connecting takes long enough for an earlier hang-up to arrive first.
    fn connect(&self) -> io::Result<Box<dyn BlockingTransport>> {
        let handshake = Duration::from_millis(*self.world().delay.end());
        self.sleep_until(self.now() + handshake);
        let mut world = self.world();
        world.cables.push(Cable::default());
        Ok(Box::new(Plug {
            simulation: self.clone(),
            cable: world.cables.len() - 1,
            read_timeout: Duration::ZERO,
            arrived: VecDeque::new(),
        }))
    }
}

struct Plug {
    simulation: Simulation,
    cable: usize,
    read_timeout: Duration,
    /// What did not fit in the last read.
    arrived: VecDeque<u8>,
}

impl BlockingTransport for Plug {
    fn set_read_timeout(&mut self, timeout: Duration) -> io::Result<()> {
        self.read_timeout = timeout;
        Ok(())
    }
}

impl Transport for Plug {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !bytes.is_empty() {
            self.simulation.world().transmit(self.cable, |c| &mut c.to_gateway, bytes.to_vec());
        }
        Ok(bytes.len())
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.arrived.is_empty() {
            self.wait_for_bytes();
        }
        io::Read::read(&mut self.arrived, buffer)
    }
}

impl Plug {
    fn wait_for_bytes(&mut self) {
        let mut world = self.simulation.world();
        let deadline = world.now + self.read_timeout;
        loop {
            let arrival = world.cables[self.cable].to_client.front().map(|(at, _)| *at);
            if !world.step(arrival.map_or(deadline, |at| at.min(deadline))) {
                break;
            }
        }
        let (now, wire) = (world.now, &mut world.cables[self.cable].to_client);
        let arrived = wire.partition_point(|(at, _)| *at <= now);
        self.arrived = wire.drain(..arrived).flat_map(|(_, bytes)| bytes).collect();
    }
}

impl Drop for Plug {
    fn drop(&mut self) {
        if let Ok(mut world) = self.simulation.0.lock() {
            world.transmit(self.cable, |cable| &mut cable.to_gateway, Vec::new());
        }
    }
}
