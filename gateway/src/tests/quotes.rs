//! Quotes, mass quotes and their cancels.

use super::rig::{Rig, Sent};
use crate::engine::ledger::Scope;

const PROVIDER: &str = "role = \"liquidity-provider\"";
const TWO_SIDED: &str = "55=ALFA|132=99|133=101|134=10|135=10";

fn providers(more: &[(&str, &str)]) -> Rig {
    Rig::with(&[&[("A1", PROVIDER), ("B42", PROVIDER), ("C50", PROVIDER)], more].concat())
}

fn quote(rig: &mut Rig, member: &str, id: &str, fields: &str) -> Sent {
    rig.send(member, &format!("35=S|117={id}|{fields}"));
    rig.expect("VENUE", &format!("35=S|115={member}"))
}

fn answer(rig: &mut Rig, request: &Sent, status: u32) {
    rig.send("VENUE", &format!("35=AI|117={}|55={}|297={status}", request.at(117), request.at(55)));
}

#[test]
fn only_a_liquidity_provider_quotes_and_one_bad_side_refuses_the_quote() {
    let mut rig = providers(&[]);
    rig.send("A2", &format!("35=S|117=q|{TWO_SIDED}"));
    rig.expect("A2", "35=AI|117=q|55=ALFA|297=5|58=NOT_PERMITTED:*");
    for (member, fields, wanted) in [
        ("A1", "132=99|133=151|134=10|135=10", "35=AI|297=5|!300|58=PRICE_COLLAR:*"),
        ("C50", "132=99.001|133=101|134=10|135=10", "35=AI|297=5|300=8|58=TICK_SIZE:*"),
        ("B42", "132=99|134=600000", "35=b|297=5|300=3|58=MAX_QUANTITY:*"),
        ("A1", "132=99|134=10|632=4.5", "35=AI|58=UNSUPPORTED:*"),
        ("A1", "132=99|134=10|132=200", "35=3|371=132|373=13"),
        ("A1", "133=101", "35=3|371=135|373=1"),
    ] {
        rig.send(member, &format!("35=S|117=q|55=ALFA|{fields}"));
        rig.expect(member, wanted);
    }
    rig.expect_nothing("VENUE");
    quote(&mut rig, "A1", "wide", "55=ALFA|132=50|133=150|134=1|135=1");
}

#[test]
fn answers_and_trades_come_back_under_each_members_own_quote_id() {
    let mut rig = providers(&[]);
    let [first, second] = ["A1", "B42"].map(|member| quote(&mut rig, member, "same", TWO_SIDED));
    assert_ne!(first.at(117), second.at(117));
    answer(&mut rig, &second, 0);
    rig.expect("B42", "35=b|117=same|297=0|!55");
    let trade = "37=Q|17=T|150=F|39=1|55=ALFA|54=2|32=4|31=101|151=6|14=4|6=101";
    rig.send("VENUE", &format!("35=8|11={}|{trade}", first.at(117)));
    rig.expect("A1", "35=8|11=same|32=4");
    rig.restart();
    assert_eq!(rig.exposure("ALPHA"), ["1596", "404"]);
}

#[test]
fn a_new_quote_holds_the_larger_until_the_venue_decides() {
    let mut rig = providers(&[("end", "[[firm]]\nname = \"ALPHA\"\nmax_open_value = 2500")]);
    let first = quote(&mut rig, "A1", "1", TWO_SIDED);
    answer(&mut rig, &first, 0);
    rig.drain("A1");
    rig.send("A1", "35=S|117=big|55=ALFA|132=99|134=16");
    rig.expect("A1", "58=CREDIT_LIMIT:*");
    for (status, open) in [(5, "2000"), (0, "1485")] {
        let next = quote(&mut rig, "A1", "2", "55=ALFA|132=99|134=15");
        assert_eq!(rig.exposure("ALPHA")[0], "2495");
        answer(&mut rig, &next, status);
        rig.drain("A1");
        assert_eq!(rig.exposure("ALPHA")[0], open);
    }
}

#[test]
fn a_mass_quote_is_forwarded_without_its_bad_entries() {
    let mut rig = providers(&[]);
    let good = "299=e1|55=ALFA|132=99|134=10";
    let sets = format!(
        "296=2|302=s1|304=2|295=2|{good}|299=e2|55=BETA|133=16|135=100|302=s2|295=1|299=e3|55=NOPE|132=1|134=1"
    );
    rig.send("A1", &format!("35=i|117=m|{sets}|301=2"));
    let sent = rig.expect("VENUE", "35=i|115=A1|301=2");
    assert!(sent.0.contains(&format!("|296=1|302=s1|304=1|295=1|{good}|10=")), "{}", sent.0);
    let refusal = rig.expect("A1", "35=b|117=m|297=0|58=PRICE_COLLAR:*");
    assert!(refusal.0.contains("|296=2|302=s1|295=1|299=e2|368=8|302=s2|295=1|299=e3|368=1|"));
    rig.send("VENUE", &format!("35=b|117={}|297=0", sent.at(117)));
    rig.expect("A1", "35=b|117=m|297=0");

    for (sets, wanted) in [
        ("296=1|302=s|295=1|299=e|55=ALFA|132=151|134=1", "35=b|297=5|300=8"),
        ("296=1|302=s|295=2|299=e|55=ALFA|132=99|134=1", "35=3|371=295|373=16"),
        ("296=1|302=s|132=999|295=1|299=e|55=ALFA|132=99|134=1", "35=b|297=5|58=UNSUPPORTED:*"),
    ] {
        rig.send("A1", &format!("35=i|117=m|{sets}"));
        rig.expect("A1", wanted);
    }
    rig.expect_nothing("VENUE");
}

#[test]
fn cancel_all_goes_upstream_as_cancels_of_the_members_own_quotes() {
    let mut rig = providers(&[]);
    quote(&mut rig, "A1", "q", TWO_SIDED);
    quote(&mut rig, "C50", "q", "55=BETA|132=9|134=100");
    rig.send("A1", "35=Z|117=z|298=1|295=1|55=BETA");
    rig.expect("A1", "35=AI|117=z|297=9");
    rig.send("A1", "35=Z|117=z|298=4");
    let cancel = rig.expect("VENUE", "35=Z|115=A1|298=1|295=1|55=ALFA");
    rig.expect_nothing("VENUE");
    answer(&mut rig, &cancel, 1);
    rig.expect("A1", "35=AI|117=z|297=1");
    assert_eq!([rig.exposure("ALPHA"), rig.exposure("CHARLIE")], [["0", "0"], ["900", "0"]]);
}

#[test]
fn a_venue_that_keeps_one_quote_per_session_gets_one_members_at_a_time() {
    let mut rig = providers(&[("VENUE", "one_quote_per_session = true")]);
    let first = quote(&mut rig, "A1", "q", TWO_SIDED);
    rig.send("C50", &format!("35=S|117=q|{TWO_SIDED}"));
    rig.expect("C50", "297=5|58=NOT_PERMITTED:*");
    answer(&mut rig, &first, 7);
    quote(&mut rig, "C50", "q", TWO_SIDED);
}

#[test]
fn a_mass_cancel_a_disconnect_and_the_kill_switch_each_cancel_quotes() {
    let mut rig = providers(&[("B42", "cancel_on_disconnect = true")]);
    ["A1", "B42", "C50"]
        .into_iter()
        .for_each(|member| _ = quote(&mut rig, member, "mine", TWO_SIDED));
    rig.send("SUP", "35=q|11=m|530=7|60=NOW");
    rig.expect("SUP", "35=r|533=1");
    let cancel = rig.expect("VENUE", "35=Z|115=C50|55=ALFA");
    answer(&mut rig, &cancel, 1);
    rig.expect("C50", "35=AI|117=mine|297=1");

    rig.hang_up("VENUE", false);
    rig.hang_up("B42", true);
    let member = rig.id("A1");
    rig.node().engine.set_kill_switch(Scope::Member(member), true);
    rig.settle();
    rig.restart();
    rig.log_on("VENUE");
    rig.expect("VENUE", "35=Z|115=A1");
    rig.expect("VENUE", "35=Z|115=B42");
    rig.log_on("A1");
    rig.send("A1", &format!("35=S|117=again|{TWO_SIDED}"));
    rig.expect("A1", "58=KILL_SWITCH:*");
}

#[test]
fn a_quote_never_waits_for_the_upstream_and_the_venues_reject_reaches_its_member() {
    let mut rig = providers(&[("VENUE", "tps = 1")]);
    let sent = quote(&mut rig, "A1", "first", TWO_SIDED);
    rig.send("A1", &format!("35=S|117=second|{TWO_SIDED}"));
    rig.expect("A1", "35=j|372=S|379=second|380=4");
    rig.send("VENUE", &format!("35=3|45={}|58=no", sent.at(34)));
    rig.expect("A1", "35=j|372=S|379=first|45=2");
    assert_eq!(rig.exposure("ALPHA")[0], "0");
}

#[test]
fn a_quote_counts_towards_a_position_limit() {
    let mut rig = providers(&[("top", "trading_date = \"2026-12-18\"")]);
    (0..3).for_each(|n| _ = rig.forward("A2", &n.to_string(), "55=WHEAT1|44=280|38=400"));
    quote(&mut rig, "A1", "q", "55=WHEAT1|132=279|134=300");
    rig.order("A2", "over", "55=WHEAT1|44=280|38=1");
    rig.expect("A2", "58=POSITION_LIMIT: position 1501*");
}
