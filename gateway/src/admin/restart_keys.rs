//! The config keys that only a restart can change.

use std::mem;

use varco_config::{Cluster, Settings, Upstream};

/// Gives those keys in `new` their running values, and names the ones that differed.
pub(super) fn restore(new: &mut Settings, running: &Settings) -> Vec<&'static str> {
    let keys = [
        ("comp_id", restore_value(&mut new.comp_id, &running.comp_id)),
        ("listen", restore_value(&mut new.listen, &running.listen)),
        ("data_dir", restore_value(&mut new.data_dir, &running.data_dir)),
        ("busy_poll", restore_value(&mut new.busy_poll, &running.busy_poll)),
        ("keep_warm", restore_value(&mut new.keep_warm, &running.keep_warm)),
        ("durability", restore_value(&mut new.durability, &running.durability)),
        ("retention_days", restore_value(&mut new.retention, &running.retention)),
        ("upstream", restore_upstreams(new, running)),
        ("admin", restore_admin_listener(new, running)),
        ("cluster", restore_cluster(new, running)),
    ];
    keys.into_iter().filter(|(_, differed)| *differed).map(|(key, _)| key).collect()
}

/// Returns whether it differed, as do the functions below.
fn restore_value<T: Clone + PartialEq>(new: &mut T, running: &T) -> bool {
    let differed = new != running;
    new.clone_from(running);
    differed
}

fn restore_upstreams(new: &mut Settings, running: &Settings) -> bool {
    // TLS settings and dictionaries cannot be compared, so only their presence is.
    fn comparable(upstream: &Upstream) -> String {
        let mut rest = upstream.clone();
        let has_tls = rest.tls.take().is_some();
        let has_dictionary = rest.dictionary.take().is_some();
        format!("{rest:?} {has_tls} {has_dictionary}")
    }
    let loaded = mem::replace(&mut new.upstreams, running.upstreams.clone());
    loaded.iter().map(comparable).ne(running.upstreams.iter().map(comparable))
}

/// Tokens and certificates may change, but not where it listens nor whether it has TLS.
fn restore_admin_listener(new: &mut Settings, running: &Settings) -> bool {
    let listener = |settings: &Settings| {
        settings.admin.as_ref().map(|admin| (admin.listen, admin.tls.is_some()))
    };
    if listener(new) == listener(running) {
        return false;
    }
    let loaded = mem::replace(&mut new.admin, running.admin.clone());
    if let (Some(restored), Some(loaded)) = (&mut new.admin, loaded) {
        restored.tokens = loaded.tokens;
    }
    true
}

fn restore_cluster(new: &mut Settings, running: &Settings) -> bool {
    let comparable =
        |cluster: Cluster| (cluster.name, cluster.node, cluster.nats, cluster.replicas);
    let loaded = mem::replace(&mut new.cluster, running.cluster.clone());
    loaded.map(comparable) != running.cluster.clone().map(comparable)
}
