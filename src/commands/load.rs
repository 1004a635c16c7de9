use std::{
    fs::File,
    io::{self, Write},
    num::{NonZeroU32, NonZeroUsize},
    path::PathBuf,
    time::Duration,
};

use clap::value_parser;
use indicatif::ProgressBar;
use varco_loadtest::load::{self, Mix, Plan, Progress, Rates, Report, Sweep};
use varco_validator::{Price, Quantity};

use super::{
    connection::{ConnectionArgs, REMOTE, Remote, name},
    tools::{self, positive},
};
use crate::output::{self, Failure, Outcome};

const DEFAULT_SECONDS: u64 = 10;
const DEFAULT_STEP_SECONDS: u64 = 3;
const MAX_SECONDS: u64 = 7 * 86_400;

/// Drive a FIX gateway at a fixed rate, and report its latency
///
/// Sends orders, amendments, cancels and orders that should be refused, whether or not replies
/// keep up. Without --address or --cfg it starts a local Varco. It exits with 1 if a message that
/// was meant to pass did not, or if a threshold is exceeded.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Messages a second, over all sessions
    #[arg(long, value_name = "N", default_value = "1000")]
    rate: NonZeroU32,
    /// Try rising rates until latency turns up: 100..5000, or a list such as 100,200,400
    #[arg(long, value_name = "RATES", conflicts_with_all = ["rate", "count", "hdr_log"])]
    sweep: Option<Rates>,
    /// How long to send for [default: 10, or 3 for each rate of a sweep]
    #[arg(long, value_name = "SECONDS", value_parser = value_parser!(u64).range(1..=MAX_SECONDS))]
    duration: Option<u64>,
    /// How many messages to send, in place of a duration
    #[arg(long, value_name = "N", conflicts_with = "duration", value_parser = value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// How many sessions. {} in --comp-id, --password-env and --username stands for 1 to N [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    sessions: Option<u16>,
    /// The relative weight of each kind of message
    #[arg(long, default_value_t)]
    mix: Mix,
    /// How many threads to spread the sessions over
    #[arg(long, value_name = "N", default_value = "1")]
    threads: NonZeroUsize,
    /// The random seed for message kinds, prices and sizes
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Write each second's latencies as an HdrHistogram interval log
    #[arg(long, value_name = "FILE")]
    hdr_log: Option<PathBuf>,
    /// Write the result as one HTML page, with plots
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    thresholds: ThresholdArgs,
    #[command(flatten)]
    orders: OrderArgs,
    #[command(flatten)]
    connection: ConnectionArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Thresholds")]
struct ThresholdArgs {
    /// Fail if the median is longer: 500us, 2ms or 1s. A bare number is microseconds
    #[arg(long, value_name = "TIME", value_parser = latency)]
    max_p50: Option<Duration>,
    /// The same for the 99th percentile
    #[arg(long, value_name = "TIME", value_parser = latency)]
    max_p99: Option<Duration>,
    /// The same for the 99.9th percentile
    #[arg(long, value_name = "TIME", value_parser = latency)]
    max_p999: Option<Duration>,
    /// The same for the longest latency
    #[arg(long, value_name = "TIME", value_parser = latency)]
    max_latency: Option<Duration>,
    /// Fail if more of the messages that were meant to pass are refused or throttled
    #[arg(long, value_name = "PERCENT", default_value = "0", value_parser = percent)]
    max_refused: f64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Orders, with --address or --cfg")]
#[group(requires = REMOTE)]
struct OrderArgs {
    /// An instrument; may be repeated
    #[arg(long, value_parser = name)]
    symbol: Vec<String>,
    /// Bids lie up to ten ticks below this price, and offers as far above it
    #[arg(long, value_parser = positive::<Price>)]
    price: Option<Price>,
    /// The step between prices
    #[arg(long, default_value = "0.01", value_parser = positive::<Price>)]
    tick: Price,
    /// Orders are for one to five times this
    #[arg(long, default_value = "1", value_parser = positive::<Quantity>)]
    qty: Quantity,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let plan = self.plan()?;
        let remote = self.connection.remote(self.sessions)?;
        if remote.is_some() && (self.orders.symbol.is_empty() || self.orders.price.is_none()) {
            return Err(Failure::usage("a gateway of your own needs --symbol and --price"));
        }
        self.html.as_deref().map_or(Ok(()), tools::require_writable)?;
        let failures = if let Some(rates) = &self.sweep {
            let sweep = self.run_sweep(remote, &plan, rates)?;
            tools::print(&sweep, self.json)?;
            tools::save(self.html.as_deref(), || sweep.to_html())?;
            sweep.failures
        } else {
            let report = self.run_once(remote, &plan)?;
            tools::print(&report, self.json)?;
            tools::save(self.html.as_deref(), || report.to_html())?;
            report.failures
        };
        // The JSON may be going to a file, and a CI log should still say why.
        failures
            .iter()
            .filter(|_| self.json)
            .for_each(|why| output::note(format_args!("failed: {why}")));
        if failures.is_empty() { Ok(()) } else { Err(Failure::check_failed()) }
    }

    fn plan(&self) -> Result<Plan, Failure> {
        let rate = u64::from(self.rate.get());
        let default = if self.sweep.is_some() { DEFAULT_STEP_SECONDS } else { DEFAULT_SECONDS };
        let count = self.count.unwrap_or(self.duration.unwrap_or(default) * rate);
        if count / rate > MAX_SECONDS {
            return Err(Failure::usage("at this rate, --count would take over a week"));
        }
        let mut plan = Plan::new(self.rate, count);
        plan.mix = self.mix;
        plan.threads = self.threads;
        plan.seed = self.seed;
        plan.price = self.orders.price.unwrap_or(plan.price);
        plan.tick = self.orders.tick;
        plan.quantity = self.orders.qty;
        plan.thresholds.p50 = self.thresholds.max_p50;
        plan.thresholds.p99 = self.thresholds.max_p99;
        plan.thresholds.p999 = self.thresholds.max_p999;
        plan.thresholds.max = self.thresholds.max_latency;
        plan.thresholds.refused_percent = self.thresholds.max_refused;
        Ok(plan)
    }

    fn run_once(&self, remote: Option<Remote<'_>>, plan: &Plan) -> Result<Report, Failure> {
        let mut log: Box<dyn Write> = match &self.hdr_log {
            Some(path) => Box::new(File::create(path).map_err(tools::cannot_write(path))?),
            None => Box::new(io::sink()),
        };
        let bar = tools::progress_bar(plan.count);
        let progress = |progress| show_progress(&bar, progress);
        let report = match remote {
            Some(Remote { gateway, logins, .. }) => {
                load::run(&gateway, &logins, &self.orders.symbol, plan, &mut log, &progress)
            }
            None => {
                let (varco, version) = (tools::this_program()?, self.connection.version());
                load::run_local(&varco, version, self.local_sessions(), plan, &mut log, &progress)
            }
        };
        report.map_err(failure)
    }

    fn run_sweep(
        &self,
        remote: Option<Remote<'_>>,
        plan: &Plan,
        rates: &Rates,
    ) -> Result<Sweep, Failure> {
        let bar = tools::progress_bar(0);
        let progress = |progress| show_progress(&bar, progress);
        let sweep = match remote {
            Some(Remote { gateway, logins, .. }) => {
                load::sweep(&gateway, &logins, &self.orders.symbol, plan, rates, &progress)
            }
            None => {
                let (varco, version) = (tools::this_program()?, self.connection.version());
                load::sweep_local(&varco, version, self.local_sessions(), plan, rates, &progress)
            }
        };
        sweep.map_err(failure)
    }

    fn local_sessions(&self) -> usize {
        self.sessions.unwrap_or(1).into()
    }
}

fn show_progress(bar: &ProgressBar, progress: Progress) {
    match progress {
        Progress::LoggingOn(sessions) => bar.set_message(format!("{sessions} logged on")),
        Progress::Sending(sent) => bar.set_position(sent),
        Progress::Step { rate, count } => {
            bar.set_length(count);
            bar.set_message(format!("{rate} a second"));
        }
        _ => {}
    }
}

fn failure(error: load::Error) -> Failure {
    match error {
        load::Error::Plan(_) => Failure::usage(error),
        _ => error.into(),
    }
}

fn latency(text: &str) -> Result<Duration, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match &text[number.len()..] {
        "" | "us" | "µs" | "μs" => Some(1e-6),
        "ms" => Some(1e-3),
        "s" => Some(1.0),
        _ => None,
    };
    let seconds = number.trim().parse::<f64>().ok().zip(unit).map(|(number, unit)| number * unit);
    let latency = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    latency.ok_or("write it as in 500us, 2.5ms or 1s")
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches('%').parse().ok();
    number.filter(|number| (0.0..=100.0).contains(number)).ok_or("it must be from 0 to 100")
}
