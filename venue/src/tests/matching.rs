use super::*;

#[test]
fn an_order_sweeps_the_book_by_price_then_time_at_the_resting_prices() {
    let mut venue = TestVenue::new();
    venue.offer(&["100.02", "100.01", "100.01", "100.03"]);
    venue.buy("b", 35, "100.02").expect(&[
        "11=b|150=0|38=35|151=35|6=0",
        "11=s1|150=F|39=2|32=10|31=100.01|151=0",
        "11=b|150=F|39=1|32=10|31=100.01|151=25|14=10|6=100.01",
        "11=s2|39=2",
        "11=b|14=20",
        "11=s0|39=2|31=100.02",
        "11=b|39=1|151=5|14=30|6=100.01333333",
    ]);
    venue.sell("s", 8, "99").expect(&[ACK, "11=b|39=2|32=5|31=100.02|6=100.01428571", "151=3"]);
}

#[test]
fn each_side_of_a_trade_hears_on_its_own_session_under_its_own_route() {
    let mut venue = TestVenue::new();
    let other = venue.join("OTHER", Version::Fix42);
    venue.order("115=ALPHA|116=DESK|11=x|1=ACC|54=1|38=5|40=2|44=100").expect(&["128=ALPHA"]);
    let sale = "115=BETA|11=x|55=ACME|54=5|38=5|40=1";
    venue.send_as(other, "D", sale).expect(&[ACK, "128=BETA|129=|1=|54=5|39=2"]);
    venue.members[0].expect(&["128=ALPHA|129=DESK|1=ACC|54=1|39=2"]);
}

#[test]
fn an_isin_and_a_symbol_lead_to_the_same_book_and_other_symbols_do_not() {
    let mut venue = TestVenue::new();
    venue.offer(&["100"]);
    venue.send("D", "11=a|55=BETA|54=1|38=1|40=2|44=100").expect(&[ACK]);
    for name in ["48=XS0000000009|22=4", "55=[N/A]|48=ACME|22=8"] {
        let order = format!("11=b|{name}|54=1|38=1|40=2|44=100");
        venue.send("D", &order).expect(&["150=0|55=ACME", FILL, FILL]);
    }
}

#[test]
fn only_a_smaller_quantity_keeps_its_place() {
    let first_filled_after = |amendments: &[&str]| {
        let mut venue = TestVenue::new();
        venue.offer(&["100", "100"]);
        let mut name = "s0".to_owned();
        for terms in amendments {
            let replace = format!("11={name}+|41={name}|55=ACME|54=2|40=2|{terms}");
            venue
                .send("G", &replace)
                .expect(&[&format!("150=5|39=0|11={name}+|41={name}|{terms}")]);
            name.push('+');
        }
        let replies = venue.buy("b", 1, "100").expect(&[ACK, FILL, FILL]);
        value(&replies[1], 11).unwrap().to_owned()
    };
    assert_eq!(first_filled_after(&["38=9|44=100"]), "s0+");
    assert_eq!(first_filled_after(&["38=11|44=100"]), "s1");
    assert_eq!(first_filled_after(&["38=10|44=101", "38=10|44=100"]), "s1");
}

#[test]
fn a_replace_keeps_what_was_filled_and_may_trade_at_once() {
    let mut venue = TestVenue::new();
    venue.offer(&["100", "101"]);
    venue.buy("b", 15, "100").expect(&[ACK, FILL, FILL]);
    venue.send("G", "11=c|41=b|54=1|38=10|40=2|44=101").expect(&["35=9|434=2|39=1|102=99"]);
    venue.send("G", "11=c|41=b|54=1|38=20|40=2|44=101").expect(&[
        "150=5|39=1|14=10|151=10",
        "11=s1|39=2",
        "11=c|39=2|14=20|6=100.5",
    ]);
}

#[test]
fn a_cancel_finds_its_order_by_either_id_and_only_on_its_own_session() {
    let mut venue = TestVenue::new();
    let other = venue.join("OTHER", Version::Fix44);
    venue.offer(&["101"]);
    let ack = venue.buy("b", 5, "100").expect(&[ACK]).remove(0);
    let by_order_id = format!("11=c|37={}", value(&ack, 37).unwrap());
    for cancel in [by_order_id.as_str(), "11=c|41=b"] {
        venue.send_as(other, "F", cancel).expect(&["35=9|102=1|37=NONE|39=8"]);
    }
    venue.send("F", &by_order_id).expect(&["150=4|39=4|11=c|41=b|151=0"]);
    venue.send("F", "11=d|41=s0|37=NONE").expect(&["150=4|11=d|41=s0"]);
    venue.send("F", "11=e|41=b").expect(&["35=9|434=1|102=0|39=4"]);
    venue.sell("s", 5, "100").expect(&[ACK]);
}

#[test]
fn an_order_sent_again_with_poss_resend_gets_its_status_and_is_not_entered_twice() {
    let mut venue = TestVenue::new();
    venue.offer(&["100", "100"]);
    venue.buy("b", 10, "100").expect(&[ACK, FILL, FILL]);
    venue.order("97=Y|11=b|54=1|38=10|40=2|44=100").expect(&["150=I|39=2|14=10"]);
    venue.order("97=Y|11=c|54=1|38=10|40=2|44=100").expect(&[ACK, FILL, FILL]);
}

#[test]
fn the_largest_figures_do_not_overflow() {
    let mut config = config();
    config.halt = Duration::ZERO;
    let mut venue = TestVenue::with(config, Version::Fix44);
    let terms = "38=99999999999999.9999|40=2|44=9999999999.99999999";
    venue.order(&format!("11=a|54=1|{terms}")).expect(&[terms]);
    venue.order(&format!("11=b|54=2|{terms}")).expect(&[ACK, FILL, "6=9999999999.99999999"]);
}
