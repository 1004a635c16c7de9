use crate::output::{Failure, Outcome};

/// Search the journal
#[derive(clap::Args)]
pub(crate) struct Args {}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        Err(Failure::usage("this command is not available in this version of Varco"))
    }
}
