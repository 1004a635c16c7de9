//! Quotes, RFQs and what a liquidity provider's quote must be.

use std::time::Duration;

use jiff::civil::time;
use varco_validator::{MarketView, Refusal, Side, Size};

use crate::setup::{listed, number, pairs, user_rulebook};

/// Each line, such as `qty=10 price=99 bid=98`, gets "ok" or a reject text that starts as given.
#[track_caller]
fn assert_rfq(rulebook: &str, instrument: &str, cases: &[(&str, &str)]) {
    let (catalog, id) = listed(rulebook, instrument);
    let rules = catalog.rfq(id).unwrap();
    for (text, expected) in cases {
        let get = |wanted| pairs(text).find(|(key, _)| *key == wanted).map(|(_, value)| value);
        let [best_bid, best_offer, last_trade, price, limit] =
            ["bid", "offer", "last", "price", "limit"].map(|key| get(key).map(number));
        let (market, quantity) = (
            MarketView { best_bid, best_offer, last_trade },
            number(get("qty").unwrap_or("700000")),
        );
        let verdict = match price {
            Some(price) => rules.check_price(quantity, price, Side::Buy, &market),
            None => rules.check_request(quantity, limit, &market),
        };
        let verdict = verdict.as_ref().map_or_else(Refusal::to_string, |()| "ok".to_owned());
        assert!(verdict.starts_with(expected), "{text}: expected {expected:?}, got {verdict:?}");
    }
}

const BTP: &str = "market=DGS class=DIG country=IT static=100 ems=5000 days=900 lot=1000";

#[test]
fn a_response_is_held_to_the_book_else_the_last_trade_else_the_close() {
    assert_rfq(
        "eurotlx-2.2",
        BTP,
        &[
            ("price=89.1 bid=90 offer=92 last=95", "ok"),
            (
                "price=89.0999 bid=90 offer=92 last=95",
                "PRICE_COLLAR: buying price 89.0999 is below 89.1 (best bid 90 -1%)",
            ),
            ("price=92.92 bid=90 offer=92 last=95", "ok"),
            (
                "price=92.9201 bid=90 offer=92",
                "PRICE_COLLAR: buying price 92.9201 is above 92.92 (best offer 92 +1%)",
            ),
            ("price=95.95 bid=90 last=95", "ok"),
            (
                "price=90 bid=90 offer=0 last=95",
                "PRICE_COLLAR: buying price 90 is below 94.05 (last trade 95 -1%)",
            ),
            (
                "price=98.9 offer=92",
                "PRICE_COLLAR: buying price 98.9 is below 99 (static price 100 -1%)",
            ),
            ("price=100.0001", "ok"),
            ("price=100.00005", "TICK_SIZE"),
            ("price=0", "INVALID_PRICE"),
        ],
    );
}

#[test]
fn a_request_has_its_own_sizes_and_is_not_held_to_the_ems() {
    assert_rfq(
        "eurotlx-2.2",
        &format!("{BTP} rfq_max_qty=5000000 rfq_max_value=4000000"),
        &[
            ("qty=700000", "ok"),
            ("qty=699000", "LOT_SIZE: quantity 699000 is below the 700000 that an RFQ needs"),
            ("qty=699000 price=100", "LOT_SIZE"),
            ("qty=700500", "LOT_SIZE: quantity 700500 is not a multiple"),
            ("qty=4000000", "ok"),
            ("qty=4000000 last=100.01", "MAX_VALUE"),
            ("qty=5000000 limit=80", "ok"),
            ("qty=5001000 limit=50", "MAX_QUANTITY"),
            ("limit=99.00005", "TICK_SIZE"),
            ("limit=-1", "INVALID_PRICE"),
        ],
    );
    assert_rfq("eurotlx-2.2", &format!("{BTP} max_qty=800000"), &[("qty=801000", "MAX_QUANTITY")]);
    // 700,000 EUR are 760,869.57 USD.
    let dollars = format!("{BTP} currency=USD lot=1");
    assert_rfq("eurotlx-2.2", &dollars, &[("qty=760869", "LOT_SIZE"), ("qty=760870", "ok")]);
    assert_rfq("eurotlx-2.2", &format!("{BTP} days=-1"), &[("qty=700000", "MARKET_CLOSED")]);
}

#[test]
fn on_optiq_an_rfq_has_y_and_z_and_the_sizes_of_an_order() {
    assert_rfq(
        "borsa-70",
        "market=BOND-X class=corporate static=100 days=400",
        &[
            ("qty=1 price=101", "ok"),
            (
                "price=101.01",
                "PRICE_COLLAR: buying price 101.01 is above 101 (static price 100 +1%)",
            ),
            ("price=101.5 last=101", "ok"),
            (
                "price=101.51 last=101",
                "PRICE_COLLAR: buying price 101.51 is above 101.5 (static price 100 +1.5%)",
            ),
            (
                "price=99.98 last=101",
                "PRICE_COLLAR: buying price 99.98 is below 99.99 (last trade 101 -1%)",
            ),
            ("price=100.001", "TICK_SIZE"),
            ("qty=25000001", "MAX_QUANTITY"),
            ("qty=25000000 price=100.01", "MAX_VALUE"),
        ],
    );
    let etf = "market=ETFPLUS class=equity static=100 band=6";
    assert_rfq("borsa-68", etf, &[("price=100.02", "ok"), ("price=100.01", "TICK_SIZE")]);
}

#[test]
fn a_specialist_may_leave_rfqs_off() {
    let (catalog, id) =
        listed("eurotlx-2.2", "market=DBB class=DBBP static=100 ems=1 days=9 rfq=false");
    assert!(catalog.rfq(id).is_none());
}

#[test]
fn only_eurotlx_quote_is_open_to_all_and_two_sided_before_nine() {
    for (text, expected) in
        [("market=FPR class=FPRP", (true, Some(time(9, 0, 0, 0)))), ("", (false, None))]
    {
        let (catalog, id) = listed("eurotlx-2.2", &format!("{BTP} {text}"));
        assert_eq!(
            (catalog.quoting(id).is_open_to_all(), catalog.quoting(id).two_sided_until()),
            expected
        );
    }
}

#[test]
fn a_certificate_is_reserved_for_thirty_seconds_and_has_no_rfe_unless_it_says() {
    let (catalog, id) = listed("borsa-70", "market=CERT-X class=certificate static=1");
    let quoting = catalog.quoting(id);
    assert_eq!(quoting.reservation(), Some(Duration::from_secs(30)));
    assert_eq!(quoting.valuation_period(), Some(Duration::from_secs(300)));
    assert_eq!((quoting.rfe_refresh(), quoting.halt_length()), (None, None));
}

#[test]
fn a_certificates_size_is_a_value_but_never_more_than_twenty_thousand() {
    let (catalog, id) = listed("borsa-70", "market=CERT-X class=certificate static=1");
    let obligation = catalog.obligation(id, number("lpu")).unwrap();
    let passes = |stressed, quantity, price| {
        obligation.requirement(true, stressed).is_large_enough(number(quantity), number(price))
    };
    assert!(passes(false, "5000", "1") && !passes(false, "5000", "0.99999999"));
    assert!(passes(false, "20000", "0.01") && !passes(false, "19999", "0.01"));
    assert!(passes(true, "10000", "0.01") && !passes(true, "9999", "0.01"));
}

#[test]
fn on_eurotlx_a_halved_size_is_still_one_lot() {
    let (catalog, id) = listed("eurotlx-2.2", BTP);
    let mut obligation = catalog.obligation(id, number("market-maker")).unwrap();
    for (size, halved) in [("5000", "2500"), ("1000", "1000")] {
        obligation.min_size = Some(Size::Quantity(number(size)));
        assert_eq!(
            obligation.requirement(true, true).min_size(),
            Some(Size::Quantity(number(halved)))
        );
    }
    let is_narrow =
        |offer| obligation.requirement(true, false).is_narrow_enough(number("99"), number(offer));
    assert!(is_narrow("101") && !is_narrow("101.00000001"));
}

#[test]
fn a_mistake_in_these_tables_says_what_is_expected() {
    for (keys, expected) in [
        ("halt_length = 5", "halt_length \"5\" should be a time up to a day"),
        ("hours = '17:30 to 09:00'", "should be hours such as"),
        ("sides = 'both'", "should be \"bid-ask\", \"bid-only\", \"either\""),
        ("when = { role = 'lpu' }\nx = 5", "x cannot depend on role"),
        ("when = { role = 'lp' }\npresence = 5", "role \"lp\" should be specialist or"),
        (
            "when = { market = 'MTA', static_price = '< 1' }\nhalt_length = '5 min'",
            "hole: no table sets halt_length",
        ),
    ] {
        let error =
            user_rulebook(&format!("extends = 'borsa-25'\n[limits.own]\n{keys}")).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}
