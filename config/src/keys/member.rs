//! `[[member]]`.

use std::net::IpAddr;

use ipnet::IpNet;
use varco_validator::{Quantity, Value as Euros};

use super::{
    Scope, defaults,
    identity::{self, exactly_one},
    tls,
};
use crate::{
    Credential, Member, OverQuota, Role, Upstream,
    document::{
        Table,
        value::{self, Value},
    },
    password,
    spelling::quote,
};

/// The valid members, and the firm of every member, valid or not.
pub(super) fn read_all(
    top: &Table,
    scope: &Scope,
    upstreams: &[Upstream],
) -> (Vec<Member>, Vec<String>) {
    if !top.has("member") || top.is_empty_list("member") {
        top.warn("member", "there is no [[member]], so nobody can log on");
    }
    let mut firms = Vec::new();
    let mut places = 1..;
    let members = top.tables("member", |table| {
        let member = read(table, scope, places.next()?, &mut firms)?;
        defaults::warn_of_missing(table, &member, upstreams);
        Some(member)
    });
    (members, firms)
}

fn read(table: &Table, scope: &Scope, place: usize, firms: &mut Vec<String>) -> Option<Member> {
    let comp_id = comp_id(table, scope);
    let firm = table.required("firm", identity::name);
    if let Some(firm) = &firm {
        firms.push(firm.clone());
    }
    let version = table.required("fix", identity::version);
    let quota_and_role = quota_and_role(table, scope);
    let linkup = table.optional("linkup", identity::name);
    let credential = credential(table, scope);
    let allow_from = table.list("allow_from", network);
    let certificate_name = table.optional("certificate_name", tls::name);
    let reset_on_logon = table.optional("reset_on_logon", value::boolean);
    let cancel_on_disconnect = table.optional("cancel_on_disconnect", value::boolean);
    let cancel_on_logout = table.optional("cancel_on_logout", value::boolean);
    let modes = [("reject", OverQuota::Reject), ("queue", OverQuota::Queue)];
    let over_quota = table.optional("over_quota", value::one_of(&modes));
    let exempt_cancels = table.optional("exempt_cancels", value::boolean);
    let send_session_status = table.optional("send_session_status", value::boolean);
    let markets = table.list("markets", |value| scope.market(value));
    let max_qty = table.optional("max_qty", value::amount(Quantity::from_decimal));
    let max_value = table.optional("max_value", value::amount(Euros::from_decimal));
    let dictionary = table.optional("dictionary", |value| scope.dictionaries.read(value, version));
    let defaults = table.table("defaults", |table| Some(defaults::read(table)));
    if table.is_empty_list("markets") {
        table.error("markets", "the list is empty: remove the key to allow every market");
    }
    if table.is_empty_list("allow_from") {
        table.error("allow_from", "the list is empty: remove the key to allow every address");
    }
    if certificate_name.is_some() && !scope.verifies_clients {
        table.error("certificate_name", "it needs `client_ca` in [tls] to verify the certificate");
    }
    let (tps, role) = quota_and_role?;
    Some(Member {
        comp_id: comp_id?,
        firm: firm?,
        version: version?,
        tps,
        role,
        credential: credential?,
        allow_from,
        certificate_name,
        reset_on_logon: reset_on_logon.unwrap_or(false),
        cancel_on_disconnect: cancel_on_disconnect.unwrap_or(false),
        cancel_on_logout: cancel_on_logout.unwrap_or(false),
        over_quota: over_quota.unwrap_or(OverQuota::Reject),
        exempt_cancels: exempt_cancels.unwrap_or(false),
        send_session_status: send_session_status.unwrap_or(false),
        markets,
        max_qty,
        max_value,
        dictionary,
        linkup,
        defaults: defaults.unwrap_or_default(),
        place,
    })
}

/// It must not be the gateway's, another member's, or an upstream's name.
fn comp_id(table: &Table, scope: &Scope) -> Option<String> {
    let comp_id = table.required("comp_id", identity::name)?;
    let claimed = match scope.comp_id {
        Some(gateways) if gateways == comp_id => Err(scope.comp_id_line),
        _ => scope.session_names.claim(table, "comp_id", &comp_id),
    };
    if let Err(line) = claimed {
        table.error(
            "comp_id",
            format_args!("duplicate CompID {comp_id}, already used on line {line}"),
        );
    }
    Some(comp_id)
}

fn quota_and_role(table: &Table, scope: &Scope) -> Option<(u32, Role)> {
    exactly_one(table, &["tier", "tps"]);
    let role = table.optional("role", role);
    let tps = table.optional("tps", identity::tps);
    let tier = table.optional("tier", |value| {
        let name = value.str()?;
        let Some(rulebook) = scope.rulebook else { return Ok(None) };
        rulebook.tier(name).map(Some).ok_or_else(|| {
            let tiers: Vec<_> = rulebook.tier_names().collect();
            format!("{} is not a tier of the rulebook, which has {}", quote(name), tiers.join(", "))
        })
    });
    match tier.flatten() {
        Some(tier) if tier.supervisor => {
            if role.is_some() {
                table.error("role", "a member on a supervisor's tier takes no role");
            }
            Some((tier.tps, Role::Supervisor))
        }
        tier => Some((tier.map(|tier| tier.tps).or(tps)?, role.unwrap_or(Role::Trader))),
    }
}

fn role(value: Value) -> Result<Role, String> {
    if value.str()?.eq_ignore_ascii_case("supervisor") {
        return Err("a supervisor is known by its tier: set tier = \"supervisor\"".to_owned());
    }
    let roles = [("trader", Role::Trader), ("liquidity-provider", Role::LiquidityProvider)];
    value::one_of(&roles)(value)
}

/// No error here quotes the value, in case it is the password itself.
fn credential(table: &Table, scope: &Scope) -> Option<Credential> {
    exactly_one(table, &["password_env", "password_hash", "auth"]);
    let password = table.optional("password_env", |value| scope.secrets.password(value));
    let hash = table.optional("password_hash", |value| {
        password::check_hash(value.str()?).and(value.str()).map(str::to_owned)
    });
    let none = table.optional("auth", |value| match value.str()?.eq_ignore_ascii_case("none") {
        true => Ok(Credential::None),
        false => Err("its only value is \"none\"; for a password, use `password_env` or \
                      `password_hash`"
            .to_owned()),
    });
    let exposed = scope.listen.filter(|listen| !listen.ip().to_canonical().is_loopback());
    if let Some(listen) = exposed.filter(|_| none.is_some() && !table.has("certificate_name")) {
        table.warn(
            "auth",
            format_args!("\"none\" asks for no password, and {listen} is not loopback"),
        );
    }
    password.map(Credential::Password).or(hash.map(Credential::Hash)).or(none)
}

fn network(value: Value) -> Result<IpNet, String> {
    let text = value.str()?;
    let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
    network.map_err(|_| {
        format!("{} is not an IP address or a network such as \"10.1.0.0/16\"", quote(text))
    })
}
