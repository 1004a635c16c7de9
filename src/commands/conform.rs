use std::{
    fs, io,
    path::{Path, PathBuf},
    time::Duration,
};

use indicatif::ProgressBar;
use varco_config::load_rulebook;
use varco_loadtest::conform::{self, Plan, Progress, Report, Tier, Verdict};
use varco_validator::{Price, Quantity};

use super::load_tools::{self, GatewayArgs, login, name, positive};
use crate::output::{self, Failure, Outcome};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);
/// A shorter wait is only the quiet second between scenarios.
const LONG_WAIT: Duration = Duration::from_secs(2);

/// Test that a FIX gateway enforces its members' message quotas
///
/// With no arguments it starts a local Varco and tests every tier. With --address it tests any
/// gateway, by sending it real orders.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The tier to test [default: all, without --address]
    #[arg(long, value_name = "NAME", conflicts_with = "tps")]
    tier: Option<String>,
    /// The quota to test, in messages a second, in place of a tier
    #[arg(long, value_name = "N")]
    tps: Option<u32>,
    /// The rulebook that defines the tier: a built-in name or a path
    #[arg(long, default_value = "borsa-70", requires = "address")]
    rulebook: String,
    /// Exit with 1 also if a scenario is skipped or inconclusive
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
    gateway: GatewayArgs,
    #[command(flatten)]
    remote: RemoteArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "With --address")]
#[group(requires = "address")]
struct RemoteArgs {
    /// A CompID on the tier. Give more than one to shorten the run
    #[arg(long, value_name = "ID", value_parser = name)]
    comp_id: Vec<String>,
    /// The environment variable that holds its password: once for all, or once for each
    #[arg(long, value_name = "NAME")]
    password_env: Vec<String>,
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
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(4..=600))]
    abuse_seconds: u32,
    /// The window, in seconds, over which the gateway counts --abuse-seconds
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..=3600))]
    abuse_window: u32,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        self.junit
            .iter()
            .chain(&self.html)
            .try_for_each(|path| load_tools::require_writable(path))?;
        let report = self.test()?;
        if self.json { output::json(&report) } else { print(&report) }?;
        save(self.junit.as_deref(), || report.to_junit())?;
        save(self.html.as_deref(), || report.to_html())?;
        match report.verdict {
            Verdict::Passed => Ok(()),
            Verdict::Skipped | Verdict::Inconclusive if !self.strict => Ok(()),
            _ => Err(Failure::check_failed()),
        }
    }

    fn test(&self) -> Result<Report, Failure> {
        let tiers = self.tiers()?;
        let remote = match (self.gateway.remote()?, tiers.as_slice()) {
            (None, _) => None,
            (Some(gateway), [tier]) => Some((gateway, self.remote.plan(tier)?)),
            (Some(_), _) => return Err(Failure::usage("--address needs --tier or --tps")),
        };
        let bar = load_tools::progress_bar(tiers.iter().map(|t| t.scenario_count() as u64).sum());
        bar.enable_steady_tick(PROGRESS_INTERVAL);
        let progress = |progress: Progress<'_>| show_progress(&bar, progress);
        Ok(match remote {
            Some((gateway, plan)) => conform::run(&gateway, &plan, &progress)?,
            None => conform::run_local(
                &load_tools::this_program()?,
                self.gateway.fix,
                &tiers,
                &progress,
            )?,
        })
    }

    fn tiers(&self) -> Result<Vec<Tier>, Failure> {
        match self.tps {
            Some(tps) if Tier::TPS.contains(&tps) => return Ok(vec![Tier::of(tps)]),
            Some(tps) => return Err(Failure::usage(conform::Error::Quota(tps))),
            None => {}
        }
        let rulebook = load_rulebook(&self.rulebook, Path::new("")).map_err(Failure::faults)?;
        let names: Vec<&str> = rulebook.tier_names().collect();
        let wanted = |name: &&&str| self.tier.as_ref().is_none_or(|t| t.eq_ignore_ascii_case(name));
        let tier = |name: &&str| Some(Tier::named(name, rulebook.tier(name)?));
        let tiers: Vec<Tier> = names.iter().filter(wanted).filter_map(tier).collect();
        if tiers.is_empty() {
            let asked = self.tier.as_deref().unwrap_or_default();
            let names = names.join(", ");
            return Err(Failure::usage(format_args!("unknown tier {asked:?}: use one of {names}")));
        }
        Ok(tiers)
    }
}

impl RemoteArgs {
    fn plan(&self, tier: &Tier) -> Result<Plan, Failure> {
        for other in [&self.second_comp_id, &self.supervisor_comp_id, &self.cod_comp_id] {
            load_tools::require_distinct(self.comp_id.iter().chain(other))?;
        }
        let members = load_tools::logins(&self.comp_id, &self.password_env)?;
        let (Some(first), Some(symbol), Some(price)) = (members.first(), &self.symbol, self.price)
        else {
            return Err(Failure::usage("--address needs --comp-id, --symbol and --price"));
        };
        let optional = |comp_id: &Option<String>, variable: &Option<String>| {
            comp_id.as_deref().map(|comp_id| login(comp_id, variable.as_deref())).transpose()
        };
        let mut plan = Plan::new(tier.clone(), first.clone(), symbol, price);
        plan.members = members;
        plan.quantity = self.qty;
        plan.second = optional(&self.second_comp_id, &self.second_password_env)?;
        plan.supervisor = optional(&self.supervisor_comp_id, &self.supervisor_password_env)?;
        plan.cancel_on_disconnect = optional(&self.cod_comp_id, &self.cod_password_env)?;
        plan.abuse_seconds = self.abuse_seconds;
        plan.abuse_window = Duration::from_secs(self.abuse_window.into());
        Ok(plan)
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

fn print(report: &Report) -> Outcome {
    output::stream(|out| {
        writeln!(out, "{}, FIX {}", report.gateway, report.fix)?;
        for tier in &report.tiers {
            let rows = tier.scenarios.iter().map(|outcome| {
                let conform::Outcome { scenario, verdict, detail, .. } = outcome;
                vec![scenario.to_string(), verdict.to_string(), detail.clone()]
            });
            let table = load_tools::table(&["Scenario", "Verdict", "Detail"], [], rows);
            writeln!(out, "\n{}: {} messages a second\n{table}", tier.tier, tier.tps)?;
        }
        writeln!(out, "\n{}", report.summary())
    })
}

fn save(path: Option<&Path>, render: impl FnOnce() -> io::Result<String>) -> Outcome {
    let Some(path) = path else { return Ok(()) };
    render().and_then(|text| fs::write(path, text)).map_err(load_tools::cannot_write(path))
}
