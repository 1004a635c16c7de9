use varco_config::{Capacity, Dialect, PartyKind, ShortCode};

use crate::support::ConfigDir;

const OPTIQ: &str = "dialect = \"optiq\"\nlogical_access = 7\npartition = 10";
const MILLENNIUM: &str = "dialect = \"millennium\"\npassword_env = \"MEMBER1_PASSWORD\"";
const DEFAULTS: &str = "[member.defaults]\ntrader_group = \"TG1\"\nclient = \"aggregated\"\n\
    investment_decision = 0\nexecution_decision = 33\nexecution_decision_kind = \"algorithm\"\n\
    capacity = \"riskless-principal\"\naccount_type = \"house\"";
const HEADER: &str =
    "symbol,market,class,static_price,tick,venue_id,price_decimals,quantity_decimals\n";

fn site(upstream: &str) -> ConfigDir {
    ConfigDir::new()
        .edit("fix = \"4.4\"\n", "")
        .edit("comp_id = \"VENUE\"\n", &format!("comp_id = \"VENUE\"\n{upstream}\n"))
        .instruments(format!("{HEADER}ALFA,EXM,share,10,0.01,1001,4,0\n"))
}

/// Each fault must have one of these in its message, in this order.
#[track_caller]
fn assert_names(faults: &[varco_config::Fault], expected: &[&str]) {
    let are_named = faults.iter().zip(expected).all(|(fault, part)| fault.message.contains(part));
    assert!(are_named && faults.len() == expected.len(), "{faults:#?}");
}

#[test]
fn a_whole_config_for_either_venue_loads_with_no_warning() {
    for (keys, dialect) in [(OPTIQ, Dialect::Optiq), (MILLENNIUM, Dialect::Millennium)] {
        let config = site(keys).append(DEFAULTS).load();
        assert_names(&config.warnings, &[]);
        assert_eq!(config.settings.upstreams[0].dialect, dialect);
        let defaults = &config.settings.members[0].defaults;
        assert_eq!(defaults.client.map(|client| client.code), Some(ShortCode::AGGREGATED));
        assert_eq!(
            defaults.execution_decision,
            Some(ShortCode { code: 33, kind: PartyKind::Algorithm })
        );
        assert_eq!(defaults.capacity, Some(Capacity::RisklessPrincipal));
    }
}

#[test]
fn a_venue_id_that_a_spreadsheet_has_reformatted_is_refused() {
    for venue_id in ["1001.0", "\"1,001\"", "1.11E+06"] {
        let rows = format!("{HEADER}ALFA,EXM,share,10,0.01,{venue_id},4,0\n");
        assert_names(&site(OPTIQ).instruments(rows).errors(), &["formatted as a number"]);
    }
}

#[test]
fn all_that_a_dialect_needs_and_the_files_lack_is_named_at_once() {
    let rows = "ALFA,EXM,share,10,0.01,,,\nBETA,EXM,share,10,0.01,007,4,0\n\
        GAMMA,EXM,share,10,0.01,8,4,0\nDELTA,EXM,share,10,0.01,8,4,0\n";
    let errors = site("dialect = \"optiq\"").instruments(format!("{HEADER}{rows}")).errors();
    let expected = [
        "missing `logical_access`",
        "missing `partition`",
        "\"ALFA\" has no `venue_id`",
        "\"DELTA\" has the `venue_id` of an earlier",
        "\"ALFA\" has no `price_decimals`",
        "\"ALFA\" has no `quantity_decimals`",
        "\"BETA\" has a `venue_id` that is no Symbol Index",
    ];
    assert_names(&errors, &expected);
    assert_names(&site("dialect = \"millennium\"").errors(), &["missing `password_env`"]);
    assert_names(
        &site(OPTIQ).load().warnings,
        &["no `execution_decision`, `capacity`, `account_type`"],
    );
    assert_names(&site(MILLENNIUM).load().warnings, &["no `trader_group`, `client`"]);
}

#[test]
fn a_key_that_the_venue_has_no_use_for_is_refused() {
    for (keys, named) in [
        (format!("{OPTIQ}\nreset_on_logon = true"), "`reset_on_logon`"),
        (format!("{OPTIQ}\nfix = \"4.4\""), "is \"5.0SP2\""),
        (format!("{OPTIQ}\nlogon_fields = [\"21021=8\"]"), "`logical_access`"),
        (format!("{MILLENNIUM}\nsender_sub_id = \"X\""), "`sender_sub_id`"),
        (format!("{MILLENNIUM}\nmarket_data = true"), "`market_data`"),
        ("fix = \"4.4\"\npartition = 1".to_owned(), "the standard dialect has no such setting"),
        ("fix = \"4.4\"\ndialect = \"optic\"\npartition = 1".to_owned(), "optiq"),
    ] {
        assert_names(&site(&keys).errors(), &[named]);
    }
}

#[test]
fn bad_session_settings_and_defaults_are_refused() {
    for (keys, named) in [
        ("logon_fields = [\"9001\"]", "such as \"9001=X\""),
        ("logon_fields = [\"9001=a\\u0001554=b\"]", "printable"),
        ("logon_fields = [\"554=secret\"]", "`password_env`"),
        ("logon_fields = [\"34=1\"]", "not a field of a Logon's body"),
        ("password_tag = 553", "not 554"),
        ("new_password_env = \"MEMBER1_PASSWORD\"", "it needs `password_env`"),
        ("reset_weekly_on = \"sun\"\nreset_on_logon = true", "does not go with"),
    ] {
        assert_names(&ConfigDir::new().upstream(keys).errors(), &[named]);
    }
    for (key, named) in [
        ("execution_decision = 0", "not a short code"),
        ("client = 4294967296", "not a short code"),
        ("trader_group = \"TWELVE_LONG_\"", "longer than 11"),
        ("capacity = \"agent\"", "agency"),
    ] {
        assert_names(
            &ConfigDir::new().append(&format!("[member.defaults]\n{key}")).errors(),
            &[named],
        );
    }
}

#[test]
fn upstreams_may_share_a_comp_id_with_each_other_and_the_gateway_but_not_a_name() {
    let second = "[[upstream]]\ncomp_id = \"VENUE\"\naddress = \"127.0.0.1:2\"\nfix = \"4.4\"\nmarkets = [\"MOT\"]";
    assert_names(&ConfigDir::new().append(second).errors(), &["a `name` of its own"]);
    let named = ConfigDir::new()
        .edit("\"GATEWAY\"", "\"VENUE\"")
        .append(&format!("{second}\nname = \"bonds\""));
    let names: Vec<_> = named.load().settings.upstreams.into_iter().map(|it| it.name).collect();
    assert_eq!(names, ["VENUE", "bonds"]);
}

#[test]
fn a_starter_for_a_venue_does_not_load_until_it_is_filled_in() {
    for dialect in [Dialect::Optiq, Dialect::Millennium] {
        let folder = tempfile::tempdir().unwrap();
        let starter = varco_config::init_for_venue(folder.path(), dialect).unwrap();
        let load = || varco_config::load_with_env(&starter.config, |_| Some("a-pass-1".to_owned()));
        let faults = load().unwrap_err();
        for needed in ["`address`", "`venue_id`", "`capacity`"] {
            assert!(faults.iter().any(|fault| fault.message.contains(needed)), "{faults:#?}");
        }
        let is_to_fill =
            |line: &str| line.starts_with("# ") && line.contains(" = ") && line.contains("  # ");
        let config = std::fs::read_to_string(&starter.config).unwrap();
        let lines = config.lines().map(|line| if is_to_fill(line) { &line[2..] } else { line });
        std::fs::write(&starter.config, lines.collect::<Vec<_>>().join("\n")).unwrap();
        let instruments = std::fs::read_to_string(&starter.instruments).unwrap();
        let filled = instruments.replace(",,,\n", ",1,4,0\n").replace(",\n", ",1\n");
        std::fs::write(&starter.instruments, filled).unwrap();
        assert_names(&load().unwrap().warnings, &[]);
    }
}
