//! `[[firm.linkup]]`, and the members' shares of each.

use std::collections::HashMap;

use varco_validator::{Grant, ProviderRole};

use crate::{
    Firm, Linkup, Member, Role,
    document::{Table, value},
    keys::{Scope, identity},
    spelling::{self, quote},
};

/// A firm's linkups, unless one has a fault.
pub(super) fn read_all(firm: &Table, scope: &Scope) -> Option<Vec<Linkup>> {
    let mut linkups = Vec::new();
    let mut is_valid = true;
    firm.tables("linkup", |table| {
        match read(table, scope) {
            Some(linkup) if check_unique(table, &linkup, &linkups) => linkups.push(linkup),
            _ => is_valid = false,
        }
        Some(())
    });
    is_valid.then_some(linkups)
}

fn read(table: &Table, scope: &Scope) -> Option<Linkup> {
    let name = table.optional("name", identity::name);
    let market = table.required("market", |value| scope.market(value));
    let role = table.optional("role", |value| value.str()?.parse());
    let group = table.optional("group", |value| value.str().map(str::to_owned));
    identity::exactly_one(table, &["instruments", "underlyings"]);
    let [instruments, underlyings] = ["instruments", "underlyings"]
        .map(|key| table.optional(key, value::integer(1..=1_000_000)));
    let role = if table.has("role") { role } else { Some(ProviderRole::SPECIALIST) };

    let grant = || {
        let market = market.as_deref()?;
        let count = instruments.or(underlyings)?;
        let grant = scope.rulebook?.grant(market, role?, group.as_deref(), count);
        grant.map_err(|problem| table.error("market", problem)).ok()
    };
    let grant = grant();
    let mut are_extras_valid = true;
    let bought = table.list("bought", |value| {
        let Some(Grant { extras, .. }) = &grant else { return Ok(0) };
        let extras: Vec<_> = extras.iter().map(|(name, tps)| (name.as_str(), *tps)).collect();
        value::one_of(&extras)(value).inspect_err(|_| are_extras_valid = false)
    });
    let market = market?;
    let bought = bought.into_iter().fold(0, u32::saturating_add);
    let name = name.unwrap_or_else(|| market.clone());
    Some(Linkup { name, market, grant: grant.filter(|_| are_extras_valid)?, bought })
}

/// Records an error and returns false if `linkup` repeats an earlier one.
fn check_unique(table: &Table, linkup: &Linkup, earlier: &[Linkup]) -> bool {
    let Linkup { name, market, grant, .. } = linkup;
    if earlier.iter().any(|other| other.market == *market && other.grant.is_same_entitlement(grant))
    {
        table.error("market", format_args!("the firm has this linkup on {market} already: declare it once, with all its instruments"));
    } else if earlier.iter().any(|other| other.name.eq_ignore_ascii_case(name)) {
        table.error(
            "name",
            format_args!("the firm has another linkup called {}: give each its own", quote(name)),
        );
    } else {
        return true;
    }
    false
}

/// Refuses each member whose share its linkup does not allow. It skips the `faulty` firms.
pub(super) fn check_shares(top: &Table, members: &[Member], firms: &[Firm], faulty: &[String]) {
    let mut sharing = members.iter().filter(|member| member.linkup.is_some()).peekable();
    let mut place = 0;
    let mut shared = HashMap::new();
    if sharing.peek().is_none() {
        return;
    }
    // Goes through the [[member]] list again, so that each fault gets its member's line.
    top.list("member", |_| {
        place += 1;
        let member = sharing.next_if(|member| member.place == place);
        let Some(member) = member.filter(|member| !faulty.contains(&member.firm)) else {
            return Ok(());
        };
        let firm = firms.iter().find(|firm| firm.name == member.firm);
        let linkup = find(member, firm.map_or(&[], |firm| &firm.linkups))?;
        let total: &mut u64 = shared.entry((&member.firm, &linkup.name)).or_default();
        *total += u64::from(member.tps);
        check_share(member, linkup, *total)
    });
}

fn find<'a>(member: &Member, linkups: &'a [Linkup]) -> Result<&'a Linkup, String> {
    linkups.iter().find(|linkup| member.draws_on(linkup)).ok_or_else(|| {
        let name = member.linkup.as_deref().unwrap_or_default();
        let hint = match spelling::nearest(name, linkups.iter().map(|linkup| linkup.name.as_str()))
        {
            Some(near) => format!("did you mean {}?", quote(near)),
            None => "declare it in a [[firm.linkup]]".to_owned(),
        };
        let Member { comp_id, firm, .. } = member;
        format!("{comp_id} draws on the linkup {}, which {firm} does not have: {hint}", quote(name))
    })
}

fn check_share(member: &Member, linkup: &Linkup, total: u64) -> Result<(), String> {
    let Member { comp_id, tps, .. } = member;
    let Linkup { grant, bought, .. } = linkup;
    let name = quote(&linkup.name);
    let allowance = linkup.allowance();
    if member.role == Role::Supervisor {
        Err(format!("{comp_id} is a supervisor, whose tier is its own: remove `linkup`"))
    } else if !grant.admits_share(*tps) {
        let amounts = grant.amounts.iter().map(u32::to_string);
        let multiples = grant.multiples.iter().map(|step| format!("a multiple of {step}"));
        let allowed = amounts.chain(multiples).collect::<Vec<_>>().join(", ");
        Err(format!(
            "{comp_id} cannot have {tps} tps of the linkup {name}: a share is one of {allowed}"
        ))
    } else if total > allowance.into() {
        Err(format!(
            "{comp_id}'s {tps} tps bring the shares of the linkup {name} to {total}, above its {allowance} ({} granted, {bought} bought)",
            grant.tps
        ))
    } else {
        Ok(())
    }
}
