use std::io::{self, IsTerminal, Read};

use serde_json::json;

use crate::output::{self, Failure, Outcome};

const MAX_INPUT_BYTES: usize = 1024;

/// Hash a password for a member's `password_hash`
///
/// Reads it from a prompt that does not echo, or from standard input.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let password = if io::stdin().is_terminal() { prompt()? } else { read_from_stdin()? };
        let hash = varco_config::hash_password(&password)?;
        if self.json { output::json(&json!({ "password_hash": hash })) } else { output::line(hash) }
    }
}

fn prompt() -> Result<String, Failure> {
    let password = rpassword::prompt_password("Password: ")?;
    if password != rpassword::prompt_password("Again: ")? {
        return Err(Failure::new("the two passwords differ"));
    }
    Ok(password)
}

fn read_from_stdin() -> Result<String, Failure> {
    let mut input = Vec::new();
    io::stdin().take(MAX_INPUT_BYTES as u64 + 1).read_to_end(&mut input)?;
    if input.len() > MAX_INPUT_BYTES {
        return Err(Failure::new(format_args!("the password is over {MAX_INPUT_BYTES} bytes")));
    }
    let text = str::from_utf8(&input).map_err(|_| Failure::new("the password is not UTF-8"))?;
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).to_owned())
}
