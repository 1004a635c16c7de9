//! Each firm's allowances, and how its members share them.

use std::fmt;

use serde::Serialize;
use varco_config::Settings;
use varco_validator::Source;

use crate::commands::rules::cite;

#[derive(Serialize)]
pub(super) struct Allowance<'a> {
    firm: &'a str,
    linkup: &'a str,
    market: &'a str,
    granted: u32,
    bought: u32,
    allowance: u32,
    free: u32,
    shares: Vec<Share<'a>>,
    source: &'a Source,
}

#[derive(Serialize)]
struct Share<'a> {
    comp_id: &'a str,
    tps: u32,
}

pub(super) fn list(settings: &Settings) -> Vec<Allowance<'_>> {
    let linkups = settings
        .firms
        .iter()
        .flat_map(|firm| firm.linkups.iter().map(move |linkup| (firm, linkup)));
    let allowances = linkups.map(|(firm, linkup)| {
        let members = settings
            .members
            .iter()
            .filter(|member| member.firm == firm.name && member.draws_on(linkup));
        let shares: Vec<_> =
            members.map(|member| Share { comp_id: &member.comp_id, tps: member.tps }).collect();
        Allowance {
            firm: &firm.name,
            linkup: &linkup.name,
            market: &linkup.market,
            granted: linkup.grant.tps,
            bought: linkup.bought,
            allowance: linkup.allowance(),
            free: shares
                .iter()
                .fold(linkup.allowance(), |free, share| free.saturating_sub(share.tps)),
            shares,
            source: &linkup.grant.source,
        }
    });
    allowances.collect()
}

impl fmt::Display for Allowance<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { firm, linkup, market, granted, bought, allowance, free, .. } = self;
        write!(f, "{firm}'s linkup {linkup}: {allowance} tps on {market}, ")?;
        write!(f, "{granted} granted ({}) and {bought} bought\n  ", cite(self.source))?;
        self.shares.iter().try_for_each(|Share { comp_id, tps }| write!(f, "{comp_id} {tps}, "))?;
        write!(f, "{free} free")
    }
}
