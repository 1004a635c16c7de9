mod linkups;
pub(super) mod values;

use std::path::PathBuf;

use serde_json::json;
use varco_config::Config;

use crate::output::{self, Failure, Outcome};

/// Report every fault in a config and the files that it names
///
/// Exits with 0 if the gateway could start: warnings do not count.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The gateway.toml to check
    config: PathBuf,
    /// Also print the sessions, instruments and positions as they were read
    #[arg(long)]
    show: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let loaded = varco_config::load(&self.config).map(|mut config| {
            config.warnings.extend(config.obligation_warnings(&self.config));
            config
        });
        match (loaded, self.json) {
            (Ok(config), true) => self.print_json(&config),
            (Ok(config), false) => self.print_text(&config),
            (Err(faults), true) => {
                output::json(&json!({ "ok": false, "faults": serde_json::to_value(faults)? }))?;
                Err(Failure::check_failed())
            }
            (Err(faults), false) => Err(Failure::faults(faults)),
        }
    }

    fn print_json(&self, config: &Config) -> Outcome {
        let mut result = json!({
            "ok": true,
            "faults": serde_json::to_value(&config.warnings)?,
            "rulebook": config.catalog.rulebook().name(),
            "instruments": config.catalog.len(),
            "members": config.settings.members.len(),
            "upstreams": config.settings.upstreams.len(),
            "linkups": serde_json::to_value(linkups::of(&config.settings))?,
        });
        if self.show {
            result["values"] = values::of(config).map(values::Entry::into_json).collect();
        }
        output::json(&result)
    }

    fn print_text(&self, config: &Config) -> Outcome {
        config.warnings.iter().for_each(output::note);
        output::stream(|out| {
            if self.show {
                values::of(config).try_for_each(|entry| writeln!(out, "{entry}"))?;
            }
            linkups::of(&config.settings)
                .iter()
                .try_for_each(|linkup| writeln!(out, "{linkup}"))?;
            writeln!(
                out,
                "ok: {} under {}, {}, {}",
                count(config.catalog.len(), "instrument"),
                config.catalog.rulebook().name(),
                count(config.settings.members.len(), "member"),
                count(config.settings.upstreams.len(), "upstream"),
            )
        })
    }
}

fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
