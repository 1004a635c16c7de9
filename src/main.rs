//! The `varco` command: arguments in, one call out.

mod commands;
mod logging;
mod output;
mod startup;

use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
#[command(
    version,
    about,
    after_help = "Exit codes: 0 success, 1 a check or the command failed, 2 wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    match Cli::parse().command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
