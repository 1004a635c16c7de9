//! Supervisors, mass cancel, cancel on disconnect and the kill switch.

use super::rig::{Rig, Sent};
use crate::engine::ledger::Scope;

const SUPERVISED: (&str, &str) = ("SUP", "firm = \"ALPHA\"");

/// The gateway's IDs of the orders that the venue is now asked to cancel.
fn cancelled(rig: &mut Rig) -> Vec<String> {
    let cancels = rig.drain("VENUE");
    assert!(cancels.iter().all(|sent| sent.matches("35=F|54=*|55=*|38=*|60=*")));
    cancels.iter().map(|cancel| cancel.at(41)).collect()
}

fn ids<const N: usize>(orders: [&Sent; N]) -> [String; N] {
    orders.map(|order| order.at(11))
}

fn switch(rig: &mut Rig, scope: Scope, on: bool) {
    rig.node().engine.set_kill_switch(scope, on);
    rig.settle();
}

#[test]
fn a_supervisor_gets_a_copy_of_its_own_firms_reports_and_enters_nothing() {
    let mut rig = Rig::with(&[SUPERVISED]);
    rig.open("A1", "ours", "");
    rig.open("B42", "theirs", "");
    rig.order("A2", "refused", "44=151");
    rig.expect("SUP", "35=8|150=0|115=A1|11=ours|797=Y");
    rig.expect("SUP", "35=8|150=8|115=A2|103=16");
    rig.order("SUP", "new", "");
    rig.expect("SUP", "35=8|58=NOT_PERMITTED:*");
    rig.replace("SUP", "amend", "ours", "115=A1");
    rig.expect("SUP", "35=9|58=NOT_PERMITTED:*");
    rig.expect_nothing("SUP");
}

#[test]
fn a_supervisor_cancels_by_order_id_or_by_owner_and_cl_ord_id() {
    let mut rig = Rig::with(&[SUPERVISED]);
    let (first, second) = (rig.open("A1", "same", ""), rig.open("A2", "same", ""));
    rig.drain("SUP");
    rig.send("SUP", "35=F|11=vague|41=same");
    rig.expect("SUP", "35=9|102=1");
    for (owner, order, names) in [
        ("A1", &first, format!("37=O{}", first.at(11))),
        ("A2", &second, "115=A2|41=same".to_owned()),
    ] {
        rig.send("SUP", &format!("35=F|11=s{owner}|{names}"));
        let cancel = rig.expect("VENUE", &format!("35=F|115={owner}|41={}", order.at(11)));
        rig.report(&cancel, "150=4|39=4|151=0");
        rig.expect(owner, "150=4|11=same|!41");
        rig.expect("SUP", &format!("150=4|11=s{owner}|41=same|115={owner}|!797"));
    }
    rig.expect_nothing("SUP");
}

#[test]
fn a_mass_cancel_goes_upstream_as_single_cancels_of_what_it_selects() {
    let mut rig = Rig::with(&[SUPERVISED]);
    let beta = "55=BETA|38=100|44=10";
    let [alfa1, sell1, beta1] =
        [("a", ""), ("s", "54=2"), ("b", beta)].map(|(id, c)| rig.open("A1", id, c));
    let [alfa2, beta2] = [("a", ""), ("b", beta)].map(|(id, c)| rig.open("A2", id, c));
    rig.open("B42", "a", "");
    rig.drain("SUP");

    rig.send("A1", "35=q|11=m1|530=1|55=ALFA|54=2|60=NOW");
    rig.expect("A1", "35=r|11=m1|530=1|531=1|533=1");
    assert_eq!(cancelled(&mut rig), ids([&sell1]));
    rig.send("SUP", "35=q|11=m2|530=8|1301=EGM|115=A2|60=NOW");
    rig.expect("SUP", "35=r|531=8|533=1|1369=*");
    assert_eq!(cancelled(&mut rig), ids([&beta2]));
    rig.send("SUP", "35=q|11=m3|530=7|60=NOW");
    assert_eq!(
        cancelled(&mut rig),
        ids([&alfa1, &sell1, &beta1, &alfa2, &beta2]),
        "unconfirmed ones go again"
    );
}

#[test]
fn a_mass_cancel_is_refused_in_the_form_that_the_version_has() {
    let mut rig = Rig::with(&[SUPERVISED]);
    rig.send("A1", "35=q|11=m|530=1|55=NOPE|60=NOW");
    rig.expect("A1", "35=r|531=0|532=1|58=UNKNOWN_INSTRUMENT:*");
    rig.send("SUP", "35=q|11=m|530=7|115=B42|60=NOW");
    rig.expect("SUP", "35=r|531=0|58=NOT_PERMITTED:*");
    rig.send("B42", "35=q|11=m|530=3|60=NOW");
    rig.expect("B42", "35=j|372=q|379=m|58=UNSUPPORTED:*");
}

#[test]
fn a_mass_cancel_with_a_filter_that_is_not_understood_cancels_nothing() {
    let mut rig = Rig::with(&[SUPERVISED]);
    let [first, _] = ["A1", "A2"].map(|member| rig.open(member, "a", ""));
    rig.drain("SUP");
    for (member, filter, named) in [
        ("A1", "1461=1|1462=TG1|1463=D|1464=76", "TargetPartyID(1462) TG1"),
        ("A1", "453=2|448=A1|452=1|448=A2|452=11", "PartyID(448) A2"),
        ("SUP", "1461=1|1462=A1|1464=76", "TargetPartyID(1462) A1"),
        ("A1", "27017=5", "tag 27017"),
        ("A1", "1=ACC", "Account(1)"),
        ("A1", "167=CS", "SecurityType(167) CS"),
    ] {
        rig.send(member, &format!("35=q|11=m|530=7|60=NOW|{filter}"));
        let text = rig.expect(member, "35=r|531=0|58=UNSUPPORTED:*").at(58);
        assert!(text.contains(named), "{text}");
        rig.expect_nothing("VENUE");
    }
    rig.send("A1", "35=q|11=m|530=1|55=ALFA|167=CS|1461=1|1462=ALPHA|1464=1|58=all of them");
    rig.expect("A1", "35=r|533=1");
    assert_eq!(cancelled(&mut rig), ids([&first]));
}

#[test]
fn a_supervisors_mass_cancel_empties_a_traders_queue_too() {
    let mut rig = Rig::with(&[SUPERVISED, ("A1", "tps = 1\nover_quota = \"queue\"")]);
    let sent = rig.forward("A1", "sent", "");
    rig.order("A1", "queued", "");
    rig.send("SUP", "35=q|11=m|530=7|60=NOW");
    rig.expect("SUP", "35=r|533=2");
    rig.expect("A1", "150=4|11=queued");
    let cancel = rig.expect("VENUE", &format!("35=F|41={}", sent.at(11)));
    rig.report(&cancel, "150=4|39=4|151=0");
    rig.wait_ms(2000);
    rig.expect_nothing("VENUE");
}

#[test]
fn a_disconnect_and_a_logout_each_have_their_own_setting() {
    let mut rig =
        Rig::with(&[("A1", "cancel_on_disconnect = true"), ("A2", "cancel_on_logout = true")]);
    let [first, second, _] = ["A1", "A2", "B42"].map(|member| rig.open(member, "new", ""));
    rig.log_out("A1");
    rig.hang_up("A2", true);
    rig.hang_up("B42", true);
    rig.expect_nothing("VENUE");
    rig.log_on("A1");
    rig.log_on("A2");
    rig.hang_up("A1", true);
    rig.log_out("A2");
    assert_eq!(cancelled(&mut rig), ids([&first, &second]));
}

#[test]
fn the_report_of_a_cancel_on_disconnect_waits_for_the_member() {
    let mut rig = Rig::with(&[("A1", "cancel_on_disconnect = true")]);
    rig.open("A1", "new", "");
    rig.hang_up("A1", true);
    let cancel = rig.expect("VENUE", "35=F");
    rig.report(&cancel, "150=4|39=4|151=0");
    assert!(rig.log_on("A1").matches("34=4"));
    rig.send("A1", "35=2|7=3|16=3");
    rig.expect("A1", "150=4|11=new|!41|43=Y");
}

#[test]
fn a_crash_is_a_disconnect_and_its_cancels_wait_for_the_venue() {
    let mut rig = Rig::with(&[("A1", "cancel_on_disconnect = true")]);
    let order = rig.open("A1", "new", "");
    rig.restart();
    rig.restart();
    rig.log_on("VENUE");
    assert_eq!(cancelled(&mut rig), ids([&order]));
}

#[test]
fn the_kill_switch_blocks_entry_cancels_orders_and_lets_cancels_through() {
    let mut rig = Rig::new();
    let (acknowledged, unanswered) = (rig.open("A1", "old", ""), rig.forward("A2", "new", ""));
    rig.open("B42", "other", "");
    let firm = rig.id("A1");
    let firm = rig.node().engine.ledger().session(firm).firm.unwrap();
    switch(&mut rig, Scope::Firm(firm), true);
    assert_eq!(cancelled(&mut rig), ids([&acknowledged, &unanswered]));
    rig.restart();
    ["VENUE", "A1", "B42"].into_iter().for_each(|peer| _ = rig.log_on(peer));
    assert_eq!(cancelled(&mut rig), ids([&acknowledged, &unanswered]));
    rig.order("A1", "blocked", "");
    rig.expect("A1", "35=8|103=99|58=KILL_SWITCH: order entry is stopped for the firm");
    rig.replace("A1", "blocked", "old", "");
    rig.expect("A1", "35=9|58=KILL_SWITCH:*");
    rig.cancel("A1", "cancel", "old");
    rig.expect("VENUE", "35=F");
    rig.forward("B42", "unaffected", "");
    switch(&mut rig, Scope::Firm(firm), false);
    rig.forward("A1", "blocked", "");
}

#[test]
fn cancels_pending_while_the_venue_is_down_go_out_when_it_returns() {
    let mut rig = Rig::new();
    let orders = [rig.open("A1", "a", ""), rig.open("B42", "b", "")];
    rig.hang_up("VENUE", false);
    switch(&mut rig, Scope::Gateway, true);
    switch(&mut rig, Scope::Gateway, false);
    rig.restart();
    rig.log_on("VENUE");
    assert_eq!(cancelled(&mut rig), ids([&orders[0], &orders[1]]));
}

#[test]
fn a_gateway_cancel_follows_a_replace_that_is_refused() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.replace("A1", "amend", "new", "44=101");
    let (replace, member) = (rig.expect("VENUE", "35=G"), rig.id("A1"));
    switch(&mut rig, Scope::Member(member), true);
    let cancel = rig.expect("VENUE", &format!("35=F|41={}", replace.at(11)));
    rig.send("VENUE", &format!("35=9|37=O|11={}|39=0|434=2", replace.at(11)));
    rig.send("VENUE", &format!("35=9|37=NONE|11={}|39=8|434=1|102=1", cancel.at(11)));
    assert_eq!(cancelled(&mut rig), ids([&order]));
    rig.expect("A1", "35=9|11=amend");
    rig.expect_nothing("A1");
}
