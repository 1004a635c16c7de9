use super::*;

#[test]
fn what_a_market_or_immediate_order_cannot_trade_is_cancelled() {
    for terms in ["40=1", "40=2|44=100|59=3"] {
        let mut venue = TestVenue::new();
        venue.offer(&["100"]);
        let order = format!("11=b|54=1|38=15|{terms}");
        venue.order(&order).expect(&[ACK, FILL, FILL, "11=b|41=|150=4|39=4|14=10|151=0"]);
    }
}

#[test]
fn fill_or_kill_and_minimum_quantity_trade_enough_or_nothing() {
    let mut venue = TestVenue::new();
    venue.offer(&["100", "101", "102"]);
    venue.order("11=a|54=1|38=21|40=2|44=101|59=4").expect(&[ACK, "150=4|14=0"]);
    venue.order("11=a|54=1|38=30|40=2|44=101|110=21").expect(&[ACK, "150=4|14=0"]);
    venue.order("11=b|54=1|38=20|40=2|44=101|59=4").expect(&[ACK, FILL, FILL, FILL, "39=2"]);
    venue.order("11=c|54=1|38=30|40=2|44=102|110=10").expect(&[ACK, FILL, "39=1|151=20"]);
}

#[test]
fn market_to_limit_takes_the_best_level_and_rests_there() {
    let mut venue = TestVenue::new();
    venue.order("11=a|54=1|38=15|40=K").expect(&[ACK, "150=4"]);
    venue.offer(&["100", "101"]);
    venue.order("11=b|54=1|38=15|40=K").expect(&["150=0|44=", FILL, "39=1|44=100|151=5"]);
    venue.send("G", "11=c|41=b|54=1|38=14|40=K").expect(&["150=5|44=100"]);
    venue.sell("s", 4, "99").expect(&[ACK, "11=c|39=2|31=100", FILL]);
}

#[test]
fn stops_wait_for_a_trade_at_their_price_and_may_elect_each_other() {
    let mut venue = TestVenue::new();
    venue.offer(&["100", "101", "102"]);
    venue.order("11=far|54=1|38=15|40=4|99=101|44=102").expect(&[ACK]);
    venue.order("11=near|54=1|38=10|40=3|99=100").expect(&[ACK]);
    venue.order("11=below|54=2|38=10|40=3|99=99").expect(&[ACK]);
    venue.buy("b", 10, "100").expect(&[
        ACK,
        FILL,
        "11=b|39=2",
        "11=s1",
        "11=near|39=2|31=101",
        "11=s2",
        "11=far|39=1|31=102|151=5",
    ]);
    venue.send("F", "11=c|41=below").expect(&["150=4"]);
    venue.order("11=reached|54=2|38=5|40=3|99=103").expect(&[ACK, "11=far|39=2", "39=2"]);
}

#[test]
fn an_iceberg_shows_a_peak_at_a_time_and_goes_to_the_back_for_each() {
    let mut venue = TestVenue::new();
    venue.order("11=ice|54=2|38=100|40=2|44=100|111=5").expect(&["150=0|111=5"]);
    venue.offer(&["100"]);
    venue.buy("a", 5, "100").expect(&[ACK, "11=ice|32=5|151=95", FILL]);
    venue.buy("b", 65, "100").expect(&[
        ACK,
        "11=s0|32=10",
        FILL,
        "11=ice|32=5",
        FILL,
        "11=ice|32=50|151=40",
        "11=b|39=2",
    ]);
    venue.buy("c", 6, "100").expect(&[ACK, "11=ice|32=5", FILL, "11=ice|32=1", FILL]);
}

#[test]
fn a_good_till_date_order_expires_at_its_time() {
    let mut venue = TestVenue::new();
    venue.order("11=a|54=1|38=1|40=2|44=99|59=6|126=20260302-09:01:00").expect(&[ACK]);
    venue.order("11=b|54=1|38=1|40=2|44=99|59=6|432=20260310").expect(&["150=0|432=20260310"]);
    assert_eq!(venue.core.poll_timeout(venue.now), Some(Duration::from_secs(60)));
    venue.wait(59).expect(&[]);
    venue.wait(1).expect(&["11=a|150=C|39=C|151=0"]);
}

#[test]
fn the_sides_of_a_cross_trade_with_each_other_and_leave_the_book_alone() {
    let mut venue = TestVenue::new();
    venue.offer(&["100"]);
    let cross = |sizes: [u32; 2]| {
        let sides = format!("552=2|54=1|11=x|1=A|38={}|54=2|11=y|38={}", sizes[0], sizes[1]);
        format!("548=X1|549=1|550=0|{sides}|55=ACME|40=2|44=101")
    };
    venue.send("s", &cross([7, 8])).expect(&["11=x|150=8|548=X1|38=7", "11=y|150=8|38=8"]);
    venue.send("s", &cross([7, 7])).expect(&[
        "11=x|150=0|548=X1|54=1|1=A",
        "11=y|150=0|548=X1|54=2|1=",
        "11=x|39=2|32=7|31=101|548=X1",
        "11=y|39=2|32=7|31=101",
    ]);
}

#[test]
fn a_combination_has_a_book_of_its_own_in_which_prices_may_be_negative() {
    let mut venue = TestVenue::new();
    let (acme, beta) = ("600=ACME|623=1|624=1", "600=BETA|623=2|624=2");
    let order = |id, side, legs: String, price| {
        format!("11={id}|54={side}|555=2|{legs}|38=3|40=2|44={price}")
    };
    venue.send("AB", &order("a", 1, format!("{acme}|{beta}"), "-0.05")).expect(&["442=3|555=2"]);
    venue.send("AB", &order("b", 2, format!("{acme}|600=BETA|624=2"), "-1")).expect(&[ACK]);
    venue.send("AB", &order("c", 2, format!("{beta}|{acme}"), "0")).expect(&["150=0|44=0"]);
    venue.send("AC", "11=d|41=c|54=2|38=3|40=2|44=-1").expect(&[
        "150=5",
        "11=a|39=2|31=-0.05|6=-0.05|55=[N/A]",
        "11=d|39=2",
    ]);
    venue.send("AB", &order("e", 1, format!("{acme}|600=NOPE"), "1")).expect(&["150=8|103=1"]);
}
