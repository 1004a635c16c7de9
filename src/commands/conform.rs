use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use clap::{builder::PossibleValuesParser, value_parser};
use indicatif::ProgressBar;
use varco_config::load_rulebook;
use varco_loadtest::{
    Gateway,
    conform::{self, Limiter, Plan, Progress, Tier, Verdict},
};
use varco_validator::{Price, Quantity};

use super::{
    connection::{ConnectionArgs, REMOTE, name},
    tools::{self, positive},
};
use crate::output::{self, Failure, Outcome};

/// The tier of the local gateway's member, for --discover.
const DEFAULT_TIER: &str = "standard";
const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);
/// A shorter wait is only the quiet second between scenarios.
const LONG_WAIT: Duration = Duration::from_secs(2);

/// Test that a FIX gateway enforces its members' message quotas
///
/// With no arguments it starts a local Varco and tests every tier. With --address or --cfg it tests
/// any gateway, by sending it real orders. Repeat --comp-id to shorten the run.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The tier to test [default: all, on a local Varco]
    #[arg(long, value_name = "NAME", conflicts_with = "tps")]
    tier: Option<String>,
    /// The quota to test, in messages a second, in place of a tier
    #[arg(long, value_name = "N")]
    tps: Option<u32>,
    /// The rulebook that defines the tier: a built-in name or a path
    #[arg(long, default_value = "borsa-70", requires = REMOTE)]
    rulebook: String,
    /// Run only these scenarios, or groups of them
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = PossibleValuesParser::new(conform::scenario_names()))]
    only: Vec<String>,
    /// Leave these out
    #[arg(long, value_name = "A,B", value_delimiter = ',', hide_possible_values = true, value_parser = PossibleValuesParser::new(conform::scenario_names()))]
    skip: Vec<String>,
    /// Find out the limit, in place of testing a known one
    #[arg(long, conflicts_with_all = ["only", "skip", "junit"])]
    discover: bool,
    /// The most orders that --discover sends in one second
    #[arg(long, value_name = "N", default_value_t = 1000, requires = "discover", value_parser = value_parser!(u32).range(5..=10_000))]
    ceiling: u32,
    /// Exit with 1 also if a scenario is skipped or inconclusive, or the limiter is unknown
    #[arg(long)]
    strict: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Write the result as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write the result as one HTML page, with plots
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    remote: RemoteArgs,
    #[command(flatten)]
    connection: ConnectionArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "With --address or --cfg")]
#[group(requires = REMOTE)]
struct RemoteArgs {
    /// The instrument to send buy orders for
    #[arg(long, value_parser = name)]
    symbol: Option<String>,
    /// A valid price, low enough that no order trades
    #[arg(long, value_parser = positive::<Price>)]
    price: Option<Price>,
    /// A valid quantity
    #[arg(long, default_value = "1", value_parser = positive::<Quantity>)]
    qty: Quantity,
    /// Another trader, to test that quotas are separate. For a supervisor's tier, one of the same
    /// firm
    #[arg(long, value_name = "ID", value_parser = name)]
    second_comp_id: Option<String>,
    /// The variable that holds its password
    #[arg(long, value_name = "NAME", requires = "second_comp_id")]
    second_password_env: Option<String>,
    /// A supervisor of the same firm. It will cancel all the firm's orders on the instrument
    #[arg(long, value_name = "ID", value_parser = name)]
    supervisor_comp_id: Option<String>,
    /// The variable that holds its password
    #[arg(long, value_name = "NAME", requires = "supervisor_comp_id")]
    supervisor_password_env: Option<String>,
    /// A further trader that has cancel on disconnect
    #[arg(long, value_name = "ID", value_parser = name)]
    cod_comp_id: Option<String>,
    /// The variable that holds its password
    #[arg(long, value_name = "NAME", requires = "cod_comp_id")]
    cod_password_env: Option<String>,
    /// The gateway logs a member out once it is throttled in more different seconds than this
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = value_parser!(u32).range(4..=600))]
    abuse_seconds: u32,
    /// The window, in seconds, over which the gateway counts --abuse-seconds
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = value_parser!(u32).range(1..=3600))]
    abuse_window: u32,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        self.junit.iter().chain(&self.html).try_for_each(|path| tools::require_writable(path))?;
        let passed = if self.discover { self.discover() } else { self.test() }?;
        if passed { Ok(()) } else { Err(Failure::check_failed()) }
    }

    fn test(&self) -> Result<bool, Failure> {
        let tiers = self.tiers(self.tier.as_deref())?.into_iter();
        let tiers: Vec<Tier> =
            tiers.map(|tier| tier.with_scenarios(&self.only, &self.skip)).collect();
        let count: usize = tiers.iter().map(Tier::scenario_count).sum();
        let Some(first) = tiers.first().filter(|_| count > 0) else {
            return Err(Failure::usage("--only and --skip leave no scenario to run"));
        };
        let remote = self.remote_plan(first)?;
        if remote.is_some() && tiers.len() > 1 {
            return Err(Failure::usage(
                "a gateway of your own needs --tier or --tps, or else --discover",
            ));
        }
        let bar = tools::progress_bar(count as u64);
        bar.enable_steady_tick(PROGRESS_INTERVAL);
        let progress = |progress: Progress<'_>| show_progress(&bar, progress);
        let report = match remote {
            Some((gateway, plan)) => conform::run(&gateway, &plan, &progress)?,
            None => conform::run_local(
                &tools::this_program()?,
                self.connection.version(),
                &tiers,
                &progress,
            )?,
        };
        bar.finish_and_clear();
        tools::print(&report, self.json)?;
        tools::save(self.junit.as_deref(), || report.to_junit())?;
        tools::save(self.html.as_deref(), || report.to_html())?;
        Ok(report.verdict == Verdict::Passed || (report.verdict != Verdict::Failed && !self.strict))
    }

    fn discover(&self) -> Result<bool, Failure> {
        let spinner = tools::spinner();
        spinner.enable_steady_tick(PROGRESS_INTERVAL);
        let progress = |step: &str| match spinner.is_hidden() {
            true => output::note(step),
            false => spinner.set_message(step.to_owned()),
        };
        let found = match self.remote_plan(&Tier::of(self.ceiling))? {
            Some(_) if self.tier.is_some() || self.tps.is_some() => {
                return Err(Failure::usage(
                    "--discover needs no quota: --ceiling limits what it sends",
                ));
            }
            Some((gateway, plan)) => conform::discover(&gateway, &plan, &progress)?,
            None => {
                let tiers = self.tiers(self.tier.as_deref().or(Some(DEFAULT_TIER)))?;
                let (varco, version) = (tools::this_program()?, self.connection.version());
                conform::discover_local(&varco, version, &tiers[0], self.ceiling, &progress)?
            }
        };
        spinner.finish_and_clear();
        tools::print(&found, self.json)?;
        tools::save(self.html.as_deref(), || found.to_html())?;
        Ok(found.limiter != Limiter::Unknown || !self.strict)
    }

    /// At least one: the named tier, or else all.
    fn tiers(&self, tier: Option<&str>) -> Result<Vec<Tier>, Failure> {
        match self.tps {
            Some(tps) if Tier::TPS.contains(&tps) => return Ok(vec![Tier::of(tps)]),
            Some(tps) => return Err(Failure::usage(conform::Error::Quota(tps))),
            None => {}
        }
        let rulebook = load_rulebook(&self.rulebook, Path::new("")).map_err(Failure::faults)?;
        let names: Vec<&str> = rulebook.tier_names().collect();
        let wanted = |name: &&&str| tier.is_none_or(|tier| tier.eq_ignore_ascii_case(name));
        let named = |name: &&str| Some(Tier::named(name, rulebook.tier(name)?));
        let tiers: Vec<Tier> = names.iter().filter(wanted).filter_map(named).collect();
        if tiers.is_empty() {
            let asked = tier.unwrap_or_default();
            let names = names.join(", ");
            return Err(Failure::usage(format_args!("unknown tier {asked:?}: use one of {names}")));
        }
        Ok(tiers)
    }

    /// `None` if a local gateway is to be started.
    fn remote_plan(&self, tier: &Tier) -> Result<Option<(Gateway, Plan)>, Failure> {
        let Some(mut remote) = self.connection.remote(None)? else { return Ok(None) };
        let args = &self.remote;
        let (Some(first), Some(symbol), Some(price)) =
            (remote.logins.first(), &args.symbol, args.price)
        else {
            return Err(Failure::usage("a gateway of your own needs --symbol and --price"));
        };
        let mut plan = Plan::new(tier.clone(), first.clone(), symbol, price);
        let mut other = |comp_id: &Option<String>, variable: &Option<String>| {
            remote.other_login(comp_id.as_deref(), variable.as_deref())
        };
        plan.second = other(&args.second_comp_id, &args.second_password_env)?;
        plan.supervisor = other(&args.supervisor_comp_id, &args.supervisor_password_env)?;
        plan.cancel_on_disconnect = other(&args.cod_comp_id, &args.cod_password_env)?;
        plan.members = remote.logins;
        plan.quantity = args.qty;
        plan.abuse_seconds = args.abuse_seconds;
        plan.abuse_window = Duration::from_secs(args.abuse_window.into());
        if remote.gateway.extra_fields.make_orders_rest() {
            output::note("warning: with this TimeInForce(59), the run leaves its bids on the book");
        }
        Ok(Some((remote.gateway, plan)))
    }
}

/// If standard error is not a terminal, prints a line for each scenario in place of the bar.
fn show_progress(bar: &ProgressBar, progress: Progress<'_>) {
    match progress {
        Progress::Starting { tier, scenario, wait } if wait > LONG_WAIT => {
            let seconds = wait.as_secs();
            bar.set_message(format!("{tier} {scenario}: waiting {seconds} s, to avoid a logout"));
        }
        Progress::Starting { tier, scenario, .. } => bar.set_message(format!("{tier} {scenario}")),
        Progress::Finished(tier, outcome) if bar.is_hidden() => {
            output::note(format_args!("{tier} {}: {}", outcome.scenario, outcome.verdict));
        }
        Progress::Finished(..) => bar.inc(1),
        _ => {}
    }
}
