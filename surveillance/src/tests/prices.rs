//! Reference prices and suggested stress.

use super::*;

const PRICE: &str = "reference_price trades from source";

fn bond(market: &str) -> Config {
    config(
        "eurotlx-2.2",
        &format!("symbol,market,class,static_price,ems,maturity\nA,{market},100,1000,perpetual"),
        "",
    )
}

/// From `10:00 500@99.5`, with commas between.
fn tape(trades: &str) -> String {
    let line = |trade: &str| {
        let (time, level) = trade.trim().split_once(' ').unwrap();
        let (quantity, price) = level.split_once('@').unwrap();
        format!("{time} venue X 268=1 279=0 269=2 55=A 270={price} 271={quantity}\n")
    };
    trades.split(',').map(line).collect()
}

#[test]
fn the_reference_price_is_the_weighted_average_over_the_segments_window() {
    let script = tape(
        "08:59 1000@50, 15:29:59 4000@90, 15:30 1000@98, 16:29:59 1000@99, 16:30 1000@100, 17:29:59 2000@101, 17:30 1000@150",
    );
    for (market, expected) in [
        ("DGS,DIG", "100.66666667 2 16:30:00 market data"), // 302 / 3
        ("FGS,FSG", "100.25 3 16:00:00 market data"),       // 401 / 4
        ("DCF,DSCF", "99.8 4 15:30:00 market data"),        // 499 / 5
        ("DBB,DBBP", "95.44444444 5 09:00:00 market data"), // 859 / 9
    ] {
        assert_eq!(rows(&report(&bond(market), &script), "reference_prices", PRICE), [expected]);
    }
}

#[test]
fn with_no_trade_in_the_window_there_is_no_new_price() {
    let script = tape("10:00 1000@99") + "17:00 venue W 268=1 269=2 270=99 271=1000";
    let report = play(&bond("DGS,DIG"), &Options::default(), &script).unwrap();
    assert_eq!(report.reference_prices(), []);
    assert_eq!(rows(&report.to_json(), "reference_prices", PRICE), ["null 0 16:30:00 market data"]);
}

#[test]
fn a_trade_between_two_members_counts_once() {
    let script = "
        17:00 TR< 8 11=a 17=1 150=F 54=1 32=1000 31=100
        17:00 MM< 8 11=q 17=2 150=F 54=2 32=1000 31=100
        17:10 TR< 8 11=b 17=3 150=F 54=1 32=1000 31=102";
    assert_eq!(
        rows(&report(&bond("DGS,DIG"), script), "reference_prices", PRICE),
        ["101 2 16:30:00 own fills"]
    );
}

/// Stressed beyond 15% over 10 minutes, on 3 times the turnover.
fn share(average_turnover: &str) -> Config {
    let columns = "symbol,market,class,static_price,ems,tick,average_turnover";
    config("eurotlx-2.2", &format!("{columns}\nA,EEQ,IEQ,10,1000,0.01,{average_turnover}"), "")
}

fn periods(config: &Config, script: &str) -> Vec<String> {
    rows(&report(config, script), "stress", "from until kind")
}

#[test]
fn stress_is_suggested_only_while_both_thresholds_are_passed() {
    // 1150 EUR at 15% exactly; 2350 at 20%; 3550 at 20%; then an average of 11.
    let script = tape("10:00 100@11.5, 10:20 100@12, 10:25 100@12, 10:28 200@10");
    assert_eq!(periods(&share("1000"), &script), ["10:25:00 10:28:00 suggested"]);
    assert_eq!(periods(&share("100"), &script), ["10:20:00 10:28:00 suggested"]);
    assert_eq!(periods(&share("2000"), &script), [""; 0]);
    assert_eq!(periods(&share(""), &tape("10:00 1@8.49")), ["10:00:00 10:10:00 possible"]);
}

#[test]
fn the_journals_last_five_days_give_the_average_turnover() {
    // 90,000 EUR is forgotten, and 1000 to 5000 average 3000.
    let days = [(20, 9000), (23, 100), (24, 200), (25, 300), (26, 400), (27, 500)];
    let past = days.map(|(day, quantity)| {
        format!("00:00 day 2026-11-{day}\n{}", tape(&format!("10:00 {quantity}@10")))
    });
    let script = past.concat() + "00:00 day 2026-11-30\n" + &tape("10:00 750@12, 10:01 1@12");
    assert_eq!(periods(&share(""), &script), ["10:01:00 10:11:00 suggested"]);
}
