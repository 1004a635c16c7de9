mod linkups;
pub(super) mod values;

use std::path::PathBuf;

use serde_json::json;
use varco_config::{Config, Fault};

use crate::output::{self, Failure, Outcome};

/// Report every fault in a config and the files that it names
///
/// Exits with 0 if the gateway could start: warnings do not count. Given several configs, it also
/// flags a firm or a CompID that is in two clusters, and gateways of one cluster that differ.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The gateway.toml to check, or those of a whole deployment
    #[arg(required = true, value_name = "CONFIG")]
    configs: Vec<PathBuf>,
    /// Also print the sessions, instruments and positions as they were read
    #[arg(long)]
    show: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        match (self.load(), self.json) {
            (Ok(configs), true) => output::json(&match &configs[..] {
                [config] => self.to_json(config)?,
                all => {
                    let each = all.iter().map(|config| self.to_json(config));
                    let warnings: Vec<_> = all.iter().flat_map(|config| &config.warnings).collect();
                    let each = each.collect::<Result<Vec<_>, _>>()?;
                    json!({ "ok": true, "faults": serde_json::to_value(warnings)?, "configs": each })
                }
            }),
            (Ok(configs), false) => configs.iter().try_for_each(|config| self.print_text(config)),
            (Err(faults), true) => {
                output::json(&json!({ "ok": false, "faults": serde_json::to_value(faults)? }))?;
                Err(Failure::check_failed())
            }
            (Err(faults), false) => Err(Failure::faults(faults)),
        }
    }

    fn load(&self) -> Result<Vec<Config>, Vec<Fault>> {
        let mut valid = Vec::new();
        let mut faults = Vec::new();
        for path in &self.configs {
            match varco_config::load(path) {
                Ok(mut config) => {
                    config.warnings.extend(config.obligation_warnings(path));
                    faults.extend_from_slice(&config.warnings);
                    valid.push((path.as_path(), config));
                }
                Err(its_faults) => faults.extend(its_faults),
            }
        }
        let gateways: Vec<_> =
            valid.iter().map(|(path, config)| (*path, &config.settings)).collect();
        faults.extend(varco_config::overlaps(&gateways));
        if faults.iter().any(Fault::is_error) {
            return Err(faults);
        }
        Ok(valid.into_iter().map(|(_, config)| config).collect())
    }

    fn to_json(&self, config: &Config) -> serde_json::Result<serde_json::Value> {
        let mut result = json!({
            "ok": true,
            "faults": serde_json::to_value(&config.warnings)?,
            "rulebook": config.catalog.rulebook().name(),
            "instruments": config.catalog.len(),
            "members": config.settings.members.len(),
            "upstreams": config.settings.upstreams.len(),
            "linkups": serde_json::to_value(linkups::list(&config.settings))?,
        });
        if self.show {
            result["values"] = values::list(config).map(values::Entry::into_json).collect();
        }
        Ok(result)
    }

    fn print_text(&self, config: &Config) -> Outcome {
        config.warnings.iter().for_each(output::note);
        output::stream(|out| {
            if self.show {
                values::list(config).try_for_each(|entry| writeln!(out, "{entry}"))?;
            }
            linkups::list(&config.settings)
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
