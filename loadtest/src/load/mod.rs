//! The load generator: many sessions, at a rate that does not wait for replies.
//!
//! Each latency runs from the moment at which the message was due, so a stall anywhere counts
//! against every message that it held up.

mod flow;
mod generator;
mod html;
mod local;
mod mix;
mod report;
#[cfg(test)]
mod report_tests;
mod schedule;
mod statistics;
mod sweep;
#[cfg(test)]
mod tests;
mod thresholds;
mod timeline;
mod trader;
mod worker;

use std::{
    io::{self, Write},
    num::{NonZeroU32, NonZeroUsize},
    time::Duration,
};

use varco_validator::{Price, Quantity};

use self::{generator::Generator, statistics::SharedStatistics};
pub use self::{
    local::{run_local, sweep_local},
    mix::{Mix, MixError},
    report::{Refusal, Report, Row},
    sweep::{Rates, RatesError, Sweep},
    thresholds::Thresholds,
};
use crate::{Gateway, Login, LogonError, StartError};

/// Lets the threads start before the first message is due.
const START_DELAY: Duration = Duration::from_millis(20);
/// Lets a ResendRequest that follows the Logon be answered first. Its gap fill would otherwise
/// cover the first orders.
const RESUME_DELAY: Duration = Duration::from_millis(300);
/// Lets the cancels of one step leave the gateway's window before the next.
const STEP_DELAY: Duration = Duration::from_millis(1100);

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
    /// What the run must meet to pass.
    pub thresholds: Thresholds,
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
            thresholds: Thresholds::default(),
        }
    }

    fn length(&self) -> Duration {
        Duration::from_secs(self.count) / self.rate.get()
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
    /// A sweep begins its next run.
    Step {
        /// Its messages a second.
        rate: u32,
        /// Its messages in all.
        count: u64,
    },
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
    let statistics = SharedStatistics::new(plan);
    let mut generator = Generator::log_on(gateway, logins, symbols, plan, &statistics, progress)?;
    let delay = if logins.iter().all(|login| login.resets) { START_DELAY } else { RESUME_DELAY };
    let report = generator.run(plan, delay, log)?;
    generator.log_out()?;
    Ok(report)
}

/// Runs the plan at each of `rates`, for as long as it takes at its own, until latency turns up or
/// a run fails. The sessions stay logged on throughout.
pub fn sweep(
    gateway: &Gateway,
    logins: &[Login],
    symbols: &[String],
    plan: &Plan,
    rates: &Rates,
    progress: &dyn Fn(Progress),
) -> Result<Sweep, Error> {
    let statistics = SharedStatistics::new(plan);
    let mut generator = Generator::log_on(gateway, logins, symbols, plan, &statistics, progress)?;
    let sweep = sweep::run(rates, |rate| {
        let count = (plan.length().as_secs_f64() * f64::from(rate.get())).round().max(1.0) as u64;
        progress(Progress::Step { rate: rate.get(), count });
        generator.run(&Plan { rate, count, ..plan.clone() }, STEP_DELAY, &mut io::sink())
    })?;
    generator.log_out()?;
    Ok(sweep)
}
