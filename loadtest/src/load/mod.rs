//! The load generator: many sessions, at a rate that does not wait for replies.
//!
//! Each latency runs from the moment at which the message was due, so a stall anywhere counts
//! against every message that it held up.

mod flow;
mod local;
mod mix;
mod report;
mod schedule;
#[cfg(test)]
mod tests;
mod trader;
mod worker;

use std::{
    io::{self, Write},
    num::{NonZeroU32, NonZeroUsize},
    panic, thread,
    time::{Duration, Instant, SystemTime},
};

use hdrhistogram::serialization::{V2DeflateSerializer, interval_log::IntervalLogWriterBuilder};
use varco_validator::{Price, Quantity};

pub use self::{
    local::run_local,
    mix::{Mix, MixError},
    report::{Report, Row},
};
use self::{report::SharedStatistics, schedule::Schedule, trader::Trader, worker::Worker};
use crate::{
    Gateway, Login, LogonError, StartError,
    client::{Clock, log_on_all, raise_file_limit},
};

/// Lets the threads start before the first message is due.
const START_DELAY: Duration = Duration::from_millis(20);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(1);

/// What to send.
#[derive(Clone)]
#[non_exhaustive]
pub struct Plan {
    /// Messages a second, over all sessions.
    pub rate: NonZeroU32,
    /// Messages in all.
    pub count: u64,
    /// The share of each kind.
    pub mix: Mix,
    /// Bids lie up to ten ticks below this price, and offers as far above it; 100 by default.
    pub price: Price,
    /// 0.01 by default.
    pub tick: Price,
    /// Orders are for one to five times this; 1 by default.
    pub quantity: Quantity,
    /// The threads that share the sessions; 1 by default.
    pub threads: NonZeroUsize,
    /// Chooses the sequence of kinds, prices and sizes.
    pub seed: u64,
}

impl Plan {
    /// `count` messages of the default mix.
    pub fn new(rate: NonZeroU32, count: u64) -> Self {
        Self {
            rate,
            count,
            mix: Mix::default(),
            price: Price::from_raw(100 * Price::ONE.raw()),
            tick: Price::from_raw(Price::ONE.raw() / 100),
            quantity: Quantity::ONE,
            threads: NonZeroUsize::MIN,
            seed: 0,
        }
    }
}

/// What the generator is doing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress {
    /// This many sessions are logged on.
    LoggingOn(usize),
    /// This many messages have been sent.
    Sending(u64),
}

/// Why a run could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The plan makes no sense.
    #[error("{0}")]
    Plan(&'static str),
    /// The local gateway did not start.
    #[error(transparent)]
    Start(#[from] StartError),
    /// The local gateway never reached its simulator.
    #[error("the local gateway takes no orders: {0}")]
    Unready(String),
    /// A member could not log on.
    #[error(transparent)]
    Logon(#[from] LogonError),
    /// The system would not watch the sockets.
    #[error("cannot poll the sockets: {0}")]
    Poll(#[from] io::Error),
    /// The interval log could not be written.
    #[error("cannot write the histogram log: {0}")]
    Log(io::Error),
}

/// Drives `gateway` with one session for each login. `log` gets an HdrHistogram interval log.
pub fn run(
    gateway: &Gateway,
    logins: &[Login],
    symbols: &[String],
    plan: &Plan,
    log: &mut dyn Write,
    progress: &dyn Fn(Progress),
) -> Result<Report, Error> {
    if logins.is_empty() || symbols.is_empty() {
        return Err(Error::Plan("a run needs a CompID and a symbol"));
    }
    flow::check(plan).map_err(Error::Plan)?;
    raise_file_limit();
    let clock = Clock::start();
    let statistics = SharedStatistics::default();
    let endpoints = log_on_all(gateway, logins, clock, |on| progress(Progress::LoggingOn(on)))?;
    let threads = plan.threads.get().min(endpoints.len());
    let mut traders_by_thread: Vec<Vec<Trader>> = (0..threads).map(|_| Vec::new()).collect();
    for (index, endpoint) in endpoints.into_iter().enumerate() {
        traders_by_thread[index % threads].push(Trader::new(
            endpoint,
            gateway.version,
            symbols,
            plan,
            index,
        ));
    }
    let workers =
        traders_by_thread.into_iter().map(|traders| Worker::new(traders, clock, &statistics));
    let workers = workers.collect::<io::Result<Vec<_>>>()?;
    let start = Instant::now() + START_DELAY;
    let whole = Schedule::new(start, plan.rate, plan.count, logins.len());
    thread::scope(|scope| {
        let mut running = Vec::new();
        for (index, worker) in workers.into_iter().enumerate() {
            let share = whole.share(index, threads);
            running.push(scope.spawn(move || worker.run(share)));
        }
        let logged = report_progress(&statistics, start, log, progress, || {
            running.iter().all(|r| r.is_finished())
        });
        for worker in running {
            worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause))?;
        }
        logged.map_err(Error::Log)
    })?;
    Ok(statistics.lock().report(plan, logins.len(), start))
}

/// Reports progress and logs each second's latencies, until the workers are `done`.
fn report_progress(
    statistics: &SharedStatistics,
    start: Instant,
    mut log: &mut dyn Write,
    progress: &dyn Fn(Progress),
    done: impl Fn() -> bool,
) -> io::Result<()> {
    let mut serializer = V2DeflateSerializer::new();
    let wall_start = SystemTime::now();
    let mut writer = IntervalLogWriterBuilder::new()
        .add_comment("Nanoseconds from each message's planned send to its reply")
        .with_start_time(wall_start)
        .with_base_time(wall_start)
        // HdrHistogram's tools expect each line's maximum in milliseconds.
        .with_max_value_divisor(1e6)
        .begin_log_with(&mut log, &mut serializer)?;
    let mut logged_until = Duration::ZERO;
    let mut finished = false;
    while !finished {
        thread::sleep(PROGRESS_INTERVAL);
        finished = done();
        let sent = statistics.lock().sent();
        progress(Progress::Sending(sent));
        let length = start.elapsed().saturating_sub(logged_until);
        if finished || length >= LOG_INTERVAL {
            let interval = statistics.take_interval();
            if !interval.0.is_empty() {
                let written = writer.write_histogram(&interval.0, logged_until, length, None);
                written.map_err(|error| io::Error::other(error.to_string()))?;
            }
            logged_until += length;
        }
    }
    log.flush()
}
