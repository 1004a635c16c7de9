//! The position limits of durum wheat futures.

use jiff::civil::{Date, date};
use varco_validator::{Context, PositionLimits};

use crate::setup::{built_in, instrument, limits, number};

/// The future that matures on Thursday 31 December 2026.
fn wheat(context: &Context) -> PositionLimits {
    let future = instrument("market=IDEM class=wheat-future static=300 tick=0.25 days=30");
    *built_in("borsa-70").compile(&future, context).unwrap().position_limits().unwrap()
}

fn verdict(day: Date, sizes: [&str; 3]) -> String {
    let [this, all, open_interest] = sizes.map(number);
    let verdict = wheat(&Context::new(day)).check(this, all, open_interest);
    verdict.map_or_else(|refusal| refusal.to_string(), |()| "ok".into())
}

#[test]
fn the_spot_month_limit_starts_on_the_tenth_trading_day_before_maturity() {
    assert_eq!(verdict(date(2026, 12, 16), ["20000", "20000", "0"]), "ok");
    assert_eq!(
        verdict(date(2026, 12, 16), ["20001", "20001", "0"]),
        "POSITION_LIMIT: position 20001 in this maturity would be above 20000"
    );
    for day in [17, 31] {
        assert_eq!(verdict(date(2026, 12, day), ["1500", "9000", "0"]), "ok");
        assert_eq!(
            verdict(date(2026, 12, day), ["-1501", "0", "0"]),
            "POSITION_LIMIT: position 1501 in the spot month would be above 1500"
        );
    }
}

#[test]
fn holidays_bring_the_spot_month_forward() {
    let on = |day| {
        wheat(
            &Context::new(date(2026, 12, day))
                .with_holidays(vec![date(2026, 12, 25), date(2026, 12, 24)]),
        )
    };
    assert_eq!((on(14).is_spot_month(), on(15).is_spot_month()), (false, true));
}

#[test]
fn the_share_of_open_interest_counts_only_above_70_000_contracts() {
    let day = date(2026, 12, 1);
    assert_eq!(verdict(day, ["1", "60000", "70000"]), "ok");
    assert_eq!(verdict(day, ["1", "21000", "70001"]), "ok");
    assert_eq!(verdict(day, ["1", "30000", "100000"]), "ok");
    assert_eq!(
        verdict(day, ["1", "21001", "70001"]),
        "POSITION_LIMIT: position 21001 in all maturities would be above 30% of the open interest 70001"
    );
}

#[test]
fn other_futures_have_none() {
    assert_eq!(
        limits("borsa-70", "market=IDEM class=energy-annual static=1 tick=1").position_limits(),
        None
    );
}
