use super::*;

const BUY: &str = "115=BUYER|131=r|146=1|55=ACME|54=1|38=1000000";
const TO_A_AND_B: &str = "453=2|448=A|447=D|452=66|448=B|447=D|452=35";

fn government_bond() -> TestVenue {
    TestVenue::with(checking(bond("DGS", "DIG")), Version::Fix44)
}

impl TestVenue {
    /// Asks A and B for an offer. Returns the QuoteReqID that they see.
    fn ask(&mut self, terms: &str) -> String {
        let asked = ["35=R|128=A|55=ACME|54=1|38=1000000|44=", "35=R|128=B"];
        let requests = self.send("R", &format!("{BUY}|{TO_A_AND_B}|{terms}")).expect(&asked);
        value(&requests[0], 131).unwrap().to_owned()
    }

    fn respond(&mut self, rfq: &str, member: &str, offer: &str) -> &mut Member {
        self.quote(&format!("115={member}|131={rfq}|117=q{member}|133={offer}|135=1000000"))
    }
}

const PASSED_ON: &str = "35=S|128=BUYER|131=r";

#[test]
fn the_requester_lifts_one_response_and_the_rfq_ends_for_all() {
    let mut venue = government_bond();
    let rfq = venue.ask("");
    let replies = venue.respond(&rfq, "A", "100.0001").expect(&[QUOTE_ACCEPTED, PASSED_ON]);
    let quote = value(&replies[1], 117).unwrap();
    let mut lift = |member: &str, terms: &str, replies: &[&str]| {
        venue
            .send("AJ", &format!("115={member}|693=h|117={quote}|694=1|55=ACME|{terms}"))
            .expect(replies);
    };
    let refused = "35=AI|693=h|297=5";
    for (member, terms) in [
        ("B", ""),
        ("BUYER", "54=2"),
        ("BUYER", "44=100"),
        ("BUYER", "38=1000001"),
        ("BUYER", "38=1000"),
    ] {
        lift(member, terms, &[refused]);
    }
    let replies = [
        "35=8|128=A|11=qA|54=2|32=800000|31=100.0001|151=200000",
        "35=8|128=BUYER|11=h|54=1|32=800000|39=2",
        "35=AI|128=BUYER|131=r|297=1",
        &format!("35=AI|128=A|131={rfq}|117=qA|297=1"),
        "35=AI|128=B|297=1",
    ];
    lift("BUYER", "54=1|38=800000|44=100.0001", &replies);
    lift("BUYER", "", &[refused]);
    venue.wait(60).expect(&[]);
}

#[test]
fn an_rfq_expires_with_its_segment_or_sooner_if_it_says_so() {
    for (market, class, terms, seconds) in [
        ("DGS", "DIG", "", 60),
        ("DCF", "DSCF", "", 90),
        ("DGS", "DIG", "126=20260302-09:00:10", 10),
        ("DGS", "DIG", "126=20260302-10:00:00", 60),
    ] {
        let mut venue = TestVenue::with(bond(market, class), Version::Fix44);
        let rfq = venue.ask(terms);
        venue.wait(seconds - 1).expect(&[]);
        venue.wait(1).expect(&["128=BUYER|131=r|297=7", "128=A|297=7", "128=B|297=7"]);
        venue.respond(&rfq, "A", "100").expect(&["297=5"]);
    }
}

#[test]
fn automatic_execution_waits_twenty_seconds_and_takes_the_better_of_two_quotes() {
    let mut venue = government_bond();
    let rfq = venue.ask("20001=Y");
    venue.respond(&rfq, "A", "100.2").expect(&[QUOTE_ACCEPTED, PASSED_ON]);
    venue.respond(&rfq, "B", "100.1").expect(&[QUOTE_ACCEPTED, PASSED_ON]);
    venue.wait(19).expect(&[]);
    venue.wait(1).expect(&["11=qB|31=100.1", "11=r|32=1000000", "297=1", "297=1", "297=1"]);

    let rfq = venue.ask("20001=Y");
    venue.respond(&rfq, "A", "100").expect(&[QUOTE_ACCEPTED, PASSED_ON]);
    venue.wait(30).expect(&[]);
    let replies = [QUOTE_ACCEPTED, PASSED_ON, "11=qA", "11=r", "297=1", "297=1", "297=1"];
    venue.respond(&rfq, "B", "100").expect(&replies);
}

#[test]
fn automatic_execution_keeps_to_the_requesters_own_terms() {
    let mut venue = government_bond();
    let rfq = venue.ask("44=100|20001=Y|20002=1|20003=0");
    venue.respond(&rfq, "A", "100.0001").expect(&[QUOTE_ACCEPTED, PASSED_ON]);
    let replies = [QUOTE_ACCEPTED, PASSED_ON, "11=qA|31=100", "11=r", "297=1", "297=1", "297=1"];
    venue.respond(&rfq, "A", "100").expect(&replies);
}

#[test]
fn requests_and_responses_are_held_to_the_rulebook() {
    let mut venue = government_bond();
    let nine: String = (1..=9).map(|number| format!("|448=M{number}|452=66")).collect();
    for (terms, reason) in [
        ("55=NOPE|38=1000000", "658=1"),
        ("55=ACME|38=699000", "658=99"),
        ("55=ACME|38=700000|44=100.00001", "658=5"),
        ("55=ACME|38=700000|20001=Y", "58=UNSUPPORTED: automatic execution needs a Side(54)"),
        (
            &format!("55=ACME|38=700000|453=9{nine}"),
            "58=UNSUPPORTED: an RFQ may name at most 8 recipients",
        ),
    ] {
        let refused = format!("35=AG|128=M|131=x|{reason}");
        venue.send("R", &format!("115=M|131=x|146=1|{terms}")).expect(&[&refused]);
    }
    let rfq = venue.ask("");
    venue.send("R", BUY).expect(&["35=AG|58=DUPLICATE_ID: an open RFQ has this QuoteReqID"]);
    venue.send("R", &format!("97=Y|{BUY}")).expect(&[]);
    venue.respond(&rfq, "UNASKED", "100").expect(&["297=5"]);
    venue.respond(&rfq, "A", "101.0001").expect(&["297=5"]);
    venue.respond(&rfq, "A", "101").expect(&[QUOTE_ACCEPTED, PASSED_ON]);
    TestVenue::new().send("R", BUY).expect(&["35=AG|58=UNSUPPORTED: the instrument takes no RFQs"]);
}

#[test]
fn members_with_sessions_of_their_own_need_no_routing() {
    let mut venue = TestVenue::with(bond("DGS", "DIG"), Version::Fix50Sp2);
    let (quoter, by_cl_ord_id) =
        (venue.join("OLD", Version::Fix42), venue.join("NEW", Version::Fix44));
    venue.send_as(quoter, "S", "117=q|55=ACME|132=99|134=1000").expect(&["35=b|297=0"]);

    venue.send("R", "131=r|146=1|55=ACME|38=1000").expect(&[]);
    let request = venue.members[quoter].expect(&["35=R|128=|54="]).remove(0);
    let response = format!("131={}|117=a|55=ACME|132=99|134=1000", value(&request, 131).unwrap());
    venue.send_as(quoter, "S", &response).expect(&["297=0"]);
    let quote = venue.members[0].expect(&["35=S|128=|131=r|132=99|133="]).remove(0);
    let pass = format!("693=p|117={}|694=6", value(&quote, 117).unwrap());
    venue.send("AJ", &pass).expect(&["35=AI|131=r|297=17"]);
    venue.members[quoter].expect(&["35=b|117=a|297=1"]);

    venue.send("R", "131=s|146=1|55=ACME|38=1000|453=1|448=WHO|452=66").expect(&["35=AG|658=6"]);
    venue.send("R", "131=s|146=1|55=ACME|38=1000|453=1|448=NEW|452=66").expect(&[]);
    venue.send("Z", "131=s|117=z|298=1").expect(&["117=z|297=1", "131=s|297=17"]);
    venue.members[by_cl_ord_id].expect(&["35=R", "35=AI|297=1"]);
    venue.members[quoter].expect(&[]);
}

#[test]
fn a_withdrawn_response_cannot_be_lifted() {
    let mut venue = government_bond();
    let rfq = venue.ask("");
    let replies = venue.respond(&rfq, "A", "100").expect(&[QUOTE_ACCEPTED, PASSED_ON]);
    let quote = value(&replies[1], 117).unwrap();
    let told = [&format!("128=BUYER|117={quote}|297=6"), "128=A|117=z|297=1"];
    venue.send("Z", &format!("115=A|131={rfq}|117=z|298=1")).expect(&told);
    venue.send("AJ", &format!("115=BUYER|693=h|117={quote}|694=1")).expect(&["693=h|297=5"]);
}
