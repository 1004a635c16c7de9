//! The logged-on sessions and their threads, for one run or several.

use std::{
    io::{self, Write},
    panic, thread,
    time::{Duration, Instant, SystemTime},
};

use hdrhistogram::serialization::{V2DeflateSerializer, interval_log::IntervalLogWriterBuilder};

use super::{
    Error, Plan, Progress, Report, flow,
    schedule::Schedule,
    statistics::{SharedStatistics, Statistics},
    trader::Trader,
    worker::Worker,
};
use crate::{
    Gateway, Login,
    client::{Clock, log_on_all, raise_file_limit},
};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Generator<'a> {
    gateway: &'a Gateway,
    sessions: usize,
    workers: Vec<Worker<'a>>,
    statistics: &'a SharedStatistics,
    progress: &'a dyn Fn(Progress),
}

impl<'a> Generator<'a> {
    pub(super) fn log_on(
        gateway: &'a Gateway,
        logins: &[Login],
        symbols: &'a [String],
        plan: &'a Plan,
        statistics: &'a SharedStatistics,
        progress: &'a dyn Fn(Progress),
    ) -> Result<Self, Error> {
        if logins.is_empty() || symbols.is_empty() {
            return Err(Error::Plan("a run needs a CompID and a symbol"));
        }
        flow::check(plan).map_err(Error::Plan)?;
        raise_file_limit();
        let clock = Clock::start();
        let endpoints = log_on_all(gateway, logins, clock, |on| progress(Progress::LoggingOn(on)))?;
        let threads = plan.threads.get().min(endpoints.len());
        let mut traders_by_thread: Vec<Vec<Trader>> = (0..threads).map(|_| Vec::new()).collect();
        for (index, endpoint) in endpoints.into_iter().enumerate() {
            let trader = Trader::new(endpoint, gateway, symbols, plan, index);
            traders_by_thread[index % threads].push(trader);
        }
        let workers = traders_by_thread.into_iter().map(|all| Worker::new(all, clock, statistics));
        let workers = workers.collect::<io::Result<_>>()?;
        Ok(Self { gateway, sessions: logins.len(), workers, statistics, progress })
    }

    /// Sends at the plan's rate from `delay` on, and clears the book.
    pub(super) fn run(
        &mut self,
        plan: &Plan,
        delay: Duration,
        log: &mut dyn Write,
    ) -> Result<Report, Error> {
        let Self { statistics, progress, .. } = *self;
        let start = Instant::now() + delay;
        *statistics.lock() = Statistics::new(plan, start);
        let whole = Schedule::new(start, plan.rate, plan.count, self.sessions);
        let threads = self.workers.len();
        thread::scope(|scope| {
            let mut running = Vec::new();
            for (index, worker) in self.workers.iter_mut().enumerate() {
                running.push(scope.spawn(move || worker.run(whole.share(index, threads))));
            }
            let logged = report_progress(statistics, start, log, progress, || {
                running.iter().all(|worker| worker.is_finished())
            });
            for worker in running {
                worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause))?;
            }
            logged.map_err(Error::Log)
        })?;
        Ok(statistics.lock().report(self.gateway, plan, self.sessions))
    }

    pub(super) fn log_out(self) -> Result<(), Error> {
        Ok(self.workers.into_iter().try_for_each(Worker::log_out)?)
    }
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
        .add_comment("Nanoseconds from each accepted message's planned send to its reply")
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
