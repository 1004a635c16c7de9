use super::{restarts::venue_with_state_file, *};

#[test]
fn a_quote_rests_trades_and_is_replaced_by_the_next() {
    let mut venue = TestVenue::new();
    venue
        .quote("115=LP|117=q1|132=99|134=10|133=101|135=10")
        .expect(&["35=AI|128=LP|117=q1|297=0"]);
    venue.buy("b", 4, "101").expect(&[ACK, "128=LP|11=q1|55=ACME|54=2|32=4|31=101|151=6", FILL]);
    venue.quote("115=LP|117=q2|132=98|134=5|133=101|135=0").expect(&[QUOTE_ACCEPTED]);
    venue.buy("c", 1, "101").expect(&[ACK]);
    venue.sell("s", 9, "98").expect(&[ACK, "11=c", FILL, "11=q2|54=1|31=98|151=0", "11=s|151=3"]);
    // The answer comes before the fills.
    venue.quote("117=q3|132=98|134=2").expect(&["297=0|128=", "11=s|151=1", "11=q3|39=2|128="]);
}

#[test]
fn members_never_touch_each_others_quotes() {
    let mut venue = TestVenue::new();
    let other = venue.join("OTHER", Version::Fix44);
    venue.quote("115=A|117=a|133=101|135=1").expect(&[QUOTE_ACCEPTED]);
    venue.quote("115=B|117=b|133=102|135=1").expect(&[QUOTE_ACCEPTED]);
    venue.send_as(other, "Z", "115=B|117=z|298=4").expect(&["297=9"]);
    venue.send("Z", "117=z|298=1|295=1|55=ACME").expect(&["297=9"]);
    venue.send("Z", "115=A|117=z|298=1|295=1|55=ACME").expect(&["128=A|117=z|55=ACME|297=1"]);
    venue.send("F", "115=B|11=c|41=b").expect(&["35=9|102=1"]);
    venue.buy("o", 2, "102").expect(&[ACK, "128=B|11=b", "11=o|151=1"]);
}

#[test]
fn a_side_keeps_its_place_unless_it_grows() {
    let mut venue = TestVenue::new();
    venue.quote("117=q1|133=100|135=10").expect(&[QUOTE_ACCEPTED]);
    venue.offer(&["100"]);
    venue.quote("117=q2|133=100|135=9").expect(&[QUOTE_ACCEPTED]);
    venue.buy("a", 1, "100").expect(&[ACK, "11=q2", FILL]);
    venue.quote("117=q3|133=100|135=9").expect(&[QUOTE_ACCEPTED]);
    venue.buy("b", 1, "100").expect(&[ACK, "11=s0", FILL]);
}

#[test]
fn a_refused_or_resent_quote_leaves_the_last_one_as_it_is() {
    let mut venue = TestVenue::with(checking(config()), Version::Fix44);
    venue.quote("117=q|133=100|135=5").expect(&[QUOTE_ACCEPTED]);
    for (sides, why) in [
        (
            "132=99|134=1|133=151|135=1",
            "PRICE_COLLAR: price 151 is above 150 (static price 100 +50%)",
        ),
        ("132=100|134=1|133=100|135=1", "INVALID_PRICE: the bid must be below the offer"),
        ("132=99", "LOT_SIZE: a side has no size"),
        ("132=99|134=1|62=20260302-08:00:00", "STALE: ValidUntilTime(62) has passed"),
    ] {
        venue.quote(&format!("117=bad|{sides}")).expect(&[&format!("117=bad|297=5|58={why}")]);
    }
    venue.quote("117=bad|132=x|134=1").expect(&["35=3|371=132"]);
    venue.buy("a", 2, "100").expect(&[ACK, "11=q|151=3", FILL]);
    venue.quote("97=Y|117=q|133=100|135=5").expect(&[QUOTE_ACCEPTED]);
    venue.buy("b", 1, "100").expect(&[ACK, "11=q|151=2", FILL]);
}

#[test]
fn quotes_are_answered_in_the_terms_of_each_version() {
    let sets = "296=2|302=1|295=2|299=a|55=ACME|133=101|135=1|299=b|55=NOPE|132=1|134=1\
                |302=2|295=1|299=c|55=BETA|132=99|134=1|133=101|135=1|62=20260302-09:00:05";
    for version in Version::ALL {
        let mut venue = TestVenue::with(config(), version);
        let of = |old, new| if version == Version::Fix42 { old } else { new };
        venue.send("i", &format!("117=m|{sets}")).expect(&["35=b|297=0|296=1|302=1|299=b|368=1"]);
        venue.send("i", "117=n|296=1|302=1|295=1|299=a|55=NOPE").expect(&["35=b|297=5|368=1"]);
        venue.send("i", "117=n|296=1|302=1|295=2|299=a|55=ACME").expect(&["35=3|371=295"]);
        let expired = of("35=b|117=m|55=BETA|297=1", "35=AI|117=m|55=BETA|297=7");
        venue.wait(5).expect(&[expired]);
        venue.buy("b", 1, "101").expect(&[ACK, "11=m|54=2|39=2", "11=b"]);
        venue.send("Z", "117=z|298=4").expect(&[of("35=b|297=5", "35=AI|297=9")]);
        venue.quote("117=q|132=99|134=1").expect(&[of("35=b|297=0", QUOTE_ACCEPTED)]);
        venue.send("Z", "117=z|298=4").expect(&["297=4"]);
    }
}

#[test]
fn quotes_survive_a_restart_and_still_replace_each_other() {
    let (mut venue, _, _folder) = venue_with_state_file();
    venue.quote("115=LP|117=q1|133=100|135=5").expect(&[QUOTE_ACCEPTED]);
    venue.quote("115=LP|117=q2|133=101|135=5").expect(&[QUOTE_ACCEPTED]);
    venue.restart();
    venue.restart();
    venue.buy("a", 1, "101").expect(&[ACK, "128=LP|11=q2|54=2|151=4", FILL]);
    venue.quote("115=LP|117=q3|133=102|135=5").expect(&[QUOTE_ACCEPTED]);
    venue.buy("b", 1, "101").expect(&[ACK]);
}

#[test]
fn an_interest_that_would_match_is_cancelled() {
    let mut venue = TestVenue::with(bond("FPR", "FPRP"), Version::Fix44);
    venue.quote("115=A|117=a|132=99|134=1000|133=101|135=1000").expect(&[QUOTE_ACCEPTED]);
    venue.buy("b", 1000, "101").expect(&[ACK, "150=4|14=0|58=the interest would match another"]);
    venue.buy("c", 1000, "100").expect(&[ACK]);
    let removed = "35=AI|128=B|117=b|55=ACME|297=6";
    venue.quote("115=B|117=b|132=98|134=1000|133=100|135=1000").expect(&[QUOTE_ACCEPTED, removed]);
    venue.send("Z", "115=B|117=z|298=4").expect(&["297=9"]);
    // A quote does not match the one that it replaces.
    venue.quote("115=A|117=a2|132=101|134=1000|133=102|135=1000").expect(&[QUOTE_ACCEPTED]);
}
