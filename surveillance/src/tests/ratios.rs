use varco_validator::Quantity;

use super::*;
use crate::event::Request;

const SHARE: &str = "symbol,market,class,static_price,ems,tick\nA,EEQ,IEQ,10,1000,0.01";
const KEYS: &str = "firm orders transactions by_number order_volume traded_volume by_volume";

const DAY: &str = "
    09:00 TR> D #1 11=a 54=1 38=100 40=2 44=10
    09:00 TR< 8 11=a 150=0 39=0 151=100
    09:01 TR> G #1 11=b 54=1 38=200 40=2 44=10
    09:01 TR< 8 11=b 41=a 150=5 39=0 151=200
    09:02 TR< 8 11=b 17=x 150=F 39=1 54=1 32=30 31=10 151=170
    09:03 TR< 8 11=b 17=y 150=F 39=1 54=1 32=20 31=10 151=150
    09:04 TR> F #1 11=c
    09:04 TR< 8 11=c 41=b 150=4 39=4 151=0
    09:05 TR> D #2 11=d 54=2 38=50 40=2 44=11
    09:06 TR! F #2
    09:07 MM> S 117=q 132=9 134=10 133=11 135=10
    09:08 MM> S 117=r 132=9 134=30 133=11 135=30
    09:09 MM> Z 117=s 295=1 55=A";

#[test]
fn each_message_counts_once_and_a_forced_cancel_not_at_all() {
    // ALPHA: 20 + 60 + 60, with no trade. BRAVO: 100 + 200 + the 150 cancelled + 50, over 50.
    let report = report(&config("eurotlx-2.2", SHARE, ""), DAY);
    assert_eq!(
        rows(&report, "ratios", KEYS),
        ["ALPHA 3 0 2.00 140 0 139.00", "BRAVO 4 1 3.00 500 50 9.00"]
    );
    assert_eq!(
        rows(&report, "ratios", "held_as max_by_number"),
        ["provider 150000", "intermediary 1000"]
    );
}

#[test]
fn rts_9_counts_both_halves_of_an_amendment_and_both_sides_of_a_quote() {
    // ALPHA: 2 + 4 + 2 orders, of 20 + (20 + 60) + 60. BRAVO: 1 + 2 + 1 + 1, with 100 more.
    let options = Options { rts9: true, ..Options::default() };
    let report = play(&config("eurotlx-2.2", SHARE, ""), &options, DAY).unwrap().to_json();
    assert_eq!(
        rows(&report, "ratios", KEYS),
        ["ALPHA 8 0 7.00 160 0 159.00", "BRAVO 5 1 4.00 600 50 11.00"]
    );
}

#[test]
fn a_breach_needs_a_ratio_above_its_threshold_and_enough_orders() {
    let (config, options) = (config("eurotlx-2.2", SHARE, ""), Options::default());
    let (instrument, time) = (config.catalog.by_symbol(b"A").unwrap(), at(TODAY, "10:00"));
    let verdict = |orders: u64, executed: u64, size: &str| {
        let mut aggregator = Aggregator::new(&config, &options);
        aggregator.apply(time, Event::Day(TODAY));
        let request = Request::Add(size.parse().unwrap());
        (0..orders).for_each(|_| {
            aggregator.apply(time, Event::Request { firm: "BRAVO", instrument, request })
        });
        let level = crate::event::Level { quantity: Quantity::ONE, price: "10".parse().unwrap() };
        for id in 0..executed {
            let side = varco_validator::Side::Buy;
            aggregator
                .apply(time, Event::Fill { firm: "BRAVO", instrument, order: id, id, side, level });
        }
        rows(&Report::build(aggregator, time).unwrap().to_json(), "ratios", "verdict").concat()
    };
    // 60,060 / 60 - 1 is the threshold of 1,000 itself.
    assert_eq!([verdict(60_060, 60, "1"), verdict(60_061, 60, "1")], ["ok", "breach"]);
    assert_eq!([verdict(59_999, 1, "1"), verdict(60_000, 1, "1")], ["too few orders", "breach"]);
    // By volume: 60,000 x 51 / 60 - 1 is above 50,000.
    assert_eq!([verdict(60_000, 60, "50"), verdict(60_000, 60, "51")], ["ok", "breach"]);
}

#[test]
fn a_bond_with_no_trade_is_divided_by_its_lot_and_borsa_gives_no_threshold() {
    let bond =
        "symbol,market,class,static_price,lot,maturity\nA,BOND-X,corporate,100,1000,perpetual";
    let report = report(&config("borsa-70", bond, ""), "09:00 TR> D #1 11=a 54=1 38=5000");
    assert_eq!(rows(&report, "ratios", "by_volume verdict"), ["4.00 no threshold"]);
}

#[test]
fn copies_and_busted_fills_do_not_count() {
    let script = "
        09:00 TR> D #1 11=a 54=1 38=100
        09:00 TR> D #1 11=a 54=1 38=100 97=Y
        09:01 TR< 8 11=a 17=x 150=F 39=1 32=10 31=10 151=90
        09:01 TR< 8 11=a 17=x 150=F 39=1 32=10 31=10 151=90 97=Y
        09:01 MM< 8 11=a 17=x 150=F 39=1 32=10 31=10 151=90 115=TR
        09:02 TR< 8 11=a 17=y 20=0 150=1 39=1 32=20 31=10 151=70
        09:03 TR< 8 11=a 17=z 19=y 20=1 150=1 39=1 32=20 31=10 151=90
        09:04 TR< 8 11=a 17=w 19=x 150=G 39=1 32=5 31=10 151=95";
    let report = report(&config("eurotlx-2.2", SHARE, ""), script);
    assert_eq!(rows(&report, "ratios", KEYS), ["BRAVO 1 1 0.00 100 5 19.00"]);
}

#[test]
fn each_day_has_its_own_counts() {
    let config = config("eurotlx-2.2", SHARE, "");
    let script = "09:00 TR> D #1 38=1\n00:00 day 2026-12-02\n09:00 TR> D #2 38=2";
    let volume = |date| {
        let report = play(&config, &Options { date, ..Options::default() }, script);
        report.map_or_else(
            |error| error.to_string(),
            |it| rows(&it.to_json(), "ratios", "order_volume").concat(),
        )
    };
    assert_eq!([volume(None), volume(Some(TODAY))], ["2", "1"]);
    let missing =
        "the journal has no trading day 2026-11-30: its days run from 2026-12-01 to 2026-12-02";
    assert_eq!(volume(TODAY.yesterday().ok()), missing);
}
