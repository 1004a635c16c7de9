//! Finding instruments, and moving to the next trading day.

use std::sync::Arc;

use jiff::ToSpan;
use varco_validator::Catalog;

use crate::setup::{TODAY, assert_verdicts, built_in, context, instrument, number, user_rulebook};

fn catalog(rows: &[&str]) -> Catalog {
    let mut catalog = Catalog::new(Arc::clone(built_in("borsa-70")), context());
    for row in rows {
        catalog
            .insert(instrument(&format!("market=exm class=SHARE static=100 tick=0.01 {row}")))
            .unwrap();
    }
    catalog
}

#[test]
fn a_symbol_finds_one_instrument_and_an_isin_all_its_listings() {
    let catalog = catalog(&[
        "symbol=A isin=IT01",
        "symbol=B",
        "symbol=C isin=IT02",
        "symbol=D isin=IT01",
        "symbol=E isin=IT01",
    ]);
    let listings =
        |isin: &str| catalog.by_isin(isin.as_bytes()).map(|id| id.index()).collect::<Vec<_>>();
    assert_eq!(
        [listings("IT01"), listings("IT02"), listings("IT03"), listings("")],
        [vec![0, 3, 4], vec![2], vec![], vec![]]
    );
    let found = catalog.instrument(catalog.by_symbol(b"C").unwrap());
    assert_eq!([&found.symbol, &found.market, &found.class], ["C", "EXM", "share"]);
    assert_eq!(catalog.by_symbol(b"c"), None);
}

#[test]
fn every_instrument_is_still_found_after_the_tables_have_grown() {
    let rows: Vec<_> = (0..1000).map(|row| format!("symbol=S{row} isin=I{row}")).collect();
    let catalog = catalog(&rows.iter().map(String::as_str).collect::<Vec<_>>());
    assert_eq!(catalog.ids().len(), 1000);
    for id in catalog.ids() {
        assert_eq!(catalog.by_symbol(format!("S{}", id.index()).as_bytes()), Some(id));
        assert_eq!(catalog.by_isin(format!("I{}", id.index()).as_bytes()).next(), Some(id));
    }
}

#[test]
fn a_repeated_symbol_is_refused_along_with_the_other_faults() {
    let mut catalog = catalog(&["symbol=A"]);
    let error =
        catalog.insert(instrument("symbol=A market=EXM class=warrant static=1")).unwrap_err();
    assert_eq!(error.problems().map(|(column, _)| column).collect::<Vec<_>>(), ["tick", "symbol"]);
    assert_eq!(catalog.len(), 1);
}

#[test]
fn a_clone_grows_on_its_own() {
    let original = catalog(&["symbol=A"]);
    let mut clone = original.clone();
    let id = clone.insert(instrument("symbol=B market=EXM class=share static=1 tick=1")).unwrap();
    assert_eq!((original.by_symbol(b"B"), clone.by_symbol(b"B")), (None, Some(id)));
}

#[test]
fn a_new_day_shortens_residual_life_and_forgets_the_last_trade() {
    let mut today = catalog(&["symbol=BOND market=MOT class=eurobond days=181"]);
    let id = today.by_symbol(b"BOND").unwrap();
    today.limits_mut(id).set_last_trade(number("104"));
    assert_verdicts(today.limits(id), &[("price=110", "ok")]);

    let tomorrow = today.for_date(TODAY + 1.day());
    assert_eq!(tomorrow.by_symbol(b"BOND"), Some(id));
    assert_verdicts(tomorrow.limits(id), &[("price=105", "ok"), ("price=105.01", "PRICE_COLLAR")]);
    assert_eq!(tomorrow.limits(id).value(number("100"), None), number("100"));
    assert_verdicts(
        today.for_date(TODAY + 182.days()).limits(id),
        &[("price=100", "MARKET_CLOSED")],
    );
}

#[test]
fn an_instrument_that_the_new_day_does_not_admit_is_closed() {
    let rulebook = "extends = 'borsa-70'\n[limits.last-days]\nwhen = { market = 'BOND-X', residual_days = '<= 2' }\nx = 'n.a.'";
    let mut today = Catalog::new(Arc::new(user_rulebook(rulebook).unwrap()), context());
    let id =
        today.insert(instrument("symbol=A market=BOND-X class=branded static=100 days=3")).unwrap();
    let refusal = "MARKET_CLOSED: the rulebook does not admit the instrument today";
    assert_verdicts(today.for_date(TODAY + 1.day()).limits(id), &[("price=100", refusal)]);
}

#[test]
fn a_new_static_price_moves_the_limits_and_leaves_clones_alone() {
    let original = catalog(&["symbol=A"]);
    let (mut moved, id) = (original.clone(), original.by_symbol(b"A").unwrap());
    moved.limits_mut(id).set_last_trade(number("100"));
    moved.set_static_price(id, number("200")).unwrap();
    assert_eq!(moved.limits(id).last_trade(), Some(number("100")));
    for catalog in [&moved, &moved.for_date(TODAY + 1.day())] {
        assert_verdicts(
            catalog.limits(id),
            &[("price=300", "ok"), ("qty=250001 price=100", "MAX_QUANTITY")],
        );
    }
    assert_verdicts(original.limits(id), &[("price=300", "PRICE_COLLAR")]);

    drop(original);
    moved.set_static_price(id, number("300")).unwrap();
    assert_eq!(moved.instrument(id).static_price, Some(number("300")));
}

#[test]
fn a_refused_amendment_changes_nothing() {
    let mut catalog = catalog(&["symbol=A"]);
    let id = catalog.by_symbol(b"A").unwrap();
    let before = catalog.instrument(id).clone();
    assert!(catalog.set_static_price(id, number("0")).is_err());
    assert!(catalog.amend(id, |instrument| instrument.symbol = "B".into()).is_err());
    assert_eq!(*catalog.instrument(id), before);
    assert_verdicts(catalog.limits(id), &[("price=150", "ok")]);
}
