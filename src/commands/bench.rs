use std::{
    env, fs,
    io::{self, Write},
    num::NonZeroUsize,
    path::PathBuf,
};

use clap::builder::PossibleValuesParser;
use varco_loadtest::Table;
use varco_loadtest::bench::{self, Comparison, Curve, Figure, Plan, Progress, Relay, Report};

use super::tools;
use crate::output::{self, Failure, Outcome};

const BUILT_QUICKFIX: &str = "interop/target/release/quickfix-gateway";
const TOOLS: &str = "target/tools/bin";

/// Measure Varco against a bare TCP relay
///
/// It needs no configuration. Use a release build, on an idle machine with at least two cores.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Run only this scenario; may be repeated
    #[arg(long, value_name = "SCENARIO", value_parser = PossibleValuesParser::new(bench::scenario_names()))]
    only: Vec<String>,
    /// How many times to run each side of a comparison [default: 7, or 1 with --quick]
    #[arg(long, value_name = "N")]
    pairs: Option<NonZeroUsize>,
    /// Short runs, to check that the benchmark works. Do not quote their figures
    #[arg(long)]
    quick: bool,
    /// The QuickFIX baseline [default: interop/target/release/quickfix-gateway, if it is there]
    #[arg(long, value_name = "PATH")]
    quickfix: Option<PathBuf>,
    /// For the cluster scenario [default: nats-server on PATH, or where scripts/test puts it]
    #[arg(long, value_name = "PATH")]
    nats_server: Option<PathBuf>,
    /// The CPU cores for the measuring client and for the program under test [default: the first
    /// and the last]
    #[arg(long, value_name = "A,B", value_parser = two_cores)]
    cores: Option<(usize, usize)>,
    /// The folder for the SVG plots
    #[arg(long, value_name = "DIR", default_value = "varco-bench")]
    plots: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

fn two_cores(text: &str) -> Result<(usize, usize), &'static str> {
    let cores =
        text.split_once(',').and_then(|(a, b)| a.trim().parse().ok().zip(b.trim().parse().ok()));
    cores.ok_or("write two core numbers, as in 2,3")
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let plan = self.plan()?;
        fs::create_dir_all(&self.plots).map_err(tools::cannot_write(&self.plots))?;
        let report = measure(&plan)?;
        if self.json { output::json(&report) } else { output::stream(|out| print(out, &report)) }?;
        for (name, svg) in report.plots()? {
            let path = self.plots.join(name);
            fs::write(&path, svg).map_err(tools::cannot_write(&path))?;
            output::note(format_args!("wrote {}", path.display()));
        }
        Ok(())
    }

    fn plan(&self) -> Result<Plan, Failure> {
        let mut plan = Plan::new(&tools::this_program()?);
        let default_paths = [PathBuf::from(BUILT_QUICKFIX)];
        plan.quickfix = self.find_program(
            ("quickfix", "QuickFIX baseline"),
            self.quickfix.as_ref(),
            default_paths,
        )?;
        let path = env::var_os("PATH").unwrap_or_default();
        let folders = [TOOLS.into()].into_iter().chain(env::split_paths(&path));
        let default_paths = folders.map(|folder: PathBuf| folder.join("nats-server"));
        plan.nats_server = self.find_program(
            ("cluster", "NATS server"),
            self.nats_server.as_ref(),
            default_paths,
        )?;
        plan.pairs = self.pairs.unwrap_or(if self.quick { NonZeroUsize::MIN } else { plan.pairs });
        plan.only = self.only.clone();
        plan.quick = self.quick;
        plan.cores = self.cores;
        Ok(plan)
    }

    /// A program that one scenario needs. Its absence is an error only if it was asked for.
    fn find_program(
        &self,
        (scenario, what): (&str, &str),
        given: Option<&PathBuf>,
        default_paths: impl IntoIterator<Item = PathBuf>,
    ) -> Result<Option<PathBuf>, Failure> {
        let places: Vec<_> = match given {
            Some(path) => vec![path.clone()],
            None => default_paths.into_iter().collect(),
        };
        match places.iter().find(|place| place.is_file()) {
            // A bare name would be looked for on PATH.
            Some(found) => Ok(Some(std::path::absolute(found)?)),
            None if given.is_none() && !self.only.iter().any(|name| name == scenario) => Ok(None),
            None => Err(Failure::usage(format_args!("no {what} at {}", places[0].display()))),
        }
    }
}

/// The bar is drawn between runs only, so that it disturbs none.
fn measure(plan: &Plan) -> Result<Report, bench::Error> {
    let bar = tools::progress_bar(0);
    bench::run(plan, &|Progress { scenario, contender, done, total, .. }| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
        bar.set_message(format!("{scenario}: {contender}"));
    })
}

fn print(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    for Comparison { scenario, subject, baseline, figures, .. } in &report.comparisons {
        let header = [scenario, subject, baseline, "Ratio", "Range"];
        writeln!(out, "{}\n", Table::new(&header, 1..header.len(), figures.iter().map(cells)))?;
    }
    print_curves(out, "rates", &report.rates)?;
    print_curves(out, "members", &report.members)?;
    for Curve { contender, points, .. } in &report.members {
        let highest = points.last().map_or(0, |point| point.rate);
        writeln!(out, "{contender}: its members together sustained {highest} orders a second.")?;
    }
    writeln!(
        out,
        "Latency is from member to venue. Each ratio is a median; pairs: {}.",
        report.pairs
    )?;
    for scenario in &report.skipped {
        let remedy = match *scenario {
            "cluster" => "install nats-server, or give --nats-server",
            _ => "build interop/, or give --quickfix",
        };
        writeln!(out, "Skipped {scenario}: {remedy}.")?;
    }
    let caveats = [
        (report.quick, "the runs were quick"),
        (report.debug_build, "this is a debug build"),
        (report.cores.is_none(), "the two sides could not be given a core each"),
    ];
    let mut caveats = caveats.into_iter().filter(|(applies, _)| *applies);
    caveats.try_for_each(|(_, why)| writeln!(out, "Do not quote these figures: {why}."))
}

fn print_curves(out: &mut dyn Write, scenario: &str, curves: &[Curve]) -> io::Result<()> {
    if curves.is_empty() {
        return Ok(());
    }
    let points = curves.iter().flat_map(|curve| {
        curve.points.iter().map(|point| {
            vec![
                curve.contender.to_owned(),
                point.rate.to_string(),
                amount(point.p50_us),
                amount(point.p99_us),
            ]
        })
    });
    let table = Table::new(&[scenario, "orders_per_s", "p50_us", "p99_us"], 1..4, points);
    writeln!(out, "{table}\n")
}

fn cells(figure: &Figure) -> Vec<String> {
    vec![
        figure.measure.to_owned(),
        amount(figure.subject),
        figure.baseline.map(amount).unwrap_or_default(),
        figure.ratio.map(|ratio| format!("{ratio:.2}")).unwrap_or_default(),
        figure.ratio_range.map(|(low, high)| format!("{low:.2} to {high:.2}")).unwrap_or_default(),
    ]
}

fn amount(value: f64) -> String {
    let decimals = if value < 1000.0 { 1 } else { 0 };
    format!("{value:.decimals$}")
}

/// The bare relay that `varco bench` starts
#[derive(clap::Args)]
pub(crate) struct RelayArgs {
    /// Where the venue listens, on loopback
    venue_port: u16,
    /// Poll without sleeping
    #[arg(long)]
    spin: bool,
    /// Write each read to this new file, and sync it, before passing it on
    #[arg(long, value_name = "FILE")]
    sync: Option<PathBuf>,
}

impl RelayArgs {
    pub(crate) fn run(self) -> Outcome {
        let mut relay = Relay::open(self.venue_port)?;
        if let Some(path) = &self.sync {
            relay.sync_to(path).map_err(tools::cannot_write(path))?;
        }
        output::line(format_args!("listening on {}", relay.address()?))?;
        Ok(relay.run(self.spin)?)
    }
}
