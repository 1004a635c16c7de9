//! What `conform`, `load` and `bench` share: the gateway's flags, progress bars and report files.

use std::{
    env,
    fmt::Display,
    fs::{self, File},
    io,
    net::{SocketAddr, ToSocketAddrs},
    path::{Path, PathBuf},
    str::FromStr,
};

use comfy_table::{CellAlignment, Table, presets::ASCII_FULL_CONDENSED};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use varco_fix::Version;
use varco_loadtest::{Gateway, Login, Tls};

use crate::output::{Failure, Outcome};

#[derive(clap::Args)]
#[command(next_help_heading = "Gateway")]
pub(super) struct GatewayArgs {
    /// Where the gateway listens. Without it, a local Varco is started
    #[arg(long, value_name = "HOST:PORT", requires_all = ["comp_id", "symbol", "price"])]
    address: Option<String>,
    /// The gateway's CompID
    #[arg(long, value_name = "ID", default_value = "GATEWAY", requires = "address", value_parser = name)]
    target_comp_id: String,
    /// The FIX version: 4.2, 4.4 or 5.0SP2
    #[arg(long, value_name = "VERSION", default_value = "4.4")]
    pub(super) fix: Version,
    /// Connect over TLS, trusting the authorities in this PEM file
    #[arg(long, value_name = "FILE", requires = "address")]
    tls_ca: Option<PathBuf>,
    /// The name that the gateway's certificate must have [default: the address's host]
    #[arg(long, value_name = "NAME", requires = "tls_ca")]
    tls_name: Option<String>,
    /// The members' client certificate, in PEM
    #[arg(long, value_name = "FILE", requires_all = ["tls_ca", "tls_key"])]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

impl GatewayArgs {
    /// `None` if a local gateway is to be started.
    pub(super) fn remote(&self) -> Result<Option<Gateway>, Failure> {
        let Some(address) = &self.address else { return Ok(None) };
        let mut gateway = Gateway::new(resolve(address)?, &self.target_comp_id, self.fix);
        if let Some(ca) = &self.tls_ca {
            let host =
                address.rsplit_once(':').map_or("", |(host, _)| host.trim_matches(['[', ']']));
            let identity = self.tls_cert.as_deref().zip(self.tls_key.as_deref());
            gateway.tls = Some(Tls::load(ca, self.tls_name.as_deref().unwrap_or(host), identity)?);
        }
        Ok(Some(gateway))
    }
}

/// `localhost` may name IPv6 first, where few gateways listen.
fn resolve(address: &str) -> Result<SocketAddr, Failure> {
    let fault =
        |cause: &dyn Display| Failure::usage(format_args!("--address {address:?}: {cause}"));
    let found = address.to_socket_addrs().map_err(|error| match error.kind() {
        io::ErrorKind::InvalidInput => fault(&"write it as HOST:PORT"),
        _ => fault(&error),
    })?;
    found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| fault(&"the host has no address"))
}

/// A CompID or a symbol.
pub(super) fn name(text: &str) -> Result<String, &'static str> {
    let usable = !text.trim().is_empty() && !text.contains(char::is_control);
    usable.then(|| text.to_owned()).ok_or("it is empty, or holds a control character")
}

/// A price or a quantity.
pub(super) fn positive<T: FromStr<Err: Display> + Default + Ord>(text: &str) -> Result<T, String> {
    let amount: T = text.parse().map_err(|error: T::Err| error.to_string())?;
    if amount > T::default() { Ok(amount) } else { Err("it must be above zero".into()) }
}

/// The password comes from the environment, since arguments show in the list of processes.
pub(super) fn login(comp_id: &str, password_env: Option<&str>) -> Result<Login, Failure> {
    let Some(variable) = password_env else { return Ok(Login::new(comp_id, None)) };
    let fault = match env::var(variable) {
        Ok(password) if password.is_empty() => "is empty",
        Ok(password) if password.contains(char::is_control) => "holds a control character",
        Ok(password) => return Ok(Login::new(comp_id, Some(&password))),
        Err(env::VarError::NotPresent) => "is not set",
        Err(env::VarError::NotUnicode(_)) => "is not UTF-8",
    };
    Err(Failure::usage(format_args!("{comp_id}'s password variable, {variable:?}, {fault}")))
}

/// `password_envs` has one variable for all the CompIDs, or one for each.
pub(super) fn logins(comp_ids: &[String], password_envs: &[String]) -> Result<Vec<Login>, Failure> {
    if password_envs.len() > 1 && password_envs.len() != comp_ids.len() {
        return Err(Failure::usage("give --password-env once, or once for each --comp-id"));
    }
    let variable = |index| password_envs.get(index).or(password_envs.first()).map(String::as_str);
    comp_ids.iter().enumerate().map(|(index, comp_id)| login(comp_id, variable(index))).collect()
}

/// A gateway takes one connection for each CompID.
pub(super) fn require_distinct<'a>(comp_ids: impl IntoIterator<Item = &'a String>) -> Outcome {
    let mut seen = std::collections::HashSet::new();
    match comp_ids.into_iter().find(|comp_id| !seen.insert(*comp_id)) {
        Some(twice) => Err(Failure::usage(format_args!("the CompID {twice} is given twice"))),
        None => Ok(()),
    }
}

pub(super) fn this_program() -> Result<PathBuf, Failure> {
    env::current_exe().map_err(|error| Failure::new(format_args!("cannot find varco: {error}")))
}

/// On standard error, if that is a terminal. It vanishes when dropped.
pub(super) fn progress_bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("[{bar:30}] {pos}/{len} {elapsed} {wide_msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// `figures` are the columns to align right.
pub(super) fn table(
    header: &[&str],
    figures: impl IntoIterator<Item = usize>,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> Table {
    let mut table = Table::new();
    table.load_style(ASCII_FULL_CONDENSED).set_header(header).add_rows(rows);
    for index in figures {
        if let Some(column) = table.column_mut(index) {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table
}

/// Fails before a long run rather than after it. It leaves an earlier report as it is.
pub(super) fn require_writable(path: &Path) -> Outcome {
    let is_new = fs::symlink_metadata(path).is_err();
    File::options().append(true).create(true).open(path).map_err(cannot_write(path))?;
    if is_new { fs::remove_file(path).map_err(cannot_write(path)) } else { Ok(()) }
}

pub(super) fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Failure {
    move |error| Failure::new(format_args!("cannot write {}: {error}", path.display()))
}
