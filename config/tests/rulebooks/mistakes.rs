//! What loading says about a faulty rulebook.

use proptest::prelude::*;

use crate::setup::{context, instrument, user_rulebook, user_rulebooks};

/// The faults of a file that extends borsa-70 on line 1 and opens `[limits.t]` on line 2.
fn faults(table: &str) -> String {
    user_rulebook(&format!("extends = 'borsa-70'\n[limits.t]\n{table}")).unwrap_err()
}

/// The rows start on line 7.
fn banded(key: &str, bands: &[&str]) -> String {
    let rows: Vec<_> = bands.iter().map(|band| format!("['{band}', 5],")).collect();
    faults(&format!(
        "when.market = 'MOT'\nrows_by = '{key}'\ncolumns = ['x']\nrows = [\n{}]",
        rows.join("\n")
    ))
}

#[test]
fn a_hole_between_rows_is_found_though_an_inherited_table_would_fill_it() {
    let hole = |line, band| format!("own.toml, line {line}: limits.t: hole: no row covers {band}");
    assert_eq!(
        banded("static_price", &["<= 0.003", ">= 0.0031"]),
        hole(8, "static_price > 0.003, < 0.0031")
    );
    assert_eq!(banded("static_price", &["< 3", "> 3"]), hole(8, "static_price 3"));
    assert_eq!(banded("static_price", &["> 1"]), hole(7, "static_price > 0, <= 1"));
    assert_eq!(
        banded("residual_days", &["0 to 180", "182 to 365"]),
        [hole(8, "residual_days 181"), hole(8, "residual_days >= 366")].join("\n")
    );
}

#[test]
fn an_overlap_names_both_lines_and_an_instrument() {
    assert_eq!(
        banded("static_price", &["<= 3", ">= 3"]),
        "own.toml, line 8: limits.t: overlap: line 7 also sets x for MOT italian-government with static_price 3"
    );
    assert_eq!(
        faults("when.market = 'EXM'\nx = 1\n[limits.u]\nwhen.class = 'warrant'\nx = 2"),
        "own.toml, line 5: limits.u: overlap: line 2 also sets x for EXM warrant"
    );
}

#[test]
fn a_hole_between_columns_is_found() {
    let table = "sets = 'max_value'\ncolumns = [{ market = 'IDEM', expiry_rank = 1 }, { market = 'IDEM', expiry_rank = '>= 3' }]\nrows = [[5, 6]]";
    assert!(faults(table).contains(
        "line 2: hole: no table sets max_value for IDEM index-future with expiry_rank 2"
    ));
}

#[test]
fn tick_tables_are_checked_for_holes_and_overlaps() {
    let faults = user_rulebook(
        "extends = 'borsa-70'\nticks.own.rows = [\n['<= 1', 0.1],\n['>= 1, < 2', 0.2],\n['>= 3', 1]]",
    );
    assert_eq!(
        faults.unwrap_err(),
        "own.toml, line 4: ticks.own: overlap: the row on line 3 covers price 1 too\n\
         own.toml, line 5: ticks.own: hole: no row covers price >= 2, < 3"
    );
}

#[test]
fn no_class_is_left_without_a_collar_or_loses_a_limit_unnoticed() {
    let new_market =
        user_rulebook("extends = 'borsa-70'\nmarkets.NEW.classes = ['gizmo']").unwrap_err();
    assert_eq!(
        new_market,
        "own.toml: hole: no table sets x for NEW gizmo: give a figure, or \"off\""
    );
    let partial = "extends = 'borsa-70'\n[limits.certificate-size]\nwhen.market = 'SEDEX'\nmax_qty = 5\nmax_value = 5";
    let faults = user_rulebook(partial).unwrap_err();
    assert!(
        faults.contains("no table sets max_qty for CERT-X certificate")
            && faults.contains("replaces it whole"),
        "{faults}"
    );
}

#[test]
fn each_mistake_is_reported_with_its_line() {
    for (table, expected) in [
        (
            "max_valeu = 5",
            "line 3: unknown key \"max_valeu\": the nearest known key is `max_value`",
        ),
        ("x = 7,5", "line 3: not valid TOML"),
        ("x = “off”", "replace the curly quotes"),
        ("x = '7,5'", "x \"7,5\" should be a percentage"),
        ("x = -5", "should be a percentage"),
        ("x = nan", "should be a percentage"),
        ("x = [1, 2]", "line 3: expected a single value"),
        ("x = '5 *'", "say why in the table's `assumed`"),
        ("max_value = 50.000", "should be an amount in euro"),
        ("max_qty = '5.000 x EMS'", "should be a quantity"),
        ("tick = 0", "should be a price above zero"),
        ("tick = 'rts11'", "did you mean \"rts-11\"?"),
        ("section = \"\\u001b[2J\"\nx = 1", "has a control character"),
        ("when.market = 'EXN'\nx = 1", "did you mean \"EXM\"?"),
        ("when.markte = 'EXM'\nx = 1", "did you mean \"market\"?"),
        ("when.static_price = '<= 0,5'\nx = 1", "should be a band of prices"),
        ("when.class = ['share', 'not right']\nx = 1", "mixes terms"),
        ("when = { market = 'MOT', class = 'share' }\nx = 1", "no market lists an instrument"),
        ("when.dynamic_price = '> 1'\nz = 1", "dynamic_price can only be"),
        ("when.market = 'MOT'", "the table sets nothing"),
        ("rows = [[1]]", "needs both `columns` and `rows`"),
        ("columns = ['x', 'y']\nrows = [[1]]", "line 4: limits.t: the row has 1 cells"),
        ("columns = [{ class = 'share' }]\nrows = [[1]]", "in a table with `sets`"),
        ("x = 1\n[limits.T]\ny = 1", "line 4: \"T\" is given twice"),
        ("x = 1\n[tiers.slow]\ntps = 0", "give `tps`, above zero"),
    ] {
        let found = faults(table);
        assert!(found.contains(expected), "{table}: {found}");
    }
}

#[test]
fn a_syntax_error_is_the_only_fault_reported() {
    let found = faults("rows = 7,5\ncolumns = ['x']\ny = 2,5\nmax_valeu = 5");
    assert!(found.starts_with("own.toml, line 3: not valid TOML"), "{found}");
    assert_eq!(found.lines().count(), 1, "{found}");
}

#[test]
fn every_wrong_type_and_unknown_key_is_reported_at_once() {
    assert_eq!(
        faults("when = 1\nx = {}\n[tiers.slow]\nsupervisor = 'yes'\nextends = 1"),
        "own.toml, line 3: expected a table of keys, not this integer\n\
         own.toml, line 4: expected a single value, not this table\n\
         own.toml, line 6: expected true or false, not this string\n\
         own.toml, line 7: unknown key \"extends\": the nearest known key is `tps`"
    );
}

#[test]
fn a_missing_circular_or_empty_rulebook_is_explained() {
    assert!(
        user_rulebook("\nextends = 'borsa-71'")
            .unwrap_err()
            .starts_with("own.toml, line 2: rulebook \"borsa-71\" is neither a file nor one of")
    );
    let circle =
        user_rulebooks(&[("a.toml", b"extends = 'b.toml'"), ("b.toml", b"extends = './a.toml'")]);
    assert!(circle.unwrap_err().starts_with("b.toml, line 1: `extends` goes in a circle"));
    assert!(user_rulebook("").unwrap_err().contains("the rulebook has no market"));
    assert!(
        user_rulebook("extends = 'borsa-70'\nremove = 'limits.bond-xx'")
            .unwrap_err()
            .contains("did you mean \"limits.bond-x\"?")
    );
}

const VALID: &str = r#"
markets . A = { classes = [ "a" , "b" ] }
ticks . t . rows = [ [ "<1" , 0.1 ] , [ ">=1" , 1 ] ]
limits . s = { tick = "t" , max_qty = "EMS" , max_value = 5 , max_position_spot = 1 , spot_trading_days = 2 }
limits . u = { rows_by = [ "class" , "residual_days" ] , columns = [ "x" ] , rows = [ [ "any" , "<=1" , 1 ] , [ "any" , ">1" , 2 ] ] }
limits . v = { sets = "z" , rows_by = "dynamic_price" , columns = [ { leverage = 1 } , { leverage = ">1" } ] , rows = [ [ ">0" , 1 , 2 ] ] }
"#;

proptest! {
    #[test]
    fn a_damaged_file_loads_or_is_refused_without_a_panic(
        place in any::<prop::sample::Index>(),
        word in prop::sample::select(vec![
            "[]", "{}", "[[]]", "''", "0", "-1", "4294967295", "9223372036854775807", "1e99", "true", "'any'", "'not 1'",
            "'off'", "'n.a.'", "'required'", "'≤é'", "'>9999999999.99999999'", "'<-2147483648'", "'z'", "'dynamic_price'",
        ]),
    ) {
        let mut words: Vec<_> = VALID.split(' ').collect();
        let is_value = |&index: &usize| words[index].starts_with(|first: char| first == '"' || first.is_ascii_digit());
        let values: Vec<_> = (0..words.len()).filter(is_value).collect();
        words[*place.get(&values)] = word;
        match user_rulebook(&words.join(" ")) {
            Ok(rulebook) => {
                let instrument = instrument("market=A class=a static=1 days=9000 ems=1 leverage=1");
                let listed = rulebook.compile(&instrument, &context()).is_ok();
                prop_assert!(!listed || rulebook.explain(&instrument, &context()).is_ok());
            }
            Err(faults) => prop_assert!(faults.starts_with("own.toml"), "{faults}"),
        }
    }
}

#[test]
fn the_undamaged_file_loads() {
    assert_eq!(user_rulebook(VALID).unwrap().limit_tables().count(), 3);
}
