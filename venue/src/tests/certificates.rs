use tempfile::TempDir;

use super::*;

/// A SeDeX certificate at 100, with this RFE configuration.
fn certificate(rfe: u8) -> SimulatorConfig {
    listing("borsa-70", "SEDEX", "certificate", |instrument| {
        instrument.particulars_mut().rfe = Some(rfe)
    })
}

const BID_ONLY: &str = "115=LP|117=q|132=100|134=10";
const TWO_SIDED: &str = "117=q|132=99|134=10|133=101|135=10";

#[test]
fn a_trade_above_the_virtual_offer_reserves_the_instrument_until_the_bid_rises() {
    let mut venue = TestVenue::with(certificate(0), Version::Fix44);
    venue.subscribe("267=1|269=5");
    venue.quote(BID_ONLY).expect(&[QUOTE_ACCEPTED]);
    // A bid of 100 allows 9 more.
    venue.offer(&["109", "109.01"]);
    venue.order("11=k|54=1|38=20|40=1|59=4").expect(&[ACK, "150=4|14=0"]);
    let reserved = "35=f|326=2|58=reserved: a trade would exceed the virtual offer price";
    venue.buy("b", 20, "109.01").expect(&[ACK, "11=s0|31=109", FILL, reserved]);
    venue.wait(29).expect(&[]);
    venue.wait(1).expect(&[reserved]);
    venue.quote("115=LP|117=q2|132=100.01|134=10").expect(&[QUOTE_ACCEPTED]);
    venue.wait(29).expect(&[]);
    venue.wait(1).expect(&["11=b|31=109.01", "11=s1", "35=f|326=3"]);
}

#[test]
fn a_quoted_offer_lifts_the_virtual_one() {
    let mut venue = TestVenue::with(certificate(0), Version::Fix44);
    venue.quote(BID_ONLY).expect(&[QUOTE_ACCEPTED]);
    venue.buy("b", 1, "115").expect(&[ACK]);
    venue.quote(&format!("{BID_ONLY}|133=115|135=9")).expect(&[
        QUOTE_ACCEPTED,
        "11=b|31=115",
        FILL,
    ]);
    venue.buy("c", 1, "115").expect(&[ACK, FILL, FILL]);
}

#[test]
fn an_order_waits_out_the_refresh_period_before_it_trades_with_a_quote() {
    for (rfe, millis) in [(1, 600), (2, 3000)] {
        let mut venue = TestVenue::with(certificate(rfe), Version::Fix44);
        venue.quote(&format!("115=LP|{TWO_SIDED}")).expect(&[QUOTE_ACCEPTED]);
        venue.offer(&["100"]);
        venue.buy("ahead", 10, "101").expect(&[ACK, "11=s0", FILL]);
        venue.order("11=first|54=1|38=4|40=1|59=3").expect(&[ACK]);
        venue.buy("gone", 1, "101").expect(&[ACK]);
        venue.buy("second", 9, "101").expect(&[ACK]);
        venue.send("F", "11=c|41=gone").expect(&["150=4"]);
        venue.now = venue.now + Duration::from_millis(millis - 1);
        venue.wait(0).expect(&[]);
        venue.now = venue.now + Duration::from_millis(1);
        venue.wait(0).expect(&["11=q|32=4", "11=first|39=2", "11=q|32=6", "11=second|151=3"]);
    }
}

#[test]
fn a_provider_that_is_asked_ends_the_period_with_its_new_price() {
    let mut venue = TestVenue::with(certificate(2), Version::Fix44);
    let provider = venue.join("LP", Version::Fix50Sp2);
    venue.send_as(provider, "S", &format!("{TWO_SIDED}|55=ACME")).expect(&[QUOTE_ACCEPTED]);
    venue.buy("low", 1, "101").expect(&[ACK]);
    venue.buy("high", 1, "102").expect(&[ACK]);
    venue.members[provider].expect(&["35=AI|117=q|297=8"]);
    venue.quote("115=BYSTANDER|117=x|132=90|134=1").expect(&[QUOTE_ACCEPTED]);
    venue
        .send_as(provider, "S", "117=q2|55=ACME|133=102|135=9")
        .expect(&[QUOTE_ACCEPTED, "11=q2|31=102"]);
    venue.members[0].expect(&["11=high|39=2"]);
    venue.wait(3).expect(&[]);
}

#[test]
fn the_valuation_price_comes_every_five_minutes_while_quoted_and_moves_the_collar() {
    let mut venue = TestVenue::with(checking(certificate(0)), Version::Fix44);
    venue.subscribe("267=1|269=6");
    venue.quote("117=q|132=119|134=1|133=121|135=1").expect(&[QUOTE_ACCEPTED]);
    venue.sell("early", 1, "150").expect(&["150=8"]);
    venue.wait(299).expect(&[]);
    venue.wait(1).expect(&["35=X|269=6|55=ACME|270=120"]);
    venue.sell("late", 1, "150").expect(&[ACK]);
    venue.wait(300).expect(&["35=X|269=6|270=120"]);
    venue.send("Z", "117=z|298=4").expect(&["297=4"]);
    venue.wait(300).expect(&[]);
}

#[test]
fn held_orders_and_valuations_survive_a_restart() {
    let (mut config, folder) = (certificate(2), TempDir::new().unwrap());
    config.state_file = Some(folder.path().join("venue.state"));
    let mut venue = TestVenue::with(config, Version::Fix44);
    venue.quote("115=LP|117=q|132=109|134=5|133=111|135=5").expect(&[QUOTE_ACCEPTED]);
    venue.wait(300);
    venue.buy("b", 1, "111").expect(&[ACK]);
    venue.restart();
    venue.wait(2).expect(&[]);
    venue.wait(1).expect(&["11=q", "11=b|39=2"]);
    assert!(venue.subscribe("267=1|269=6").contains("|269=6|270=110|"));
    venue.wait(297).expect(&["35=X|269=6"]);
}
