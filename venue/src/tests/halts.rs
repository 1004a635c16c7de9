use super::*;

#[test]
fn a_trade_beyond_z_halts_the_instrument_until_an_auction() {
    let mut venue = TestVenue::new();
    venue.offer(&["105", "105.01", "107"]);
    venue.buy("b", 25, "108").expect(&[ACK, "11=s0|31=105", "11=b|151=15"]);

    venue.buy("late", 10, "107").expect(&[ACK]);
    venue.order("11=m|54=1|38=1|40=1").expect(&[ACK, "150=4|58=the instrument is halted"]);
    venue.send("D", "11=o|55=BETA|54=1|38=1|40=2|44=100").expect(&[ACK]);
    venue.send("D", "11=p|55=BETA|54=2|38=1|40=1").expect(&[ACK, FILL, FILL]);
    venue.wait(29).expect(&[]);

    // 107 trades 20; 105.01 would trade 10, and 108 would trade 15.
    venue.wait(1).expect(&[
        "11=b|32=10|31=107",
        "11=s1|39=2|31=107",
        "11=b|32=5|39=2",
        "11=s2|32=5",
        "11=late|32=5|151=5",
        "11=s2|39=2",
    ]);
    // The auction's price is the centre for Y now: 112 is 12% from the static price.
    venue.sell("t", 1, "112").expect(&[ACK]);
    venue.buy("u", 1, "112").expect(&[ACK, FILL, FILL]);
}

#[test]
fn small_steps_halt_at_y() {
    let mut venue = TestVenue::new();
    venue.offer(&["104", "108", "110", "110.01"]);
    for id in ["a", "b", "c"] {
        venue.buy(id, 10, "111").expect(&[ACK, FILL, FILL]);
    }
    venue.buy("d", 10, "111").expect(&[ACK]);
    // Both prices trade 10 and leave nothing, so the one nearer the last trade wins.
    venue.wait(30).expect(&["11=d|31=110.01", "11=s3"]);
}

#[test]
fn a_halt_whose_cause_is_cancelled_ends_with_no_trade() {
    let mut venue = TestVenue::new();
    venue.offer(&["106"]);
    venue.buy("b", 10, "106").expect(&[ACK]);
    venue.send("F", "11=c|41=b").expect(&["150=4"]);
    venue.wait(30).expect(&[]);
    venue.sell("s", 1, "100").expect(&[ACK]);
    venue.buy("d", 1, "100").expect(&[ACK, FILL, FILL]);
}

#[test]
fn neither_fill_or_kill_nor_a_cross_causes_a_halt() {
    let mut venue = TestVenue::new();
    venue.offer(&["100", "106"]);
    venue.order("11=k|54=1|38=20|40=1|59=4").expect(&[ACK, "150=4|14=0"]);
    let cross = "548=X|552=2|54=1|11=x|38=1|54=2|11=y|38=1|55=ACME|40=2|44=106";
    let refused = "150=8|58=PRICE_COLLAR: Y and Z allow a cross from 95 to 105, not at 106";
    venue.send("s", cross).expect(&[refused, refused]);
    venue.buy("b", 1, "100").expect(&[ACK, FILL, FILL]);
}

#[test]
fn a_new_static_price_moves_both_limits() {
    let mut venue = TestVenue::new();
    venue.offer(&["100", "140"]);
    venue.buy("a", 10, "100").expect(&[ACK, FILL, FILL]);
    venue.core.market.set_catalog(catalog("140"));
    venue.buy("b", 10, "140").expect(&[ACK, FILL, FILL]);
}
