use clap::CommandFactory;
use clap_complete::Shell;

use crate::{
    Cli,
    output::{self, Outcome},
};

/// Print a shell's completion script
///
/// For bash: varco completions bash > ~/.local/share/bash-completion/completions/varco
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The shell
    shell: Shell,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        // Into memory first: the generator panics on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "varco", &mut script);
        output::stream(|out| out.write_all(&script))
    }
}
