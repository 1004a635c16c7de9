//! The mock behind a network with delays, on virtual time.

use std::{
    collections::VecDeque,
    io,
    ops::RangeInclusive,
    sync::{Arc, Mutex, MutexGuard},
    time::{Duration, Instant},
};

use varco_fix::{Frame, Now, Parser, Timestamp, frame, msg_type};

use super::{ConnectionState, MockGateway};
use crate::client::{BlockingTransport, Clock, Network, Transport};

/// How often the gateway serves its queues.
const QUEUE_TICK: Duration = Duration::from_millis(1);

/// Bytes, and when they arrive. An empty packet stands for a hang-up.
type InFlight = VecDeque<(Instant, Vec<u8>)>;

#[derive(Default)]
struct Link {
    connection: ConnectionState,
    to_gateway: InFlight,
    to_client: InFlight,
}

struct State {
    gateway: MockGateway,
    links: Vec<Link>,
    clock: Clock,
    now: Instant,
    ticked_at: Instant,
    /// One way, in milliseconds.
    delay: RangeInclusive<u64>,
    random: fastrand::Rng,
    /// The longest that the gateway takes over one message, in microseconds.
    service_us: u64,
}

#[derive(Clone)]
pub(crate) struct Simulation(Arc<Mutex<State>>);

impl Simulation {
    pub(crate) fn new(gateway: MockGateway, delay: RangeInclusive<u64>, seed: u64) -> Self {
        let (now, mut random) = (Instant::now(), fastrand::Rng::with_seed(seed));
        // The seed chooses where in the gateway's windows the run starts.
        let millis = 1_800_000_000_000 + random.u64(..60_000);
        let clock = Clock::starting(now, Timestamp::from_nanos(millis * 1_000_000));
        let state = State {
            gateway,
            links: Vec::new(),
            clock,
            now,
            ticked_at: now,
            delay,
            random,
            service_us: 0,
        };
        Self(Arc::new(Mutex::new(state)))
    }

    /// Has the gateway take one message at a time, and up to this long over each.
    pub(crate) fn slowed(self, service: Duration) -> Self {
        self.state().service_us = service.as_micros() as u64;
        self
    }

    pub(crate) fn open_orders(&self) -> usize {
        self.state().gateway.open_orders()
    }

    /// The messages of this type that reached the gateway.
    pub(crate) fn heard(&self, msg_type: &str) -> Vec<(Now, String)> {
        let field = format!("|35={msg_type}|");
        self.state()
            .gateway
            .heard
            .iter()
            .filter(|(_, text)| text.contains(&field))
            .cloned()
            .collect()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }
}

impl State {
    /// Bytes in one direction arrive in the order sent.
    fn transmit(&mut self, link: usize, direction: fn(&mut Link) -> &mut InFlight, bytes: Vec<u8>) {
        let due = self.now + Duration::from_millis(self.random.u64(self.delay.clone()));
        let direction = direction(&mut self.links[link]);
        direction.push_back((direction.back().map_or(due, |(last, _)| due.max(*last)), bytes));
    }

    fn transmit_to_gateway(&mut self, link: usize, mut bytes: &[u8]) {
        if self.service_us == 0 {
            return self.transmit(link, |link| &mut link.to_gateway, bytes.to_vec());
        }
        while let Frame::Whole(length) = frame(bytes) {
            let message = bytes.split_off(..length).unwrap().to_vec();
            self.transmit(link, |link| &mut link.to_gateway, message);
            self.links[link].to_gateway.back_mut().unwrap().0 +=
                Duration::from_micros(self.random.u64(..self.service_us));
        }
    }

    /// Lets the gateway take the next bytes that reach it by `deadline`, or else moves to then.
    fn step(&mut self, deadline: Instant) -> bool {
        let arrivals = self.links.iter().enumerate();
        let next = arrivals.filter_map(|(index, c)| Some((c.to_gateway.front()?.0, index))).min();
        let tick = self.gateway.has_queued().then_some((self.ticked_at + QUEUE_TICK, None));
        let next = next.map(|(at, index)| (at, Some(index))).into_iter().chain(tick).min();
        let Some((at, index)) = next.filter(|(at, _)| *at <= deadline) else {
            self.now = self.now.max(deadline);
            return false;
        };
        self.now = self.now.max(at);
        self.ticked_at = self.now;
        let now = self.clock.at(self.now);
        self.gateway.release_queued(now);
        if let Some(link) = index.map(|index| &mut self.links[index]) {
            match link.to_gateway.pop_front().unwrap().1.as_slice() {
                [] => self.gateway.disconnect(&mut link.connection, now),
                bytes => self.gateway.receive(&mut link.connection, bytes, now),
            }
        }
        for index in 0..self.links.len() {
            let mut output = self.gateway.output(&self.links[index].connection, now);
            // What follows a Logon, such as a ResendRequest, may come in a later packet.
            if let Frame::Whole(length) = frame(&output)
                && Parser::default().parse(&output[..length]).msg_type() == msg_type::LOGON
            {
                let rest = output.split_off(length);
                self.transmit(index, |link| &mut link.to_client, output);
                let to_client = &mut self.links[index].to_client;
                let later = to_client.back().unwrap().0 + Duration::from_millis(40);
                to_client.extend((!rest.is_empty()).then_some((later, rest)));
                continue;
            }
            if !output.is_empty() {
                self.transmit(index, |link| &mut link.to_client, output);
            }
        }
        true
    }
}

impl Network for Simulation {
    fn clock(&self) -> Clock {
        self.state().clock
    }

    fn now(&self) -> Instant {
        self.state().now
    }

    fn sleep_until(&self, deadline: Instant) {
        while self.state().step(deadline) {}
    }

    /// Connecting takes long enough for an earlier hang-up to arrive first.
    fn connect(&self) -> io::Result<Box<dyn BlockingTransport>> {
        let handshake = Duration::from_millis(*self.state().delay.end());
        self.sleep_until(self.now() + handshake);
        let mut state = self.state();
        state.links.push(Link::default());
        Ok(Box::new(ClientEnd {
            simulation: self.clone(),
            link: state.links.len() - 1,
            read_timeout: Duration::ZERO,
            arrived: VecDeque::new(),
        }))
    }
}

struct ClientEnd {
    simulation: Simulation,
    link: usize,
    read_timeout: Duration,
    /// What did not fit in the last read.
    arrived: VecDeque<u8>,
}

impl BlockingTransport for ClientEnd {
    fn set_read_timeout(&mut self, timeout: Duration) -> io::Result<()> {
        self.read_timeout = timeout;
        Ok(())
    }
}

impl Transport for ClientEnd {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !bytes.is_empty() {
            self.simulation.state().transmit_to_gateway(self.link, bytes);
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

impl ClientEnd {
    fn wait_for_bytes(&mut self) {
        let mut state = self.simulation.state();
        let deadline = state.now + self.read_timeout;
        loop {
            let arrival = state.links[self.link].to_client.front().map(|(at, _)| *at);
            if !state.step(arrival.map_or(deadline, |at| at.min(deadline))) {
                break;
            }
        }
        let (now, direction) = (state.now, &mut state.links[self.link].to_client);
        let arrived = direction.partition_point(|(at, _)| *at <= now);
        self.arrived = direction.drain(..arrived).flat_map(|(_, bytes)| bytes).collect();
    }
}

impl Drop for ClientEnd {
    fn drop(&mut self) {
        if let Ok(mut state) = self.simulation.0.lock() {
            state.transmit(self.link, |link| &mut link.to_gateway, Vec::new());
        }
    }
}
