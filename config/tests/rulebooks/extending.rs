//! A user's own rulebook.

use crate::setup::{assert_verdicts, limits_under, user_rulebook, user_rulebooks};

const SHARE: &str = "market=EXM class=share static=100 band=6";

const NARROWER: &str = r#"
extends = "borsa-70"

[limits.narrower-shares]
when = { market = "exm", class = "share" }
x = 20
"#;

#[test]
fn a_new_table_wins_where_it_applies_and_leaves_the_rest() {
    let rulebook = user_rulebook(NARROWER).unwrap();
    assert_eq!(rulebook.name(), "own.toml");
    let share = limits_under(&rulebook, SHARE);
    assert_verdicts(
        &share,
        &[("price=120", "ok"), ("price=120.02", "PRICE_COLLAR"), ("qty=500001", "MAX_QUANTITY")],
    );
    assert_eq!(share.y().unwrap().to_string(), "10%");
    assert_verdicts(
        &limits_under(&rulebook, &format!("{SHARE} market=STAR")),
        &[("price=150", "ok")],
    );
}

#[test]
fn a_table_of_the_same_name_replaces_the_inherited_one() {
    let rulebook = user_rulebook(
        r#"extends = "borsa-70"
        ticks.rts-11.rows = [["< 100", 0.5], [">= 100", 2]]
        tiers.base = { tps = 40 }
        [limits.certificate-x]
        when = { class = "certificate" }
        rows_by = "static_price"
        columns = ["x"]
        rows = [["<= 1", "off"], ["> 1", "+10% -5%"]]"#,
    )
    .unwrap();
    assert_eq!(rulebook.tier("base").unwrap().tps, 40);
    assert_verdicts(
        &limits_under(&rulebook, SHARE),
        &[("price=99.5", "ok"), ("price=101", "TICK_SIZE")],
    );
    assert_verdicts(
        &limits_under(&rulebook, "market=CERT-X class=certificate static=100"),
        &[
            ("price=110 stop=95", "ok"),
            ("price=94.99", "PRICE_COLLAR: price 94.99 is below 95 (static price 100 -5%)"),
        ],
    );
}

#[test]
fn a_size_limit_holds_in_the_call_phase_unless_the_file_gives_another() {
    let share =
        |limits| limits_under(&user_rulebook(&format!("{NARROWER}{limits}")).unwrap(), SHARE);
    assert_verdicts(&share("max_value = 1000"), &[("qty=10 price=101 phase=call", "MAX_VALUE")]);
    assert_verdicts(
        &share("max_value = 1000\nmax_value_call = 2000"),
        &[
            ("qty=11", "MAX_QUANTITY"),
            ("qty=20 phase=call", "ok"),
            ("qty=20 price=101 phase=call", "MAX_VALUE"),
            ("qty=21 price=90 phase=call", "MAX_QUANTITY"),
        ],
    );
}

#[test]
fn inherited_entries_can_be_removed() {
    let rulebook = user_rulebook(
        "extends = 'borsa-70'\nremove = ['markets.TAH', 'limits.equity-iceberg', 'tiers.sola-ptp']",
    )
    .unwrap();
    assert!(!rulebook.market_names().any(|name| name == "TAH"));
    assert_eq!(rulebook.tier("sola-ptp"), None);
    assert_verdicts(&limits_under(&rulebook, SHARE), &[("qty=2 show=1", "ok")]);
}

#[test]
fn a_rulebook_from_scratch_still_has_the_tiers_and_rts_11() {
    let rulebook =
        user_rulebook("markets.OWN.classes = ['share']\nlimits.all = { x = 1, tick = 'rts-11' }")
            .unwrap();
    assert_eq!(rulebook.tier("advance").unwrap().tps, 150);
    assert_verdicts(
        &limits_under(&rulebook, &format!("{SHARE} market=OWN")),
        &[("price=100.02", "ok"), ("price=100.01", "TICK_SIZE")],
    );
}

#[test]
fn a_file_extends_another_by_a_path_from_its_own_folder() {
    let files =
        [("desk/own.toml", &b"extends = '../firm.toml'"[..]), ("firm.toml", NARROWER.as_bytes())];
    assert_verdicts(
        &limits_under(&user_rulebooks(&files).unwrap(), SHARE),
        &[("price=121", "PRICE_COLLAR")],
    );
}

#[test]
fn a_file_saved_by_notepad_loads() {
    let text = format!("\u{feff}{}", NARROWER.replace('\n', "\r\n"));
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_verdicts(
        &limits_under(&user_rulebooks(&[("own.toml", &bytes)]).unwrap(), SHARE),
        &[("price=121", "PRICE_COLLAR")],
    );
}

#[test]
fn the_examples_in_the_manual_load() {
    let blocks = include_str!("../../../docs/rulebooks.md").split("```toml").skip(1);
    let examples: Vec<_> =
        blocks.map(|block| user_rulebook(block.split("```").next().unwrap()).unwrap()).collect();
    let certificate = limits_under(&examples[1], "market=SEDEX class=certificate static=1");
    assert_verdicts(
        &certificate,
        &[("price=2.999", "ok"), ("price=1.0001", "TICK_SIZE"), ("price=3.001", "PRICE_COLLAR")],
    );
}
