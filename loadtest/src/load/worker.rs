//! One thread's sessions, on non-blocking sockets.

use std::{
    io::{self, ErrorKind},
    os::fd::AsRawFd,
    thread,
    time::{Duration, Instant},
};

use mio::{Events, Interest, Poll, Token, unix::SourceFd};

use super::{schedule::Schedule, statistics::SharedStatistics, trader::Trader};
use crate::{
    ClientError,
    client::{Clock, ReadBuffer},
};

/// A sleep may overrun by this much, which would count as latency. So a wait ends by spinning.
const SPIN: Duration = Duration::from_millis(2);
const TIMER_INTERVAL: Duration = Duration::from_millis(250);
/// How long to wait for the last replies.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(10);
const LOGOUT_TIMEOUT: Duration = Duration::from_secs(2);
/// How often it tries to cancel what a run has left on the book.
const CLEARING_PASSES: u32 = 3;
/// Lets a gateway that has been throttling empty its window.
const CLEARING_PAUSE: Duration = Duration::from_millis(1100);
/// When it is behind, the worker still reads after this many sends.
const SENDS_PER_POLL: usize = 64;
/// A run whose gateway leaves this many of a thread's messages unanswered is cut short.
const MAX_UNANSWERED: usize = 1_000_000;

pub(super) struct Worker<'a> {
    /// `None` once the session is lost.
    traders: Vec<Option<Trader<'a>>>,
    live: usize,
    unanswered: usize,
    /// Sessions with output that has not been offered to the socket.
    needs_flush: Vec<usize>,
    poll: Poll,
    events: Events,
    read_buffer: ReadBuffer,
    clock: Clock,
    timers_at: Instant,
    logging_out: bool,
    statistics: &'a SharedStatistics,
}

impl<'a> Worker<'a> {
    pub(super) fn new(
        mut traders: Vec<Trader<'a>>,
        clock: Clock,
        statistics: &'a SharedStatistics,
    ) -> io::Result<Self> {
        let poll = Poll::new()?;
        let interest = Interest::READABLE | Interest::WRITABLE;
        for (index, trader) in traders.iter_mut().enumerate() {
            let socket = trader.endpoint.tcp()?.as_raw_fd();
            poll.registry().register(&mut SourceFd(&socket), Token(index), interest)?;
        }
        Ok(Self {
            live: traders.len(),
            traders: traders.into_iter().map(Some).collect(),
            unanswered: 0,
            needs_flush: Vec::new(),
            poll,
            events: Events::with_capacity(256),
            read_buffer: ReadBuffer::default(),
            clock,
            timers_at: Instant::now(),
            logging_out: false,
            statistics,
        })
    }

    /// Sends its share, and cancels what that left on the book.
    pub(super) fn run(&mut self, schedule: Schedule) -> io::Result<()> {
        self.send_schedule(schedule, true)?;
        // After refusals the cancels go at a rate that the gateway has shown it will take.
        let mut slower_rate = self.statistics.lock().limited_rate();
        for _ in 0..CLEARING_PASSES {
            let open = || self.traders.iter().flatten().map(|trader| trader.flow.open_orders());
            let (most, before) = (open().max().unwrap_or(0), self.left_open());
            let mut cancels = schedule.followed_by(Instant::now(), most);
            if let Some(rate) = &mut slower_rate {
                *rate *= 0.7;
                cancels = cancels.slowed(CLEARING_PAUSE, *rate);
            }
            self.send_schedule(cancels, false)?;
            if self.left_open() == before {
                break;
            }
            slower_rate.get_or_insert(schedule.rate());
        }
        self.statistics.lock().left_open += self.left_open();
        Ok(())
    }

    fn left_open(&self) -> usize {
        self.traders.iter().flatten().map(Trader::left_open).sum()
    }

    pub(super) fn log_out(mut self) -> io::Result<()> {
        self.logging_out = true;
        let now = self.clock.now();
        for index in 0..self.traders.len() {
            self.with_trader(index, |trader, _| {
                trader.endpoint.log_out(now);
                trader.endpoint.flush(now)
            });
        }
        self.wait(Instant::now() + LOGOUT_TIMEOUT, |worker| worker.live == 0)
    }

    /// Sends the timed flow, or else untimed cancels, and waits for the replies.
    fn send_schedule(&mut self, schedule: Schedule, timed: bool) -> io::Result<()> {
        let unanswered_before = self.unanswered;
        for (sent, (due, index)) in schedule.enumerate() {
            if sent % SENDS_PER_POLL == 0 {
                self.poll_once(Duration::ZERO)?;
            }
            self.wait(due, |worker| worker.live == 0)?;
            if self.live == 0 || self.unanswered > MAX_UNANSWERED {
                break;
            }
            let Some(trader) = &mut self.traders[index] else { continue };
            let action = if timed { Some(trader.flow.next()) } else { trader.flow.cancel() };
            let Some(action) = action else { continue };
            let now = Instant::now();
            if timed {
                self.statistics.lock().record_send(action.kind, due, now);
            }
            trader.send(action, timed.then_some(due), self.clock.at(now));
            self.unanswered += 1;
            self.needs_flush.push(index);
        }
        self.wait(Instant::now() + DRAIN_TIMEOUT, |worker| worker.unanswered <= unanswered_before)
    }

    fn wait(&mut self, deadline: Instant, done: impl Fn(&Self) -> bool) -> io::Result<()> {
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() || done(self) {
                return Ok(());
            }
            self.poll_once(left.saturating_sub(SPIN).min(TIMER_INTERVAL))?;
            // A gateway that shares this core must not wait for the spin to end.
            thread::yield_now();
        }
    }

    /// Writes what is buffered, then reads what comes within `timeout`.
    fn poll_once(&mut self, timeout: Duration) -> io::Result<()> {
        let instant = Instant::now();
        let now = self.clock.at(instant);
        if instant >= self.timers_at {
            self.timers_at = instant + TIMER_INTERVAL;
            for (index, trader) in self.traders.iter_mut().enumerate() {
                if let Some(trader) = trader {
                    trader.endpoint.handle_timeout(now);
                }
                self.needs_flush.push(index);
            }
        }
        while let Some(index) = self.needs_flush.pop() {
            self.with_trader(index, |trader, _| trader.endpoint.flush(now));
        }
        match self.poll.poll(&mut self.events, Some(timeout)) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(()),
            polled => polled?,
        }
        let (clock, statistics) = (self.clock, self.statistics);
        for index in self.events.iter().map(|event| event.token().0).collect::<Vec<_>>() {
            self.with_trader(index, |trader, read_buffer| {
                while trader.read(read_buffer, clock, statistics)? {}
                trader.endpoint.flush(now)
            });
        }
        Ok(())
    }

    /// A session that fails is dropped, and the others go on.
    fn with_trader(
        &mut self,
        index: usize,
        act: impl FnOnce(&mut Trader<'a>, &mut ReadBuffer) -> Result<(), ClientError>,
    ) {
        let Some(trader) = &mut self.traders[index] else { return };
        self.unanswered -= trader.unanswered();
        let Err(error) = act(trader, &mut self.read_buffer) else {
            self.unanswered += trader.unanswered();
            return;
        };
        if !self.logging_out {
            let mut statistics = self.statistics.lock();
            statistics.left_open += trader.left_open();
            statistics.lost_sessions.push(format!("{}: {error}", trader.endpoint.comp_id()));
        }
        self.traders[index] = None;
        self.live -= 1;
    }
}
