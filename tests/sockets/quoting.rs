//! The gateway and the simulator together.

use crate::gateway::{Gateway, SIMULATOR, member};

fn gateway() -> Gateway {
    let provider = "role = \"liquidity-provider\"";
    let members = [member("LP1", provider), member("LP2", provider), member("TAKER", "")];
    Gateway::start(&[SIMULATOR, "market_data = true\n", &members.concat()].concat())
}

fn field<'a>(message: &'a str, tag: &str) -> &'a str {
    message.split('|').find_map(|field| field.strip_prefix(tag)).unwrap()
}

#[test]
fn one_providers_cancel_leaves_anothers_quote_to_trade() {
    let gateway = gateway();
    let [mut first, mut second, mut taker] =
        ["LP1", "LP2", "TAKER"].map(|name| gateway.log_on(name));
    for (provider, offer) in [(&mut first, "100.1"), (&mut second, "100.2")] {
        provider.send("S", &format!("117=q|55=ALFA|132=99|134=10|133={offer}|135=10|"));
        provider.expect("|117=q|297=0|");
    }
    first.send("Z", "117=z|298=4|");
    first.expect("|117=z|297=1|");
    taker.send("D", "11=lift|55=ALFA|54=1|38=4|40=2|44=101|60=NOW|");
    assert_eq!(field(&taker.skip_to("|150=F|"), "31="), "100.2");
    assert_eq!(field(&second.expect("|150=F|"), "11="), "q");
}

#[test]
fn an_rfq_is_asked_answered_accepted_and_traded() {
    let gateway = gateway();
    let [mut provider, mut taker] = ["LP1", "TAKER"].map(|name| gateway.log_on(name));
    taker.send("R", "131=ask|146=1|55=BTP|54=1|38=5000|453=1|448=LP1|447=D|452=66|");
    let request = provider.expect("|35=R|");
    provider.send(
        "S",
        &format!("131={}|117=offer|55=BTP|133=100.25|135=5000|", field(&request, "131=")),
    );
    let quote = taker.skip_to("|35=S|");
    assert_eq!(field(&quote, "131="), "ask");
    taker.send(
        "AJ",
        &format!("693=lift|117={}|694=1|55=BTP|54=1|38=5000|44=100.25|", field(&quote, "117=")),
    );
    for (party, id) in [(&mut taker, "lift"), (&mut provider, "offer")] {
        let trade = party.skip_to("|150=F|");
        assert_eq!([field(&trade, "11="), field(&trade, "31=")], [id, "100.25"]);
    }
}

#[test]
fn a_halt_at_the_venue_reaches_the_gateway_and_stops_rfqs() {
    let gateway = gateway();
    let mut taker = gateway.log_on("TAKER");
    taker.send("D", "11=sell|55=BTP|54=2|38=1000|40=2|44=110|60=NOW|");
    taker.send("D", "11=buy|55=BTP|54=1|38=1000|40=2|44=110|60=NOW|");
    taker.skip_to("|11=buy|");
    // Whatever the venue said of the halt has come by the time that it answers this.
    taker.send("F", "11=cancel|41=buy|");
    taker.skip_to("|150=4|");
    taker.send("R", "131=ask|146=1|55=BTP|38=5000|");
    taker.expect("|58=MARKET_CLOSED: RFQs need continuous trading|");
}
