//! Compares the configs of one deployment.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use crate::{Dialect, Fault, Settings, Upstream};

/// The conflicts between several gateways, each given with the path of its config.
///
/// Clusters share nothing, so a firm in two would have its limits twice. Gateways of one cluster
/// take over from each other, so they must have the same sessions.
pub fn overlaps(gateways: &[(&Path, &Settings)]) -> Vec<Fault> {
    let mut faults = Vec::new();
    let mut owners = BTreeMap::new();
    for (place, &(path, settings)) in gateways.iter().enumerate() {
        let name = cluster_of(settings);
        let is_peer = |(_, other): &&(_, &Settings)| name.is_some() && cluster_of(other) == name;
        if let Some(&(first_path, first)) = gateways[..place].iter().find(is_peer) {
            let [ours, theirs] = [settings, first].map(sessions);
            faults.extend(ours.symmetric_difference(&theirs).map(|session| {
                let [has, lacks] =
                    if ours.contains(session) { [path, first_path] } else { [first_path, path] };
                let has = has.display();
                let name = name.unwrap_or_default();
                Fault::error(
                    lacks,
                    None,
                    format!("it lacks {session}, which {has} has in the cluster {name}"),
                )
            }));
            continue;
        }
        let members = || settings.members.iter();
        let firms = members().map(|member| ("firm", &member.firm));
        let parties: BTreeSet<_> =
            firms.chain(members().map(|member| ("CompID", &member.comp_id))).collect();
        for party @ (kind, name) in parties {
            let (first, first_path) = *owners.entry(party).or_insert((place, path));
            if first != place {
                let other = first_path.display();
                let message =
                    format!("the {kind} {name} is also in {other}, which is another cluster");
                faults.push(Fault::error(path, None, message));
            }
        }
    }
    faults
}

fn cluster_of(settings: &Settings) -> Option<&str> {
    settings.cluster.as_ref().map(|cluster| cluster.name.as_str())
}

fn sessions(settings: &Settings) -> BTreeSet<String> {
    let members = settings.members.iter().map(|member| {
        format!("the member {} of {} on FIX {}", member.comp_id, member.firm, member.version)
    });
    let upstreams = settings.upstreams.iter().map(|upstream| {
        let Upstream { name, sender_comp_id, comp_id, dialect, .. } = upstream;
        let mut session = format!("the session from {sender_comp_id} to {comp_id}");
        if name != comp_id {
            session += &format!(" named {name}");
        }
        if *dialect != Dialect::Standard {
            session += &format!(" in the {dialect} dialect");
        }
        session
    });
    members.chain(upstreams).chain([format!("the comp_id {}", settings.comp_id)]).collect()
}
