//! The keys of gateway.toml, one module per table.

mod admin;
mod cluster;
mod defaults;
mod dialect;
mod dictionary;
mod firm;
mod identity;
mod member;
mod schedule;
mod sheet;
mod tls;
mod upstream;

use std::{net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use jiff::{Timestamp, civil::Date};
use rust_decimal::Decimal;
use varco_validator::{Context, Rulebook};

pub(crate) use self::identity::Secrets;
use self::{dictionary::Dictionaries, identity::SessionNames};
use crate::{
    Durability, Endpoint, Excess, Fault, Schedule, Settings, codes,
    document::{
        Table,
        value::{self, Value},
    },
    instruments, load_rulebook, positions,
    sheet::Sheet,
    spelling::quote,
};

pub(crate) const DEFAULT_EXCESS: Excess =
    Excess { tolerated_seconds: 5, within: Duration::from_secs(30) };

/// As much of gateway.toml as is valid, so that the files it names can be checked regardless.
pub(crate) struct Keys {
    pub(crate) settings: Option<Settings>,
    pub(crate) rulebook: Result<Arc<Rulebook>, Vec<Fault>>,
    pub(crate) context: Context,
    pub(crate) instruments: Option<Sheet>,
    pub(crate) positions: Option<Sheet>,
    pub(crate) firms: Vec<String>,
}

/// What a member's or an upstream's keys are checked against.
struct Scope<'a> {
    comp_id: Option<&'a str>,
    comp_id_line: usize,
    listen: Option<SocketAddr>,
    rulebook: Option<&'a Rulebook>,
    verifies_clients: bool,
    secrets: Secrets<'a>,
    session_names: SessionNames,
    dictionaries: Dictionaries,
}

impl Scope<'_> {
    /// A market's name as the rulebook spells it.
    fn market(&self, value: Value) -> Result<String, String> {
        let given = value.str()?;
        let Some(rulebook) = self.rulebook else { return Ok(given.to_uppercase()) };
        let found = rulebook.market_names().find(|name| name.eq_ignore_ascii_case(given));
        found.map(str::to_owned).ok_or_else(|| {
            let known = rulebook.market_names().collect::<Vec<_>>().join(", ");
            let market = quote(&given.to_uppercase());
            format!("{market} is not a market of the rulebook, which has {known}")
        })
    }
}

pub(crate) fn read(top: &Table, secrets: Secrets) -> Keys {
    let comp_id = top.required("comp_id", identity::name);
    let listen = top.required("listen", listen_address);
    let data_dir = top.optional("data_dir", folder).unwrap_or_else(|| top.folder().join("data"));
    let trading_date = top.optional("trading_date", value::date);
    let busy_poll = top.optional("busy_poll", value::boolean).unwrap_or(false);
    let keep_warm = top.optional("keep_warm", value::boolean);
    if keep_warm == Some(true) && !busy_poll {
        top.warn("keep_warm", "it has no effect without `busy_poll = true`");
    }
    let durability = durability(top);
    let stale_after_s = top.optional("stale_after_s", value::integer(1..=86_400)).unwrap_or(30);
    let max_open_orders = top.optional("max_open_orders", value::integer(1..=1_000_000_000));
    let retention_days = top.optional("retention_days", value::integer(0..=36_500)).unwrap_or(30);
    let excess = top.table("throttle", |table| Some(excess(table))).unwrap_or(DEFAULT_EXCESS);
    let schedule = top.table("schedule", |table| Some(schedule::read(table)));
    let rulebook = rulebook(top);
    let admin = top.table("admin", |table| admin::read(table, listen, secrets));
    let cluster = top.table("cluster", |table| cluster::read(table, secrets));

    let mut verifies_clients = false;
    let tls = top.table("tls", |table| {
        verifies_clients = table.has("client_ca");
        tls::server(table, secrets)
    });
    let scope = Scope {
        comp_id: comp_id.as_deref(),
        comp_id_line: top.line_of("comp_id").unwrap_or_default(),
        listen,
        rulebook: rulebook.as_deref().ok(),
        verifies_clients,
        secrets,
        session_names: SessionNames::default(),
        dictionaries: Dictionaries::default(),
    };
    let upstreams = upstream::read_all(top, &scope);
    if cluster.is_some()
        && upstreams.iter().any(|upstream| upstream.endpoint == Endpoint::Simulator)
    {
        let why = "each gateway has a simulator of its own, so trading stops at a takeover";
        top.warn("cluster", format_args!("{why}: run `varco venue`, and give its `address`"));
    }
    let (members, firms) = member::read_all(top, &scope, &upstreams);
    let firm_limits = firm::read_all(top, &scope, &members, &firms);

    let context = context(top, trading_date, schedule.as_ref());
    let settings = comp_id.zip(listen).map(|(comp_id, listen)| Settings {
        comp_id,
        listen,
        data_dir,
        trading_date,
        busy_poll,
        keep_warm: keep_warm.unwrap_or(true),
        durability,
        tls,
        admin,
        cluster,
        schedule,
        upstreams,
        members,
        firms: firm_limits,
        excess,
        stale_after: Duration::from_secs(stale_after_s.into()),
        max_open_orders: max_open_orders.unwrap_or(2_000_000) as usize,
        retention: Duration::from_secs(u64::from(retention_days) * 86_400),
    });
    let instruments = top.required("instruments", value::readable_file);
    let instruments = sheet::read(top, "instrument_file", instruments, instruments::COLUMNS);
    let positions = top.optional("positions", value::readable_file);
    let positions = sheet::read(top, "position_file", positions, positions::COLUMNS);
    Keys { settings, rulebook, context, instruments, positions, firms }
}

fn excess(table: &Table) -> Excess {
    let tolerated = table.optional("tolerated_seconds", value::integer(0..=3600));
    let within_s = table.optional("within_s", value::integer(1..=3600));
    Excess {
        tolerated_seconds: tolerated.unwrap_or(DEFAULT_EXCESS.tolerated_seconds),
        within: within_s.map_or(DEFAULT_EXCESS.within, |s| Duration::from_secs(s.into())),
    }
}

fn rulebook(top: &Table) -> Result<Arc<Rulebook>, Vec<Fault>> {
    let name = |value: Value| value::path(value).and(value.str()).map(str::to_owned);
    let name = top.required("rulebook", name).ok_or_else(Vec::new)?;
    load_rulebook(&name, top.folder()).map(Arc::new).map_err(|faults| {
        // A rulebook that cannot be found is reported on this file's `rulebook` line.
        let is_not_found = |fault: &Fault| fault.line.is_none() && !fault.file.is_file();
        let (not_found, in_rulebook): (Vec<_>, _) = faults.into_iter().partition(is_not_found);
        for fault in not_found {
            top.error("rulebook", fault.message);
        }
        in_rulebook
    })
}

fn context(top: &Table, trading_date: Option<Date>, schedule: Option<&Schedule>) -> Context {
    let zone = schedule.map_or_else(schedule::rome, |schedule| schedule.time_zone.clone());
    let date = trading_date.unwrap_or_else(|| zone.to_datetime(Timestamp::now()).date());
    let holidays = schedule.map(|schedule| schedule.holidays.clone()).unwrap_or_default();
    let context = Context::new(date).with_holidays(holidays);
    let rates = top.map("fx", rate).into_iter();
    rates.fold(context, |context, (currency, rate)| context.with_rate(&currency, rate))
}

fn rate(currency: &str, value: Value) -> Result<(String, Decimal), String> {
    let code = codes::currency(currency)?;
    let rate = value::positive_decimal(value)?;
    if code != currency {
        Err(format!("write the currency in capitals: {code}"))
    } else if code == "EUR" && rate != Decimal::ONE {
        Err("rates are euros per unit, so EUR can only be 1".to_owned())
    } else {
        Ok((code, rate))
    }
}

fn listen_address(value: Value) -> Result<SocketAddr, String> {
    let text = value.literal()?;
    text.replacen("localhost:", "127.0.0.1:", 1).parse().map_err(|_| {
        format!("{} is not an IP address and a port, such as \"127.0.0.1:9880\"", quote(&text))
    })
}

fn folder(value: Value) -> Result<PathBuf, String> {
    let path = value::path(value)?;
    match path.ancestors().find(|ancestor| ancestor.is_file()) {
        Some(file) => Err(format!("{} is a file, not a folder", file.display())),
        None => Ok(path),
    }
}

fn durability(top: &Table) -> Durability {
    use Durability::{Cluster, Disk, Process};
    let choices = [("process", Process), ("disk", Disk), ("cluster", Cluster)];
    match (top.optional("durability", value::one_of(&choices)), top.has("cluster")) {
        (Some(Cluster), false) => top.error("durability", "\"cluster\" needs a [cluster] table"),
        (Some(Process | Disk), true) => top.error(
            "durability",
            "with [cluster] it must be \"cluster\", or a standby could lack orders that were sent",
        ),
        (given, is_clustered) => {
            return given.unwrap_or(if is_clustered { Cluster } else { Process });
        }
    }
    Process
}
