use std::time::Duration;

use varco_config::{Credential, Endpoint, Role};
use varco_fix::Version;

use crate::support::{ConfigDir, MEMBER, PASSWORD};

const PASSWORD_KEY: &str = "password_env = \"MEMBER1_PASSWORD\"";

#[test]
fn a_tier_gives_the_quota_and_marks_a_supervisor() {
    for (tier, tps, role) in
        [("advance", 150, Role::Trader), ("supervisor-base", 10, Role::Supervisor)]
    {
        let member = &ConfigDir::new().edit("standard", tier).load().settings.members[0];
        assert_eq!((member.tps, member.role), (tps, role));
    }
}

#[test]
fn a_member_has_exactly_one_quota_and_one_credential() {
    ConfigDir::new()
        .append("tps = 5\nauth = \"none\"")
        .is_refused(&[(15, "only one of `tier`, `tps`"), (16, "only one of `password_env`")]);
    ConfigDir::new()
        .edit("tier = \"standard\"", "")
        .edit(PASSWORD_KEY, "")
        .is_refused(&[(9, "missing one of `tier`"), (9, "missing one of `password_env`")]);
}

#[test]
fn a_quota_lies_between_one_and_ten_million() {
    let with = |tps: &str| ConfigDir::new().edit("tier = \"standard\"", &format!("tps = {tps}"));
    assert_eq!(with("1").load().settings.members[0].tps, 1);
    assert_eq!(with("10_000_000").load().settings.members[0].tps, 10_000_000);
    for tps in ["0", "-1", "10_000_001", "4294967297"] {
        with(tps).is_refused(&[(13, "is not from 1 to 10000000")]);
    }
}

#[test]
fn comp_ids_are_unique_and_fit_a_fix_field() {
    ConfigDir::new().append(MEMBER).is_refused(&[(16, "MEMBER1, already used on line 10")]);
    ConfigDir::new().edit("\"MEMBER1\"", "\"VENUE\"").is_refused(&[(10, "already used on line 6")]);
    for name in ["", "A\\u0001B", "CITTÀ", &"X".repeat(65)] {
        ConfigDir::new().edit("ALPHA", name).is_refused(&[(11, "1 to 64 printable ASCII")]);
    }
}

#[test]
fn a_password_comes_from_its_variable_and_never_prints() {
    let config = ConfigDir::new().load();
    let credential = &config.settings.members[0].credential;
    assert!(matches!(credential, Credential::Password(secret) if secret.reveal() == PASSWORD));
    assert!(!format!("{config:?}").contains(PASSWORD));
    ConfigDir::new().edit("MEMBER1_PASSWORD", "UNSET").is_refused(&[(14, "UNSET is not set")]);
    ConfigDir::new()
        .edit("MEMBER1_PASSWORD", "EMPTY")
        .is_refused(&[(14, "EMPTY, the password is empty")]);
}

#[test]
fn a_password_written_into_the_config_is_refused_and_not_echoed() {
    for key in ["password", "password_env", "password_hash", "auth"] {
        for value in ["\"hunter-2\"", "hunter-2", "\"hunter-2"] {
            let errors = ConfigDir::new().edit(PASSWORD_KEY, &format!("{key} = {value}")).errors();
            assert!(errors.iter().any(|fault| fault.line == Some(14)), "{errors:?}");
            assert!(!format!("{errors:?}").contains("hunter"), "{errors:?}");
        }
    }
}

#[test]
fn a_hash_must_be_whole_and_argon2() {
    let with =
        |hash: &str| ConfigDir::new().edit(PASSWORD_KEY, &format!("password_hash = \"{hash}\""));
    let hash = varco_config::hash_password(PASSWORD).unwrap();
    let credential = &with(&hash).load().settings.members[0].credential;
    assert!(matches!(credential, Credential::Hash(kept) if *kept == hash));
    for broken in [hash.rsplit_once('$').unwrap().0, &hash.replace("argon2id", "scrypt")] {
        with(broken).is_refused(&[(14, "not an argon2 hash")]);
    }
}

#[test]
fn loading_without_secrets_needs_no_variable_and_no_key_file() {
    let config_dir = ConfigDir::new()
        .edit("MEMBER1_PASSWORD", "VARCO_TEST_NEVER_SET")
        .append("[tls]\ncertificate = \"absent.pem\"\nprivate_key = \"absent.key\"");
    let config = varco_config::load_without_secrets(&config_dir.path("gateway.toml")).unwrap();
    assert_eq!(config.settings.members[0].firm, "ALPHA");
    assert_eq!(config_dir.errors().len(), 3);
}

#[test]
fn no_password_draws_a_warning_only_beyond_loopback() {
    let config_dir = ConfigDir::new().edit(PASSWORD_KEY, "auth = \"none\"");
    config_dir.warns(&[]);
    config_dir
        .edit("127.0.0.1:9880", "0.0.0.0:9880")
        .warns(&[(14, "0.0.0.0:9880 is not loopback")]);
}

#[test]
fn an_allow_list_takes_addresses_and_networks() {
    let config = ConfigDir::new().append("allow_from = [\"192.0.2.7\", \"2001:db8::/32\"]").load();
    let networks: Vec<_> =
        config.settings.members[0].allow_from.iter().map(|n| n.to_string()).collect();
    assert_eq!(networks, ["192.0.2.7/32", "2001:db8::/32"]);
    ConfigDir::new()
        .append("allow_from = [\n\"192.0.2.7\",\n\"192.0.2.0/33\",\n]")
        .is_refused(&[(17, "\"192.0.2.0/33\" is not an IP address")]);
    ConfigDir::new().append("allow_from = []").is_refused(&[(15, "the list is empty")]);
}

#[test]
fn an_upstream_takes_its_defaults_from_the_gateway() {
    let config = ConfigDir::new().upstream("backup_addresses = [\"standby.example:9890\"]").load();
    let upstream = &config.settings.upstreams[0];
    assert_eq!(upstream.sender_comp_id, "GATEWAY");
    assert_eq!((upstream.heartbeat, upstream.tps), (Duration::from_secs(30), None));
    let addresses = ["127.0.0.1:9890", "standby.example:9890"].map(str::to_owned);
    assert_eq!(upstream.endpoint, Endpoint::Addresses(addresses.into()));
}

#[test]
fn the_simulator_needs_neither_address_nor_version() {
    let config_dir =
        ConfigDir::new().edit("address = \"127.0.0.1:9890\"\nfix = \"4.4\"", "simulator = true");
    let upstream = &config_dir.load().settings.upstreams[0];
    assert_eq!((&upstream.endpoint, upstream.version), (&Endpoint::Simulator, Version::Fix44));
    ConfigDir::new().upstream("simulator = true").is_refused(&[(7, "does not go with `simulator")]);
}

#[test]
fn an_address_has_a_host_and_a_port() {
    for address in ["venue.example", "venue.example:0", ":9890", "tcp://venue.example:9890"] {
        ConfigDir::new()
            .edit("127.0.0.1:9890", address)
            .is_refused(&[(7, "not a host and a port")]);
    }
}

#[test]
fn each_market_has_at_most_one_route() {
    let second = "[[upstream]]\ncomp_id = \"SECOND\"\nsimulator = true";
    ConfigDir::new().append(second).is_refused(&[(15, "the one on line 5 does")]);
    ConfigDir::new()
        .upstream("markets = [\"exm\", \"NYSE\"]")
        .append(&format!("{second}\nmarkets = [\"EXM\"]"))
        .is_refused(&[(9, "\"NYSE\" is not a market"), (19, "EXM is already routed on line 9")]);
}

#[test]
fn an_instrument_with_no_route_draws_a_warning() {
    ConfigDir::new().upstream("markets = [\"exm\"]").warns(&[]);
    ConfigDir::new().upstream("markets = [\"EGM\"]").warns(&[(2, "no upstream lists")]);
}

#[test]
fn a_dictionary_must_be_readable() {
    ConfigDir::new().append("dictionary = \"absent.xml\"").is_refused(&[(15, "absent.xml")]);
}
