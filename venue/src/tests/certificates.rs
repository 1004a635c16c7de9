use tempfile::TempDir;

use super::*;

/// A SeDeX certificate at 100, with this RFE configuration.
fn certificate(rfe: u8) -> SimulatorConfig {
    listing("borsa-70", "SEDEX", "certificate", |it| it.particulars_mut().rfe = Some(rfe))
}

const BID_ONLY: &str = "115=LP|117=q|132=100|134=10";
const TWO_SIDED: &str = "117=q|132=99|134=10|133=101|135=10";

#[test]
fn a_trade_above_the_virtual_offer_reserves_the_instrument_until_the_bid_rises() {
    let mut floor = Floor::with(certificate(0), Version::Fix44);
    floor.subscribe("267=1|269=5");
    floor.quote(BID_ONLY).expect(&[TAKEN]);
    // A bid of 100 allows 9 more.
    floor.offer(&["109", "109.01"]);
    floor.order("11=k|54=1|38=20|40=1|59=4").expect(&[ACK, "150=4|14=0"]);
    let reserved = "35=f|326=2|58=reserved: a trade would exceed the virtual offer price";
    floor.buy("b", 20, "109.01").expect(&[ACK, "11=s0|31=109", FILL, reserved]);
    floor.wait(29).expect(&[]);
    floor.wait(1).expect(&[reserved]);
    floor.quote("115=LP|117=q2|132=100.01|134=10").expect(&[TAKEN]);
    floor.wait(29).expect(&[]);
    floor.wait(1).expect(&["11=b|31=109.01", "11=s1", "35=f|326=3"]);
}

#[test]
fn a_quoted_offer_lifts_the_virtual_one() {
    let mut floor = Floor::with(certificate(0), Version::Fix44);
    floor.quote(BID_ONLY).expect(&[TAKEN]);
    floor.buy("b", 1, "115").expect(&[ACK]);
    floor.quote(&format!("{BID_ONLY}|133=115|135=9")).expect(&[TAKEN, "11=b|31=115", FILL]);
    floor.buy("c", 1, "115").expect(&[ACK, FILL, FILL]);
}

#[test]
fn an_order_waits_out_the_refresh_period_before_it_trades_with_a_quote() {
    for (rfe, millis) in [(1, 600), (2, 3000)] {
        let mut floor = Floor::with(certificate(rfe), Version::Fix44);
        floor.quote(&format!("115=LP|{TWO_SIDED}")).expect(&[TAKEN]);
        floor.offer(&["100"]);
        floor.buy("ahead", 10, "101").expect(&[ACK, "11=s0", FILL]);
        floor.order("11=first|54=1|38=4|40=1|59=3").expect(&[ACK]);
        floor.buy("gone", 1, "101").expect(&[ACK]);
        floor.buy("second", 9, "101").expect(&[ACK]);
        floor.send("F", "11=c|41=gone").expect(&["150=4"]);
        floor.now = floor.now + Duration::from_millis(millis - 1);
        floor.wait(0).expect(&[]);
        floor.now = floor.now + Duration::from_millis(1);
        floor.wait(0).expect(&["11=q|32=4", "11=first|39=2", "11=q|32=6", "11=second|151=3"]);
    }
}

#[test]
fn a_provider_that_is_asked_ends_the_period_with_its_new_price() {
    let mut floor = Floor::with(certificate(2), Version::Fix44);
    let provider = floor.join("LP", Version::Fix50Sp2);
    floor.send_as(provider, "S", &format!("{TWO_SIDED}|55=ACME")).expect(&[TAKEN]);
    floor.buy("low", 1, "101").expect(&[ACK]);
    floor.buy("high", 1, "102").expect(&[ACK]);
    floor.members[provider].expect(&["35=AI|117=q|297=8"]);
    floor.quote("115=BYSTANDER|117=x|132=90|134=1").expect(&[TAKEN]);
    floor.send_as(provider, "S", "117=q2|55=ACME|133=102|135=9").expect(&[TAKEN, "11=q2|31=102"]);
    floor.members[0].expect(&["11=high|39=2"]);
    floor.wait(3).expect(&[]);
}

#[test]
fn the_valuation_price_comes_every_five_minutes_while_quoted_and_moves_the_collar() {
    let mut floor = Floor::with(checking(certificate(0)), Version::Fix44);
    floor.subscribe("267=1|269=6");
    floor.quote("117=q|132=119|134=1|133=121|135=1").expect(&[TAKEN]);
    floor.sell("early", 1, "150").expect(&["150=8"]);
    floor.wait(299).expect(&[]);
    floor.wait(1).expect(&["35=X|269=6|55=ACME|270=120"]);
    floor.sell("late", 1, "150").expect(&[ACK]);
    floor.wait(300).expect(&["35=X|269=6|270=120"]);
    floor.send("Z", "117=z|298=4").expect(&["297=4"]);
    floor.wait(300).expect(&[]);
}

#[test]
fn held_orders_and_valuations_survive_a_restart() {
    let (mut config, folder) = (certificate(2), TempDir::new().unwrap());
    config.state_file = Some(folder.path().join("venue.state"));
    let mut floor = Floor::with(config, Version::Fix44);
    floor.quote("115=LP|117=q|132=109|134=5|133=111|135=5").expect(&[TAKEN]);
    floor.wait(300);
    floor.buy("b", 1, "111").expect(&[ACK]);
    floor.restart();
    floor.wait(2).expect(&[]);
    floor.wait(1).expect(&["11=q", "11=b|39=2"]);
    assert!(floor.subscribe("267=1|269=6").contains("|269=6|270=110|"));
    floor.wait(297).expect(&["35=X|269=6"]);
}
