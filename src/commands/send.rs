use std::time::Duration;

use varco_loadtest::send::{self, Draft, NamedMessage};

use super::connection::{ConnectionArgs, REMOTE, Remote};
use crate::output::{self, Failure, Outcome};

/// Send one FIX message to a gateway, and print the replies
///
/// It supplies the header, ClOrdID(11) and TransactTime(60), and exits with 1 if the message is
/// refused or not answered.
#[derive(clap::Args)]
#[command(
    mut_group(REMOTE, |group| group.required(true)),
    after_help = "Examples:
  varco send --address 127.0.0.1:9880 --comp-id MEMBER1 --password-env PASSWORD buy 100 ALFA at 10
  varco send --cfg member.cfg '35=D|55=ALFA|54=2|38=100|40=2|44=10.5|59=3'
  varco send --cfg member.cfg cancel CLORDID buy 100 ALFA"
)]
pub(crate) struct Args {
    /// Tags with | between them, or words: `buy|sell QTY SYMBOL at PRICE|market [day|gtc|ioc|fok]`,
    /// or `cancel CLORDID buy|sell QTY SYMBOL`
    #[arg(required = true, allow_negative_numbers = true)]
    message: Vec<String>,
    /// How long to stay logged on after the reply, for fills and other reports
    #[arg(long, value_name = "SECONDS", default_value = "0.5", value_parser = seconds)]
    wait: Duration,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: ConnectionArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let are_fields = self.message.iter().all(|word| word.contains('='));
        let text = self.message.join(if are_fields { "|" } else { " " });
        let draft: Draft = text.parse().map_err(Failure::usage)?;
        let remote = self.connection.remote(None)?;
        let Some((gateway, [login])) =
            remote.as_ref().map(|Remote { gateway, logins, .. }| (gateway, logins.as_slice()))
        else {
            return Err(Failure::usage("give one --comp-id"));
        };
        let mut printed = Ok(());
        let mut show = |message: &NamedMessage| {
            if !self.json && printed.is_ok() {
                printed = output::stream(|out| write!(out, "{message}"));
            }
        };
        let transcript = send::run(gateway, login, &draft, self.wait, &mut show)?;
        if self.json { output::json(&transcript) } else { printed }?;
        transcript.failure.map_or(Ok(()), |failure| Err(Failure::new(failure)))
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("it must be from 0 to 86400")
}
