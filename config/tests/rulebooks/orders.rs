//! Orders, and the text that each refusal gives.

use varco_validator::{Limits, Side};

use crate::setup::{assert_verdicts, limits, number, order};

fn share(more: &str) -> Limits {
    limits("borsa-70", &format!("market=EXM class=share static=100 tick=0.01 {more}"))
}

#[test]
fn the_collar_holds_limit_and_stop_prices_on_both_sides() {
    assert_verdicts(
        &share(""),
        &[
            ("price=150 stop=50", "ok"),
            ("price=151", "PRICE_COLLAR: price 151 is above 150 (static price 100 +50%)"),
            ("price=49.99", "PRICE_COLLAR: price 49.99 is below 50 (static price 100 -50%)"),
            ("price=100 stop=150.01", "PRICE_COLLAR: stop price 150.01 is above 150"),
            ("stop=49", "PRICE_COLLAR: stop price 49 is below 50"),
            ("stop=100.001", "TICK_SIZE: stop price 100.001 is not a multiple of the tick 0.01"),
        ],
    );
}

#[test]
fn the_first_failing_check_answers() {
    assert_verdicts(
        &share("lot=10"),
        &[
            ("qty=0 price=-1 phase=closed", "MARKET_CLOSED: the market is closed"),
            ("qty=0 price=999 stop=0", "INVALID_PRICE: stop price 0 is not above zero"),
            ("qty=0 price=100.001 stop=999", "PRICE_COLLAR"),
            ("qty=0 price=100.001", "TICK_SIZE"),
            ("qty=0 price=100", "LOT_SIZE: quantity 0 is not above zero"),
            ("qty=-10 price=100", "LOT_SIZE"),
            (
                "qty=500001 price=150 show=1",
                "LOT_SIZE: quantity 500001 is not a multiple of the lot 10",
            ),
            ("qty=500010 price=150 show=1", "MAX_QUANTITY: quantity 500010 is above 500000"),
            ("qty=500000 price=150 show=1", "MAX_VALUE: value 75000000 EUR is above 50000000 EUR"),
            ("qty=500000 price=100 show=1", "ICEBERG: displayed quantity 1 is below 100"),
            ("qty=500000 price=100 show=100", "ok"),
        ],
    );
}

#[test]
fn an_instrument_without_a_static_price_loads_and_refuses_every_order() {
    for text in ["market=EXM class=share tick=0.01", "market=CERT-X class=certificate"] {
        let refusal = "NO_REFERENCE_PRICE: the instrument has no static price";
        assert_verdicts(&limits("borsa-70", text), &[("price=-1", refusal), ("qty=1", refusal)]);
    }
}

#[test]
fn a_bond_trades_on_its_day_of_maturity_and_is_closed_after() {
    let bond =
        |days| limits("borsa-70", &format!("market=BOND-X class=corporate static=100 days={days}"));
    assert_verdicts(&bond(0), &[("price=100", "ok")]);
    assert_verdicts(
        &bond(-1),
        &[("price=100", "MARKET_CLOSED: the instrument matured on 2026-11-30")],
    );
}

#[test]
fn a_market_order_is_valued_at_the_last_trade_and_a_stop_order_at_its_stop() {
    let mut share = share("");
    assert_verdicts(&share, &[("qty=500000", "ok"), ("qty=500000 stop=100.01", "MAX_VALUE")]);
    share.set_last_trade(number("125"));
    share.set_last_trade(number("0"));
    assert_verdicts(
        &share,
        &[
            ("qty=400000", "ok"),
            ("qty=400001", "MAX_VALUE: value 50000125 EUR"),
            ("price=151", "PRICE_COLLAR"),
        ],
    );
    assert_eq!(share.value(number("2"), None), number("250"));
}

#[test]
fn a_dollar_bond_is_valued_in_percent_and_its_nominal_is_converted() {
    let bond =
        limits("borsa-70", "market=MOT class=eurobond static=100 days=900 tick=0.01 currency=USD");
    assert!(bond.percent_of_nominal());
    assert_eq!(bond.value(number("1000"), Some(number("101.5"))), number("933.8"));
    assert_verdicts(
        &bond,
        &[
            ("qty=54347826 price=100", "ok"),
            ("qty=54347827 price=95", "MAX_QUANTITY: quantity 54347827 is above 54347826"),
            ("qty=54347826 price=100.01", "MAX_VALUE"),
        ],
    );
}

#[test]
fn a_convertible_may_have_a_hundred_times_the_quantity_of_a_share() {
    let convertible = limits("borsa-70", "market=EXM class=convertible static=100 tick=0.01");
    assert_verdicts(
        &convertible,
        &[("qty=50000000 price=100", "ok"), ("qty=50000001 price=90", "MAX_QUANTITY")],
    );
}

#[test]
fn a_value_just_above_the_maximum_is_refused() {
    let share = share("tick=0.00000001 max_value=100 max_qty=off");
    assert_verdicts(
        &share,
        &[
            ("price=100", "ok"),
            ("price=100.00000001", "MAX_VALUE: value 100.0001 EUR is above 100 EUR"),
        ],
    );
}

#[test]
fn the_largest_figures_are_refused_without_overflow() {
    let share = share("x=off max_qty=off multiplier=79228162514264337593543950335");
    assert_verdicts(
        &share,
        &[("qty=99999999999999 price=9999999999.99", "MAX_VALUE: value is far above 50000000 EUR")],
    );
}

#[test]
fn an_iceberg_needs_a_minimum_value_and_shows_ten_lots() {
    assert_verdicts(
        &share(""),
        &[
            ("qty=100 price=100 show=10", "ok"),
            ("qty=100 price=100 show=9", "ICEBERG"),
            ("qty=100 price=100 show=0", "ICEBERG"),
            ("qty=100 price=99.99 show=10", "ICEBERG: value 9999 EUR is below the 10000 EUR"),
            ("qty=5 price=100 show=5", "ok"),
        ],
    );
    let before_optiq = limits("borsa-25", "market=MTA class=share static=100 tick=0.01 ems=100");
    assert_verdicts(
        &before_optiq,
        &[("qty=5 price=100 show=1", "ok"), ("qty=5 price=100 show=-1", "ICEBERG")],
    );
}

#[test]
fn idem_limits_single_combination_and_cross_orders_apart() {
    let future =
        limits("borsa-70", "market=IDEM class=index-future static=34000 tick=5 multiplier=5");
    assert_verdicts(
        &future,
        &[
            ("qty=500", "ok"),
            ("qty=501", "MAX_QUANTITY"),
            ("qty=2500 kind=combination phase=call", "ok"),
            ("qty=2501 kind=combination", "MAX_QUANTITY"),
            ("qty=5000 kind=cross price=34000", "ok"),
            ("qty=5001 kind=cross price=34000", "MAX_QUANTITY"),
            ("qty=1 kind=combination price=36555", "PRICE_COLLAR"),
        ],
    );
    assert_eq!(future.value(number("2"), None), number("340000"));
}

#[test]
fn an_unknown_liquidity_band_passes_a_price_that_some_band_admits() {
    let share =
        |band| limits("borsa-70", &format!("market=EXM class=share static=1.7 band={band}"));
    assert_verdicts(&share("5"), &[("price=1.7095", "ok"), ("price=1.7094", "TICK_SIZE")]);
    assert_verdicts(&share("6"), &[("price=1.7095", "TICK_SIZE"), ("price=1.7094", "ok")]);
    assert_verdicts(
        &share("any"),
        &[("price=1.7095", "ok"), ("price=1.7094", "ok"), ("price=1.7093", "TICK_SIZE")],
    );
}

#[test]
fn the_instrument_file_overrides_a_limit_or_switches_it_off() {
    assert_verdicts(&share("x=2.5"), &[("price=102.5", "ok"), ("price=102.51", "PRICE_COLLAR")]);
    assert_verdicts(&share("x=off"), &[("price=9000", "ok"), ("price=0", "INVALID_PRICE")]);
    assert_verdicts(
        &share("max_qty=7"),
        &[
            ("qty=7", "ok"),
            ("qty=8 phase=call", "MAX_QUANTITY"),
            ("qty=8 kind=cross", "MAX_QUANTITY"),
        ],
    );
    assert_verdicts(&share("max_qty=off"), &[("qty=1000000 price=50", "ok")]);
    assert_verdicts(
        &share("max_value=1050"),
        &[("qty=10 price=105", "ok"), ("qty=11 price=50", "MAX_QUANTITY")],
    );
    assert_verdicts(&share("max_value=off"), &[("qty=900000000 price=150", "ok")]);
    assert_verdicts(
        &share("band=6 tick=0.25"),
        &[("price=100.25", "ok"), ("price=100.02", "TICK_SIZE")],
    );
    let by_notice = share("y=12 z=off");
    assert_eq!((by_notice.y().map(|y| y.up()), by_notice.z()), (Some(number("12")), None));
}

#[test]
fn a_government_bond_is_italian_by_its_isin_unless_the_file_says_otherwise() {
    let x = |more| {
        limits("eurotlx-2.2", &format!("market=DGS class=DIG static=100 days=10 ems=1 {more}"))
            .x()
            .unwrap()
            .to_string()
    };
    assert_eq!(x("isin=IT0005024234"), "1%");
    assert_eq!(x("isin=XS0000000009 country=IT"), "1%");
    assert_eq!(x("isin=IT0005024234 country=SM"), "2%");
    assert_eq!(x(""), "2%");
}

#[test]
fn advice_gives_the_nearest_price_and_the_largest_quantity() {
    let share = limits("borsa-70", "market=EXM class=share static=100.03 band=4 lot=100");
    let nearest = |price, side| share.nearest_price(number(price), side).unwrap().to_string();
    assert_eq!(nearest("200", Side::Buy), "150");
    assert_eq!(nearest("-3", Side::Buy), "50.05");
    assert_eq!(nearest("100.05", Side::Buy), "100");
    assert_eq!(nearest("100.05", Side::Sell), "100.1");
    let (order, phase) = order("price=150");
    assert_eq!(share.largest_quantity(&order, phase), Some(number("333300")));
}

#[test]
fn no_price_is_advised_when_no_tick_falls_inside_the_collar() {
    assert_eq!(share("x=1 tick=7").nearest_price(number("100"), Side::Buy), None);
}
