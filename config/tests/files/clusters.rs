//! `[cluster]`, and several configs together.

use varco_config::{Durability, overlaps};

use crate::support::ConfigDir;

/// `keys` start on line 17.
fn config_dir(name: &str, keys: &str) -> ConfigDir {
    ConfigDir::new().append(&format!("[cluster]\nname = '{name}'\n{keys}"))
}

fn overlaps_between(config_dirs: &[ConfigDir]) -> Vec<String> {
    let configs: Vec<_> = config_dirs.iter().map(ConfigDir::load).collect();
    let paths = ["a", "b", "c"].map(std::path::Path::new);
    let named: Vec<_> = paths.into_iter().zip(configs.iter().map(|it| &it.settings)).collect();
    overlaps(&named).iter().map(ToString::to_string).collect()
}

#[test]
fn a_cluster_has_three_replicas_and_waits_for_them() {
    let settings =
        config_dir("milan", "nats = ['NATS://a:1/', 'b', 'tls://[::1]']").load().settings;
    let cluster = settings.cluster.unwrap();
    assert_eq!(cluster.nats, ["nats://a:1", "nats://b:4222", "tls://[::1]:4222"]);
    assert_eq!((cluster.replicas, settings.durability), (3, Durability::Cluster));
}

#[test]
fn durability_and_the_table_must_agree() {
    ConfigDir::new().top("durability = 'cluster'").is_refused(&[(5, "needs a [cluster] table")]);
    config_dir("milan", "nats = 'a'")
        .top("durability = 'disk'")
        .is_refused(&[(5, "a standby could lack")]);
}

#[test]
fn each_bad_key_is_named() {
    for (keys, line, expected) in [
        ("", 15, "`nats`"),
        ("nats = ['http://a:1']", 17, "is not a URL such as"),
        ("nats = ['a:1,b:2']", 17, "is not a URL such as"),
        ("nats = ['nats://me:secret@a:1']", 17, "may not hold a login"),
        ("nats = 'a'\nreplicas = 6", 18, "from 1 to 5"),
        ("nats = 'a'\nuser = 'me'", 15, "`password_env` for `user`"),
        ("nats = 'a'\ncredentials = 'instruments.csv'", 18, "a user's JWT and seed"),
    ] {
        config_dir("milan", keys).is_refused(&[(line, expected)]);
    }
    config_dir("mi.lan", "nats = 'a'").is_refused(&[(16, "letters, digits")]);
}

#[test]
fn a_firm_or_a_comp_id_in_two_clusters_is_flagged() {
    let rome = || config_dir("rome", "nats = 'a'");
    let apart = rome().edit("ALPHA", "BRAVO").edit("\"MEMBER1\"", "\"MEMBER2\"");
    assert_eq!(
        overlaps_between(&[
            config_dir("milan", "nats = 'a'"),
            config_dir("milan", "nats = 'b'"),
            apart
        ]),
        [""; 0]
    );
    assert_eq!(
        overlaps_between(&[
            ConfigDir::new(),
            rome().edit("ALPHA", "BRAVO"),
            ConfigDir::new().edit("\"MEMBER1\"", "\"M3\"")
        ]),
        [
            "error: b: the CompID MEMBER1 is also in a, which is another cluster",
            "error: c: the firm ALPHA is also in a, which is another cluster"
        ]
    );
}

#[test]
fn gateways_of_one_cluster_must_have_the_same_sessions() {
    let milan = || config_dir("milan", "nats = 'a'");
    assert_eq!(
        overlaps_between(&[milan(), milan().edit("ALPHA", "BRAVO")]),
        [
            "error: b: it lacks the member MEMBER1 of ALPHA on FIX 4.4, which a has in the cluster milan",
            "error: a: it lacks the member MEMBER1 of BRAVO on FIX 4.4, which b has in the cluster milan"
        ]
    );
}
