//! `[[upstream]]`.

use std::{collections::HashMap, net::SocketAddr, time::Duration};

use rustls::pki_types::DnsName;
use varco_fix::Version;

use super::{Scope, identity, tls};
use crate::{
    Endpoint, Upstream,
    document::{
        Table,
        value::{self, Value},
    },
    spelling::quote,
};

/// The line of the upstream that each market is routed to, and of the one for all other markets.
#[derive(Default)]
struct Routes {
    markets: HashMap<String, usize>,
    default: Option<usize>,
}

pub(super) fn read_all(top: &Table, scope: &Scope) -> Vec<Upstream> {
    if !top.has("upstream") || top.is_empty_list("upstream") {
        top.missing("[[upstream]]: give a venue's `address`, or `simulator = true`");
    }
    let mut routes = Routes::default();
    top.tables("upstream", |table| read(table, scope, &mut routes))
}

fn read(table: &Table, scope: &Scope, routes: &mut Routes) -> Option<Upstream> {
    let comp_id = scope.comp_ids.read_unique(table);
    let sender_comp_id = table.optional("sender_comp_id", identity::name);
    let simulator = table.optional("simulator", value::boolean).unwrap_or(false);
    let endpoint = endpoint(table, simulator);
    let version = match simulator {
        true => table.optional("fix", identity::version).or(Some(Version::Fix44)),
        false => table.required("fix", identity::version),
    };
    let markets = markets(table, scope, routes);
    let username = table.optional("username", identity::name);
    let password = table.optional("password_env", |value| scope.secrets.password(value));
    let heartbeat_s = table.optional("heartbeat_s", value::integer(1..=3600)).unwrap_or(30);
    let tps = table.optional("tps", identity::tps);
    let reset_on_logon = table.optional("reset_on_logon", value::boolean).unwrap_or(false);
    let market_data = table.optional("market_data", value::boolean).unwrap_or(false);
    let one_quote = table.optional("one_quote_per_session", value::boolean).unwrap_or(false);
    let tls = table.table("tls", |table| tls::client(table, scope.secrets));
    let dictionary = table.optional("dictionary", |value| scope.dictionaries.read(value, version));
    Some(Upstream {
        comp_id: comp_id?,
        sender_comp_id: sender_comp_id.or(scope.comp_id.map(str::to_owned))?,
        endpoint: endpoint?,
        version: version?,
        markets,
        username,
        password,
        heartbeat: Duration::from_secs(heartbeat_s.into()),
        tps,
        reset_on_logon,
        market_data,
        one_quote_per_session: one_quote,
        tls,
        dictionary,
    })
}

fn endpoint(table: &Table, simulator: bool) -> Option<Endpoint> {
    if simulator {
        for key in ["address", "backup_addresses", "tls"].into_iter().filter(|key| table.has(key)) {
            table.error(key, "it does not go with `simulator = true`: remove one of the two");
        }
        return Some(Endpoint::Simulator);
    }
    if !table.has("address") {
        table.missing("`address`, or `simulator = true`,");
    }
    let primary = table.optional("address", address);
    let backups = table.list("backup_addresses", address);
    Some(Endpoint::Addresses([vec![primary?], backups].concat()))
}

/// A name is not resolved here: the venue's DNS may be down when the gateway starts.
fn address(value: Value) -> Result<String, String> {
    let text = value.literal()?;
    let is_valid = text.rsplit_once(':').is_some_and(|(host, port)| {
        port.parse::<u16>().is_ok_and(|port| port != 0)
            && (text.parse::<SocketAddr>().is_ok() || DnsName::try_from(host).is_ok())
    });
    if !is_valid {
        return Err(format!(
            "{} is not a host and a port, such as \"10.0.0.5:9890\"",
            quote(&text)
        ));
    }
    Ok(text)
}

fn markets(table: &Table, scope: &Scope, routes: &mut Routes) -> Vec<String> {
    let line = table.line_of("markets").unwrap_or_default();
    if !table.has("markets") || table.is_empty_list("markets") {
        if let Some(first) = routes.default {
            table.missing(format_args!(
                "`markets` (only one upstream may go without, and the one on line {first} does)"
            ));
        }
        routes.default.get_or_insert(line);
    }
    table.list("markets", |value| {
        let market = scope.market(value)?;
        match routes.markets.insert(market.clone(), line) {
            Some(first) => Err(format!("{market} is already routed on line {first}")),
            None => Ok(market),
        }
    })
}
