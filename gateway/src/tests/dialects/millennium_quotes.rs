//! Quotes on Millennium.

use varco_config::Dialect::Millennium;

use super::Site;
use crate::tests::rig::Sent;

const PROVIDER: &str = "role = \"liquidity-provider\"";
const QUOTE: &str = "35=S|117=Q1|55=ALFA|132=99|134=10|133=101|135=10";

fn site(more: &[(&str, &str)]) -> Site {
    Site::with(Millennium, &[&[("A1", PROVIDER), ("B42", PROVIDER)], more].concat())
}

#[track_caller]
fn place_quote(site: &mut Site) -> Sent {
    site.send("A1", QUOTE);
    let quote = site.request("35=S|117=1|537=1|48=1001|132=99|135=10|453=4");
    answer(site, &quote, "297=0");
    site.answer("A1", "35=AI|117=Q1|55=ALFA|297=0");
    quote
}

fn answer(site: &mut Site, request: &Sent, fields: &str) {
    site.send("VENUE", &format!("35=AI|1166={}|30007=B1|30008=S1|{fields}", request.at(1166)));
}

fn trade(site: &mut Site, quote: &Sent) {
    let figures = "54=1|38=10|32=4|31=99|151=6|14=0";
    let id = quote.at(1166);
    site.send("VENUE", &format!("35=8|11={id}|37=B1|17=T1|150=F|39=1|48=1001|22=8|{figures}"));
}

#[test]
fn a_quote_stands_trades_and_is_cancelled() {
    let mut site = site(&[]);
    let quote = place_quote(&mut site);
    trade(&mut site, &quote);
    site.answer("A1", "35=8|11=Q1|55=ALFA|32=4");
    assert_eq!(site.exposure("ALPHA"), ["1604", "396"]);
    site.send("A1", "35=Z|117=Z1|298=4");
    let cancel = site.request("35=Z|298=1|1462=TG1|1464=76|295=1|48=1001");
    answer(&mut site, &cancel, "297=17");
    site.answer("A1", "35=AI|117=Z1|297=1");
    assert_eq!(site.exposure("ALPHA"), ["0", "396"]);
}

#[test]
fn a_quote_with_no_side_left_goes_as_a_cancel() {
    let mut site = site(&[]);
    place_quote(&mut site);
    site.send("A1", "35=S|117=Q2|55=ALFA|132=99|134=10|133=101|135=0");
    site.request("35=S|132=99|!133|!135");
    site.send("A1", "35=S|117=Q3|55=ALFA|134=0|135=0");
    let cancel = site.request("35=Z|48=1001");
    answer(&mut site, &cancel, "297=17");
    site.answer("A1", "117=Q3|297=1");
    assert_eq!(site.exposure("ALPHA"), ["0", "0"]);
}

#[test]
fn a_refusal_has_its_code_and_a_throttled_kill_is_tried_again() {
    let mut site = site(&[]);
    site.send("B42", &QUOTE.replace("ALFA", "BETA"));
    let quote = site.request("35=S|48=1002");
    answer(&mut site, &quote, "297=5|300=1500");
    site.answer("B42", "35=b|117=Q1|297=5|58=The venue refused it (venue code 1500)");
    assert_eq!(site.exposure("BRAVO"), ["0", "0"]);

    place_quote(&mut site);
    site.kill("A1");
    let seq = site.request("35=Z").at(34);
    site.send("VENUE", &format!("35=j|45={seq}|372=Z|380=0|58=Message rate exceeded"));
    site.wait_ms(1000);
    let again = site.request("35=Z");
    answer(&mut site, &again, "297=5|300=5");
    assert_eq!(site.exposure("ALPHA"), ["0", "0"]);
}

#[test]
fn what_a_quote_cannot_say_is_refused() {
    let mut site = site(&[]);
    for (more, named) in
        [("62=NOW", "ValidUntilTime(62)"), ("537=0", "QuoteType(537) 0"), ("131=R1", "RFQs")]
    {
        site.send("A1", &format!("{QUOTE}|{more}"));
        site.assert_unsupported("A1", named);
    }
}

#[test]
fn members_in_one_trader_group_cannot_replace_each_others_quotes() {
    let mut site = site(&[("A2", PROVIDER)]);
    place_quote(&mut site);
    site.send("A2", &format!("{QUOTE}|453=1|448=TG2|452=76"));
    site.request("35=S|448=TG2");
    site.send("B42", QUOTE);
    site.answer("B42", "297=5|58=NOT_PERMITTED:*");
    site.send("A1", &format!("{QUOTE}|453=1|448=TG3|452=76"));
    site.assert_unsupported("A1", "trader group");
}

#[test]
fn quotes_are_dropped_with_the_connection_and_cancelled_after_it_to_make_sure() {
    for restarts in [false, true] {
        let mut site = site(&[]);
        let quote = place_quote(&mut site);
        if restarts {
            site.restart();
            site.log_on("A1");
            site.send("A1", "35=2|7=3|16=3");
        } else {
            site.hang_up("VENUE", false);
        }
        site.answer("A1", "35=AI|117=Q1|297=1");
        assert_eq!(site.exposure("ALPHA"), ["0", "0"]);
        site.wait_ms(5000);
        site.log_on("VENUE");
        let cancel = site.request("35=Z|48=1001");
        // It had traded before it was removed.
        trade(&mut site, &quote);
        site.answer("A1", "35=8|11=Q1|32=4");
        answer(&mut site, &cancel, "297=5");
        site.wait_ms(5000);
        site.expect_nothing("A1");
        site.expect_nothing("VENUE");
        assert_eq!(site.exposure("ALPHA"), ["0", "396"]);
    }
}

#[test]
fn quotes_stand_where_the_exchange_does_not_cancel_on_disconnect() {
    let mut site = site(&[("VENUE", "drops_quotes_on_disconnect = false")]);
    place_quote(&mut site);
    site.hang_up("VENUE", false);
    site.log_on("VENUE");
    site.expect_nothing("A1");
    site.expect_nothing("VENUE");
    assert_eq!(site.exposure("ALPHA"), ["2000", "0"]);
}
