//! `[member.defaults]`.

use super::identity;
use crate::{
    AccountType, Capacity, Dialect, Member, OrderDefaults, PartyKind, Role, ShortCode, Upstream,
    document::{
        Table,
        value::{self, Value},
    },
    spelling::quote,
    upstream::route,
};

const CAPACITIES: [(&str, Capacity); 3] = [
    ("agency", Capacity::Agency),
    ("principal", Capacity::Principal),
    ("riskless-principal", Capacity::RisklessPrincipal),
];
const ACCOUNT_TYPES: [(&str, AccountType); 2] =
    [("client", AccountType::Client), ("house", AccountType::House)];
/// The first of each is the default.
const CLIENT_KINDS: [(&str, PartyKind); 2] =
    [("entity", PartyKind::Entity), ("person", PartyKind::Person)];
const DECIDER_KINDS: [(&str, PartyKind); 2] =
    [("person", PartyKind::Person), ("algorithm", PartyKind::Algorithm)];

pub(super) fn read(table: &Table) -> OrderDefaults {
    let none = ("none", ShortCode::NONE);
    let clients =
        [none, ("aggregated", ShortCode::AGGREGATED), ("pending", ShortCode::PENDING_ALLOCATION)];
    let party = |[key, kind_key]: [&'static str; 2], words: &[_], kinds: [(&str, PartyKind); 2]| {
        let kind = table.optional(kind_key, value::one_of(&kinds)).unwrap_or(kinds[0].1);
        Some(ShortCode { code: table.optional(key, |value| short_code(value, words))?, kind })
    };
    OrderDefaults {
        trader_group: table.optional("trader_group", trader_group),
        client: party(["client", "client_kind"], &clients, CLIENT_KINDS),
        investment_decision: party(
            ["investment_decision", "investment_decision_kind"],
            &[none],
            DECIDER_KINDS,
        ),
        execution_decision: party(
            ["execution_decision", "execution_decision_kind"],
            &[("client", ShortCode::THE_CLIENT)],
            DECIDER_KINDS,
        ),
        capacity: table.optional("capacity", value::one_of(&CAPACITIES)),
        account_type: table.optional("account_type", value::one_of(&ACCOUNT_TYPES)),
    }
}

/// It is no error, since the member may put the same on each order.
pub(super) fn warn_of_missing(table: &Table, member: &Member, upstreams: &[Upstream]) {
    let is_reached = |upstream: &&Upstream| {
        let is_its_route =
            |market: &String| route(upstreams, market).is_some_and(|to| to.name == upstream.name);
        member.role != Role::Supervisor
            && (member.markets.is_empty() || member.markets.iter().any(is_its_route))
    };
    let reached: Vec<_> = upstreams.iter().filter(is_reached).map(|to| to.dialect).collect();
    let Some(dialect) =
        [Dialect::Millennium, Dialect::Optiq].into_iter().find(|dialect| reached.contains(dialect))
    else {
        return;
    };
    let defaults = &member.defaults;
    let needs_all_parties = dialect == Dialect::Millennium;
    let keys = [
        ("trader_group", needs_all_parties && defaults.trader_group.is_none()),
        ("client", needs_all_parties && defaults.client.is_none()),
        ("investment_decision", needs_all_parties && defaults.investment_decision.is_none()),
        ("execution_decision", defaults.execution_decision.is_none()),
        ("capacity", defaults.capacity.is_none()),
        ("account_type", defaults.account_type.is_none()),
    ];
    let missing: Vec<_> = keys.iter().filter(|(_, lacks)| *lacks).map(|(key, _)| *key).collect();
    if !missing.is_empty() {
        let (name, missing) = (&member.comp_id, missing.join("`, `"));
        table.warn(
            "defaults",
            format_args!(
                "{name} has no `{missing}`, which the {dialect} dialect needs: its orders are \
                 refused unless they give their own"
            ),
        );
    }
}

fn trader_group(value: Value) -> Result<String, String> {
    let (name, most) = (identity::name(value)?, OrderDefaults::MAX_TRADER_GROUP_BYTES);
    if name.len() > most {
        return Err(format!("{} is longer than {most} characters", quote(&name)));
    }
    Ok(name)
}

/// A number from 4 up, or one of the reserved values that this party may have, by name or number.
fn short_code(value: Value, reserved: &[(&str, u32)]) -> Result<u32, String> {
    let text = value.literal()?;
    let named = reserved.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text));
    let is_allowed = |code: &u32| {
        *code > ShortCode::THE_CLIENT || reserved.iter().any(|(_, allowed)| allowed == code)
    };
    named.map(|(_, code)| *code).or(text.parse().ok().filter(is_allowed)).ok_or_else(|| {
        let names: Vec<_> = reserved.iter().map(|(name, _)| quote(name)).collect();
        format!(
            "{} is not a short code from 4 to {}, or {}",
            quote(&text),
            u32::MAX,
            names.join(", ")
        )
    })
}
