//! Loads gateway.toml and every file that it names.

use std::{env, path::Path};

use varco_validator::Catalog;

use crate::{
    Fault, Position, Settings,
    document::{self, OnSyntaxError},
    instruments::{InstrumentLoader, check_dialect_columns},
    keys::{self, Keys, Secrets},
    positions, text,
};

/// Everything that the gateway starts from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Sessions, addresses and hours.
    pub settings: Settings,
    /// The instruments, with their limits on `trading_date` or else today.
    pub catalog: Catalog,
    /// What firms hold at the start of the day.
    pub positions: Vec<Position>,
    /// Faults that do not stop the gateway.
    pub warnings: Vec<Fault>,
}

/// Loads a config, with passwords from the process's environment.
///
/// The error holds every fault found, warnings too.
pub fn load(path: &Path) -> Result<Config, Vec<Fault>> {
    load_with_env(path, |name| env::var(name).ok())
}

/// Like [`load`], with `environment` giving each variable's value.
pub fn load_with_env(
    path: &Path,
    environment: impl Fn(&str) -> Option<String>,
) -> Result<Config, Vec<Fault>> {
    load_with(path, Secrets::From(&environment))
}

/// Like [`load`], for a command that opens no session: no password variable or TLS file is read.
///
/// Never run a gateway on the result. Its passwords are random, and it has no TLS.
pub fn load_without_secrets(path: &Path) -> Result<Config, Vec<Fault>> {
    load_with(path, Secrets::Unread)
}

fn load_with(path: &Path, secrets: Secrets) -> Result<Config, Vec<Fault>> {
    let text = text::read(path).map_err(|fault| vec![fault])?;
    let (keys, mut faults) =
        document::read(path, &text, OnSyntaxError::SkipLine, |top| keys::read(top, secrets));
    let Some(Keys { settings, rulebook, context, instruments, positions, firms }) = keys else {
        return Err(faults);
    };
    // An upstream with a fault may be missing, and would seem to leave its markets without a route.
    let is_valid = !faults.iter().any(Fault::is_error);
    let upstreams = settings.as_ref().map_or(&[][..], |settings| &settings.upstreams);

    let catalog = match rulebook {
        Ok(rulebook) => Some(Catalog::new(rulebook, context)),
        Err(rulebook_faults) => {
            faults.extend(rulebook_faults);
            None
        }
    };
    let mut loader = InstrumentLoader::new(catalog);
    if let Some(sheet) = instruments {
        loader.read(&sheet, if is_valid { upstreams } else { &[] }, &mut faults);
        check_dialect_columns(&loader, &sheet, upstreams, &mut faults);
    }
    let positions = positions.map(|sheet| positions::read(&sheet, &firms, &loader, &mut faults));
    match (settings, loader.catalog) {
        (Some(settings), Some(catalog)) if !faults.iter().any(Fault::is_error) => Ok(Config {
            settings,
            catalog,
            positions: positions.unwrap_or_default(),
            warnings: faults,
        }),
        _ => Err(faults),
    }
}
