//! The suite against a Varco of its own.

use std::{panic, path::Path, thread, time::Duration};

use varco_fix::Version;
use varco_validator::Price;

use super::{Discovery, Error, Plan, Progress, Report, Tier, run_tier};
use crate::{
    StartError,
    local::{ChildProcess, Quota, Setup, TITLE, symbol},
};

/// Enough that no scenario waits for an earlier one's throttling to be forgotten.
const MEMBERS_PER_TIER: usize = 12;
/// Tiers start this far apart, so that their bursts seldom meet.
const STAGGER: Duration = Duration::from_millis(230);
const BID: Price = Price::from_raw(99 * Price::ONE.raw());

pub(super) fn run(
    varco: &Path,
    version: Version,
    tiers: &[Tier],
    progress: &(dyn Fn(Progress<'_>) + Sync),
) -> Result<Report, Error> {
    let mut setup = Setup::new(version);
    let plans: Vec<Plan> =
        (1..).zip(tiers).map(|(n, tier)| add_members(&mut setup, n, tier)).collect();
    let local = ChildProcess::varco(varco, &setup)?;
    let gateway = setup.gateway(local.address()?, local.path()).map_err(StartError::from)?;
    let mut report = Report::start(TITLE.to_owned(), version);
    thread::scope(|scope| {
        let start = |plan| {
            let gateway = &gateway;
            let running = scope.spawn(move || run_tier(gateway, plan, progress));
            thread::sleep(STAGGER);
            running
        };
        for running in plans.iter().map(start).collect::<Vec<_>>() {
            report.add(running.join().unwrap_or_else(|cause| panic::resume_unwind(cause))?);
        }
        Ok(report)
    })
}

pub(super) fn discover(
    varco: &Path,
    version: Version,
    tier: &Tier,
    ceiling: u32,
    progress: &dyn Fn(&str),
) -> Result<Discovery, Error> {
    let mut setup = Setup::new(version);
    let mut plan = add_members(&mut setup, 1, tier);
    plan.tier.tps = ceiling;
    let local = ChildProcess::varco(varco, &setup)?;
    let gateway = setup.gateway(local.address()?, local.path()).map_err(StartError::from)?;
    let mut found = super::discover(&gateway, &plan, progress)?;
    found.gateway = TITLE.to_owned();
    Ok(found)
}

/// Each tier has a firm of its own, so no mass cancel reaches another tier's orders.
fn add_members(setup: &mut Setup, number: u32, tier: &Tier) -> Plan {
    let firm = format!("FIRM{number}");
    let quota = tier.name.as_deref().map_or(Quota::Tps(tier.tps), Quota::Tier);
    let traders = if tier.supervisor { Quota::Tps(tier.tps) } else { quota };
    let mut add = |name: &str, quota| setup.add_member(&format!("{firm}-{name}"), &firm, quota);
    let mut plan = Plan::new(tier.clone(), add("1", quota), &symbol(0), BID);
    plan.members.extend((2..=MEMBERS_PER_TIER).map(|n| add(&n.to_string(), quota)));
    plan.second = Some(add("SECOND", traders));
    plan.supervisor = Some(add("SUPERVISOR", Quota::Tier("supervisor")));
    plan.cancel_on_disconnect = Some(add("GUARDED", traders));
    setup.cancel_on_disconnect();
    plan
}
