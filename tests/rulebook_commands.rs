//! `explain` and `rules`, as a user runs them.
#![cfg(test)]

use std::{fs, process::Command};

use serde_json::{Value, json};

const CONFIG: &str = r#"
comp_id = "GATEWAY"
listen = "127.0.0.1:0"
rulebook = "borsa-70"
instruments = "instruments.csv"
data_dir = "data"
trading_date = "2026-12-18"
upstream = [{ comp_id = "VENUE", simulator = true, fix = "4.4" }]
member = [{ comp_id = "MEMBER1", firm = "ALPHA", fix = "4.4", tier = "base", password_env = "UNSET" }]
"#;

const INSTRUMENTS: &str = "\
symbol,isin,market,class,static_price,lot,tick,liquidity_band,maturity
ACME,XS0000000009,EXM,share,100,10,,6,
ACME-AH,XS0000000009,TAH,share,100,10,,6,
OLD,IT0003132476,BOND-X,corporate,99,1000,,,2026-12-17
WHEAT,,IDEM,wheat-future,300,,0.25,,2026-12-30
";

/// The exit code, standard output and standard error.
fn varco(arguments: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    let own = "extends = 'borsa-70'\n[limits.narrower]\nwhen.market = 'EXM'\nx = 20";
    let broken = "extends = 'borsa-70'\n[limits.narrower]\nxx = 20";
    for (name, text) in [
        ("gateway.toml", CONFIG),
        ("instruments.csv", INSTRUMENTS),
        ("own.toml", own),
        ("broken.toml", broken),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_varco"));
    let output = command.args(arguments.split(' ')).current_dir(&folder).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[track_caller]
fn assert_prints(arguments: &str, code: i32, parts: &[&str]) {
    let (found, out, err) = varco(arguments);
    let printed = out + &err;
    assert_eq!(found, code, "{printed}");
    for part in parts {
        assert!(printed.contains(part), "{part:?} is not in\n{printed}");
    }
}

fn json_of(arguments: &str) -> Value {
    serde_json::from_str(&varco(&format!("{arguments} --json")).1).unwrap()
}

#[test]
fn explain_shows_each_limit_with_its_section_and_assumptions() {
    assert_prints(
        "explain gateway.toml ACME",
        0,
        &[
            "50%: 50 to 150",
            "borsa-68: Equity markets, A.1",
            "for single_call false",
            "0.02 at 100 (rts-11, liquidity band 6)",
            "500000 (max_value / static_price)",
            "Equity markets, B.2 [1]",
            "Assumed [1]: The guide gives no formula",
        ],
    );
    assert_prints(
        "explain gateway.toml WHEAT",
        0,
        &["of a cross", "1500 (in force today)", "30% of open interest"],
    );
}

#[test]
fn explain_accepts_an_order_on_the_bound() {
    assert_prints(
        "explain gateway.toml ACME --side SELL --price 150 --qty 10",
        0,
        &["Accepted: the order is worth 1500 EUR."],
    );
}

#[test]
fn the_advice_for_a_refused_order_passes() {
    assert_prints(
        "explain gateway.toml ACME --side buy --price 151 --qty 400000",
        1,
        &[
            "Refused. PRICE_COLLAR: price 151 is above 150 (static price 100 +50%)",
            "Nearest price that passes: 150\n",
            "Largest quantity that passes at 150: 333330\n",
        ],
    );
    assert_prints("explain gateway.toml ACME --price 150 --qty 333330", 0, &["Accepted"]);
    assert_prints("explain gateway.toml ACME --price 150 --qty 333340", 1, &["MAX_VALUE"]);
}

#[test]
fn explain_reads_every_part_of_an_order() {
    assert_prints(
        "explain gateway.toml ACME --stop-price -1",
        1,
        &["INVALID_PRICE", "Nearest stop price that passes: 50\n"],
    );
    assert_prints(
        "explain gateway.toml ACME --qty 1000 --display-qty 90 --phase call",
        1,
        &["ICEBERG"],
    );
    assert_prints("explain gateway.toml WHEAT --qty 2000 --kind cross", 0, &["Accepted"]);
}

#[test]
fn explain_gives_exact_figures_as_json() {
    let explained = json_of("explain gateway.toml ACME --side 2 --price 100.01");
    assert_eq!(explained["collar"], json!({ "low": "50", "high": "150" }));
    assert_eq!(explained["limits"][0]["sources"][0]["section"], "Equity markets, A.1");
    let verdict = &explained["verdict"];
    assert_eq!(
        json!([verdict["accepted"], verdict["code"], verdict["nearest_price"]]),
        json!([false, "TICK_SIZE", "100.02"])
    );

    let listed: Vec<_> =
        explained["limits"].as_array().unwrap().iter().map(|line| &line["limit"]).collect();
    // From `otr_number` on, the rulebook is about reports and linkups.
    for name in varco_validator::draft::limit_names().take_while(|&name| name != "otr_number") {
        let follows_the_bid = name == "virtual_offer";
        assert!(follows_the_bid || listed.contains(&&json!(name)), "{name} is not explained");
    }
}

#[test]
fn a_matured_bond_is_closed_and_gets_no_advice() {
    assert_prints(
        "explain gateway.toml IT0003132476",
        0,
        &["Every order is refused. MARKET_CLOSED"],
    );
    assert_eq!(
        json_of("explain gateway.toml OLD --price 99")["verdict"]["nearest_price"],
        Value::Null
    );
}

#[test]
fn explain_says_what_is_wrong_with_its_arguments() {
    assert_prints(
        "explain gateway.toml acme",
        1,
        &["UNKNOWN_INSTRUMENT", "did you mean \"ACME\"?"],
    );
    assert_prints("explain gateway.toml XS0000000009", 1, &["ACME-AH"]);
    assert_prints("explain gateway.toml ACME --price 1,5", 2, &["is not a plain decimal number"]);
    assert_prints("explain missing.toml ACME", 1, &["missing.toml"]);
}

#[test]
fn rules_lists_and_prints_the_built_in_rulebooks() {
    assert_prints("rules", 0, &["eurotlx-1.2", "borsa-70", "2023-09-11"]);
    assert_eq!(json_of("rules").as_array().unwrap().len(), 6);
    assert_prints(
        "rules borsa-70",
        0,
        &[
            "[limits.bond-x] borsa-70: Fixed income markets, A.1.a",
            "3651 to 5475",
            "Assumed: Still as in version 25",
            "[ticks.rts-11]",
            "double-advance",
        ],
    );
    let shares = &json_of("rules eurotlx-2.2")["limits"][0];
    assert_eq!(shares["rows"][1], json!({ "headings": [["2"]], "figures": ["25", "15", "10"] }));
}

#[test]
fn rules_checks_and_prints_a_file() {
    assert_prints(
        "rules own.toml",
        0,
        &["[limits.narrower] own.toml", "[limits.equity-prices] borsa-68"],
    );
    assert_prints("rules broken.toml", 1, &["broken.toml, line 3: unknown key \"xx\""]);
    assert_prints("rules borsa-99", 1, &["neither a file nor one of eurotlx-1.2"]);
}
