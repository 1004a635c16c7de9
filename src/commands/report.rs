use crate::output::{Failure, Outcome};

/// Report on a day's trading
#[derive(clap::Args)]
pub(crate) struct Args {}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        Err(Failure::usage("this command is not available in this version of Varco"))
    }
}
