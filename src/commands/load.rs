use std::{
    fs::File,
    io::{self, Write},
    iter,
    num::{NonZeroU32, NonZeroUsize},
    path::PathBuf,
};

use clap::value_parser;
use varco_loadtest::{
    Login,
    load::{self, Mix, Plan, Progress, Report, Row},
};
use varco_validator::{Price, Quantity};

use super::load_tools::{self, GatewayArgs, name, positive};
use crate::output::{self, Failure, Outcome};

const NUMBER_PLACEHOLDER: &str = "{}";
const MAX_SECONDS: u64 = 7 * 86_400;

/// Drive a FIX gateway at a fixed rate, and report its latency
///
/// Sends orders, amendments, cancels and orders that should be refused, whether or not replies
/// keep up. Without --address it starts a local Varco.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Messages a second, over all sessions
    #[arg(long, value_name = "N", default_value = "1000")]
    rate: NonZeroU32,
    /// How long to send for
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = value_parser!(u64).range(1..=MAX_SECONDS))]
    duration: u64,
    /// How many messages to send, in place of a duration
    #[arg(long, value_name = "N", conflicts_with = "duration", value_parser = value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// How many sessions. With --address, {} in the CompID stands for 1 to N [default: 1]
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
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    gateway: GatewayArgs,
    #[command(flatten)]
    remote: RemoteArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "With --address")]
#[group(requires = "address")]
struct RemoteArgs {
    /// A session's CompID; give it once for each, or once with {} and --sessions
    #[arg(long, value_name = "ID", value_parser = name)]
    comp_id: Vec<String>,
    /// The environment variable that holds the password: once for all, or once for each. It may
    /// hold {}
    #[arg(long, value_name = "NAME")]
    password_env: Vec<String>,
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
        let report = self.run_plan(&self.plan()?)?;
        if self.json { output::json(&report) } else { output::stream(|out| print(out, &report)) }?;
        if report.is_complete() { Ok(()) } else { Err(Failure::check_failed()) }
    }

    fn plan(&self) -> Result<Plan, Failure> {
        let rate = u64::from(self.rate.get());
        let count = self.count.unwrap_or(self.duration * rate);
        if count / rate > MAX_SECONDS {
            return Err(Failure::usage("at this rate, --count would take over a week"));
        }
        let mut plan = Plan::new(self.rate, count);
        plan.mix = self.mix;
        plan.threads = self.threads;
        plan.seed = self.seed;
        plan.price = self.remote.price.unwrap_or(plan.price);
        plan.tick = self.remote.tick;
        plan.quantity = self.remote.qty;
        Ok(plan)
    }

    fn run_plan(&self, plan: &Plan) -> Result<Report, Failure> {
        let gateway = self.gateway.remote()?;
        let logins = if gateway.is_some() { self.logins()? } else { Vec::new() };
        let mut log: Box<dyn Write> = match &self.hdr_log {
            Some(path) => Box::new(File::create(path).map_err(load_tools::cannot_write(path))?),
            None => Box::new(io::sink()),
        };
        let bar = load_tools::progress_bar(plan.count);
        let progress = |progress| match progress {
            Progress::LoggingOn(sessions) => bar.set_message(format!("{sessions} logged on")),
            Progress::Sending(sent) => bar.set_position(sent),
            _ => {}
        };
        let report = match gateway {
            Some(gateway) => {
                load::run(&gateway, &logins, &self.remote.symbol, plan, &mut log, &progress)
            }
            None => {
                let varco = load_tools::this_program()?;
                let sessions = self.sessions.unwrap_or(1);
                load::run_local(
                    &varco,
                    self.gateway.fix,
                    sessions.into(),
                    plan,
                    &mut log,
                    &progress,
                )
            }
        };
        report.map_err(|error| match error {
            load::Error::Plan(_) => Failure::usage(error),
            _ => error.into(),
        })
    }

    fn logins(&self) -> Result<Vec<Login>, Failure> {
        let RemoteArgs { comp_id, password_env, .. } = &self.remote;
        let (comp_ids, variables) = match (comp_id.as_slice(), self.sessions) {
            ([pattern], sessions)
                if pattern.contains(NUMBER_PLACEHOLDER) && password_env.len() <= 1 =>
            {
                let expand = |pattern: &String| -> Vec<String> {
                    let numbers = 1..=sessions.unwrap_or(1);
                    numbers.map(|n| pattern.replace(NUMBER_PLACEHOLDER, &n.to_string())).collect()
                };
                (expand(pattern), password_env.iter().flat_map(expand).collect())
            }
            (listed, Some(sessions)) if listed.len() != usize::from(sessions) => {
                return Err(Failure::usage(format_args!(
                    "--sessions {sessions} needs one --comp-id with {NUMBER_PLACEHOLDER} in it, as in MEMBER{NUMBER_PLACEHOLDER}"
                )));
            }
            _ => (comp_id.clone(), password_env.clone()),
        };
        load_tools::require_distinct(&comp_ids)?;
        load_tools::logins(&comp_ids, &variables)
    }
}

fn print(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    const HEADER: [&str; 11] = [
        "Kind",
        "Sent",
        "Accepted",
        "Refused",
        "Throttled",
        "p50",
        "p90",
        "p99",
        "p99.9",
        "p99.99",
        "Max",
    ];
    let Report { sessions, rate, seconds, all, .. } = report;
    writeln!(
        out,
        "{} messages in {seconds:.1} s, planned at {rate} a second; sessions: {sessions}",
        all.sent
    )?;
    let rows = report.kinds.iter().filter(|row| row.sent > 0).chain([all]).map(cells);
    writeln!(out, "{}", load_tools::table(&HEADER, 1..HEADER.len(), rows))?;
    writeln!(out, "Latencies are in microseconds, from the planned send to the reply.")?;
    if let Some(lag) = report.send_lag_us {
        writeln!(
            out,
            "They include the generator's own lateness: p99 {:.0}, max {:.0}.",
            lag.p99, lag.max
        )?;
    }
    if let Some(text) = &report.first_refusal {
        writeln!(out, "First unplanned refusal: {text}")?;
    }
    report.lost_sessions.iter().try_for_each(|lost| writeln!(out, "Session lost: {lost}"))?;
    let shortfalls = [
        ("Never sent", report.unsent),
        ("Never answered, and in no percentile", all.unanswered),
        ("Orders that may still be open", report.left_open as u64),
    ];
    let mut shortfalls = shortfalls.into_iter().filter(|(_, count)| *count > 0);
    shortfalls.try_for_each(|(what, count)| writeln!(out, "{what}: {count}"))
}

fn cells(row: &Row) -> Vec<String> {
    let counts =
        [row.sent, row.accepted, row.refused, row.throttled].map(|count| count.to_string());
    let latencies =
        row.latency_us.into_iter().flat_map(|l| [l.p50, l.p90, l.p99, l.p999, l.p9999, l.max]);
    iter::once(row.kind.to_owned())
        .chain(counts)
        .chain(latencies.map(|us| format!("{us:.0}")))
        .collect()
}
