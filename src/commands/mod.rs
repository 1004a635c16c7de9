//! One module per command: its `Args`, whose doc comment is its help, and their `run`.

mod hash_password;

use crate::output::Outcome;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    HashPassword(hash_password::Args),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        match self {
            Self::HashPassword(args) => args.run(),
        }
    }
}
