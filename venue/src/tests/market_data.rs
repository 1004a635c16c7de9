use super::*;

const EVERYTHING: &str = "267=5|269=0|269=1|269=2|269=5|269=6";

#[track_caller]
fn assert_entries(message: &str, entries: &str) {
    let (_, found) = message.split_once("|268=").unwrap();
    assert_eq!(found.trim_end_matches('|'), entries);
}

#[test]
fn a_snapshot_is_followed_by_every_trade_and_the_top_of_the_book() {
    for version in Version::ALL {
        let mut venue = TestVenue::with(config(), version);
        venue.offer(&["101", "101", "102"]);
        venue.buy("a", 1, "101").inbox.clear();
        let snapshot = venue.subscribe(EVERYTHING);
        assert_entries(&snapshot, "3|269=5|270=100|269=1|270=101|271=19|269=2|270=101|271=1");

        venue.sell("deep", 1, "103").expect(&[ACK]);
        let replies = venue.order("11=ice|54=1|38=50|40=2|44=99|111=5").expect(&[ACK, "35=X"]);
        assert_entries(&replies[1], "1|279=0|269=0|55=ACME|270=99|271=5");
        let update = venue.buy("b", 19, "101").inbox.drain(..).next_back().unwrap();
        let trades = "279=0|269=2|55=ACME|270=101|271=9|279=0|269=2|55=ACME|270=101|271=10";
        assert_entries(&update, &format!("3|{trades}|279=1|269=1|55=ACME|270=102|271=10"));
        venue.send("F", "11=c|41=ice").expect(&["150=4", "35=X|262=md|268=1|279=2|269=0"]);
    }
}

#[test]
fn subscribers_hear_of_halts_and_of_a_new_static_price() {
    for version in Version::ALL {
        let mut venue = TestVenue::with(config(), version);
        venue.subscribe("267=1|269=5");
        venue.offer(&["106"]);
        venue.buy("b", 10, "106").expect(&[ACK, "35=f|55=ACME|326=2"]);
        venue.send("V", "262=x|263=0|267=1|269=6|146=1|55=ACME").expect(&["35=W|268=0", "326=2"]);
        venue.wait(30).expect(&["39=2", "39=2", "35=f|326=3"]);
        venue.core.market.set_catalog(catalog("110"));
        venue.wait(0).expect(&["35=X|269=5|270=110"]);
    }
}

#[test]
fn a_subscription_ends_on_request_and_with_the_logon() {
    let mut venue = TestVenue::new();
    venue.subscribe(EVERYTHING);
    venue.send("V", "262=md|263=2").expect(&[]);
    venue.buy("a", 1, "98").expect(&[ACK]);
    venue.subscribe(EVERYTHING);
    venue.disconnect(0);
    venue.connect(0);
    venue.buy("b", 1, "99").expect(&[ACK]);
}

#[test]
fn an_unknown_symbol_does_not_fail_the_other_subscriptions() {
    let mut venue = TestVenue::new();
    let replies = ["35=W|55=BETA", "35=f|55=BETA|326=17", "35=f|55=NOPE|326=20"];
    venue.send("V", "262=a|263=1|267=1|269=0|146=2|55=NOPE|55=BETA").expect(&replies);
    venue.send("V", "262=b|263=1|267=1|269=0|146=1|55=NOPE").expect(&["35=Y|262=b|281=0"]);
    venue.send("V", "262=c|263=1|267=1|269=7|146=1|55=ACME").expect(&["35=Y|281=8"]);
    venue.send("V", "262=d|263=1|265=0|267=1|269=0|146=1|55=ACME").expect(&["35=Y|281=6"]);
}
