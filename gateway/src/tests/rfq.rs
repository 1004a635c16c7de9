//! RFQs under EuroTLX's rules and under version 70's, and EuroTLX Quote's hours.

use super::rig::{Rig, Sent};

const EUROTLX: &str = "\
symbol,isin,market,class,static_price,lot,ems,maturity
BTP,IT00VARCO045,DGS,DIG,100,1000,5000000,2036-03-01
NOTE,,FPR,FPRP,100,1000,5000000,2036-03-01
SHARE,,DCE,DLNP,100,1,5000,
";
const PROVIDER: &str = "role = \"liquidity-provider\"";
const KEYS: [(&str, &str); 5] = [
    ("top", "rulebook = \"eurotlx-2.2\""),
    ("instruments", EUROTLX),
    ("B42", PROVIDER),
    ("C50", PROVIDER),
    ("VENUE", "market_data = true"),
];

fn eurotlx() -> Rig {
    let mut rig = Rig::with(&KEYS);
    rig.expect("VENUE", "35=V");
    rig
}

fn request(rig: &mut Rig, fields: &str) -> Sent {
    rig.send("A1", &format!("35=R|131=mine|146=1|55=BTP|38=700000|{fields}"));
    rig.expect("VENUE", "35=R|115=A1|146=1|55=BTP")
}

fn invite(rig: &mut Rig, member: &str) {
    rig.send("VENUE", &format!("35=R|128={member}|131=V1|146=1|55=BTP|38=700000"));
    rig.expect(member, "35=R|131=V1|55=BTP|38=700000");
}

#[test]
fn a_request_is_held_to_its_segment_size_tick_and_recipients() {
    let mut rig = eurotlx();
    let nine = format!("55=BTP|38=700000|453=9{}", "|448=LP|447=D|452=66".repeat(9));
    for (fields, wanted) in [
        ("55=SHARE|38=1000", "658=99|58=UNSUPPORTED: SHARE takes no RFQs"),
        ("55=BTP|38=699000", "58=LOT_SIZE:*"),
        ("55=BTP|38=700000|44=100.00005", "658=5|58=TICK_SIZE:*"),
        (&nine, "58=UNSUPPORTED: 9 recipients are named, and the most is 8"),
        ("55=BTP|38=700000|20001=Y", "58=UNSUPPORTED: automatic execution needs a Side(54)"),
        ("55=BTP|54=1|38=700000|20001=Y|20003=60", "58=UNSUPPORTED:*"),
    ] {
        rig.send("A1", &format!("35=R|131=mine|146=1|{fields}"));
        rig.expect("A1", &format!("35=AG|131=mine|146=1|{wanted}"));
    }
    rig.send("B42", "35=R|131=old|146=1|55=BTP|38=1000");
    rig.expect("B42", "35=b|131=old|297=5|58=LOT_SIZE:*");
    let sent = request(&mut rig, "44=100.0001");
    rig.send("VENUE", &format!("35=AG|131={}|658=2|146=1|55=BTP", sent.at(131)));
    rig.expect("A1", "35=AG|131=mine|658=2");
}

#[test]
fn only_a_provider_that_was_asked_may_respond_and_only_in_time() {
    let mut rig = eurotlx();
    invite(&mut rig, "C50");
    let response = "35=S|131=V1|117=r|55=BTP|133=100|135=700000";
    rig.send("A2", response);
    rig.expect("A2", "58=NOT_PERMITTED:*");
    rig.send("B42", response);
    rig.expect("B42", "58=UNKNOWN_ORDER:*");
    rig.restart();
    rig.log_on("VENUE");
    rig.log_on("C50");
    rig.drain("VENUE");
    rig.wait_ms(59_999);
    rig.send("C50", response);
    rig.expect("VENUE", "35=S|131=V1|115=C50");
    assert_eq!(rig.exposure("CHARLIE")[0], "700000");
    rig.wait_ms(1);
    rig.send("C50", response);
    rig.expect("C50", "58=UNKNOWN_ORDER:*");
    rig.wait_ms(5002);
    assert_eq!(rig.exposure("CHARLIE")[0], "0");
}

#[test]
fn a_request_that_names_nobody_goes_to_every_provider() {
    let mut rig = eurotlx();
    rig.send("VENUE", "35=R|131=V1|146=1|55=BTP|38=700000|44=100");
    rig.expect("B42", "35=R|131=V1|!44");
    rig.expect("C50", "35=R|131=V1|44=100");
    rig.expect_nothing("A1");
}

#[test]
fn a_response_is_priced_against_the_book_else_the_last_trade_else_the_close() {
    let mut rig = eurotlx();
    invite(&mut rig, "C50");
    for (market_data, highest) in
        [("269=0|270=90", "101"), ("269=2|270=102", "103.02"), ("269=1|270=104", "105.04")]
    {
        rig.send("VENUE", &format!("35=X|268=1|279=0|55=BTP|{market_data}"));
        rig.send("C50", &format!("35=S|131=V1|117=r|55=BTP|133={highest}|135=700000"));
        rig.expect("VENUE", "35=S");
        let above = format!("{highest}{}", if highest.contains('.') { "01" } else { ".0001" });
        rig.send("C50", &format!("35=S|131=V1|117=r|55=BTP|133={above}|135=700000"));
        rig.expect("C50", "58=PRICE_COLLAR:*");
    }
}

#[test]
fn the_requester_alone_sees_a_quote_and_accepts_it_at_its_price() {
    let mut rig = eurotlx();
    let sent = request(&mut rig, "");
    rig.send("VENUE", &format!("35=S|131={}|117=VQ|55=BTP|133=100.5|135=700000", sent.at(131)));
    rig.expect("A1", "35=S|131=mine|117=VQ|133=100.5");
    let lift = "35=AJ|693=lift|117=VQ|694=1|55=BTP|54=1|38=700000";
    rig.send("A2", lift);
    rig.expect("A2", "35=AI|693=lift|297=5|58=UNKNOWN_ORDER:*");
    rig.send("A1", &format!("{lift}|44=100"));
    rig.expect("A1", "58=INVALID_PRICE:*");
    rig.send("A1", lift);
    let accepted = rig.expect("VENUE", "35=AJ|117=VQ|115=A1");
    assert_eq!(rig.exposure("ALPHA"), ["703500", "0"]);
    let trade = "37=D|17=T|150=F|39=2|55=BTP|54=1|32=700000|31=100.5|151=0|14=700000|6=100.5";
    rig.send("VENUE", &format!("35=8|11={0}|693={0}|{trade}", accepted.at(693)));
    rig.expect("A1", "35=8|11=lift|693=lift");
    assert_eq!(rig.exposure("ALPHA"), ["0", "703500"]);
}

#[test]
fn a_request_that_executes_by_itself_reserves_its_value_until_it_ends() {
    let mut rig = eurotlx();
    let sent = request(&mut rig, "54=1|20001=Y");
    assert_eq!(rig.exposure("ALPHA")[0], "700000");
    rig.send("VENUE", &format!("35=AI|131={}|55=BTP|297=7", sent.at(131)));
    rig.expect("A1", "35=AI|131=mine|297=7");
    assert_eq!(rig.exposure("ALPHA")[0], "0");
}

#[test]
fn under_version_70_an_rfq_has_no_minimum_and_is_held_to_y_and_z() {
    let bonds = "symbol,market,class,static_price,lot,tick,maturity\nBTP,MOT,italian-government,100,1000,0.01,2036-03-01\n";
    let mut rig = Rig::with(&[("instruments", bonds), ("C50", PROVIDER)]);
    rig.send("A1", "35=R|131=small|146=1|55=BTP|38=1000");
    rig.expect("VENUE", "35=R");
    rig.send("A1", "35=R|131=large|146=1|55=BTP|38=50001000");
    rig.expect("A1", "35=AG|658=3|58=MAX_QUANTITY:*");
    invite(&mut rig, "C50");
    rig.send("C50", "35=S|131=V1|117=r|55=BTP|133=101.01|135=1000");
    rig.expect("C50", "58=PRICE_COLLAR:*");
}

#[test]
fn on_eurotlx_quote_anyone_quotes_and_before_nine_only_on_both_sides() {
    let keys = [KEYS[0], KEYS[1], ("end", "[schedule]")];
    let mut rig = Rig::offline(&keys, "2026-12-18T07:59:59Z");
    rig.log_on("VENUE");
    rig.log_on("A1");
    let (bid, order) = ("35=S|117=q|55=NOTE|132=99|134=1000", "55=NOTE|38=1000");
    rig.send("A1", bid);
    rig.expect("A1", "297=5|58=UNSUPPORTED: before 09:00 a quote must have both sides");
    rig.order("A1", "early", order);
    rig.expect("A1", "58=MARKET_CLOSED: before 09:00 only two-sided quotes are taken");
    rig.send("A1", &format!("{bid}|133=101|135=1000"));
    rig.expect("VENUE", "35=S");
    rig.wait_ms(1000);
    rig.send("A1", bid);
    rig.expect("VENUE", "35=S");
    rig.forward("A1", "early", order);
}
