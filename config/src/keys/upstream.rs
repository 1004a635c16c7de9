//! `[[upstream]]`.

use std::{collections::HashMap, net::SocketAddr, time::Duration};

use rustls::pki_types::DnsName;
use varco_fix::{Tag, Version, tag};

use super::{Scope, dialect, identity, schedule, tls};
use crate::{
    Dialect, Endpoint, Upstream,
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
    let comp_id = table.required("comp_id", identity::name);
    let name = name(table, scope, comp_id.as_deref());
    let sender_comp_id = table.optional("sender_comp_id", identity::name);
    let dialect = dialect::read(table);
    let simulator = table.optional("simulator", value::boolean).unwrap_or(false);
    let endpoint = endpoint(table, dialect, simulator);
    let version = match dialect {
        Dialect::Standard if simulator => {
            table.optional("fix", identity::version).or(Some(Version::Fix44))
        }
        Dialect::Standard => table.required("fix", identity::version),
        other => Some(dialect::version(table, other)),
    };
    // One that is at fault has its error already. It is kept, so that the rest is checked too.
    let sender_comp_id = sender_comp_id.as_deref().or(scope.comp_id);
    let mut upstream = Upstream::new(
        comp_id.as_deref().unwrap_or_default(),
        sender_comp_id.unwrap_or_default(),
        endpoint.unwrap_or(Endpoint::Addresses(Vec::new())),
        version.unwrap_or(Version::Fix44),
    );
    upstream.name = name.unwrap_or_default();
    upstream.dialect = dialect;
    upstream.markets = markets(table, scope, routes);
    read_logon(table, scope, &mut upstream);
    read_trading(table, &mut upstream);
    upstream.tls = table.table("tls", |table| tls::client(table, scope.secrets));
    upstream.dictionary =
        table.optional("dictionary", |value| scope.dictionaries.read(value, version));
    comp_id.map(|_| upstream)
}

/// `name`, or else the venue's CompID.
fn name(table: &Table, scope: &Scope, comp_id: Option<&str>) -> Option<String> {
    let given = table.optional("name", identity::name);
    let (key, name) = match &given {
        Some(name) => ("name", name.as_str()),
        None => ("comp_id", comp_id?),
    };
    if let Err(line) = scope.session_names.claim(table, key, name) {
        let advice = "give each upstream a `name` of its own";
        table.error(key, format_args!("duplicate {name}, already used on line {line}: {advice}"));
    }
    Some(name.to_owned())
}

fn read_logon(table: &Table, scope: &Scope, upstream: &mut Upstream) {
    let password = |key| table.optional(key, |value| scope.secrets.password(value));
    upstream.sender_sub_id = table.optional("sender_sub_id", identity::name);
    upstream.target_sub_id = table.optional("target_sub_id", identity::name);
    upstream.username = table.optional("username", identity::name);
    upstream.password = password("password_env");
    upstream.new_password = password("new_password_env");
    if table.has("new_password_env") && !table.has("password_env") {
        table.error(
            "new_password_env",
            "it needs `password_env`, for the password that it replaces",
        );
    }
    upstream.password_tag = table.optional("password_tag", password_tag);
    upstream.logon_fields =
        table.list("logon_fields", |value| logon_field(value, upstream.dialect));
    if let Some(seconds) = table.optional("heartbeat_s", value::integer(1..=3600)) {
        upstream.heartbeat = Duration::from_secs(seconds.into());
    }
    upstream.reset_on_logon = table.optional("reset_on_logon", value::boolean).unwrap_or(false);
    upstream.reset_weekly_on = table.optional("reset_weekly_on", schedule::weekday);
    if upstream.reset_on_logon && upstream.reset_weekly_on.is_some() {
        table.error("reset_weekly_on", "it does not go with `reset_on_logon = true`");
    }
    if let Some(most) = table.optional("max_resend_range", value::integer(0..=1_000_000_000)) {
        upstream.max_resend_range = Some(most).filter(|&most| most > 0);
    }
    match (upstream.dialect, &upstream.new_password) {
        (Dialect::Optiq, _) => upstream.optiq_access = dialect::optiq_access(table),
        (Dialect::Millennium, Some(new)) => {
            dialect::check_millennium_password(table, new, scope.secrets);
        }
        _ => {}
    }
}

fn read_trading(table: &Table, upstream: &mut Upstream) {
    let flag = |key, default| table.optional(key, value::boolean).unwrap_or(default);
    let dialect = upstream.dialect;
    upstream.tps = table.optional("tps", identity::tps);
    upstream.market_data = flag("market_data", false);
    upstream.on_behalf_of = flag("on_behalf_of", dialect != Dialect::Optiq);
    // A standard venue that is not told the member has nothing to keep members' quotes apart by.
    upstream.one_quote_per_session =
        flag("one_quote_per_session", dialect == Dialect::Standard && !upstream.on_behalf_of);
    upstream.drops_quotes_on_disconnect =
        flag("drops_quotes_on_disconnect", dialect == Dialect::Millennium);
}

fn password_tag(value: Value) -> Result<Tag, String> {
    let given = value::integer(0..=u32::MAX)(value)?;
    if matches!(given, tag::PASSWORD | tag::RAW_DATA) {
        return Ok(given);
    }
    Err(format!("{given} is not 554, Password, or 96, RawData"))
}

/// No error here quotes the text, in case it holds a secret.
fn logon_field(value: Value, dialect: Dialect) -> Result<(Tag, String), String> {
    let is_printable = |text: &str| text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    let field = value.str()?.split_once('=').and_then(|(tag, value)| {
        let tag: Tag = tag.parse().ok().filter(|&tag| tag > 0)?;
        (!value.is_empty() && is_printable(value)).then(|| (tag, value.to_owned()))
    });
    let (tag, value) = field
        .ok_or("expected a tag and a value in printable ASCII, such as \"9001=X\"".to_owned())?;
    let key = match tag {
        tag::SENDER_SUB_ID => "sender_sub_id",
        tag::TARGET_SUB_ID => "target_sub_id",
        tag::USERNAME => "username",
        tag::PASSWORD | tag::RAW_DATA | tag::RAW_DATA_LENGTH => "password_env",
        tag::NEW_PASSWORD => "new_password_env",
        tag::HEART_BT_INT => "heartbeat_s",
        tag::RESET_SEQ_NUM_FLAG => "reset_on_logon",
        21021 if dialect == Dialect::Optiq => "logical_access",
        21019 if dialect == Dialect::Optiq => "partition",
        tag::ENCRYPT_METHOD | tag::NEXT_EXPECTED_MSG_SEQ_NUM | tag::DEFAULT_APPL_VER_ID => {
            return Err(format!("the gateway sets tag {tag} itself"));
        }
        _ if !tag::is_body(tag) => {
            return Err(format!("tag {tag} is not a field of a Logon's body"));
        }
        _ => return Ok((tag, value)),
    };
    Err(format!("tag {tag} is set by `{key}`"))
}

fn endpoint(table: &Table, dialect: Dialect, simulator: bool) -> Option<Endpoint> {
    if simulator {
        for key in ["address", "backup_addresses", "tls"].into_iter().filter(|key| table.has(key)) {
            table.error(key, "it does not go with `simulator = true`: remove one of the two");
        }
        return Some(Endpoint::Simulator);
    }
    if !table.has("address") {
        let or_else = if dialect == Dialect::Standard { ", or `simulator = true`," } else { "" };
        table.missing(format_args!("`address`{or_else}"));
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
