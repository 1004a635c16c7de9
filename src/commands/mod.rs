//! One module per command: its `Args`, whose doc comment is its help, and their `run`.

mod audit;
mod bench;
mod check;
mod completions;
mod conform;
mod connection;
mod ctl;
mod demo;
mod dictionary;
mod explain;
mod hash_password;
mod import;
mod init;
mod load;
mod report;
mod rules;
mod run;
mod send;
mod tools;
mod venue;

use crate::output::Outcome;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Demo(demo::Args),
    Init(init::Args),
    Run(run::Args),
    Ctl(ctl::Args),
    Check(check::Args),
    Explain(explain::Args),
    Rules(rules::Args),
    Import(import::Args),
    Venue(venue::Args),
    Audit(audit::Args),
    Report(report::Args),
    Dictionary(dictionary::Args),
    Send(Box<send::Args>),
    Conform(Box<conform::Args>),
    Load(Box<load::Args>),
    Bench(bench::Args),
    #[command(hide = true)]
    BenchRelay(bench::RelayArgs),
    HashPassword(hash_password::Args),
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        match self {
            Self::Demo(args) => args.run(),
            Self::Init(args) => args.run(),
            Self::Run(args) => args.run(),
            Self::Ctl(args) => args.run(),
            Self::Check(args) => args.run(),
            Self::Explain(args) => args.run(),
            Self::Rules(args) => args.run(),
            Self::Import(args) => args.run(),
            Self::Venue(args) => args.run(),
            Self::Audit(args) => args.run(),
            Self::Report(args) => args.run(),
            Self::Dictionary(args) => args.run(),
            Self::Send(args) => args.run(),
            Self::Conform(args) => args.run(),
            Self::Load(args) => args.run(),
            Self::Bench(args) => args.run(),
            Self::BenchRelay(args) => args.run(),
            Self::HashPassword(args) => args.run(),
            Self::Completions(args) => args.run(),
        }
    }
}
