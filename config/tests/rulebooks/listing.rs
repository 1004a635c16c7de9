//! Instruments that cannot be listed, and where the limits of the others come from.

use varco_validator::Origin;

use crate::setup::{built_in, context, instrument, limits};

#[track_caller]
fn error(rulebook: &str, text: &str) -> String {
    built_in(rulebook).compile(&instrument(text), &context()).unwrap_err().to_string()
}

#[test]
fn an_unknown_market_or_class_names_the_nearest() {
    assert_eq!(
        error("borsa-70", "market=SEDX class=certificate"),
        "`market` \"SEDX\" is not in the rulebook borsa-70: did you mean \"SEDEX\"?"
    );
    assert_eq!(
        error("borsa-70", "market=exm class=shares"),
        "`class` \"shares\" is not listed on EXM: did you mean \"share\"?"
    );
    assert!(
        error("borsa-70", "market=MOT class=btp")
            .ends_with("use one of eurobond, italian-government, other-debt")
    );
    assert!(error("borsa-68", "market=MTA class=share").starts_with("`market`"));
    assert!(error("eurotlx-1.2", "market=FPR class=FPRP").starts_with("`market`"));
    assert!(
        error("borsa-70", "market=\u{1b}[2J class=share").starts_with("`market` \"\\u{1b}[2J\"")
    );
}

#[test]
fn every_fault_of_an_instrument_is_reported_at_once() {
    let bond = instrument("market=MOT class=eurobond static=100 currency=CHF lot=0");
    let error = built_in("borsa-25").compile(&bond, &context()).unwrap_err();
    let columns: Vec<_> = error.problems().map(|(column, _)| column).collect();
    assert_eq!(columns, ["lot", "maturity", "currency", "tick", "ems"]);
}

#[test]
fn a_rule_names_the_column_that_it_lacks() {
    for (rulebook, text, column) in [
        ("borsa-70", "market=EXM class=share static=1", "`liquidity_band`"),
        ("borsa-70", "market=EXM class=warrant static=1 band=1", "`tick`"),
        ("borsa-70", "market=ETFPLUS class=etc-stock static=1 band=1", "`tick`"),
        ("borsa-70", "market=EXM class=unexercised-right static=1 tick=1", "`max_value`"),
        ("borsa-70", "market=CERT-X class=leverage-b static=1 leverage=5", "`underlying`"),
        ("borsa-70", "market=CERT-X class=leverage-b underlying=fx", "`leverage`"),
        (
            "borsa-70",
            "market=CERT-X class=leverage-b static=1 underlying=fx leverage=2.5",
            "`leverage`",
        ),
        ("borsa-70", "market=IDEM class=wheat-future static=1 tick=1", "`maturity`"),
        (
            "borsa-70",
            "market=IDEM class=index-option static=1 tick=1 strike=0 rank=1",
            "`maturity`",
        ),
        ("eurotlx-2.2", "market=DCE class=DLNP static=1", "`ems`"),
        (
            "eurotlx-2.2",
            "market=EEQ class=IEQ static=1 ems=1 band=1 price_class=6",
            "`price_class`",
        ),
    ] {
        assert!(error(rulebook, text).contains(&format!("needs {column}")), "{text}");
    }
}

#[test]
fn a_figure_that_makes_no_sense_is_an_error() {
    for pair in [
        "static=0",
        "tick=0",
        "lot=-1",
        "ems=0",
        "max_qty=0",
        "max_value=-5",
        "max_value=0.00001",
        "multiplier=0",
        "band=0",
        "band=7",
        "x=-1",
        "y=0.00001",
        "z=1000000",
    ] {
        let error = error("borsa-70", &format!("market=EXM class=share static=1 band=1 {pair}"));
        assert!(error.contains(pair.split('=').next().unwrap()), "{pair}: {error}");
    }
}

#[test]
fn an_override_stands_in_for_what_the_rule_would_need() {
    let bond =
        limits("borsa-25", "market=MOT class=eurobond static=100 tick=0.01 max_qty=5 x=1 y=1 z=1");
    assert_eq!(bond.x().unwrap().to_string(), "1%");
}

#[test]
fn an_option_without_its_place_in_the_chain_has_no_y_or_z() {
    let option = limits("borsa-70", "market=IDEM class=stock-option static=1 tick=0.01 days=5");
    assert_eq!((option.y(), option.z()), (None, None));
}

#[test]
fn a_short_certificate_takes_the_row_of_its_leverage() {
    let short = "market=CERT-X class=leverage-b static=1 underlying=volatility leverage=";
    assert_eq!(limits("borsa-70", &format!("{short}-5")).x().unwrap().to_string(), "100%");
    assert_eq!(
        error("borsa-70", &format!("{short}-7 x=10")),
        "CERT-X leverage-b with underlying volatility; static_price > 0.05; leverage 6 to 7 cannot be listed under borsa-70: limits.leverage-x says n.a."
    );
}

fn origin(rulebook: &str, text: &str, limit: &str) -> Origin {
    let bases = built_in(rulebook).explain(&instrument(text), &context()).unwrap();
    bases.into_iter().find(|basis| basis.limit == limit).unwrap().origin
}

/// The rulebook, the section and the number of assumptions behind a limit.
fn source(rulebook: &str, text: &str, limit: &str) -> (String, String, usize) {
    let Origin::Rule { sources, .. } = origin(rulebook, text, limit) else { panic!("no rule") };
    (sources[0].rulebook.clone(), sources[0].section.clone().unwrap(), sources[0].assumed.len())
}

#[test]
fn each_limit_is_traced_to_its_guide_and_section() {
    let share = "market=EXM class=share static=1 tick=1";
    assert_eq!(
        source("borsa-70", share, "x"),
        ("borsa-68".into(), "Equity markets, A.1".into(), 0)
    );
    assert_eq!(source("borsa-70", share, "max_qty").2, 1);
    assert_eq!(origin("borsa-70", share, "tick"), Origin::Instrument("tick"));
    assert_eq!(origin("borsa-70", share, "max_position"), Origin::Unset);
    assert_eq!(
        source("eurotlx-2.2", "market=FGS class=FSG days=1", "x"),
        ("eurotlx-2.2".into(), "2.1.a".into(), 0)
    );
}

#[test]
fn only_the_assumed_cell_of_an_option_table_is_marked() {
    let option = |strike| format!("market=IDEM class=index-option rank=2 strike={strike}");
    assert_eq!(source("borsa-25", &option(-11), "y").2, 1);
    assert_eq!(source("borsa-25", &option(-10), "y").2, 0);
    // That version 25 still holds is itself assumed.
    assert_eq!(source("borsa-70", &option(-10), "y").2, 1);
}
